//! Route reports: taking them in, and sending them at a pace that a radio's queue can hold.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::routes::{Audience, Report};
use super::{Dvmrp, Task, tell};
use crate::routing::Io;
use crate::wire::dvmrp::{ALL_ROUTERS, Message, Network};

/// A report waits from this to twice this, which gathers changes and spreads out a large table.
const PACE: Duration = Duration::from_millis(15);
/// Poison reverse is repeated no more often, after the start. It costs a frame for each upstream neighbour.
const REMINDER_GAP: Duration = Duration::from_secs(5);

impl Dvmrp {
    pub(super) fn receive_report(
        &mut self,
        io: &mut Io,
        from: Ipv4Addr,
        to: Ipv4Addr,
        mut report: Report,
    ) {
        let audience = match to {
            _ if to == io.address() => Audience::Us,
            ALL_ROUTERS => Audience::Everyone,
            _ => Audience::Another,
        };
        // Probes alone say who depends on this node for its own packets.
        report.retain(|route| route.0 != Network::host(io.address()));
        self.routes.note(io.now(), from, audience, &report);
        self.choose_routes_to(io, report.iter().map(|route| route.0));
    }

    pub(super) fn choose_routes(&mut self, io: &mut Io) {
        self.choose_routes_to(io, self.routes.networks());
    }

    fn choose_routes_to(&mut self, io: &mut Io, networks: impl IntoIterator<Item = Network>) {
        let now = io.now();
        let usable = |address| {
            self.neighbours
                .get(now, &address)
                .is_some_and(|it| it.hears_us)
        };
        for network in networks {
            self.routes.choose(now, network, usable);
        }
        for channel in self.channels(now) {
            self.follow_route(io, channel);
        }
        self.plan_report(io);
    }

    pub(super) fn report_all(&mut self, io: &mut Io) {
        let now = io.now();
        if now - self.reminded >= REMINDER_GAP || now - self.started < REMINDER_GAP {
            self.reminded = now;
            self.routes.remind_all();
        }
        self.routes.announce_all();
        self.plan_report(io);
    }

    fn plan_report(&mut self, io: &mut Io) {
        if let Some(news) = self.routes.next_news(io.now())
            && self
                .tasks
                .get(&Task::News)
                .is_none_or(|planned| planned > news + 2 * PACE)
        {
            self.tasks
                .set(Task::News, news.max(io.now()) + PACE + io.jitter(PACE));
        }
    }

    pub(super) fn send_news(&mut self, io: &mut Io) {
        let (for_all, for_one) = self.routes.take_news(io.now());
        for (neighbour, report) in for_one {
            tell(io, neighbour, &Message::Report(report));
        }
        if !for_all.is_empty() && self.neighbours.iter(io.now()).next().is_some() {
            io.broadcast(Message::Report(for_all).emit(io.address(), ALL_ROUTERS));
        }
        self.plan_report(io);
    }
}
