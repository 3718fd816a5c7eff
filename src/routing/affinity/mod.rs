//! Affinity multicast, from "Evaluating the Performance of a Demand-Driven Multicast Routing Scheme
//! in Ad-Hoc Wireless Networks" (Paul, Bandyopadhyay, Mukherjee and Saha), and its baseline.
//!
//! Only a source keeps routes. It searches for them ([`source`]), other nodes pass its requests on
//! and answer them ([`relay`]), and each data packet names its own relays.

mod graph;
mod relay;
mod source;
#[cfg(test)]
mod tests;

use std::time::Duration;

use self::relay::Relay;
use self::source::Source;
use super::{Heard, Io, Key, Kind, Options, Protocol, Spec, Table};
use crate::units::Time;
use crate::wire::Packet;
use crate::wire::affinity::{MAX_HOPS, Message};
use crate::wire::envelope::NEIGHBOURS;

pub const SPEC: Spec = Spec {
    name: "affinity",
    keys: &[KEYS],
    build: |options| build(Delivery::Tree, options),
};

pub const MULTI_UNICAST: Spec = Spec {
    name: "multi-unicast",
    keys: &[KEYS],
    build: |options| build(Delivery::CopyForEach, options),
};

const KEYS: &[Key] = &[
    Key {
        name: "hops",
        kind: Kind::Count(1, MAX_HOPS as u32),
        default: "5",
        help: "How far a request goes.",
    },
    Key {
        name: "range",
        kind: Kind::Distance,
        default: "250m",
        help: "R in the affinity (R - d) / V.",
    },
    Key {
        name: "speed",
        kind: Kind::Speed,
        default: "20m/s",
        help: "V in the affinity (R - d) / V: the nodes' mean speed.",
    },
    Key {
        name: "transfer",
        kind: Kind::Delay,
        default: "2s",
        help: "How long a route must last to count as stable.",
    },
    Key {
        name: "wait",
        kind: Kind::Period,
        default: "500ms",
        help: "How long a source collects replies.",
    },
    Key {
        name: "rediscover",
        kind: Kind::Period,
        default: "5s",
        help: "The longest that a source uses one discovery.",
    },
    Key {
        name: "copies",
        kind: Kind::Count(1, 1000),
        default: "2",
        help: "How many copies of a request a node takes, besides better ones.",
    },
    Key {
        name: "jitter",
        kind: Kind::Delay,
        default: "10ms",
        help: "The most that a node waits before a broadcast.",
    },
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Delivery {
    /// One discovery and one tree for a group.
    Tree,
    /// A discovery and a copy for each member.
    CopyForEach,
}

#[derive(Clone, Copy, Debug)]
struct Settings {
    delivery: Delivery,
    hops: u8,
    range: f64,
    speed: f64,
    transfer: Duration,
    wait: Duration,
    rediscover: Duration,
    copies: u32,
    jitter: Duration,
}

struct Affinity {
    source: Source,
    relay: Relay,
}

fn build(delivery: Delivery, options: &Options) -> Box<dyn Protocol> {
    let settings = Settings {
        delivery,
        hops: options.count("hops") as u8,
        range: options.amount("range"),
        speed: options.amount("speed"),
        transfer: options.duration("transfer"),
        wait: options.duration("wait"),
        rediscover: options.duration("rediscover"),
        copies: options.count("copies"),
        jitter: options.duration("jitter"),
    };
    Box::new(Affinity {
        source: Source::new(settings),
        relay: Relay::new(settings),
    })
}

impl Protocol for Affinity {
    fn needs_sensors(&self) -> bool {
        true
    }

    fn send(&mut self, io: &mut Io, packet: Packet) {
        self.source.send(io, packet);
    }

    fn receive(&mut self, io: &mut Io, heard: &Heard) {
        if ![io.address(), NEIGHBOURS].contains(&heard.packet.destination()) {
            return;
        }
        // Were every neighbour to pass on a reply or a copy, they would multiply.
        let for_us = heard.packet.destination() == io.address();
        match Message::parse(&heard.packet) {
            Ok(Some(Message::Request(record))) => {
                self.relay.hear_request(io, record, heard.signal_dbm)
            }
            Ok(Some(Message::Reply(_) | Message::Route { .. })) if !for_us => {}
            Ok(Some(Message::Reply(record))) if record.source == io.address() => {
                self.source.hear_reply(io.now(), record)
            }
            Ok(Some(Message::Reply(record))) => relay::pass_back(io, record),
            Ok(Some(Message::Tree { relays, packet })) => self.relay.hear_tree(io, relays, &packet),
            Ok(Some(Message::Route { onward, packet })) => relay::hear_copy(io, &onward, &packet),
            Ok(None) => {}
            Err(_) => io.count_malformed(),
        }
    }

    fn next_wake(&self) -> Option<Time> {
        self.source.next_wake()
    }

    fn wake(&mut self, io: &mut Io) {
        self.source.wake(io);
    }

    fn tables(&self, now: Time) -> Vec<Table> {
        [self.source.table(now)]
            .into_iter()
            .chain(self.relay.tables(now))
            .collect()
    }
}
