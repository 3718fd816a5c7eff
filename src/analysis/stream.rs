//! Takes each record to the sums that it belongs to.

use std::net::Ipv4Addr;
use std::ops::Range;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::conclude::Conclusion;
use super::copies::{OtherTraffic, Sighting};
use super::datagrams::{Journey, Journeys, Outage, Settler, Trail};
use super::details::{Chronicle, Details, Focus};
use super::members::Members;
use super::tally::{self, Tally, WHOLE_RUN};
use super::{Results, expect};
use crate::medium::{Cause, Fate, Profile};
use crate::mobility::LinkChange;
use crate::node::NodeId;
use crate::scenario::Scenario;
use crate::trace::{Engine, Outcome, Record, Sink, What};
use crate::units::Time;
use crate::wire::ipv4::MTU;
use crate::wire::stamp::Stamp;
use crate::wire::summary::{Datagram, Piece, Role, Summary};

/// How often old datagrams are settled.
const SWEEP: Duration = Duration::from_millis(100);

/// The analysis of one run.
pub struct Analysis {
    scenario: Scenario,
    members: Members,
    journeys: Journeys,
    settler: Settler,
    others: OtherTraffic,
    /// The whole run's comes first.
    tallies: Vec<Tally>,
    chronicle: Chronicle,
    active: Vec<Range<Time>>,
    next_sweep: Time,
    /// Every datagram sent before this has been settled.
    settled_until: Time,
    /// The pairs whose link has changed at one moment, so that two directions count as one change.
    changed: (Time, FxHashSet<(NodeId, NodeId, bool)>),
    late_deliveries: u64,
    strays: u64,
}

impl Analysis {
    pub fn new(scenario: &Scenario) -> Self {
        Self::focused(scenario, Focus::default())
    }

    pub fn focused(scenario: &Scenario, focus: Focus) -> Self {
        let mut tallies = vec![Tally::new(scenario, WHOLE_RUN)];
        for window in (scenario.expectations.iter()).filter_map(|one| one.during.clone()) {
            if tallies.iter().all(|tally| tally.window != window) {
                tallies.push(Tally::new(scenario, window));
            }
        }
        Self {
            scenario: scenario.clone(),
            members: Members::new(&scenario.flows),
            journeys: Journeys::new(longest_link_delay(scenario)),
            settler: Settler::new(scenario.node_count()),
            others: OtherTraffic::default(),
            tallies,
            chronicle: Chronicle::new(scenario, focus),
            active: tally::active_spans(scenario),
            next_sweep: Time::ZERO,
            settled_until: Time::ZERO,
            changed: Default::default(),
            late_deliveries: 0,
            strays: 0,
        }
    }

    pub fn finish(mut self, outcome: &Outcome) -> (Results, Details) {
        if outcome.engine == Engine::User {
            self.settler.note_end();
        }
        self.settle_due(Time::MAX);
        let settler = std::mem::replace(&mut self.settler, Settler::new(0));
        settler.finish().for_each(|outage| self.add_outage(&outage));
        let results_in = |window: &Range<Time>| {
            let tally = self.tallies.iter().find(|tally| tally.window == *window);
            let conclusion = Conclusion {
                scenario: &self.scenario,
                outcome,
                members: &self.members,
                tally: tally.unwrap_or(&self.tallies[0]),
            };
            conclusion.results()
        };
        let mut results = results_in(&WHOLE_RUN);
        results.warnings.extend(self.warnings());
        expect::judge(&mut results, &self.scenario, outcome, results_in);
        let details = (self.chronicle).finish(&self.scenario, &results, outcome.ended);
        (results, details)
    }

    fn warnings(&self) -> impl Iterator<Item = String> {
        let counted = [
            (
                self.late_deliveries,
                "deliveries came so much later than all others that they had been counted as missed",
            ),
            (
                self.strays,
                "records were left out, since they name nodes or flows that the scenario lacks",
            ),
        ];
        let happened = counted.into_iter().filter(|&(count, _)| count > 0);
        happened.map(|(count, what)| format!("{count} {what}"))
    }

    #[inline]
    fn tallies_at(&mut self, at: Time) -> impl Iterator<Item = &mut Tally> {
        (self.tallies.iter_mut()).filter(move |tally| tally.window.contains(&at))
    }

    #[inline]
    fn is_known(&self, node: NodeId) -> bool {
        node.index() < self.scenario.node_count()
    }

    #[inline]
    fn is_flow(&self, sender: NodeId, stamp: Stamp) -> bool {
        usize::from(stamp.flow) < self.scenario.flows.len() && self.is_known(sender)
    }

