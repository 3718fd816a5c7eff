//! ODMRP's messages (draft-ietf-manet-odmrp-04), each behind an IGMP header whose code is 1 when the
//! fields in brackets are there.
//!
//! ```text
//! query  1:8 reserved:8 ttl:8 hops:8 group:32 sequence:32 source:32 previous_hop:32
//!        [x:32 y:32 speed:16 direction:16 lifetime:32]  then a datagram, or nothing
//! reply  2:8 count:8 R:1 F:1 reserved:14 group:32 previous_hop:32 sequence:32
//!        count x { source:32 next_hop:32 [lifetime:32] }
//! ack    3:8 reserved:24 group:32 source:32
//! ```

use std::net::Ipv4Addr;

use bytes::BufMut;

use super::{Malformed, Packet, Reader, envelope, igmp, ipv4};

/// The lifetime of a route that is not expected to break.
pub const FOR_EVER: u32 = u32::MAX;
/// The most entries of a reply that fits in one frame.
pub const MAX_ENTRIES: usize = 120;

const WANTS_ACK: u16 = 0x8000;
const FORWARDER: u16 = 0x4000;

/// Any of ODMRP's messages. Its previous hop is the source of the packet that holds it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    Query(Query),
    Reply(Reply),
    Ack(Session),
}

/// One source's traffic to one group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Session {
    pub group: Ipv4Addr,
    pub source: Ipv4Addr,
}

/// A Join Query.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query {
    pub session: Session,
    pub sequence: u32,
    pub ttl: u8,
    pub hops: u8,
    pub motion: Option<Motion>,
    pub carried: Option<Packet>,
}

/// How the previous hop moves, and how long the route to it will last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Motion {
    pub x_cm: i32,
    pub y_cm: i32,
    pub speed_cm_s: u16,
    /// In 65,536ths of a turn from the x axis towards the y axis.
    pub direction: u16,
    pub lifetime_ms: u32,
}

/// A Join Reply.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reply {
    pub group: Ipv4Addr,
    pub sequence: u32,
    pub wants_ack: bool,
    /// Whether its sender is in the forwarding group.
    pub forwarder: bool,
    /// At most [`MAX_ENTRIES`].
    pub entries: Vec<Entry>,
}

/// The way back to one source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub source: Ipv4Addr,
    /// `None`, which is 0.0.0.0 on the wire, asks every neighbour for a route.
    pub next_hop: Option<Ipv4Addr>,
    pub lifetime_ms: u32,
}

impl Message {
    /// Reads a whole packet, which gives `None` if it is not ODMRP's.
    pub fn parse(packet: &Packet) -> Result<Option<Self>, Malformed> {
        let (ipv4::IGMP, [igmp::ODMRP_QUERY..=igmp::ODMRP_ACK, ..]) =
            (packet.protocol(), packet.payload())
        else {
            return Ok(None);
        };
        let header = igmp::Message::parse(packet.payload())?;
        let mut fields = Reader::new(header.body);
        let predicts = header.code & 1 == 1;
        let message = match (header.kind, fields.u8()?) {
            (igmp::ODMRP_QUERY, 1) => Self::Query(Query::read(fields, predicts, packet)?),
            (igmp::ODMRP_REPLY, 2) => Self::Reply(Reply::read(fields, predicts)?),
            (igmp::ODMRP_ACK, 3) => Self::Ack(read_ack(fields)?),
            _ => return Err(Malformed("the ODMRP and IGMP types differ")),
        };
        Ok(Some(message))
    }

