//! One packet of a flow, hop by hop.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::Names;
use crate::analysis::results::LossCause;
use crate::analysis::{Focus, Receipt, Reception, Settlement, millis};
use crate::medium::{Cause, Fate};
use crate::node::NodeId;
use crate::trace::{Record, Sink, What};
use crate::units::Time;
use crate::wire::summary::{Datagram, Role, Summary};

#[derive(Debug, Serialize)]
pub struct Packet {
    pub flow: String,
    pub sender: String,
    pub packet: u32,
    pub sent_s: f64,
    pub transmissions: Vec<Transmission>,
    pub receivers: Vec<Ending>,
}

/// A frame that carried the packet. Times count from the packet's sending.
#[derive(Debug, Serialize)]
pub struct Transmission {
    pub after_ms: f64,
    pub node: String,
    /// `None` for a broadcast.
    pub to: Option<String>,
    /// Whether the packet rode on a control message.
    pub control: bool,
    /// Where the frame's part begins in the datagram, if it has only a part.
    pub fragment_offset: Option<u32>,
    pub heard: Vec<Sight>,
    pub lost: Vec<Sight>,
    /// Why its sender gave up on it.
    pub dropped: Option<Cause>,
}

#[derive(Debug, Serialize)]
pub struct Sight {
    pub after_ms: f64,
    pub node: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
}

/// How it ended for one receiver.
#[derive(Debug, Serialize)]
pub struct Ending {
    pub receiver: String,
    #[serde(flatten)]
    pub how: How,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum How {
    Got { delay_ms: f64, hops: u16 },
    Missed { cause: LossCause, node: String },
}

/// A frame, and what the medium said of it at the nodes that it was for.
struct Hop {
    at: Time,
    frame: Summary,
    heard: Vec<(Time, NodeId)>,
    lost: Vec<(Time, NodeId, Cause)>,
    dropped: Option<Cause>,
}

impl Hop {
    fn was_heard_by(&self, node: NodeId) -> bool {
        self.heard.iter().any(|&(_, hearer)| hearer == node)
    }
}

/// Keeps the frames of the packets in focus.
pub struct Follower {
    focus: Focus,
    /// By the packet's sender.
    hops: FxHashMap<NodeId, Vec<Hop>>,
}

impl Sink<Summary> for Follower {
    fn record(&mut self, record: &Record<Summary>) {
        let (at, node) = (record.at, record.node);
        let Some((frame, hops)) = record.what.frame().and_then(|it| Some((it, self.of(it)?)))
        else {
            return;
        };
        match record.what {
            What::Sent(frame) => hops.push(Hop {
                at,
                frame,
                heard: Vec::new(),
                lost: Vec::new(),
                dropped: None,
            }),
            What::Medium(ref fate) => match (fate, unsettled(hops, frame, node)) {
                (&Fate::Dropped(_, cause), Some(hop)) => hop.dropped = Some(cause),
                (_, Some(_)) if !frame.is_for(node) => {}
                (&Fate::Lost(_, cause), Some(hop)) => hop.lost.push((at, node, cause)),
                (Fate::Heard(_), Some(hop)) => hop.heard.push((at, node)),
                _ => {}
            },
            _ => {}
        }
    }
}

/// The frame that a fate at `node` is about. Of equal frames, it is the first that may still get there.
fn unsettled<'a>(hops: &'a mut [Hop], frame: &Summary, node: NodeId) -> Option<&'a mut Hop> {
    let node = frame.to.unwrap_or(node);
    let open = |hop: &Hop| hop.frame == *frame && hop.dropped.is_none() && !hop.was_heard_by(node);
    let last = || hops.iter().rposition(|hop| hop.frame == *frame);
    let place = hops.iter().position(open).or_else(last)?;
    hops.get_mut(place)
}

impl Follower {
    pub fn new(focus: Focus) -> Self {
        Self {
            focus,
            hops: FxHashMap::default(),
        }
    }