    #[cold]
    fn sweep(&mut self, now: Time) {
        self.next_sweep = now + SWEEP;
        self.settle_due(now);
        self.settler.advance(self.journeys.horizon(now));
    }

    fn settle_due(&mut self, now: Time) {
        while let Some(journey) = self.journeys.retire(now) {
            let flow = &self.scenario.flows[usize::from(journey.stamp.flow)];
            let Some(settlement) = self.settler.settle(journey, flow.group.is_some()) else {
                continue;
            };
            let sent = settlement.stamp.sent;
            self.settled_until = self.settled_until.max(sent + Duration::from_nanos(1));
            (self.tallies_at(sent)).for_each(|tally| tally.settle(&settlement));
            self.chronicle.settle(&settlement);
            (settlement.outages.iter()).for_each(|outage| self.add_outage(outage));
        }
    }

    fn add_outage(&mut self, outage: &Outage) {
        (self.tallies_at(outage.broken.at)).for_each(|tally| tally.add_outage(outage));
        self.chronicle.add_outage(outage);
    }

    /// The journey and the place in it of the trail that `piece` belongs to, if it is a flow's.
    #[inline]
    fn journey(&mut self, at: Time, piece: &Piece) -> Option<(&mut Journey, usize)> {
        let Datagram::Flow { sender, stamp } = piece.datagram else {
            return None;
        };
        let flow = self.scenario.flows.get(usize::from(stamp.flow))?;
        let trail = match flow.group {
            _ if !self.is_known(sender) => return None,
            Some(_) => 0,
            None => {
                let receiver = NodeId::from_ipv4(piece.destination)?;
                let listeners = self.members.listeners(stamp.flow);
                listeners.binary_search(&receiver).ok()?
            }
        };
        Some((self.journeys.get(at, sender, stamp), trail))
    }

    fn trail(&mut self, at: Time, frame: &Summary) -> Option<&mut Trail> {
        let (journey, trail) = self.journey(at, frame.content.data.as_ref()?)?;
        Some(journey.trail(trail))
    }

    /// Follows the data in a frame that `node` sent or heard.
    #[inline]
    fn sight(&mut self, at: Time, node: NodeId, frame: &Summary, piece: &Piece) -> Sighting {
        if let Datagram::Other(hash) = piece.datagram {
            return self.others.see(node, frame, piece, hash);
        }
        // A stamp that names no flow was damaged on the way.
        let Some((journey, trail)) = self.journey(at, piece) else {
            return Sighting::default();
        };
        let fresh_bytes = if node == frame.sender {
            journey.transmissions += u64::from(piece.start == 0);
            journey.trail(trail).sent(frame, piece)
        } else {
            journey.trail(trail).heard(node, frame, piece)
        };
        Sighting {
            fresh_bytes,
            relayed: frame.sender != journey.sender,
        }
    }

    /// Counts a frame that `node`'s capture shows.
    #[inline]
    fn pass(&mut self, at: Time, node: NodeId, frame: &Summary) -> Sighting {
        let data = frame.content.data.as_ref();
        let sighting = data.map_or_else(Sighting::default, |piece| {
            self.sight(at, node, frame, piece)
        });
        let span = self.active.partition_point(|span| span.end <= at);
        if self.active.get(span).is_some_and(|span| span.start <= at) {
            let destination = data.map(|piece| piece.destination);
            let unclaimed = destination.filter(|&group| !self.members.is_wanted(group));
            for tally in self.tallies_at(at) {
                (tally.usage_of(node, unclaimed)).add(&frame.content, sighting.fresh_bytes);
            }
        }
        sighting
    }

    fn send(&mut self, at: Time, node: NodeId, frame: &Summary) {
        let relayed = self.pass(at, node, frame).relayed;
        (self.tallies_at(at)).for_each(|tally| tally.transmit(at, node, &frame.content, relayed));
        if relayed && frame.content.role == Role::Data {
            self.chronicle.relay(at, node);
        }
    }

    #[inline]
    fn befall(&mut self, at: Time, node: NodeId, fate: &Fate<Summary>) {
        match *fate {
            Fate::Heard(ref frame) => drop(self.pass(at, node, frame)),
            Fate::Lost(ref frame, cause) => {
                (self.trail(at, frame).into_iter()).for_each(|it| it.lost(node, frame, cause));
                self.count_drop(at, node, cause);
            }
            Fate::Dropped(ref frame, cause) => {
                (self.trail(at, frame).into_iter()).for_each(|it| it.dropped(frame, cause));
                self.count_drop(at, node, cause);
            }
            Fate::Airtime(span) => {
                (self.tallies_at(at)).for_each(|tally| tally.nodes[node.index()].airtime += span);
            }
            Fate::Link { to, up } if self.is_known(to) => self.change_link(LinkChange {
                at,
                from: node,
                to,
                up,
            }),
            Fate::Link { .. } => self.strays += 1,
        }
    }

