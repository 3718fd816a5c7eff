//! EMANE's event log: `TIME nem:ID EVENT ARGUMENTS`.
//!
//! As in EMANE, a node stays at a `location` until its next one, and `velocity` does not move it.
//! A direction is up while its `pathloss` is low enough and its `commeffect` lets anything through.

use rustc_hash::FxHashMap;

use super::Recording;
use super::course::Course;
use crate::scenario::import::effect::{Effect, MAX_BITS_PER_SECOND, MAX_DELAY_S, MAX_JITTER_S};
use crate::scenario::import::geo::{Degrees, LATITUDE, LONGITUDE};
use crate::scenario::import::limits::{self, Limit};
use crate::scenario::import::source::{Kind, Source, is_digits};
use crate::scenario::import::{Change, Result};

/// EMANE's default radio sends at 0 dBm and hears down to -174 + 4 + 10 log(1 MHz) = -110 dBm.
const DEFAULT_MAX_PATHLOSS_DB: f64 = 110.0;
const EFFECTS: Limit = Limit::of(1_000_000, "`commeffect` entries");

#[derive(Clone, Copy)]
enum Condition {
    Audible(bool),
    /// An index into the effects.
    Effect(usize),
}

struct Reader<'a> {
    recording: Recording<'a>,
    max_pathloss_db: f64,
    /// The first location in the file.
    origin: Option<Degrees>,
    conditions: Vec<(f64, (usize, usize), Condition)>,
    effects: Vec<Effect>,
}

pub fn read(source: Source<'_>, max_pathloss_db: Option<f64>) -> Result<Recording<'_>> {
    let mut reader = Reader {
        recording: Recording::new(source),
        max_pathloss_db: max_pathloss_db.unwrap_or(DEFAULT_MAX_PATHLOSS_DB),
        origin: None,
        conditions: Vec::new(),
        effects: Vec::new(),
    };
    for line in source.lines() {
        reader.line(line)?;
    }
    if max_pathloss_db.is_none() && reader.conditions.len() > reader.effects.len() {
        reader.recording.notes.remark(format!(
            "links are up to {DEFAULT_MAX_PATHLOSS_DB} dB of path loss (see `mobility.max_pathloss`)"
        ));
    }
    reader.hold_locations();
    reader.play_conditions()
}

impl<'a> Reader<'a> {
    fn line(&mut self, line: &str) -> Result<()> {
        let source = self.recording.source;
        let mut words = line.split_whitespace().map(|word| word.trim_matches('"'));
        let (Some(time), Some(nem), Some(event), Some(first)) =
            (words.next(), words.next(), words.next(), words.next())
        else {
            return Err(source.error(line, "a line is `TIME nem:ID EVENT ARGUMENTS`"));
        };
        let seconds = source.number(time, Kind::Time)?;
        let node = self.nem(nem)?;
        let mut entries = std::iter::once(first).chain(words);
        let ignored = match event.to_ascii_lowercase().as_str() {
            "pathloss" => return entries.try_for_each(|e| self.pathloss(seconds, node, e)),
            "commeffect" => return entries.try_for_each(|e| self.commeffect(seconds, node, e)),
            "location" => return self.location(seconds, node, line, entries),
            "velocity" => {
                check_velocity(source, first)?;
                "`velocity` events ignored"
            }
            "orientation" | "antennaprofile" | "fadingselection" => {
                "antenna and fading events ignored"
            }
            _ => "events of an unknown type ignored",
        };
        self.recording.notes.count(ignored);
        Ok(())
    }

    fn nem(&mut self, word: &str) -> Result<usize> {
        match word.split_once(':') {
            Some((kind, id)) if kind.eq_ignore_ascii_case("nem") && is_digits(id) => {
                self.recording.node(id, word)
            }
            _ => Err(self.recording.source.error(word, "a node is `nem:NUMBER`")),
        }
    }

    fn pathloss(&mut self, seconds: f64, node: usize, entry: &str) -> Result<()> {
        let source = self.recording.source;
        let (peer, there, back) = match fields(entry)[..] {
            [peer, both] => (peer, both, both),
            [peer, there, back] => (peer, there, back),
            _ => return Err(source.error(entry, "an entry is `nem:ID,DB[,REVERSE_DB]`")),
        };
        let peer = self.nem(peer)?;
        for (link, loss) in [((node, peer), there), ((peer, node), back)] {
            let audible = source.number(loss, Kind::Signed("path loss"))? <= self.max_pathloss_db;
            self.add(seconds, link, Condition::Audible(audible), entry)?;
        }
        Ok(())
    }

    fn commeffect(&mut self, seconds: f64, node: usize, entry: &str) -> Result<()> {
        let source = self.recording.source;
        let [peer, latency, jitter, loss, duplicates, unicast, broadcast] = fields(entry)[..]
        else {
            let cause = "an entry is `nem:ID,LATENCY,JITTER,LOSS,DUPLICATES,UNICAST,BROADCAST`";
            return Err(source.error(entry, cause));
        };
        let number = |word, name, most| source.number(word, Kind::Within(name, 0.0, most));
        let effect = Effect {
            delay_s: number(latency, "latency", MAX_DELAY_S)?,
            jitter_s: number(jitter, "jitter", MAX_JITTER_S)?,
            loss: number(loss, "loss", 100.0)? / 100.0,
            duplicate: number(duplicates, "percentage of duplicates", 100.0)? / 100.0,
            bits_per_second: number(unicast, "bit rate", MAX_BITS_PER_SECOND)?,
        };
        if number(broadcast, "bit rate", MAX_BITS_PER_SECOND)? != effect.bits_per_second {
            self.recording
                .notes
                .count("broadcast rates replaced by the unicast rate");
        }
        self.effects.push(effect);
        EFFECTS.check(self.effects.len(), source, entry)?;
        let link = (node, self.nem(peer)?);
        self.add(
            seconds,
            link,
            Condition::Effect(self.effects.len() - 1),
            entry,
        )
    }

    fn add(&mut self, seconds: f64, link: (usize, usize), what: Condition, at: &str) -> Result<()> {
        if link.0 == link.1 {
            self.recording
                .notes
                .count("links of a node to itself ignored");
        } else {
            self.conditions.push((seconds, link, what));
        }
        self.recording.count_event(at)
    }

    fn location<'w>(
        &mut self,
        seconds: f64,
        node: usize,
        line: &str,
        mut words: impl Iterator<Item = &'w str>,
    ) -> Result<()> {
        let source = self.recording.source;
        let is_gps = words
            .next()
            .is_some_and(|word| word.eq_ignore_ascii_case("gps"));
        let place: Vec<&str> = words
            .take(8)
            .flat_map(fields)
            .filter(|f| !f.is_empty())
            .collect();
        let (true, &[latitude, longitude, altitude] | &[latitude, longitude, altitude, _]) =
            (is_gps, &place[..])
        else {
            return Err(source.error(line, "a location is `gps LAT,LON,ALT[,msl|agl]`"));
        };
        let degrees = Degrees {
            latitude: source.number(latitude, LATITUDE)?,
            longitude: source.number(longitude, LONGITUDE)?,
        };
        let origin = *self.origin.get_or_insert(degrees);
        let point = degrees.project(origin, source.number(altitude, Kind::Coordinate)?);
        self.recording.add_waypoint(node, seconds, point, line)
    }

    fn hold_locations(&mut self) {
        for track in &mut self.recording.tracks {
            let locations = &mut track.waypoints;
            locations.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            let Some(first) = locations.first() else {
                continue;
            };
            let mut course = Course::resting_at(first.point);
            for location in &*locations {
                course.stop(location.seconds);
                course.pass(location.seconds, location.point);
            }
            *locations = course.into_waypoints();
        }
    }

    fn play_conditions(mut self) -> Result<Recording<'a>> {
        self.conditions.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut directions = FxHashMap::<_, Direction>::default();
        for (seconds, link, condition) in self.conditions {
            limits::LINKS.check(directions.len() / 2, self.recording.source, "")?;
            let direction = directions.entry(link).or_default();
            let changes = direction.update(link, condition, &self.effects);
            let changes = changes
                .into_iter()
                .flatten()
                .map(|change| (seconds, change));
            self.recording.changes.extend(changes);
        }
        Ok(self.recording)
    }
}

