//! One capture being read: its next record, and what can be said of the file as a whole.

use std::collections::BTreeMap;

use super::file::{Damage, Reader, Record};
use super::findings::Capture;
use super::link::{self, LinkType, Opaque};
use super::span::{self, Span};
use super::streams::Share;
use super::traffic::{Origin, Traffic};
use super::{Input, Options};
use crate::input::{InputError, Place};
use crate::units::Time;
use crate::wire::summary::Role;

pub struct Tape<'a> {
    pub file: String,
    reader: Reader<'a>,
    next: Option<Record>,
    /// Of the latest record that had a time.
    at: Time,
    pub span: Span,
    packets: u64,
    bytes: u64,
    control: u64,
    data: u64,
    encrypted: u64,
    unsupported: BTreeMap<LinkType, u64>,
    damage: Option<Damage>,
}

impl<'a> Tape<'a> {
    pub fn open(input: Input<'a>, buffer_bytes: usize) -> Result<Self, InputError> {
        let reader = Reader::open(input.source, buffer_bytes)
            .map_err(|damage| Place::named(&input.file).error(damage))?;
        if let Some(link) = reader.only_link().filter(|link| link.framing().is_none()) {
            return Err(unsupported(&input.file, link));
        }
        let mut tape = Self {
            file: input.file,
            reader,
            next: None,
            at: Time::ZERO,
            span: Span::default(),
            packets: 0,
            bytes: 0,
            control: 0,
            data: 0,
            encrypted: 0,
            unsupported: BTreeMap::new(),
            damage: None,
        };
        tape.advance();
        Ok(tape)
    }

    /// When the next record was captured, unless the file has ended.
    #[inline]
    pub fn next_at(&self) -> Option<Time> {
        self.next.as_ref().map(|_| self.at)
    }

    #[inline]
    fn advance(&mut self) {
        self.next = self.reader.read().unwrap_or_else(|damage| {
            self.damage = Some(damage);
            None
        });
        if let Some(at) = self.next.as_ref().and_then(|record| record.at) {
            self.at = at;
            self.span.include(at);
        }
    }

    /// Gives the next record to `traffic`, which knows this file as `capture`.
    #[inline]
    pub fn play(&mut self, capture: u32, traffic: &mut Traffic) {
        if let Some(record) = self.next.take() {
            self.packets += 1;
            self.bytes += u64::from(record.wire_bytes);
            match self.decode(&record, capture, traffic) {
                Some(Role::Control) => self.control += 1,
                Some(Role::Data) => self.data += 1,
                Some(Role::Link) | None => {}
            }
            self.advance();
        }
    }

    /// The role of the record's first packet.
    #[inline]
    fn decode(&mut self, record: &Record, capture: u32, traffic: &mut Traffic) -> Option<Role> {
        let Some(framing) = record.link.framing() else {
            *self.unsupported.entry(record.link).or_default() += 1;
            return None;
        };
        let origin = Origin {
            capture,
            interface: record.interface,
            at: self.at,
        };
        let mut first = None;
        let outcome = framing.packets(self.reader.frame(record), |hop, packet| {
            first = first.or(Some(traffic.add(origin, hop, packet)));
        });
        self.encrypted += u64::from(outcome == Err(Opaque::Encrypted));
        first
    }

    /// An error if it had packets, and none of a supported link type.
    pub fn refusal(&self) -> Option<InputError> {
        let (&link, _) = self.unsupported.first_key_value()?;
        let unread: u64 = self.unsupported.values().sum();
        (unread == self.packets).then(|| unsupported(&self.file, link))
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let damage = self.damage.iter().map(|damage| {
            let packets = self.packets;
            format!("{damage}; the results are of the {packets} packets before that")
        });
        let links = self.unsupported.iter().map(|(link, count)| {
            format!("{link} is not supported; its {count} packets count as other")
        });
        let encrypted = (self.encrypted > 0).then(|| {
            let count = self.encrypted;
            format!("{count} encrypted 802.11 frames count as other; capture on the station's own interface")
        });
        let all = damage.chain(links).chain(encrypted);
        all.map(|warning| format!("{}: {warning}", self.file))
    }

    pub fn findings(&self, share: Share, options: &Options) -> Capture {
        let window = options.during.as_ref().map(|it| it.end - it.start);
        let seconds = window.map_or(self.span.seconds(), |window| window.as_secs_f64());
        let (session_s, active_channels) =
            span::length_and_concurrency(share.sessions.into_values().collect());
        Capture {
            file: self.file.clone(),
            packets: self.packets,
            bytes: self.bytes,
            duration_s: self.span.seconds(),
            control_packets: self.control,
            data_packets: self.data,
            other_packets: self.packets - self.control - self.data,
            session_s,
            active_channels,
            table: share.usage.table(seconds),
        }
    }
}

fn unsupported(file: &str, link: LinkType) -> InputError {
    Place::named(file)
        .error(format!("{link} is not supported"))
        .with_fix(format!("the supported ones are {}", link::SUPPORTED))
}