    fn count_drop(&mut self, at: Time, node: NodeId, cause: Cause) {
        if cause == Cause::QueueOverflow {
            (self.tallies_at(at)).for_each(|tally| tally.nodes[node.index()].queue_drops += 1);
        }
    }

    fn change_link(&mut self, change: LinkChange) {
        self.settler.foresee(change);
        self.chronicle.links.add(change);
        let LinkChange { at, from, to, up } = change;
        if self.changed.0 != at {
            self.changed = (at, FxHashSet::default());
        }
        if at > Time::ZERO && self.changed.1.insert((from.min(to), from.max(to), up)) {
            (self.tallies_at(at)).for_each(|tally| tally.link_changes += 1);
        }
    }

    fn originate(&mut self, at: Time, sender: NodeId, stamp: Stamp) {
        let listeners = self.members.listeners(stamp.flow).clone();
        (self.journeys.get(at, sender, stamp).listeners).get_or_insert(listeners);
    }

    fn deliver(&mut self, at: Time, node: NodeId, sender: NodeId, stamp: Stamp) {
        let flow = &self.scenario.flows[usize::from(stamp.flow)];
        let timely = (flow.start..=flow.stop).contains(&at);
        let journey = self.journeys.get(at, sender, stamp);
        if journey.listeners.is_none() && stamp.sent < self.settled_until {
            self.late_deliveries += 1;
            self.journeys.allow_for(at - stamp.sent);
            return;
        }
        let before = journey.arrivals.len();
        journey.arrivals.entry(node).or_insert(at);
        let first = journey.arrivals.len() > before;
        for tally in self.tallies_at(stamp.sent) {
            let receiver = tally.flow(stamp.flow).receiver(node);
            if first {
                receiver.arrive(at, timely);
            } else {
                receiver.sums.duplicates += 1;
            }
        }
    }

    fn set_listening(&mut self, node: NodeId, group: Ipv4Addr, listening: bool) {
        if listening {
            self.members.note_joined(group);
        }
        for flow in self.members.flows_of(group) {
            self.members.set_listening(flow, node, listening);
            let tallies = self.tallies.iter_mut().filter(|_| !listening);
            for receiver in tallies.filter_map(|tally| tally.flow(flow).receivers.get_mut(&node)) {
                receiver.last_arrival = None;
            }
        }
    }
}

impl Sink<Summary> for Analysis {
    #[inline]
    fn record(&mut self, record: &Record<Summary>) {
        let (at, node) = (record.at, record.node);
        if at >= self.next_sweep {
            self.sweep(at);
        }
        let sender = record.what.frame().map_or(node, |frame| frame.sender);
        match record.what {
            _ if !self.is_known(node.max(sender)) => self.strays += 1,
            What::Medium(ref fate) => self.befall(at, node, fate),
            What::Sent(ref frame) => self.send(at, node, frame),
            What::Originated(stamp) if self.is_flow(node, stamp) => self.originate(at, node, stamp),
            What::Delivered { sender, .. } if sender == node => {}
            What::Delivered { sender, stamp } if self.is_flow(sender, stamp) => {
                self.deliver(at, node, sender, stamp);
            }
            What::Originated(_) | What::Delivered { .. } => self.strays += 1,
            What::Joined(group) => self.members.note_joined(group),
            What::Listening(group) => self.set_listening(node, group, true),
            What::Left(group) => self.set_listening(node, group, false),
        }
    }
}

fn longest_link_delay(scenario: &Scenario) -> Duration {
    let shapes = scenario.medium.shapes.iter();
    let profiles = (shapes.map(|(_, shape)| &shape.profile)).chain([&scenario.medium.profile]);
    profiles.map(transit).max().unwrap_or_default()
}

/// How long a full frame takes over an idle link.
fn transit(profile: &Profile) -> Duration {
    let rate = profile.rate.as_ref().map(|rate| rate.bytes_per_second);
    let sending = rate.and_then(|rate| (MTU as u64).checked_div(rate));
    (profile.delay.saturating_add(profile.jitter))
        .saturating_add(Duration::from_secs(sending.unwrap_or(0)))
}