    /// The packet that takes it from `sender` to every neighbour.
    pub fn emit(&self, sender: Ipv4Addr) -> Packet {
        let mut body = Vec::new();
        let (kind, predicts) = match self {
            Self::Query(query) => (igmp::ODMRP_QUERY, query.write(&mut body, sender)),
            Self::Reply(reply) => (igmp::ODMRP_REPLY, reply.write(&mut body, sender)),
            Self::Ack(session) => {
                body.put_slice(&[3, 0, 0, 0]);
                body.put_u32(session.group.to_bits());
                body.put_u32(session.source.to_bits());
                (igmp::ODMRP_ACK, false)
            }
        };
        let message = igmp::Message {
            kind,
            code: predicts.into(),
            body: &body,
        };
        Packet::new(sender, envelope::NEIGHBOURS, ipv4::IGMP, 1, &message.emit())
    }
}

impl Query {
    /// Whether it goes in one frame.
    pub fn fits_a_frame(&self) -> bool {
        let headers = ipv4::HEADER_BYTES + igmp::HEADER_BYTES + envelope::ODMRP_QUERY_BYTES;
        let motion = self.motion.map_or(0, |_| envelope::ODMRP_MOTION_BYTES);
        let carried = self.carried.as_ref().map_or(0, |inner| inner.bytes().len());
        headers + motion + carried <= ipv4::MTU
    }

    fn read(mut fields: Reader, predicts: bool, outer: &Packet) -> Result<Self, Malformed> {
        let [_, ttl, hops] = fields.array()?;
        let (group, sequence) = (read_group(&mut fields)?, fields.u32()?);
        let (source, _previous_hop) = (fields.address()?, fields.address()?);
        let motion = predicts.then(|| Motion::read(&mut fields)).transpose()?;
        let carried = envelope::carried(outer, fields.rest())?;
        if carried.iter().any(|inner| inner.destination() != group) {
            return Err(Malformed("a query carries another group's datagram"));
        }
        Ok(Self {
            session: Session { group, source },
            sequence,
            ttl,
            hops,
            motion,
            carried,
        })
    }

    /// Says whether it wrote the fields for prediction.
    fn write(&self, body: &mut Vec<u8>, sender: Ipv4Addr) -> bool {
        body.put_slice(&[1, 0, self.ttl, self.hops]);
        body.put_u32(self.session.group.to_bits());
        body.put_u32(self.sequence);
        body.put_u32(self.session.source.to_bits());
        body.put_u32(sender.to_bits());
        if let Some(motion) = self.motion {
            motion.write(body);
        }
        body.put_slice(self.carried.as_ref().map_or(&[], |inner| inner.bytes()));
        self.motion.is_some()
    }
}

impl Motion {
    fn read(fields: &mut Reader) -> Result<Self, Malformed> {
        Ok(Self {
            x_cm: fields.u32()?.cast_signed(),
            y_cm: fields.u32()?.cast_signed(),
            speed_cm_s: fields.u16()?,
            direction: fields.u16()?,
            lifetime_ms: fields.u32()?,
        })
    }

    fn write(self, body: &mut Vec<u8>) {
        body.put_i32(self.x_cm);
        body.put_i32(self.y_cm);
        body.put_u16(self.speed_cm_s);
        body.put_u16(self.direction);
        body.put_u32(self.lifetime_ms);
    }
}

impl Reply {
    fn read(mut fields: Reader, predicts: bool) -> Result<Self, Malformed> {
        let (count, flags) = (fields.u8()?, fields.u16()?);
        let (group, _previous_hop) = (read_group(&mut fields)?, fields.address()?);
        Ok(Self {
            group,
            sequence: fields.u32()?,
            wants_ack: flags & WANTS_ACK != 0,
            forwarder: flags & FORWARDER != 0,
            entries: fields.list(count.into(), |fields| {
                Ok(Entry {
                    source: fields.address()?,
                    next_hop: Some(fields.address()?).filter(|hop| !hop.is_unspecified()),
                    lifetime_ms: if predicts { fields.u32()? } else { FOR_EVER },
                })
            })?,
        })
    }

