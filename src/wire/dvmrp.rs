//! DVMRP version 3's messages (draft-ietf-idmr-dvmrp-v3-11), which are IGMP messages of type 0x13.
//!
//! ```text
//! header     0x13:8 code:8 checksum:16 reserved:8 capabilities:8 0xff:8 3:8
//! 1 probe    generation:32, then each neighbour:32
//! 2 report   { mask's last three octets:24 { network:8..32 last:1 metric:7 }... }...
//! 7 prune    source:32 group:32 lifetime_s:32
//! 8 graft, 9 graft acknowledgement, 10 data acknowledgement (ours)   source:32 group:32
//! ```

use std::fmt;
use std::net::Ipv4Addr;

use bytes::BufMut;

use super::{Malformed, Packet, Reader, igmp, ipv4};

pub const ALL_ROUTERS: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 4);
/// The metric of an unreachable network. Added to a metric, it says "I depend on you".
pub const INFINITY: u8 = 32;
/// The most routes of a report that stays under 576 bytes, if they are sorted.
pub const MAX_ROUTES: usize = 94;

const PROBE: u8 = 1;
const REPORT: u8 = 2;
const PRUNE: u8 = 7;
const GRAFT: u8 = 8;
const GRAFT_ACK: u8 = 9;
const DATA_ACK: u8 = 10;
const VERSION: [u8; 2] = [0xff, 3];
/// Prune, generation ID and mtrace, which every version 3 probe must claim.
const CAPABILITIES: u8 = 0x0e;
const LAST: u8 = 0x80;
const INTERNETWORK_CONTROL: u8 = 0xc0;

/// Any of DVMRP's messages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    Probe {
        generation: u32,
        neighbours: Vec<Ipv4Addr>,
    },
    /// Networks with their metrics, from 1 to 63.
    Report(Vec<(Network, u8)>),
    Prune {
        channel: Channel,
        lifetime_s: u32,
    },
    Graft(Channel),
    GraftAck(Channel),
    DataAck(Channel),
}

/// One source's traffic to one group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Channel {
    pub source: Ipv4Addr,
    pub group: Ipv4Addr,
}

/// A network that sources may be in. The smaller sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Network {
    host_bits: u8,
    address: u32,
}

impl Network {
    /// The network around `address`. A report can hold a `prefix` of 0, or from 8 to 32.
    pub fn new(address: Ipv4Addr, prefix: u8) -> Self {
        let host_bits = 32 - prefix;
        let address = address.to_bits() & u32::MAX.unbounded_shl(host_bits.into());
        Self { host_bits, address }
    }

    /// The network of one node.
    pub fn host(address: Ipv4Addr) -> Self {
        Self::new(address, 32)
    }

    /// The mask as a report has it: the default route's looks like 255.0.0.0.
    fn mask(self) -> [u8; 4] {
        (u32::MAX << self.host_bits.min(24)).to_be_bytes()
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}/{}",
            Ipv4Addr::from(self.address),
            32 - self.host_bits
        )
    }
}

impl Message {
    /// Reads a whole packet. It gives `None` for other protocols, other versions and mrinfo's messages.
    pub fn parse(packet: &Packet) -> Result<Option<Self>, Malformed> {
        if packet.protocol() != ipv4::IGMP || packet.payload().first() != Some(&igmp::DVMRP) {
            return Ok(None);
        }
        let header = igmp::Message::parse(packet.payload())?;
        let fields = &mut Reader::new(header.body);
        if !fields.take(4)?.ends_with(&VERSION) {
            return Ok(None);
        }
        Ok(Some(match header.code {
            PROBE => Self::Probe {
                generation: fields.u32()?,
                neighbours: fields.list(fields.rest().len().div_ceil(4), Reader::address)?,
            },
            REPORT => Self::Report(read_routes(fields)?),
            PRUNE => Self::Prune {
                channel: Channel::read(fields)?,
                lifetime_s: fields.u32()?,
            },
            GRAFT => Self::Graft(Channel::read(fields)?),
            GRAFT_ACK => Self::GraftAck(Channel::read(fields)?),
            DATA_ACK => Self::DataAck(Channel::read(fields)?),
            _ => return Ok(None),
        }))
    }

    /// The packet that takes it one hop, to a neighbour or to [`ALL_ROUTERS`].
    pub fn emit(&self, sender: Ipv4Addr, destination: Ipv4Addr) -> Packet {
        let is_probe = matches!(self, Self::Probe { .. });
        let mut body = vec![0, u8::from(is_probe) * CAPABILITIES, VERSION[0], VERSION[1]];
        self.write(&mut body);
        let message = igmp::Message {
            kind: igmp::DVMRP,
            code: self.code(),
            body: &body,
        };
        Packet::new(sender, destination, ipv4::IGMP, 1, &message.emit())
            .with_tos(INTERNETWORK_CONTROL)
    }

    fn code(&self) -> u8 {
        match self {
            Self::Probe { .. } => PROBE,
            Self::Report(_) => REPORT,
            Self::Prune { .. } => PRUNE,
            Self::Graft(_) => GRAFT,
            Self::GraftAck(_) => GRAFT_ACK,
            Self::DataAck(_) => DATA_ACK,
        }
    }

