//! Whom a transmission touches, and how loudly. Powers are multiples of the receive threshold.

use super::propagation::PathLoss;
use crate::medium::graph::{Graph, Reach};
use crate::medium::{Reception, Sense, Wifi};
use crate::mobility::{Command, Layout};
use crate::node::NodeId;
use crate::random::{self, Rng};
use crate::units::Time;

/// A carrier that is only sensed, where distance gives no power: 39 dB below a neighbour.
const FAINT: f64 = 1.0 / 8192.0;
/// Under the SINR rule, signals interfere down to 10 dB below the receive threshold.
const INTERFERENCE_FLOOR: f64 = 0.1;
/// Shadowing is followed this many standard deviations out.
const SHADOW_REACH: f64 = 3.0;

/// One transmission at one node.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub node: NodeId,
    pub power: f64,
    pub in_reach: bool,
    /// Otherwise it only interferes.
    pub sensed: bool,
    /// The link went down while the frame was on the air.
    pub cut: bool,
}

impl Arrival {
    fn level(node: NodeId, in_reach: bool) -> Self {
        let power = if in_reach { 1.0 } else { FAINT };
        Self {
            node,
            power,
            in_reach,
            sensed: true,
            cut: false,
        }
    }
}

struct Fading {
    path: PathLoss,
    range: f64,
    sense_floor: f64,
    rng: Rng,
}

impl Fading {
    fn new(layout: &Layout, wifi: &Wifi) -> Option<Self> {
        let range = layout.range?;
        let path = PathLoss::new(wifi.propagation, range)?;
        let sense_floor = match wifi.sense {
            Sense::Metres(metres) => path.mean(metres).min(1.0),
            Sense::Hops(_) => 1.0,
        };
        let rng = random::stream(layout.seed, &["shadowing"]);
        Some(Self {
            path,
            range,
            sense_floor,
            rng,
        })
    }

    /// The distance past which a signal makes no difference.
    fn horizon(&self, reception: Reception) -> f64 {
        let sensed = self.sense_floor / self.path.shadow(SHADOW_REACH);
        self.path.distance(match reception {
            Reception::Sinr => sensed.min(INTERFERENCE_FLOOR),
            Reception::Capture => sensed,
        })
    }

    fn apply(&mut self, arrival: &mut Arrival, metres: f64, always_sensed: bool) {
        // A link that is up beyond the range was asked for by name, and stays at the threshold.
        if !arrival.in_reach || metres <= self.range {
            arrival.power = self.path.draw(self.path.mean(metres), &mut self.rng);
            arrival.sensed = always_sensed || arrival.power >= self.sense_floor;
        }
    }
}

/// The nodes from 2 to `hops` hops from each sender, kept until a link changes.
struct Rings {
    hops: u32,
    /// For each sender, the graph's version and the sorted nodes.
    known: Vec<(u64, Vec<NodeId>)>,
    /// All false between searches.
    seen: Vec<bool>,
}

impl Rings {
    fn around(&mut self, sender: NodeId, graph: &Graph) -> &[NodeId] {
        let (version, nodes) = &mut self.known[sender.index()];
        if *version != graph.version() {
            *version = graph.version();
            graph.within(sender, self.hops, nodes, &mut self.seen);
            nodes.drain(..=graph.from(sender).len());
            nodes.sort_unstable();
        }
        nodes
    }
}

pub struct Coverage {
    rings: Option<Rings>,
    /// The links that there would be at the distance to which signals matter, if that is past reach.
    wide: Option<Reach>,
    fading: Option<Fading>,
}

impl Coverage {
    pub fn new(layout: &Layout, wifi: &Wifi) -> Self {
        let fading = Fading::new(layout, wifi);
        let (hops, sensed) = match wifi.sense {
            Sense::Hops(hops) => (hops, 0.0),
            Sense::Metres(metres) => (1, metres),
        };
        let horizon = fading
            .as_ref()
            .map_or(sensed, |fading| fading.horizon(wifi.reception));
        let widened = layout
            .range
            .is_none_or(|range| horizon > range * (1.0 + 1e-9));
        let wide = || {
            Reach::new(&Layout {
                range: Some(horizon),
                ..layout.clone()
            })
        };
        let rings = || Rings {
            hops,
            known: vec![(0, Vec::new()); layout.names.len()],
            seen: vec![false; layout.names.len()],
        };
        Self {
            rings: (hops > 1).then(rings),
            wide: (widened && horizon > 0.0).then(wide),
            fading,
        }
    }

    pub fn apply(&mut self, now: Time, command: &Command) {
        if let Some(wide) = &mut self.wide {
            wide.timeline.apply(now, command);
        }
    }

    /// Follows the nodes up to `now`, and says when to do so again.
    pub fn advance(&mut self, now: Time) -> Option<Time> {
        let wide = self.wide.as_mut()?;
        while wide.advance(now).is_some() {}
        wide.timeline.next_wake()
    }

    /// Lists what a transmission that starts now is at each node, those in reach first.
    pub fn arrivals(&mut self, now: Time, sender: NodeId, reach: &Reach, list: &mut Vec<Arrival>) {
        let near = reach.graph.from(sender);
        list.extend(near.iter().map(|&node| Arrival::level(node, true)));
        let ring = self
            .rings
            .as_mut()
            .map(|rings| rings.around(sender, &reach.graph));
        list.extend(
            ring.into_iter()
                .flatten()
                .map(|&node| Arrival::level(node, false)),
        );
        let sensed_by_hops = if ring.is_some() { list.len() } else { 0 };
        if let Some(wide) = &self.wide {
            let listed = |node: &NodeId| {
                near.binary_search(node).is_ok()
                    || ring.is_some_and(|ring| ring.binary_search(node).is_ok())
            };
            let far = wide.graph.from(sender).iter().filter(|node| !listed(node));
            list.extend(far.map(|&node| Arrival::level(node, false)));
        }
        if let Some(fading) = &mut self.fading
            && let Some(from) = reach.timeline.fix(sender, now)
        {
            for (index, arrival) in list.iter_mut().enumerate() {
                if let Some(to) = reach.timeline.fix(arrival.node, now) {
                    fading.apply(
                        arrival,
                        from.position.distance(to.position),
                        index < sensed_by_hops,
                    );
                }
            }
        }
    }
}
