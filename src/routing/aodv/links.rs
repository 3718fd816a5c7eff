//! Link sensing (RFC 3561, 6.9): when to say hello, and which neighbours' silence is a broken link.

use std::net::Ipv4Addr;

use super::Settings;
use crate::routing::common::SoftState;
use crate::routing::{Io, Table};
use crate::units::Time;

/// Hellos come early by up to this part of their interval, so that neighbours do not stay in step.
const JITTER_DIVISOR: u32 = 10;

#[derive(Debug)]
pub struct Links {
    settings: Settings,
    /// Next hops, each with the time until which it owes hellos. An entry lapses with silence.
    watched: SoftState<Ipv4Addr, Time>,
    active_until: Time,
    /// Whether hellos go on even with no active route.
    pinned: bool,
    last_broadcast: Option<Time>,
    next_hello: Option<Time>,
}

/// A next hop that has fallen silent.
pub struct Silent {
    pub neighbour: Ipv4Addr,
    /// If not, it may only have had no more reason to say hello.
    pub in_use: bool,
}

impl Links {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            watched: SoftState::default(),
            active_until: Time::ZERO,
            pinned: false,
            last_broadcast: None,
            next_hello: None,
        }
    }

    /// Notes any packet from a neighbour.
    pub fn heard(&mut self, now: Time, neighbour: Ipv4Addr) {
        self.watched
            .extend(now, &neighbour, now + self.settings.link_timeout());
    }

    /// Notes that a neighbour was given cause to say hello.
    pub fn watch(&mut self, now: Time, neighbour: Ipv4Addr) {
        let owes_until = now + self.settings.route_timeout;
        // An entry that has just lapsed counts too, or a packet ahead of the timer would hide the break.
        match self.watched.get_mut(Time::ZERO, &neighbour) {
            Some(until) if *until > now => *until = owes_until,
            _ => self
                .watched
                .insert(neighbour, owes_until, now + self.settings.link_timeout()),
        }
    }

    /// Notes that this node is on an active route, so that a neighbour is listening for it.
    pub fn be_active(&mut self, io: &mut Io) {
        self.active_until = io.now() + self.settings.route_timeout;
        self.begin_hellos(io);
    }

    /// Keeps hellos going whether or not a route is active, or stops doing so.
    pub fn pin(&mut self, io: &mut Io, pinned: bool) {
        self.pinned = pinned;
        if pinned {
            self.begin_hellos(io);
        }
    }

    fn begin_hellos(&mut self, io: &mut Io) {
        if self.next_hello.is_none() {
            self.next_hello = Some(io.now() + io.jitter(self.settings.hello / JITTER_DIVISOR));
        }
    }

    /// Notes a broadcast, which does for a hello.
    pub fn broadcasting(&mut self, now: Time) {
        self.last_broadcast = Some(now);
    }

    pub fn next_wake(&self) -> Option<Time> {
        self.next_hello
            .into_iter()
            .chain(self.watched.next_expiry())
            .min()
    }

    /// Whether a hello must go now. If so, the caller sends it.
    pub fn take_hello(&mut self, io: &mut Io) -> bool {
        let now = io.now();
        let due = self.next_hello.take_if(|at| *at <= now).is_some();
        if !due || !(self.pinned || self.active_until > now) {
            return false;
        }
        let (hello, most_early) = (self.settings.hello, self.settings.hello / JITTER_DIVISOR);
        let recent = self
            .last_broadcast
            .filter(|&at| now - at < hello - most_early);
        self.next_hello = Some(recent.unwrap_or(now) + (hello - io.jitter(most_early)));
        recent.is_none()
    }

    pub fn pop_silent(&mut self, now: Time) -> Option<Silent> {
        let (neighbour, owes_until) = self.watched.pop_expired(now)?;
        Some(Silent {
            neighbour,
            in_use: owes_until > now,
        })
    }

    pub fn table(&self, now: Time) -> Table {
        let rows = self
            .watched
            .iter(now)
            .map(|(neighbour, ..)| [neighbour.to_string()]);
        Table::new("next hops", ["neighbour"], 12, rows)
    }
}