#[derive(Default)]
struct Direction {
    /// `None` until the first entry.
    up: Option<bool>,
    inaudible: bool,
    effect: Option<usize>,
}

impl Direction {
    fn update(
        &mut self,
        (from, to): (usize, usize),
        condition: Condition,
        effects: &[Effect],
    ) -> [Option<Change>; 2] {
        let effect = |index: Option<usize>| index.map(|index| effects[index]).unwrap_or_default();
        let before = effect(self.effect);
        match condition {
            Condition::Audible(audible) => self.inaudible = !audible,
            Condition::Effect(index) => self.effect = Some(index),
        }
        let now = effect(self.effect);
        let shape = || Change::Shape(from, to, Box::new(now.profile().unwrap_or_default()));
        let up = !self.inaudible && now.loss < 1.0;
        let flip = if up { Change::Up } else { Change::Down };
        [
            (now != before && now.loss < 1.0).then(shape),
            (self.up.replace(up) != Some(up)).then(|| flip(from, to)),
        ]
    }
}

/// One more than any entry has, at most.
fn fields(entry: &str) -> Vec<&str> {
    entry.splitn(8, ',').collect()
}

fn check_velocity(source: Source, entry: &str) -> Result<()> {
    let [azimuth, elevation, speed] = fields(entry)[..] else {
        return Err(source.error(entry, "a velocity is `AZIMUTH,ELEVATION,SPEED`"));
    };
    source.number(azimuth, Kind::Signed("azimuth"))?;
    source.number(elevation, Kind::Signed("elevation"))?;
    source.number(speed, Kind::Speed).map(drop)
}
