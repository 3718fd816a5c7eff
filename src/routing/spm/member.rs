//! A member's side: it joins at each source, and again whenever that source has gone quiet.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::Spm;
use crate::routing::Io;
use crate::wire::spm::{Data, Message, Notice, Subject};

/// A join that is not acknowledged is repeated after this part of the `rejoin` time.
const RETRY_DIVISOR: u32 = 4;

impl Spm {
    pub(super) fn subscribe(&mut self, io: &mut Io, group: Ipv4Addr) {
        for source in self.other_sources(io) {
            let start = io.now() + io.jitter(self.aodv.settings.jitter);
            self.joins.set((group, source), start);
        }
    }

    pub(super) fn unsubscribe(&mut self, io: &mut Io, group: Ipv4Addr) {
        for source in self.other_sources(io) {
            self.joins.cancel(&(group, source));
            self.notify(io, Subject::Leave, group, source);
        }
    }

    fn other_sources(&self, io: &Io) -> Vec<Ipv4Addr> {
        self.sources
            .iter()
            .copied()
            .filter(|&source| source != io.address())
            .collect()
    }

    pub(super) fn on_join_due(&mut self, io: &mut Io, group: Ipv4Addr, source: Ipv4Addr) {
        let wait = if source.is_broadcast() {
            self.rejoin
        } else {
            self.rejoin / RETRY_DIVISOR
        };
        self.join_after(io, group, source, wait);
        // Joins do not queue for a route, since one is enough: it goes when the route is found.
        if source.is_broadcast() || self.aodv.has_or_seeks_route(io, source) {
            self.notify(io, Subject::Join, group, source);
        }
    }

    /// Sends now the joins that were waiting for a route to `source`.
    pub(super) fn on_route_to_source(&mut self, io: &mut Io, source: Ipv4Addr) {
        for group in io.groups().collect::<Vec<_>>() {
            let retry = io.now() + self.rejoin / RETRY_DIVISOR;
            if self
                .joins
                .get(&(group, source))
                .is_some_and(|due| due <= retry)
            {
                self.on_join_due(io, group, source);
            }
        }
    }

    /// Sets the next join, a little early so that members do not stay in step.
    fn join_after(&mut self, io: &mut Io, group: Ipv4Addr, source: Ipv4Addr, wait: Duration) {
        let wait = wait - io.jitter(wait / 8);
        self.joins.set((group, source), io.now() + wait);
    }

    /// Notes that a source still counts this node as a member.
    pub(super) fn on_served(&mut self, io: &mut Io, group: Ipv4Addr, source: Ipv4Addr) {
        if self.joins.get(&(group, source)).is_some() {
            self.join_after(io, group, source, self.rejoin);
        }
    }

    /// Takes a packet whose overlay hop ends here.
    pub(super) fn take_data(&mut self, io: &mut Io, data: &Data) {
        let (group, source) = (data.packet.destination(), data.packet.source());
        io.deliver(&data.packet);
        if !data.target_node().member {
            return;
        }
        if io.is_member(group) {
            self.on_served(io, group, source);
        } else if self.corrections.is_new(io.now(), (group, source)) {
            self.notify(io, Subject::Leave, group, source);
        }
    }

    fn notify(&mut self, io: &mut Io, subject: Subject, group: Ipv4Addr, source: Ipv4Addr) {
        self.notice_id = self.notice_id.wrapping_add(1);
        let ttl = self.aodv.settings.diameter;
        let notice = Notice {
            subject,
            ttl,
            id: self.notice_id,
            group,
            member: io.address(),
            source,
        };
        self.dispatch(io, Message::Notice(notice));
    }
}
