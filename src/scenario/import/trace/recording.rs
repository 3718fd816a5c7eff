//! A trace in its own ids and times, and the step that gives it the run's names and times.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::input::{quoted, suggest};
use crate::mobility::{Point, Track, Waypoint};
use crate::scenario::import::notes::Notes;
use crate::scenario::import::roster::{Roster, distinct_names, is_name};
use crate::scenario::import::source::{Source, is_digits};
use crate::scenario::import::{Change, Link, Network, Node, Result, TraceOptions, limits};
use crate::units::Time;

/// A trace that starts later than this many seconds into the run probably wants an offset.
const LATE_START: f64 = 3600.0;

pub struct Recording<'a> {
    pub source: Source<'a>,
    roster: Roster,
    /// By node. Waypoints may be in any order; those of one instant keep theirs.
    pub tracks: Vec<Track>,
    /// By node.
    pub labels: Vec<Option<&'a str>>,
    /// In time order.
    pub changes: Vec<(f64, Change)>,
    pub files: Vec<PathBuf>,
    pub notes: Notes,
    events: usize,
}

impl<'a> Recording<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self {
            source,
            roster: Roster::default(),
            tracks: Vec::new(),
            labels: Vec::new(),
            changes: Vec::new(),
            files: Vec::new(),
            notes: Notes::default(),
            events: 0,
        }
    }

    /// The index of the node `id`, which the file names at `at`.
    pub fn node(&mut self, id: &str, at: &str) -> Result<usize> {
        let index = self.roster.enrol(canonical(id), self.source, at)?;
        if index == self.tracks.len() {
            self.tracks.push(Track::default());
            self.labels.push(None);
        }
        Ok(index)
    }

    pub fn id(&self, node: usize) -> &str {
        self.roster.id(node)
    }

    /// Counts one more event against the limit.
    pub fn count_event(&mut self, at: &str) -> Result<()> {
        self.events += 1;
        limits::EVENTS.check(self.events, self.source, at)
    }

    pub fn add_waypoint(
        &mut self,
        node: usize,
        seconds: f64,
        point: Point,
        at: &str,
    ) -> Result<()> {
        self.count_event(at)?;
        let waypoint = Waypoint { seconds, point };
        self.tracks[node].waypoints.push(waypoint);
        Ok(())
    }

    /// The network that the trace describes, with numbered nodes first and in numeric order.
    pub fn play(mut self, options: &TraceOptions) -> Result<Network> {
        if self.tracks.is_empty() {
            return Err(self.source.file_error("the trace names no node"));
        }
        let clock = Clock::of(options, self.source)?;
        self.note_late_start(clock);
        let mut order: Vec<usize> = (0..self.tracks.len()).collect();
        order.sort_by_key(|&node| numeric_order(self.id(node)));
        let mut names = self.names(&options.names)?;
        let mut network = Network::default();
        let mut new_index = vec![0; order.len()];
        for node in order {
            new_index[node] = network.nodes.len();
            let name = std::mem::take(&mut names[node]);
            network.nodes.push(self.take_node(node, name, clock));
        }
        schedule(self.changes, clock, &new_index, &mut network);
        network.files = self.files;
        network.warnings = self.notes.into_warnings(self.source.path);
        Ok(network)
    }

    fn take_node(&mut self, node: usize, name: String, clock: Clock) -> Node {
        let track = clock.retime(std::mem::take(&mut self.tracks[node]));
        let id = self.id(node);
        let renamed = (name != default_name(id)).then_some(id);
        let label = self.labels[node].or(renamed).filter(|label| *label != name);
        Node {
            label: label.map(str::to_owned),
            name,
            position: None,
            track: (!track.waypoints.is_empty()).then_some(track),
        }
    }

    fn note_late_start(&mut self, clock: Clock) {
        let waypoints = self.tracks.iter().flat_map(|track| &track.waypoints);
        let times = waypoints.map(|waypoint| waypoint.seconds);
        let first = times.chain(self.changes.first().map(|change| change.0));
        if let Some(first) = first.reduce(f64::min)
            && clock.run_time(first) > LATE_START
        {
            let remark =
                format!("nothing happens before {first} s (`mobility.offset` skips ahead)");
            self.notes.remark(remark);
        }
    }

    fn names(&self, chosen: &BTreeMap<String, String>) -> Result<Vec<String>> {
        let mut wishes: Vec<String> = self.roster.ids().map(default_name).collect();
        let refuse = |cause: String| self.source.file_error(format!("`mobility.names`: {cause}"));
        for (id, name) in chosen {
            let number = id.strip_prefix('n').filter(|number| is_digits(number));
            let find = |id| self.roster.find(canonical(id));
            let node = find(id).or_else(|| find(number?)).ok_or_else(|| {
                refuse(format!("the trace has no node {}", quoted(id)))
                    .with_fix(suggest(id, self.roster.ids()))
            })?;
            if !is_name(name) {
                return Err(refuse(format!("{} is not a node's name", quoted(name)))
                    .with_fix("use up to 63 letters, digits, `_` and `-`, and not `all`"));
            }
            wishes[node].clone_from(name);
        }
        let mut wanted = BTreeMap::<&str, usize>::new();
        for wish in &wishes {
            *wanted.entry(wish).or_default() += 1;
        }
        let shared = |name: &&String| wanted.get(name.as_str()).is_some_and(|&count| count > 1);
        match chosen.values().find(shared) {
            Some(name) => Err(refuse(format!(
                "two nodes would be called {}",
                quoted(name)
            ))),
            None => Ok(distinct_names(&wishes)),
        }
    }
}

