//! The Distance Vector Multicast Routing Protocol, version 3 (draft-ietf-idmr-dvmrp-v3-11), with the
//! wireless variants of Chiang, Gerla and Zhang's FGMP paper.
//!
//! [`neighbours`] exchange [`reports`] to build [`routes`] back to every source. Packets flood down those
//! routes, and [`forwarding`] prunes each [`tree`] to the [`branches`] that lead to members.

mod branches;
mod forwarding;
mod gateway;
mod neighbours;
mod reports;
mod routes;
mod settings;
#[cfg(test)]
mod tests;
mod tree;

use std::net::Ipv4Addr;
use std::time::Duration;

use self::gateway::Gateway;
use self::neighbours::Neighbour;
use self::routes::Routes;
use self::settings::Settings;
use self::tree::Tree;
use super::common::{PacketKey, Seen, SoftState, Timers};
use super::{Heard, Io, Options, Protocol, Spec, Table};
use crate::units::Time;
use crate::wire::Packet;
use crate::wire::dvmrp::{Channel, Message, Network};

pub const SPEC: Spec = Spec {
    name: "dvmrp",
    keys: &[settings::KEYS, gateway::KEYS],
    build: |options| Box::new(Dvmrp::new(options)),
};

/// Probes and reports start this far apart, since a radio loses many when all nodes start together.
const FIRST_GAP: Duration = Duration::from_millis(300);

struct Dvmrp {
    settings: Settings,
    gateway: Gateway,
    generation: u32,
    started: Time,
    /// When all upstream neighbours were last told that this node depends on them.
    reminded: Time,
    neighbours: SoftState<Ipv4Addr, Neighbour>,
    routes: Routes,
    trees: SoftState<Channel, Tree>,
    /// An entry lapses when its graft is to be sent again.
    grafts_due: SoftState<Channel, ()>,
    seen: Seen<PacketKey>,
    tasks: Timers<Task>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    Probe,
    /// A probe for a new neighbour.
    Answer,
    Report,
    /// The next part of what there is to report.
    News,
    /// The gateway's next packets.
    Feed,
}

impl Dvmrp {
    fn new(options: &Options) -> Self {
        let settings = Settings::new(options);
        Self {
            gateway: Gateway::new(options),
            generation: 0,
            started: Time::ZERO,
            reminded: Time::ZERO,
            neighbours: SoftState::default(),
            routes: Routes::new(settings.flash, settings.route_timeout()),
            trees: SoftState::default(),
            grafts_due: SoftState::default(),
            seen: Seen::default(),
            tasks: Timers::default(),
            settings,
        }
    }

    /// Plans a periodic task. Its gaps double from the start until they reach `period`.
    fn repeat(&mut self, io: &mut Io, task: Task, period: Duration) {
        let gap = (io.now() - self.started).max(FIRST_GAP).min(period);
        self.tasks
            .set(task, io.now() + (gap - gap / 10) + io.jitter(gap / 5));
    }

    fn perform(&mut self, io: &mut Io, task: Task) {
        match task {
            Task::Probe => {
                self.probe(io);
                self.routes.expire(io.now());
                self.choose_routes(io);
                self.repeat(io, task, self.settings.probe);
            }
            Task::Answer => self.probe(io),
            Task::Report => {
                self.report_all(io);
                self.repeat(io, task, self.settings.report);
            }
            Task::News => self.send_news(io),
            Task::Feed => {
                for packet in self.gateway.packets() {
                    self.originate(io, packet);
                }
                self.tasks.set(task, io.now() + self.gateway.gap);
            }
        }
    }

    fn receive_message(&mut self, io: &mut Io, packet: &Packet, message: Message) {
        let (from, to) = (packet.source(), packet.destination());
        if from == io.address() || !self.hear(io, from) {
            return;
        }
        match message {
            Message::Probe {
                generation,
                neighbours,
            } => {
                self.receive_probe(io, from, generation, neighbours.contains(&io.address()));
            }
            Message::Report(report) => self.receive_report(io, from, to, report),
            _ if to != io.address() => {}
            Message::Prune {
                channel,
                lifetime_s,
            } => self.receive_prune(io, from, channel, lifetime_s),
            Message::Graft(channel) => self.receive_graft(io, from, channel),
            Message::DataAck(channel) => self.receive_demand(io, from, channel),
            Message::GraftAck(channel) => {
                if let Some(tree) = self.trees.get_mut(io.now(), &channel) {
                    tree.take_graft_ack(from);
                }
            }
        }
    }

