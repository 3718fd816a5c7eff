//! The bytes of the trace file.
//!
//! After [`MAGIC`], each entry is a tag and then LEB128 numbers. A record's entry goes on with the
//! nanoseconds since the record before it, and its node. It names its frame by a slot, which an
//! earlier `FRAME` entry filled, so that a broadcast is written once however many nodes hear it.
//! An `OUTCOME` entry holds JSON; the last one counts.

use std::io::{self, BufRead, Read};
use std::net::Ipv4Addr;
use std::time::Duration;

use super::{Outcome, Record, What};
use crate::medium::{Cause, Fate};
use crate::node::NodeId;
use crate::units::Time;
use crate::wire::stamp::Stamp;
use crate::wire::summary::{Content, Datagram, Piece, Role, Summary};

/// It ends in the format's version.
pub const MAGIC: &[u8] = b"manetlab trace 1\n";
pub const SLOTS: usize = 1 << 13;

const FRAME: u64 = 0;
const OUTCOME: u64 = 1;
const SENT: u64 = 2;
const HEARD: u64 = 3;
const LOST: u64 = 4;
const DROPPED: u64 = 5;
const LINK: u64 = 6;
const AIRTIME: u64 = 7;
const ORIGINATED: u64 = 8;
const DELIVERED: u64 = 9;
const JOINED: u64 = 10;
const LISTENING: u64 = 11;
const LEFT: u64 = 12;

/// In the order of their declarations, which gives their numbers in the file.
const ROLES: [Role; 3] = [Role::Control, Role::Data, Role::Link];
const CAUSES: [Cause; 8] = [
    Cause::Collision,
    Cause::HalfDuplex,
    Cause::Fading,
    Cause::LinkLoss,
    Cause::Corrupted,
    Cause::LinkDown,
    Cause::QueueOverflow,
    Cause::RetriesUsedUp,
];

#[inline]
fn put<const N: usize>(out: &mut Vec<u8>, numbers: [u64; N]) {
    for mut number in numbers {
        while number >= 0x80 {
            out.push(number as u8 | 0x80);
            number >>= 7;
        }
        out.push(number as u8);
    }
}

fn put_stamp(out: &mut Vec<u8>, stamp: Stamp) {
    let (flow, sequence) = (stamp.flow.into(), stamp.sequence.into());
    put(out, [flow, sequence, stamp.sent.as_nanos()]);
}

fn put_piece(out: &mut Vec<u8>, piece: Piece) {
    match piece.datagram {
        Datagram::Other(hash) => put(out, [1, hash]),
        Datagram::Flow { sender, stamp } => {
            put(out, [2, sender.0.into()]);
            put_stamp(out, stamp);
        }
    }
    let (destination, last) = (piece.destination.to_bits(), piece.last.into());
    let fields = [destination, piece.bytes, piece.start, piece.end, last];
    put(out, fields.map(u64::from));
}

pub fn put_frame(out: &mut Vec<u8>, slot: usize, frame: &Summary) {
    let (to, content) = (frame.to.map_or(0, |to| to.0 + 1), frame.content);
    let fields = [
        frame.sender.0,
        to,
        content.role as u32,
        content.control_bytes,
    ];
    put(out, [FRAME, slot as u64]);
    put(out, fields.map(u64::from));
    match content.data {
        Some(piece) => put_piece(out, piece),
        None => put(out, [0]),
    }
}

pub fn put_outcome(out: &mut Vec<u8>, outcome: &Outcome) {
    let json = serde_json::to_vec(outcome).expect("an outcome is plain data");
    put(out, [OUTCOME, json.len() as u64]);
    out.extend(json);
}

/// Appends a record that follows one at `previous`, and whose frame, if any, is in `slot`.
pub fn put_record(out: &mut Vec<u8>, previous: Time, record: &Record<Summary>, slot: usize) {
    let step = record.at.as_nanos().wrapping_sub(previous.as_nanos());
    let (node, slot) = (u64::from(record.node.0), slot as u64);
    match record.what {
        What::Sent(_) => put(out, [SENT, step, node, slot]),
        What::Medium(Fate::Heard(_)) => put(out, [HEARD, step, node, slot]),
        What::Medium(Fate::Lost(_, why)) => put(out, [LOST, step, node, slot, why as u64]),
        What::Medium(Fate::Dropped(_, why)) => put(out, [DROPPED, step, node, slot, why as u64]),
        What::Medium(Fate::Link { to, up }) => put(out, [LINK, step, node, to.0.into(), up.into()]),
        What::Medium(Fate::Airtime(span)) => {
            put(out, [AIRTIME, step, node, span.as_nanos() as u64])
        }
        What::Originated(stamp) => {
            put(out, [ORIGINATED, step, node]);
            put_stamp(out, stamp);
        }
        What::Delivered { sender, stamp } => {
            put(out, [DELIVERED, step, node, sender.0.into()]);
            put_stamp(out, stamp);
        }
        What::Joined(group) => put(out, [JOINED, step, node, group.to_bits().into()]),
        What::Listening(group) => put(out, [LISTENING, step, node, group.to_bits().into()]),
        What::Left(group) => put(out, [LEFT, step, node, group.to_bits().into()]),
    }
}