/// `007` and `7` are one node.
fn canonical(id: &str) -> &str {
    if !is_digits(id) {
        return id;
    }
    &id[id.find(|c| c != '0').unwrap_or(id.len() - 1)..]
}

fn default_name(id: &str) -> String {
    format!("{}{id}", if is_digits(id) { "n" } else { "" })
}

/// Ids that are no numbers all tie, and so keep the file's order.
fn numeric_order(id: &str) -> (usize, &str) {
    match is_digits(id) {
        true => (id.len(), id),
        false => (usize::MAX, ""),
    }
}

/// From the trace's seconds to the run's.
#[derive(Clone, Copy)]
struct Clock {
    offset: f64,
    speed_up: f64,
}

impl Clock {
    fn of(options: &TraceOptions, source: Source) -> Result<Self> {
        let (offset, speed_up) = (options.offset_s, options.speed_up.unwrap_or(1.0));
        if !(1e-9..=1e9).contains(&speed_up) {
            let cause = format!("`mobility.speed_up` is {speed_up}; its limits are 1e-9 and 1e9");
            return Err(source.file_error(cause));
        }
        Ok(Self { offset, speed_up })
    }

    fn run_time(self, seconds: f64) -> f64 {
        (seconds - self.offset) / self.speed_up
    }

    fn retime(self, mut track: Track) -> Track {
        let waypoints = &mut track.waypoints;
        waypoints.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        for waypoint in waypoints {
            waypoint.seconds = self.run_time(waypoint.seconds);
        }
        let retimed = |(from, to)| (self.run_time(from), self.run_time(to));
        track.present = track.present.map(retimed);
        track
    }
}

/// What happens up to time 0 becomes the starting state, and the rest is scheduled.
fn schedule(changes: Vec<(f64, Change)>, clock: Clock, new_index: &[usize], network: &mut Network) {
    let mut start = BTreeMap::<(usize, usize), (bool, Option<_>)>::new();
    let mut later = Vec::new();
    for (seconds, mut change) in changes {
        let (Change::Up(from, to) | Change::Down(from, to) | Change::Shape(from, to, _)) =
            &mut change;
        (*from, *to) = (new_index[*from], new_index[*to]);
        let pair = (*from, *to);
        match (Time::from_secs_f64(clock.run_time(seconds)), change) {
            (Time::ZERO, Change::Up(..)) => start.entry(pair).or_default().0 = true,
            (Time::ZERO, Change::Down(..)) => start.entry(pair).or_default().0 = false,
            (Time::ZERO, Change::Shape(.., shape)) => {
                start.entry(pair).or_default().1 = Some(shape)
            }
            scheduled => later.push(scheduled),
        }
    }
    // Where nodes have positions, a link that starts down must be held down against distance.
    let has_positions = network.nodes.iter().any(|node| node.track.is_some());
    for ((from, to), (up, shape)) in start {
        if up {
            let profile = shape.map(|shape| *shape);
            network.links.push(Link { from, to, profile });
        } else {
            let shape = shape.map(|shape| Change::Shape(from, to, shape));
            let down = has_positions.then_some(Change::Down(from, to));
            network.changes.extend(
                shape
                    .into_iter()
                    .chain(down)
                    .map(|change| (Time::ZERO, change)),
            );
        }
    }
    network.changes.append(&mut later);
}
