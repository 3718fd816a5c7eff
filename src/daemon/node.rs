//! Moves packets between a router, the radio and the programs, and notes how late it is.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use bytes::Bytes;

use super::control::{Notice, Report};
use super::host::PROGRAMS_END;
use super::port::Port;
use super::{Error, membership, refused};
use crate::mobility::Fix;
use crate::node::{MAX_NODES, Mac};
use crate::routing::{Output, Router};
use crate::units::Time;
use crate::wire::ethernet::{self, Header};
use crate::wire::{Packet, ipv4};

/// The most frames taken from one socket before timers and the others get their turn.
const BURST: usize = 64;
/// Every interface is in this group, so programs get it from the radio.
const ALL_HOSTS: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 1);
/// The source of the frames that programs get.
const DAEMON_MAC: Mac = [2, 0, 0, 0, 0, 0];

pub struct Node {
    router: Router,
    pub radio: Port,
    pub programs: Port,
    /// What the testbed has yet to be told.
    pub notices: Vec<Notice>,
    zero: Instant,
    /// The time of the last thing that the router was told.
    now: Time,
    groups: BTreeSet<Ipv4Addr>,
    signals: BTreeMap<Mac, f64>,
    allowed: Duration,
    tally: Report,
}

impl Node {
    /// `router` was made at time 0, which is now. Work later than `allowed` counts as late.
    pub fn start(
        router: Router,
        radio: Port,
        programs: Port,
        allowed: Duration,
    ) -> Result<Self, Error> {
        let mut node = Self {
            router,
            radio,
            programs,
            notices: Vec::new(),
            zero: Instant::now(),
            now: Time::ZERO,
            groups: BTreeSet::new(),
            signals: BTreeMap::new(),
            allowed,
            tally: Report::default(),
        };
        node.follow_membership()?;
        node.flush();
        Ok(node)
    }

    fn tick(&mut self) -> Time {
        self.now = self.zero.elapsed().into();
        self.now
    }

    /// Does what is due, and says how long it is until more is.
    pub fn keep_time(&mut self) -> Option<Duration> {
        let due = self.router.next_wake()?.max(self.now);
        let now = self.tick();
        if due <= now {
            self.note(now - due);
            self.router.wake(now);
            self.flush();
        }
        Some(self.router.next_wake()? - Time::from(self.zero.elapsed()))
    }

    pub fn hear_radio(&mut self) {
        for _ in 0..BURST {
            let Some((frame, waited)) = self.radio.receive() else {
                return;
            };
            self.note(waited);
            let sender = Header::parse(&frame).map(|header| header.source);
            let signal = sender.ok().and_then(|mac| self.signals.get(&mac).copied());
            let now = self.tick();
            self.router.receive(now, &frame, signal);
            self.pass_up_link_local(&frame);
            self.flush();
        }
    }

    /// No protocol routes the link's own groups, but a program may have joined one on our interface.
    fn pass_up_link_local(&mut self, frame: &Bytes) {
        let is_link_local = frame.starts_with(&[1, 0, 0x5e, 0, 0]);
        if let Some(packet) = is_link_local.then(|| unframe(frame)).flatten()
            && let group = packet.destination()
            && self.groups.contains(&group)
            && !ipv4::is_routed_group(group)
            && group != ALL_HOSTS
            && packet.protocol() != ipv4::IGMP
        {
            self.programs.send(frame);
        }
    }

    pub fn hear_programs(&mut self) -> Result<(), Error> {
        for _ in 0..BURST {
            let Some((frame, waited)) = self.programs.receive() else {
                break;
            };
            self.note(waited);
            let now = self.tick();
            match unframe(&frame) {
                Some(packet) if packet.protocol() == ipv4::IGMP => self.follow_membership()?,
                Some(packet) => self.router.send(now, &packet),
                None => {}
            }
            self.flush();
        }
        Ok(())
    }

    fn follow_membership(&mut self) -> Result<(), Error> {
        let groups = membership::groups_on(PROGRAMS_END).map_err(refused("read /proc/net/igmp"))?;
        let changed = groups.symmetric_difference(&self.groups).copied();
        for group in changed.filter(|&group| ipv4::is_routed_group(group)) {
            let member = groups.contains(&group);
            self.router.set_member(self.now, group, member);
            let notice = if member { Notice::Joined } else { Notice::Left };
            self.notices.push(notice(group));
        }
        self.groups = groups;
        Ok(())
    }

    fn flush(&mut self) {
        while let Some(output) = self.router.poll() {
            match output {
                Output::Transmit(frame) => self.radio.send(&frame),
                Output::Deliver(packet) => {
                    let group = ethernet::group_address(packet.destination());
                    (self.programs).send(&ethernet::frame(DAEMON_MAC, group, &packet));
                }
            }
        }
    }

    pub fn set_fix(&mut self, fix: Option<Fix>) {
        self.router.set_fix(self.zero.elapsed().into(), fix);
    }

    pub fn set_signal(&mut self, neighbour: Mac, dbm: Option<f64>) {
        self.signals.remove(&neighbour);
        if let Some(dbm) = dbm.filter(|_| self.signals.len() < MAX_NODES) {
            self.signals.insert(neighbour, dbm);
        }
    }

    fn note(&mut self, lateness: Duration) {
        self.tally.done += 1;
        self.tally.late += u64::from(lateness > self.allowed);
        self.tally.worst = self.tally.worst.max(lateness);
    }

    pub fn report(&mut self) -> Result<Report, Error> {
        let dropped = |port: &mut Port| port.dropped().map_err(refused("read a socket's counters"));
        Ok(Report {
            state: self.router.state(self.zero.elapsed().into()),
            dropped: dropped(&mut self.radio)? + dropped(&mut self.programs)?,
            ..self.tally
        })
    }
}

fn unframe(frame: &Bytes) -> Option<Packet> {
    Packet::parse(frame.slice_ref(frame.get(ethernet::HEADER_BYTES..)?)).ok()
}