pub enum Entry {
    Record(Record<Summary>),
    Outcome(Box<Outcome>),
}

/// Reads what follows [`MAGIC`].
pub struct Decoder<R> {
    input: R,
    slots: Vec<Option<Summary>>,
    /// The time of the last record.
    pub at: Time,
}

fn damaged() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

impl<R: BufRead> Decoder<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            slots: vec![None; SLOTS],
            at: Time::ZERO,
        }
    }

    /// The next entry, or `None` at a clean end.
    pub fn entry(&mut self) -> io::Result<Option<Entry>> {
        while !self.input.fill_buf()?.is_empty() {
            match self.number()? {
                FRAME => self.fill_slot()?,
                OUTCOME => return Ok(Some(Entry::Outcome(self.outcome()?))),
                tag => return Ok(Some(Entry::Record(self.record(tag)?))),
            }
        }
        Ok(None)
    }

    fn number<T: TryFrom<u64>>(&mut self) -> io::Result<T> {
        let (mut number, mut byte) = (0, [0]);
        for shift in (0..u64::BITS).step_by(7) {
            self.input.read_exact(&mut byte)?;
            number |= u64::from(byte[0] & 0x7f) << shift;
            if byte[0] < 0x80 {
                return T::try_from(number).map_err(|_| damaged());
            }
        }
        Err(damaged())
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> io::Result<T> {
        let index: usize = self.number()?;
        choices.get(index).copied().ok_or_else(damaged)
    }

    fn flag(&mut self) -> io::Result<bool> {
        self.one_of(&[false, true])
    }

    fn node(&mut self) -> io::Result<NodeId> {
        self.number().map(NodeId)
    }

    fn address(&mut self) -> io::Result<Ipv4Addr> {
        self.number().map(Ipv4Addr::from_bits)
    }

    fn stamp(&mut self) -> io::Result<Stamp> {
        Ok(Stamp {
            flow: self.number()?,
            sequence: self.number()?,
            sent: Time::from_nanos(self.number()?),
        })
    }

    fn piece(&mut self) -> io::Result<Option<Piece>> {
        let datagram = match self.number()? {
            0_u8 => return Ok(None),
            1 => Datagram::Other(self.number()?),
            _ => Datagram::Flow {
                sender: self.node()?,
                stamp: self.stamp()?,
            },
        };
        let piece = Piece {
            datagram,
            destination: self.address()?,
            bytes: self.number()?,
            start: self.number()?,
            end: self.number()?,
            last: self.flag()?,
        };
        match piece.end.checked_sub(piece.start) {
            Some(length) if length <= piece.bytes => Ok(Some(piece)),
            _ => Err(damaged()),
        }
    }

    fn fill_slot(&mut self) -> io::Result<()> {
        let slot: usize = self.number()?;
        let frame = Summary {
            sender: self.node()?,
            to: self.number::<u32>()?.checked_sub(1).map(NodeId),
            content: Content {
                role: self.one_of(&ROLES)?,
                control_bytes: self.number()?,
                data: self.piece()?,
            },
        };
        *self.slots.get_mut(slot).ok_or_else(damaged)? = Some(frame);
        Ok(())
    }

    fn frame(&mut self) -> io::Result<Summary> {
        let slot: usize = self.number()?;
        self.slots.get(slot).copied().flatten().ok_or_else(damaged)
    }

    fn outcome(&mut self) -> io::Result<Box<Outcome>> {
        let (length, mut json) = (self.number()?, Vec::new());
        self.input.by_ref().take(length).read_to_end(&mut json)?;
        serde_json::from_slice(&json).map_err(|_| damaged())
    }

    fn record(&mut self, tag: u64) -> io::Result<Record<Summary>> {
        let at = Time::from_nanos(self.at.as_nanos().wrapping_add(self.number()?));
        let node = self.node()?;
        let what = match tag {
            SENT => What::Sent(self.frame()?),
            ORIGINATED => What::Originated(self.stamp()?),
            DELIVERED => What::Delivered {
                sender: self.node()?,
                stamp: self.stamp()?,
            },
            JOINED => What::Joined(self.address()?),
            LISTENING => What::Listening(self.address()?),
            LEFT => What::Left(self.address()?),
            _ => What::Medium(self.fate(tag)?),
        };
        self.at = at;
        Ok(Record { at, node, what })
    }

    fn fate(&mut self, tag: u64) -> io::Result<Fate<Summary>> {
        Ok(match tag {
            HEARD => Fate::Heard(self.frame()?),
            LOST => Fate::Lost(self.frame()?, self.one_of(&CAUSES)?),
            DROPPED => Fate::Dropped(self.frame()?, self.one_of(&CAUSES)?),
            LINK => Fate::Link {
                to: self.node()?,
                up: self.flag()?,
            },
            AIRTIME => Fate::Airtime(Duration::from_nanos(self.number()?)),
            _ => return Err(damaged()),
        })
    }
}
