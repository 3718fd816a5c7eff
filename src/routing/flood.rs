//! Classical flooding (RFC 6621): every relay repeats each group's packet once.

use std::time::Duration;

use super::common::{PacketKey, Seen};
use super::{Heard, Io, Key, Kind, NodeSet, Protocol, Spec, Table};
use crate::units::Time;
use crate::wire::Packet;

pub const SPEC: Spec = Spec {
    name: "flood",
    keys: &[&[
        Key {
            name: "jitter",
            kind: Kind::Delay,
            default: "10ms",
            help: "The most that a relay waits.",
        },
        Key {
            name: "relays",
            kind: Kind::Nodes,
            default: "all",
            help: "The nodes that repeat packets.",
        },
    ]],
    build: |options| {
        Box::new(Flood {
            jitter: options.duration("jitter"),
            relays: options.nodes("relays"),
            seen: Seen::default(),
        })
    },
};

struct Flood {
    jitter: Duration,
    relays: NodeSet,
    seen: Seen<PacketKey>,
}

impl Protocol for Flood {
    fn send(&mut self, io: &mut Io, packet: Packet) {
        io.broadcast(packet);
    }

    fn receive(&mut self, io: &mut Io, heard: &Heard) {
        let packet = &heard.packet;
        if !heard.is_group_data()
            || packet.source() == io.address()
            || !self.seen.is_new(io.now(), PacketKey::of(packet))
        {
            return;
        }
        io.deliver(packet);
        if self.relays.contains(io.address())
            && let Some(copy) = packet.forwarded()
        {
            io.broadcast_jittered(self.jitter, copy);
        }
    }

    fn tables(&self, now: Time) -> Vec<Table> {
        vec![self.seen.table(now, "duplicates", PacketKey::ENTRY_BYTES)]
    }
}

#[cfg(test)]
mod tests {
    use crate::routing::testnet::TestNet;

    #[test]
    fn every_node_repeats_a_packet_once() {
        let mut net = TestNet::new("flood", &[], 4, &[(0, 1), (0, 2), (1, 2), (2, 3)]);
        net.join(3);
        net.stream(0, 1, 1.0);
        assert_eq!(net.delivered(3).len(), 1);
        let mut senders: Vec<_> = net.log.iter().map(|sent| sent.node).collect();
        senders.sort_unstable();
        assert_eq!(senders, [0, 1, 2, 3]);
    }

    #[test]
    fn only_the_named_relays_repeat() {
        let mut net = TestNet::line("flood", &[("relays", "10.0.0.2")], 4);
        net.join(2);
        net.join(3);
        net.stream(0, 5, 1.0);
        assert_eq!([net.delivered(2).len(), net.delivered(3).len()], [5, 0]);
    }
}