    /// Says whether it wrote the fields for prediction.
    fn write(&self, body: &mut Vec<u8>, sender: Ipv4Addr) -> bool {
        let predicts = self.entries.iter().any(|it| it.lifetime_ms != FOR_EVER);
        body.put_slice(&[2, self.entries.len() as u8]);
        body.put_u16(u16::from(self.wants_ack) * WANTS_ACK + u16::from(self.forwarder) * FORWARDER);
        body.put_u32(self.group.to_bits());
        body.put_u32(sender.to_bits());
        body.put_u32(self.sequence);
        for entry in &self.entries {
            body.put_u32(entry.source.to_bits());
            body.put_u32(entry.next_hop.map_or(0, Ipv4Addr::to_bits));
            if predicts {
                body.put_u32(entry.lifetime_ms);
            }
        }
        predicts
    }
}

fn read_ack(mut fields: Reader) -> Result<Session, Malformed> {
    fields.take(3)?;
    Ok(Session {
        group: read_group(&mut fields)?,
        source: fields.address()?,
    })
}

fn read_group(fields: &mut Reader) -> Result<Ipv4Addr, Malformed> {
    Some(fields.address()?)
        .filter(|&group| ipv4::is_routed_group(group))
        .ok_or(Malformed("not a routed group"))
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::option;
    use proptest::prelude::*;

    use super::*;

    const SESSION: Session = Session {
        group: Ipv4Addr::new(239, 1, 1, 1),
        source: Ipv4Addr::new(10, 0, 0, 1),
    };

    prop_compose! {
        fn motion()(x_cm: i32, y_cm: i32, speed_cm_s: u16, direction: u16, lifetime_ms: u32) -> Motion {
            Motion { x_cm, y_cm, speed_cm_s, direction, lifetime_ms }
        }
    }

    prop_compose! {
        fn query()(
            (sequence, ttl, hops) in any::<(u32, u8, u8)>(),
            motion in option::of(motion()),
            size in option::of(1400..1480_usize),
        ) -> Query {
            let carried = size.map(|size| Packet::new(SESSION.source, SESSION.group, ipv4::UDP, 9, &vec![7; size]));
            Query { session: SESSION, sequence, ttl, hops, motion, carried }
        }
    }

    prop_compose! {
        fn entry()(source: u32, hop in option::of(1_u32..), lifetime in option::of(any::<u32>())) -> Entry {
            Entry { source: source.into(), next_hop: hop.map(Into::into), lifetime_ms: lifetime.unwrap_or(FOR_EVER) }
        }
    }

    prop_compose! {
        fn reply()((sequence, wants_ack, forwarder) in any::<(u32, bool, bool)>(), entries in vec(entry(), 0..4)) -> Reply {
            Reply { group: SESSION.group, sequence, wants_ack, forwarder, entries }
        }
    }

    fn message() -> impl Strategy<Value = Message> {
        prop_oneof![
            query().prop_map(Message::Query),
            reply().prop_map(Message::Reply),
            Just(Message::Ack(SESSION)),
        ]
    }

    proptest! {
        #![proptest_config(crate::testing::cases(200))]

        #[test]
        fn round_trips(message in message()) {
            prop_assert_eq!(Message::parse(&message.emit(SESSION.source)), Ok(Some(message)));
        }

        #[test]
        fn a_query_knows_its_size_and_where_its_datagram_is(query in query()) {
            let packet = Message::Query(query.clone()).emit(SESSION.source);
            prop_assert_eq!(query.fits_a_frame(), packet.bytes().len() <= ipv4::MTU);
            let found = envelope::inner_offset(ipv4::IGMP, packet.payload());
            let inner = found.map(|found| &packet.payload()[found.offset..]);
            prop_assert_eq!(inner, query.carried.as_ref().map(|inner| &inner.bytes()[..]));
        }
    }

    #[test]
    fn a_kernels_membership_report_is_not_malformed() {
        let report = Packet::new(SESSION.source, SESSION.group, ipv4::IGMP, 1, &[0x16, 0]);
        assert_eq!(Message::parse(&report), Ok(None));
    }
}