    fn of(&mut self, frame: &Summary) -> Option<&mut Vec<Hop>> {
        match frame.content.data?.datagram {
            Datagram::Flow { sender, stamp } if self.focus.follows(sender, stamp) => {
                Some(self.hops.entry(sender).or_default())
            }
            _ => None,
        }
    }

    /// With a receiver in focus, only the frames on the way to it, or to where its copy stopped.
    pub(super) fn packet(&self, settlement: &Settlement, names: Names) -> Packet {
        let (sent, only) = (settlement.stamp.sent, self.focus.receiver);
        let hops = (self.hops.get(&settlement.sender)).map_or(&[][..], Vec::as_slice);
        let in_focus = |receipt: &&Receipt| only.is_none_or(|node| node == receipt.receiver);
        let receipts: Vec<_> = settlement.receipts.iter().filter(in_focus).collect();
        let way = (only.and(receipts.first())).map(|it| way_to(it, settlement.sender, hops));
        let on_way = |hop: &&Hop| (way.as_ref()).is_none_or(|way| way.contains(&hop.frame.sender));
        let shown = hops.iter().filter(on_way);
        Packet {
            flow: names.flow(settlement.stamp.flow),
            sender: names.node(settlement.sender),
            packet: settlement.stamp.sequence,
            sent_s: sent.as_secs_f64(),
            transmissions: shown.map(|hop| transmission(hop, sent, names)).collect(),
            receivers: receipts.iter().map(|it| ending(it, sent, names)).collect(),
        }
    }
}

/// The nodes whose frames tell the receipt's story, back to the sender.
fn way_to(receipt: &Receipt, sender: NodeId, hops: &[Hop]) -> FxHashSet<NodeId> {
    let bringer = |node| {
        let heard = hops.iter().flat_map(|hop| {
            let own = hop.heard.iter().filter(move |&&(_, hearer)| hearer == node);
            own.map(|&(at, _)| (at, hop.frame.sender))
        });
        heard.min().map(|(_, from)| from)
    };
    let mut ends = match receipt.reception {
        Reception::Got { .. } => Vec::from_iter(bringer(receipt.receiver)),
        Reception::Missed(blame) => {
            let lost_there = |hop: &&Hop| hop.lost.iter().any(|lost| lost.1 == blame.node);
            let senders = hops.iter().filter(lost_there).map(|hop| hop.frame.sender);
            senders.chain([blame.node]).collect()
        }
    };
    let mut way = FxHashSet::from_iter([sender]);
    while let Some(node) = ends.pop() {
        if way.insert(node) {
            match bringer(node) {
                Some(from) => ends.push(from),
                // Nothing says which frames should have reached it, so all may matter.
                None if ends.is_empty() => ends.extend(hops.iter().map(|hop| hop.frame.sender)),
                None => {}
            }
        }
    }
    way
}

fn transmission(hop: &Hop, sent: Time, names: Names) -> Transmission {
    let sight = |at: Time, node, cause| Sight {
        after_ms: millis(at - sent),
        node: names.node(node),
        cause,
    };
    let (heard, lost) = (hop.heard.iter(), hop.lost.iter());
    let part = (hop.frame.content.data).filter(|piece| piece.start > 0 || !piece.last);
    Transmission {
        after_ms: millis(hop.at - sent),
        node: names.node(hop.frame.sender),
        to: hop.frame.to.map(|to| names.node(to)),
        control: hop.frame.content.role == Role::Control,
        fragment_offset: part.map(|piece| piece.start),
        heard: heard.map(|&(at, node)| sight(at, node, None)).collect(),
        lost: (lost.map(|&(at, node, why)| sight(at, node, Some(why)))).collect(),
        dropped: hop.dropped,
    }
}

fn ending(receipt: &Receipt, sent: Time, names: Names) -> Ending {
    Ending {
        receiver: names.node(receipt.receiver),
        how: match receipt.reception {
            Reception::Got { at, hops } => How::Got {
                delay_ms: millis(at - sent),
                hops,
            },
            Reception::Missed(blame) => How::Missed {
                cause: blame.cause,
                node: names.node(blame.node),
            },
        },
    }
}