    fn settle_group(&mut self, io: &mut Io, group: Ipv4Addr) {
        for channel in self.channels(io.now()) {
            if channel.group == group {
                self.settle(io, channel);
            }
        }
    }

    fn tree_table(&self, now: Time) -> Table {
        let rows = self.trees.iter(now).map(|(channel, tree, _)| {
            [
                channel.source.to_string(),
                channel.group.to_string(),
                listed(tree.upstream),
                if tree.is_pruned(now) {
                    "pruned"
                } else {
                    "open"
                }
                .to_owned(),
                listed(tree.branches.pruned(now)),
            ]
        });
        let mut table = Table::new(
            "trees",
            ["source", "group", "upstream", "state", "pruned by"],
            17,
            rows,
        );
        let prunes = self
            .trees
            .iter(now)
            .flat_map(|(_, tree, _)| tree.branches.pruned(now));
        table.bytes += prunes.count() * 8;
        table
    }
}

impl Protocol for Dvmrp {
    fn start(&mut self, io: &mut Io) {
        (self.generation, self.started) = (io.random(), io.now());
        self.routes.add_own(Network::host(io.address()));
        if self.gateway.nodes.contains(io.address()) {
            self.gateway
                .networks()
                .for_each(|network| self.routes.add_own(network));
            if self.gateway.streams > 0 {
                self.tasks.set(Task::Feed, io.now() + self.gateway.gap);
            }
        }
        self.probe_soon(io);
        self.repeat(io, Task::Probe, self.settings.probe);
        self.repeat(io, Task::Report, self.settings.report);
    }

    fn send(&mut self, io: &mut Io, packet: Packet) {
        self.originate(io, packet);
    }

    fn receive(&mut self, io: &mut Io, heard: &Heard) {
        if heard.is_group_data() {
            return self.receive_data(io, heard);
        }
        match Message::parse(&heard.packet) {
            Ok(Some(message)) => self.receive_message(io, &heard.packet, message),
            Ok(None) => {}
            Err(_) => io.count_malformed(),
        }
    }

    fn join(&mut self, io: &mut Io, group: Ipv4Addr) {
        self.settle_group(io, group);
    }

    fn leave(&mut self, io: &mut Io, group: Ipv4Addr) {
        self.settle_group(io, group);
    }

    fn next_wake(&self) -> Option<Time> {
        let due = [
            self.tasks.next(),
            self.neighbours.next_expiry(),
            self.grafts_due.next_expiry(),
        ];
        due.into_iter().flatten().min()
    }

    fn wake(&mut self, io: &mut Io) {
        self.expire_neighbours(io);
        self.repeat_grafts(io);
        while let Some(task) = self.tasks.pop_due(io.now()) {
            self.perform(io, task);
        }
    }

    fn tables(&self, now: Time) -> Vec<Table> {
        let neighbours = self
            .neighbours
            .iter(now)
            .map(|(address, neighbour, until)| {
                [
                    address.to_string(),
                    neighbour.hears_us.to_string(),
                    until.to_string(),
                ]
            });
        let neighbours = Table::new(
            "neighbours",
            ["address", "hears us", "until"],
            13,
            neighbours,
        );
        let mut tables = vec![neighbours, self.tree_table(now)];
        tables.extend(self.routes.tables(now));
        if self.settings.accepts_first_copy {
            tables.push(self.seen.table(now, "duplicates", PacketKey::ENTRY_BYTES));
        }
        tables
    }
}

fn tell(io: &mut Io, neighbour: Ipv4Addr, message: &Message) {
    io.unicast(neighbour, message.emit(io.address(), neighbour));
}

/// Addresses as one cell of a table.
fn listed(addresses: impl IntoIterator<Item = Ipv4Addr>) -> String {
    let words: Vec<_> = addresses.into_iter().map(|it| it.to_string()).collect();
    words.join(" ")
}