    fn write(&self, body: &mut Vec<u8>) {
        match self {
            Self::Probe {
                generation,
                neighbours,
            } => {
                body.put_u32(*generation);
                body.extend(neighbours.iter().flat_map(Ipv4Addr::octets));
            }
            Self::Report(routes) => write_routes(body, routes),
            Self::Prune {
                channel,
                lifetime_s,
            } => {
                channel.write(body);
                body.put_u32(*lifetime_s);
            }
            Self::Graft(channel) | Self::GraftAck(channel) | Self::DataAck(channel) => {
                channel.write(body)
            }
        }
    }
}

impl Channel {
    fn read(fields: &mut Reader) -> Result<Self, Malformed> {
        let (source, group) = (fields.address()?, fields.address()?);
        ipv4::is_routed_group(group)
            .then_some(Self { source, group })
            .ok_or(Malformed("not a routed group"))
    }

    fn write(self, body: &mut Vec<u8>) {
        body.put_u32(self.source.to_bits());
        body.put_u32(self.group.to_bits());
    }
}

fn read_routes(fields: &mut Reader) -> Result<Vec<(Network, u8)>, Malformed> {
    let mut routes = Vec::new();
    while !fields.is_empty() {
        let prefix = read_prefix(fields)?;
        let mut last = false;
        while !last {
            let network = read_network(fields, prefix)?;
            let byte = fields.u8()?;
            let metric = byte & !LAST;
            if !(1..2 * INFINITY).contains(&metric) {
                return Err(Malformed("a metric is out of range"));
            }
            routes.push((network, metric));
            last = byte & LAST != 0;
        }
    }
    Ok(routes)
}

fn read_prefix(fields: &mut Reader) -> Result<u8, Malformed> {
    let [b, c, d] = fields.array()?;
    let mask = u32::from_be_bytes([0xff, b, c, d]);
    (mask.leading_ones() == mask.count_ones())
        .then_some(mask.count_ones() as u8)
        .ok_or(Malformed("a mask has gaps"))
}

fn read_network(fields: &mut Reader, prefix: u8) -> Result<Network, Malformed> {
    let mut octets = [0; 4];
    let width = usize::from(prefix.div_ceil(8));
    octets[..width].copy_from_slice(fields.take(width)?);
    let is_default = prefix == 8 && octets[0] == 0;
    Ok(Network::new(
        octets.into(),
        if is_default { 0 } else { prefix },
    ))
}

fn write_routes(body: &mut Vec<u8>, routes: &[(Network, u8)]) {
    for run in routes.chunk_by(|a, b| a.0.mask() == b.0.mask()) {
        let mask = run[0].0.mask();
        let width = mask.iter().filter(|&&octet| octet != 0).count();
        body.put_slice(&mask[1..]);
        for (index, (network, metric)) in run.iter().enumerate() {
            body.put_slice(&network.address.to_be_bytes()[..width]);
            body.put_u8(metric | (u8::from(index + 1 == run.len()) * LAST));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    const HERE: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);

    prop_compose! {
        fn route()(address in 1_u32 << 24.., prefix in prop_oneof![Just(0), Just(24), 8..=32_u8], metric in 1..64_u8) -> (Network, u8) {
            (Network::new(address.into(), prefix), metric)
        }
    }

    prop_compose! {
        fn channel()(source: u32, low: u8) -> Channel {
            Channel { source: source.into(), group: Ipv4Addr::new(239, 1, 1, low) }
        }
    }

    fn message() -> impl Strategy<Value = Message> {
        let addresses = vec(any::<u32>().prop_map(Ipv4Addr::from), 0..9);
        prop_oneof![
            (any::<u32>(), addresses).prop_map(|(generation, neighbours)| Message::Probe {
                generation,
                neighbours
            }),
            vec(route(), 0..20).prop_map(Message::Report),
            (channel(), any::<u32>()).prop_map(|(channel, lifetime_s)| Message::Prune {
                channel,
                lifetime_s
            }),
            channel().prop_map(Message::Graft),
            channel().prop_map(Message::GraftAck),
            channel().prop_map(Message::DataAck),
        ]
    }

    proptest! {
        #![proptest_config(crate::testing::cases(300))]

        #[test]
        fn round_trips(message in message()) {
            prop_assert_eq!(Message::parse(&message.emit(HERE, ALL_ROUTERS)), Ok(Some(message)));
        }
    }

    #[test]
    fn a_report_writes_each_mask_once_and_only_the_octets_under_it() {
        let net = |third| Network::new(Ipv4Addr::new(192, 0, third, 0), 24);
        let report = Message::Report(vec![(net(2), 3), (net(3), 35), (Network::new(HERE, 0), 1)]);
        let routes = [255, 255, 0, 192, 0, 2, 3, 192, 0, 3, 0xa3, 0, 0, 0, 0, 0x81];
        assert_eq!(report.emit(HERE, ALL_ROUTERS).payload()[8..], routes);
    }

    #[test]
    fn the_longest_report_stays_under_576_bytes() {
        let prefixes = (8..32).chain([32; MAX_ROUTES]).take(MAX_ROUTES);
        let report = Message::Report(
            prefixes
                .map(|prefix| (Network::new(HERE, prefix), 1))
                .collect(),
        );
        assert!(report.emit(HERE, ALL_ROUTERS).bytes().len() < 576);
    }
}
