//! The On-Demand Multicast Routing Protocol (draft-ietf-manet-odmrp-04).
//!
//! A source floods [`queries`] while it sends. Members' [`replies`] retrace them, and each node on the
//! way joins the group's forwarding group, which repeats all of the group's packets until it times out.

mod prediction;
mod queries;
mod replies;
mod settings;
#[cfg(test)]
mod tests;

use std::net::Ipv4Addr;
use std::ops::RangeInclusive;

use self::queries::Sending;
use self::replies::Route;
use self::settings::Settings;
use super::common::{PacketKey, Seen, SoftState};
use super::{Heard, Io, Protocol, Spec, Table};
use crate::units::Time;
use crate::wire::Packet;
use crate::wire::odmrp::{Message, Session};

pub const SPEC: Spec = Spec {
    name: "odmrp",
    keys: &[settings::KEYS],
    build: |options| Box::new(Odmrp::new(Settings::new(options))),
};

struct Odmrp {
    settings: Settings,
    query_sequence: u32,
    reply_sequence: u32,
    /// The groups that this node sends to.
    sending: SoftState<Ipv4Addr, Sending>,
    routes: SoftState<Session, Route>,
    /// The groups whose forwarding group this node is in.
    forwarding: SoftState<Ipv4Addr, ()>,
    /// An entry lapses when its reply is to be sent, or sent again.
    replies_due: SoftState<Session, ()>,
    /// An entry lapses when its acknowledgement is to be sent. One serves all who ask meanwhile.
    acks_due: SoftState<Session, ()>,
    /// By source and sequence number.
    seen_queries: Seen<(Ipv4Addr, u32)>,
    relayed: Seen<PacketKey>,
}

impl Odmrp {
    fn new(settings: Settings) -> Self {
        Self {
            settings,
            query_sequence: 0,
            reply_sequence: 0,
            sending: SoftState::default(),
            routes: SoftState::default(),
            forwarding: SoftState::default(),
            replies_due: SoftState::default(),
            acks_due: SoftState::default(),
            seen_queries: Seen::default(),
            relayed: Seen::default(),
        }
    }

    fn receive_data(&mut self, io: &mut Io, heard: &Heard) {
        let (now, packet) = (io.now(), &heard.packet);
        let (group, source) = (packet.destination(), packet.source());
        if source == io.address() {
            return;
        }
        io.deliver(packet);
        let session = Session { group, source };
        if self.replies_due.contains(now, &session) {
            self.acknowledge(now, session, heard.from);
        }
        if self.forwarding.contains(now, &group)
            && self.relayed.is_new(now, PacketKey::of(packet))
            && let Some(copy) = packet.forwarded()
        {
            io.broadcast_jittered(self.settings.jitter, copy);
        }
    }
}

impl Protocol for Odmrp {
    fn needs_sensors(&self) -> bool {
        self.settings.prediction
    }

    fn start(&mut self, io: &mut Io) {
        // So that a restarted source's queries are not taken for copies of its old ones.
        self.query_sequence = io.random();
    }

    fn send(&mut self, io: &mut Io, packet: Packet) {
        self.originate(io, packet);
    }

    fn receive(&mut self, io: &mut Io, heard: &Heard) {
        if heard.is_group_data() {
            return self.receive_data(io, heard);
        }
        let from = heard.packet.source();
        match Message::parse(&heard.packet) {
            Ok(Some(Message::Query(query))) => self.receive_query(io, from, query),
            Ok(Some(Message::Reply(reply))) => self.receive_reply(io, from, &reply),
            Ok(Some(Message::Ack(session))) => self.acknowledge(io.now(), session, from),
            Ok(None) => {}
            Err(_) => io.count_malformed(),
        }
    }

    fn join(&mut self, io: &mut Io, group: Ipv4Addr) {
        let known = self.routes.range(io.now(), sessions_of(group));
        for session in known.map(|entry| entry.0).collect::<Vec<_>>() {
            self.reply_as_member(io, session);
        }
    }

    fn next_wake(&self) -> Option<Time> {
        let due = [self.replies_due.next_expiry(), self.acks_due.next_expiry()];
        due.into_iter().flatten().min()
    }

    fn wake(&mut self, io: &mut Io) {
        while let Some((session, ())) = self.replies_due.pop_expired(io.now()) {
            self.send_replies(io, session);
        }
        while let Some((session, ())) = self.acks_due.pop_expired(io.now()) {
            io.broadcast(Message::Ack(session).emit(io.address()));
        }
    }

    fn tables(&self, now: Time) -> Vec<Table> {
        let routes = self.routes.iter(now).map(|(session, route, until)| {
            [
                session.group.to_string(),
                session.source.to_string(),
                route.next_hop.to_string(),
                route.hops.to_string(),
                until.to_string(),
            ]
        });
        let forwarding = self.forwarding.iter(now);
        let forwarding =
            forwarding.map(|(group, (), until)| [group.to_string(), until.to_string()]);
        let route_columns = ["group", "source", "next hop", "hops", "until"];
        vec![
            Table::new("routes", route_columns, 21, routes),
            Table::new("forwarding group", ["group", "until"], 8, forwarding),
            self.seen_queries.table(now, "duplicate queries", 12),
            self.relayed
                .table(now, "duplicates", PacketKey::ENTRY_BYTES),
        ]
    }
}

fn sessions_of(group: Ipv4Addr) -> RangeInclusive<Session> {
    let with = |source| Session { group, source };
    with(Ipv4Addr::UNSPECIFIED)..=with(Ipv4Addr::BROADCAST)
}
