//! The medium together with the timeline that feeds it.

use std::collections::VecDeque;

use bytes::Bytes;

use super::graph::Reach;
use super::netem::Netem;
use super::wifi::Channel;
use super::{Config, Event, Fate, Model, Shape};
use crate::mobility::{Command, Fix, Layout, LinkChange};
use crate::node::NodeId;
use crate::units::Time;
use crate::wire::Frame;

/// A change that the timeline does not show as links.
enum Setting {
    Shape(Box<Shape>),
    Radio { node: NodeId, on: bool },
}

impl Setting {
    fn of(command: &Command) -> Option<Self> {
        match *command {
            Command::Radio { node, on } => Some(Self::Radio { node, on }),
            _ => None,
        }
    }

    fn planned(layout: &Layout, config: &Config) -> VecDeque<(Time, Self)> {
        let shape = |(at, shape): &(Time, Shape)| (*at, Self::Shape(Box::new(shape.clone())));
        let radio = |(at, command): &(Time, Command)| Some((*at, Self::of(command)?));
        let mut all: Vec<_> = config.shapes.iter().map(shape).collect();
        all.extend(layout.script.iter().filter_map(radio));
        all.sort_by_key(|(at, _)| *at);
        all.into()
    }
}

/// Every method takes the time, which never goes back. Those that change something first play
/// what was due by then, and keep its events for [`Self::poll`].
pub struct Air {
    reach: Reach,
    planned: VecDeque<(Time, Setting)>,
    /// When the timelines or the planned settings next need a look; `Time::MAX` for never.
    next_change: Time,
    /// `None` in the `links` model.
    channel: Option<Channel>,
    netem: Netem,
}

impl Air {
    pub fn new(layout: &Layout, config: &Config) -> Self {
        let channel = match &config.model {
            Model::Links => None,
            Model::Wifi(wifi) => Some(Channel::new(layout, wifi)),
        };
        Self {
            reach: Reach::new(layout),
            planned: Setting::planned(layout, config),
            next_change: Time::ZERO,
            channel,
            netem: Netem::new(layout, &config.profile),
        }
    }

    /// Hands an Ethernet frame to a node's radio, and returns it with its id.
    pub fn send(&mut self, now: Time, node: NodeId, bytes: Bytes) -> Frame {
        self.catch_up(now);
        let frame = self.netem.out.frame(node, bytes);
        if let Some(channel) = &mut self.channel {
            channel.send(now, frame.clone(), &mut self.netem.out);
        } else {
            for &neighbour in self.reach.graph.from(node) {
                self.netem.carry(now, &frame, neighbour);
            }
        }
        frame
    }

    /// When [`Self::poll`] should next be called.
    #[inline]
    pub fn next_wake(&self) -> Option<Time> {
        let waiting = self.netem.out.events.front().map(|event| event.at);
        waiting.or_else(|| self.next_step())
    }

    /// The next event at or before `now`. Events come in time order, with their logical times.
    #[inline]
    pub fn poll(&mut self, now: Time) -> Option<Event> {
        while self.netem.out.events.is_empty() {
            self.step(self.next_step().filter(|&at| at <= now)?);
        }
        self.netem.out.events.pop_front()
    }

    /// Carries out a command that is not in the layout's script.
    pub fn apply(&mut self, now: Time, command: &Command) {
        self.catch_up(now);
        if let Some(setting) = Setting::of(command) {
            self.set(now, &setting);
        }
        self.reach.timeline.apply(now, command);
        if let Some(channel) = &mut self.channel {
            channel.coverage.apply(now, command);
        }
        self.next_change = now;
    }

    /// Changes links' profile, beyond the configured changes.
    pub fn shape(&mut self, now: Time, shape: &Shape) {
        self.catch_up(now);
        self.netem.shape(now, shape);
    }

    /// Where a node is at `now`, up to which [`Self::poll`] must have been drained.
    pub fn fix(&self, node: NodeId, now: Time) -> Option<Fix> {
        self.reach.timeline.fix(node, now)
    }

    fn catch_up(&mut self, now: Time) {
        while let Some(at) = self.next_step().filter(|&at| at <= now) {
            self.step(at);
        }
    }

    #[inline]
    fn next_step(&self) -> Option<Time> {
        let channel = self.channel.as_ref().and_then(Channel::next_wake);
        let frames = channel
            .unwrap_or(Time::MAX)
            .min(self.netem.next_wake().unwrap_or(Time::MAX));
        Some(frames.min(self.next_change)).filter(|&at| at < Time::MAX)
    }

    fn step(&mut self, at: Time) {
        if self.next_change == at {
            self.change(at);
        } else if self.netem.next_wake() == Some(at) {
            self.netem.step();
        } else if let Some(channel) = &mut self.channel {
            channel.step(&self.reach, &mut self.netem);
        }
    }

    /// Makes every change of settings and links that is due.
    fn change(&mut self, now: Time) {
        while let Some((_, setting)) = self.planned.pop_front_if(|(at, _)| *at <= now) {
            self.set(now, &setting);
        }
        while let Some(change) = self.reach.advance(now) {
            self.link_changed(change);
        }
        let wakes = [
            self.planned.front().map(|(at, _)| *at),
            self.reach.timeline.next_wake(),
            self.channel
                .as_mut()
                .and_then(|channel| channel.coverage.advance(now)),
        ];
        self.next_change = wakes.into_iter().flatten().min().unwrap_or(Time::MAX);
    }

    fn set(&mut self, now: Time, setting: &Setting) {
        match (setting, &mut self.channel) {
            (Setting::Shape(shape), _) => self.netem.shape(now, shape),
            (&Setting::Radio { node, on }, Some(channel)) => {
                channel.switch(now, node, on, &mut self.netem.out);
            }
            (Setting::Radio { .. }, None) => {}
        }
    }

    fn link_changed(&mut self, change: LinkChange) {
        let LinkChange { at, from, to, up } = change;
        self.netem.out.push(at, from, Fate::Link { to, up });
        self.netem.link_changed(change);
        if let (Some(channel), false) = (&mut self.channel, up) {
            channel.cut(from, to);
        }
    }
}
