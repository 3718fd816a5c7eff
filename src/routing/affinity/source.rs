//! A source's searches: when it asks, what it makes of the replies, and how it then sends.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::graph::Replies;
use super::{Delivery, Settings, relay};
use crate::routing::common::{Backlog, SoftState};
use crate::routing::{Io, Table};
use crate::units::Time;
use crate::wire::Packet;
use crate::wire::affinity::{EVERY_MEMBER, LASTING, Message, Record, stability_ms};
use crate::wire::envelope::NEIGHBOURS;

/// A group, and the member that is sought or [`EVERY_MEMBER`].
type Goal = (Ipv4Addr, Ipv4Addr);

pub struct Source {
    settings: Settings,
    /// Each ends when its time for replies does.
    searches: SoftState<Goal, Search>,
    plans: SoftState<Goal, Plan>,
    backlog: Backlog<Goal>,
}

struct Search {
    id: u32,
    began: Time,
    replies: Replies,
}

/// What the last search for a goal found.
#[derive(Clone)]
struct Plan {
    members: Vec<Ipv4Addr>,
    /// The relays of a tree, or the nodes of the route to one member.
    nodes: Vec<Ipv4Addr>,
    /// The first packet from this time on starts the next search.
    renew: Time,
    /// When all its members last replied to one search.
    complete: Time,
}

impl Plan {
    fn lacks_a_member_of(&self, old: &Self) -> bool {
        old.members
            .iter()
            .any(|member| !self.members.contains(member))
    }

    /// Goes on serving the old plan's members too, by its nodes.
    fn absorb(&mut self, old: &Self) {
        for (own, others) in [
            (&mut self.members, &old.members),
            (&mut self.nodes, &old.nodes),
        ] {
            let missing: Vec<_> = others.iter().filter(|other| !own.contains(other)).collect();
            own.extend(missing);
        }
        self.complete = old.complete;
    }
}

impl Source {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            searches: SoftState::default(),
            plans: SoftState::default(),
            backlog: Backlog::default(),
        }
    }

    pub fn send(&mut self, io: &mut Io, packet: Packet) {
        self.wake(io);
        self.send_to(io, (packet.destination(), EVERY_MEMBER), packet);
    }

    /// The old plan stays in use while the next search runs.
    fn send_to(&mut self, io: &mut Io, goal: Goal, packet: Packet) {
        let plan = self.plans.get(io.now(), &goal).cloned();
        if plan.as_ref().is_none_or(|plan| plan.renew <= io.now())
            && !self.searches.contains(io.now(), &goal)
        {
            self.search(io, goal);
        }
        match (plan, self.settings.delivery, goal) {
            (None, ..) => self.backlog.hold(io.now(), goal, packet),
            (Some(plan), ..) if plan.members.is_empty() => {}
            (Some(plan), Delivery::Tree, _) => {
                io.broadcast(
                    Message::Tree {
                        relays: plan.nodes,
                        packet,
                    }
                    .emit(io.address(), NEIGHBOURS),
                );
            }
            (Some(plan), Delivery::CopyForEach, (group, EVERY_MEMBER)) => {
                for member in plan.members {
                    self.send_to(io, (group, member), packet.clone());
                }
            }
            (Some(plan), Delivery::CopyForEach, _) => relay::send_copy(io, &plan.nodes, packet),
        }
    }

    fn search(&mut self, io: &mut Io, goal: Goal) {
        let (group, target) = goal;
        // The searches for a group's members start together, and their floods would collide.
        let spread = if target == EVERY_MEMBER {
            Duration::ZERO
        } else {
            self.settings.wait / 2
        };
        let (source, id) = (io.address(), io.random());
        let record = Record {
            group,
            target,
            source,
            id,
            hops_left: self.settings.hops,
            hops: Vec::new(),
        };
        io.broadcast_jittered(spread, Message::Request(record).emit(source, NEIGHBOURS));
        let search = Search {
            id,
            began: io.now(),
            replies: Replies::default(),
        };
        self.searches
            .insert(goal, search, io.now() + self.settings.wait + spread);
    }

    pub fn hear_reply(&mut self, now: Time, record: Record) {
        let names_a_node = record
            .hops
            .iter()
            .all(|hop| hop.node != EVERY_MEMBER && hop.node != record.source);
        if let Some(search) = self.searches.get_mut(now, &(record.group, record.target))
            && search.id == record.id
            && names_a_node
        {
            search.replies.add(record.hops);
        }
    }

    pub fn next_wake(&self) -> Option<Time> {
        self.searches.next_expiry()
    }

    pub fn wake(&mut self, io: &mut Io) {
        while let Some((goal, search)) = self.searches.pop_expired(io.now()) {
            self.conclude(io, goal, &search);
            for packet in self.backlog.release(io.now(), &goal) {
                self.send_to(io, goal, packet);
            }
        }
    }

    fn conclude(&mut self, io: &Io, goal: Goal, search: &Search) {
        let Settings {
            wait, rediscover, ..
        } = self.settings;
        let (now, members) = (io.now(), search.replies.members());
        let (nodes, lasts) = self.choose(io.address(), goal, &search.replies);
        let soon = now + wait;
        let renew = (search.began + lasts.min(rediscover) - wait).max(soon);
        let mut plan = Plan {
            members,
            nodes,
            renew,
            complete: now,
        };
        // Silence may mean only that a request or a reply was lost.
        match self.plans.get(now, &goal) {
            None if plan.members.is_empty() => plan.renew = soon,
            Some(old) if now < old.complete + rediscover + wait && plan.lacks_a_member_of(old) => {
                plan.absorb(old);
                plan.renew = soon;
            }
            _ => {}
        }
        let until = plan.renew + wait + rediscover;
        self.plans.insert(goal, plan, until);
    }

    /// The nodes to use, and how long they should stay in touch.
    fn choose(&self, us: Ipv4Addr, goal: Goal, replies: &Replies) -> (Vec<Ipv4Addr>, Duration) {
        let needed_ms = u32::try_from(self.settings.transfer.as_millis()).unwrap_or(LASTING);
        let (nodes, lasts_ms) = match (self.settings.delivery, goal.1) {
            (Delivery::Tree, _) => replies.tree(us, needed_ms),
            (Delivery::CopyForEach, EVERY_MEMBER) => (Vec::new(), LASTING),
            (Delivery::CopyForEach, _) => {
                let route = replies.shortest_stable(needed_ms);
                (
                    route.iter().map(|hop| hop.node).collect(),
                    stability_ms(route),
                )
            }
        };
        (nodes, Duration::from_millis(lasts_ms.into()))
    }

    pub fn table(&self, now: Time) -> Table {
        let list = |nodes: &[Ipv4Addr]| {
            nodes
                .iter()
                .map(Ipv4Addr::to_string)
                .collect::<Vec<_>>()
                .join(" ")
        };
        let row = |((group, _), plan, _): (Goal, &Plan, _)| {
            [
                group.to_string(),
                list(&plan.members),
                list(&plan.nodes),
                plan.renew.to_string(),
            ]
        };
        let mut table = Table::new(
            "routes",
            ["group", "members", "through", "renew"],
            8,
            self.plans.iter(now).map(row),
        );
        table.bytes += self
            .plans
            .iter(now)
            .map(|(_, plan, _)| 4 * (plan.members.len() + plan.nodes.len()))
            .sum::<usize>();
        table
    }
}
