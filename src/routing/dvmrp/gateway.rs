//! A stand-in for a wired multicast backbone: a table of outside networks, and streams from some of them.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::Duration;

use crate::routing::{Key, Kind, NodeSet, Options};
use crate::wire::Packet;
use crate::wire::dvmrp::Network;
use crate::wire::udp::Datagram;

/// RFC 6598's shared space, which holds 16,384 networks of 256 addresses.
const OUTSIDE: Ipv4Addr = Ipv4Addr::new(100, 64, 0, 0);
/// RFC 6676's groups for documentation.
const GROUPS: Ipv4Addr = Ipv4Addr::new(233, 252, 0, 0);
const RTP_PORT: u16 = 5004;
const PAYLOAD: [u8; 512] = [0; 512];

pub const KEYS: &[Key] = &[
    Key {
        name: "gateway",
        kind: Kind::Nodes,
        default: "none",
        help: "The nodes that advertise outside routes and feed in outside streams.",
    },
    Key {
        name: "outside_routes",
        kind: Kind::Count(0, 16_384),
        default: "1000",
        help: "How many outside networks a gateway advertises.",
    },
    Key {
        name: "outside_streams",
        kind: Kind::Count(0, 255),
        default: "2",
        help: "How many streams a gateway feeds in, each from its own network to its own group.",
    },
    Key {
        name: "outside_rate",
        kind: Kind::BitRate,
        default: "64kbit",
        help: "The UDP payload rate of each outside stream, in 512-byte datagrams and at most one a millisecond.",
    },
];

pub struct Gateway {
    pub nodes: NodeSet,
    /// Between one stream's packets.
    pub gap: Duration,
    pub streams: u32,
    routes: u32,
    last_id: u16,
}

impl Gateway {
    pub fn new(options: &Options) -> Self {
        let seconds = PAYLOAD.len() as f64 * 8.0 / options.amount("outside_rate");
        let gap = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        Self {
            nodes: options.nodes("gateway"),
            gap: gap.max(Duration::from_millis(1)),
            streams: options.count("outside_streams"),
            routes: options.count("outside_routes"),
            last_id: 0,
        }
    }

    /// They include every stream's source.
    pub fn networks(&self) -> impl Iterator<Item = Network> + use<> {
        (0..self.routes.max(self.streams)).map(|index| Network::new(host_in(index), 24))
    }

    /// The next packet of each stream.
    pub fn packets(&mut self) -> impl Iterator<Item = Packet> + use<> {
        self.last_id = self.last_id.wrapping_add(1);
        let id = self.last_id;
        (0..self.streams).map(move |index| {
            let group = Ipv4Addr::from(GROUPS.to_bits() + index + 1);
            let datagram = Datagram {
                source: SocketAddrV4::new(host_in(index), RTP_PORT),
                destination: SocketAddrV4::new(group, RTP_PORT),
                payload: &PAYLOAD,
            };
            datagram.emit(64).with_id(id)
        })
    }
}

fn host_in(network: u32) -> Ipv4Addr {
    Ipv4Addr::from(OUTSIDE.to_bits() + (network << 8) + 1)
}
