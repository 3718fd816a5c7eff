//! Plays a [`Layout`] as link changes.
//!
//! All that happens at one instant is taken together, and only its net effect is reported, sorted
//! by (from, to). Nothing scripted or solved happens at or after the layout's end.

use std::collections::VecDeque;
use std::vec;

use super::field::Field;
use super::links::Links;
use super::script::{self, Step};
use super::{Command, Fix, Layout};
use crate::node::NodeId;
use crate::units::Time;

/// One direction of a link comes up or goes down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkChange {
    pub at: Time,
    pub from: NodeId,
    pub to: NodeId,
    pub up: bool,
}

/// The link changes of a run, produced as they are asked for. The starting links come up at time 0.
pub struct Timeline {
    field: Field,
    links: Links,
    script: vec::IntoIter<(Time, Step)>,
    /// The changes of instants that have been played, until they are polled.
    ready: VecDeque<LinkChange>,
    /// The last instant played.
    played: Time,
    end: Time,
}

impl Timeline {
    pub fn new(layout: &Layout) -> Self {
        let mut timeline = Self {
            field: Field::new(layout),
            links: Links::new(layout.names.len(), &layout.links),
            script: script::steps(layout).into_iter(),
            ready: VecDeque::new(),
            played: Time::ZERO,
            end: layout.end,
        };
        timeline.play_script(Time::ZERO);
        timeline
    }

    /// For planning ahead: all of a layout that ends, and the first ten minutes of an endless one.
    pub fn foreseeable(layout: &Layout) -> Self {
        let mut timeline = Self::new(layout);
        if layout.is_endless() {
            timeline.end = Time::from_secs_f64(600.0);
        }
        timeline
    }

    /// No change comes before this time. There may be none at it, if it is only a time to look again.
    pub fn next_wake(&self) -> Option<Time> {
        let ready = self.ready.front().map(|change| change.at);
        ready.or_else(|| self.next_instant().filter(|&at| at < self.end))
    }

    /// The next change at or before `now`.
    pub fn poll(&mut self, now: Time) -> Option<LinkChange> {
        loop {
            let at = self.next_wake().filter(|&at| at <= now)?;
            match self.ready.pop_front() {
                Some(change) => return Some(change),
                None => self.play_script(at),
            }
        }
    }

    /// Carries out a command that is not in the script. Its changes come from [`Self::poll`].
    pub fn apply(&mut self, now: Time, command: &Command) {
        while let Some(at) = self.next_instant().filter(|&at| at <= now) {
            self.play_script(at);
        }
        let now = now.max(self.played);
        let mut steps = Vec::new();
        Step::split(command, |step| steps.push((now, step)));
        self.play(now, &steps);
    }

    /// Where a node is at `now`, up to which all changes must have been polled. A node that is
    /// absent, or that nothing has placed, is nowhere.
    pub fn fix(&self, node: NodeId, now: Time) -> Option<Fix> {
        (self.field.fix(node, now)).filter(|_| self.links.is_present(node))
    }

    fn next_instant(&self) -> Option<Time> {
        let scripted = self.script.as_slice().first().map(|step| step.0);
        scripted.into_iter().chain(self.field.next_wake()).min()
    }

    fn play_script(&mut self, now: Time) {
        let due = self
            .script
            .as_slice()
            .iter()
            .take_while(|step| step.0 <= now);
        let count = due.count();
        let steps: Vec<_> = self.script.by_ref().take(count).collect();
        self.play(now, &steps);
    }

    /// Moves come first, so that `up` sees the distances that hold from this instant on.
    fn play(&mut self, now: Time, steps: &[(Time, Step)]) {
        for (_, step) in steps {
            if let Step::Move(node, target) = step {
                self.field.redirect(now, *node, target.0, target.1);
            }
        }
        self.field.step(now, &mut self.links);
        for (_, step) in steps {
            match *step {
                Step::Link { from, to, up } => self.links.command((from, to), up),
                Step::Partition(ref sides) => self.links.partition(sides),
                Step::Heal => self.links.heal(),
                Step::Radio { node, on } => self.links.set_radio(node, on),
                Step::Presence { node, present } => self.links.set_present(node, present),
                Step::Move(..) => {}
            }
        }
        self.links.settle(now, &mut self.ready);
        self.played = now;
    }
}

/// Every change up to the end of the run.
impl Iterator for Timeline {
    type Item = LinkChange;

    fn next(&mut self) -> Option<LinkChange> {
        self.poll(Time::MAX)
    }
}
