//! The records of a run. A driver emits them with whole frames; the analysis reads summaries.

use std::net::Ipv4Addr;

use super::{Clock, Engine};
use crate::medium::{Event, Fate};
use crate::node::NodeId;
use crate::units::Time;
use crate::wire::Frame;
use crate::wire::stamp::Stamp;

/// Something that happened at one node. `F` is a frame, or a summary of one.
#[derive(Clone, Debug, PartialEq)]
pub struct Record<F = Frame> {
    pub at: Time,
    pub node: NodeId,
    pub what: What<F>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum What<F = Frame> {
    /// The node handed a frame to `wlan0`, which is when tcpdump would see it.
    Sent(F),
    /// The kernel engine knows only `Link` and `Heard`, and may give a heard copy a new frame id.
    Medium(Fate<F>),
    /// A flow's sender sent a datagram. One record stands for all copies of a unicast flow.
    Originated(Stamp),
    /// A flow's receiver read a datagram from its socket, be it the first copy or not.
    Delivered { sender: NodeId, stamp: Stamp },
    /// The first program in the node joined the group. It may be repeated.
    Joined(Ipv4Addr),
    /// The `join` verb made the node a receiver of the group's flows.
    Listening(Ipv4Addr),
    /// The `leave` verb ended that.
    Left(Ipv4Addr),
}

impl<F> From<Event<F>> for Record<F> {
    fn from(event: Event<F>) -> Self {
        Self {
            at: event.at,
            node: event.node,
            what: What::Medium(event.fate),
        }
    }
}

/// Takes a run's records, in time order. It keeps its own errors for the end, so that a full disk
/// loses no result.
pub trait Sink<F = Frame> {
    fn record(&mut self, record: &Record<F>);

    /// Says what runs, so that a trace that is cut off before its end still knows.
    fn announce(&mut self, _clock: Clock, _engine: Engine) {}

    /// Brings files up to date, for those who read them during the run.
    fn flush(&mut self) {}
}

impl<F> What<F> {
    /// The same, with `convert` applied to its frame, if it has one.
    #[inline]
    pub fn map<G>(&self, convert: impl FnOnce(&F) -> G) -> What<G> {
        match *self {
            Self::Sent(ref frame) => What::Sent(convert(frame)),
            Self::Medium(ref fate) => What::Medium(match *fate {
                Fate::Link { to, up } => Fate::Link { to, up },
                Fate::Heard(ref frame) => Fate::Heard(convert(frame)),
                Fate::Lost(ref frame, cause) => Fate::Lost(convert(frame), cause),
                Fate::Dropped(ref frame, cause) => Fate::Dropped(convert(frame), cause),
                Fate::Airtime(span) => Fate::Airtime(span),
            }),
            Self::Originated(stamp) => What::Originated(stamp),
            Self::Delivered { sender, stamp } => What::Delivered { sender, stamp },
            Self::Joined(group) => What::Joined(group),
            Self::Listening(group) => What::Listening(group),
            Self::Left(group) => What::Left(group),
        }
    }

    /// The frame that it is about.
    pub fn frame(&self) -> Option<&F> {
        match self {
            Self::Sent(frame)
            | Self::Medium(Fate::Heard(frame) | Fate::Lost(frame, _) | Fate::Dropped(frame, _)) => {
                Some(frame)
            }
            _ => None,
        }
    }
}
