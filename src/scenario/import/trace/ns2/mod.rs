//! ns-2 movement files, as setdest, BonnMotion, SUMO, CORE and ONE write them.
//!
//! Lines may come in any order, and of two at one instant the later counts. A `setdest` replaces
//! the one before from the point reached, speed 0 stops the node in place, and a scheduled `set`
//! changes one axis and stops the node.

mod statement;
mod sumo;

use super::Recording;
use super::course::Course;
use crate::mobility::Point;
use crate::scenario::import::Result;
use crate::scenario::import::source::Source;
use statement::{Action, Statement};

/// All that the file says about one node.
#[derive(Default)]
struct Script {
    start: [Option<f64>; 3],
    /// In the file's order.
    orders: Vec<(f64, Action)>,
    appears: Option<f64>,
    leaves: Option<f64>,
}

#[derive(Default)]
struct Reader<'a> {
    scripts: Vec<Script>,
    sumo: sumo::Signs,
    /// The first line whose third number is negative, which it may be only as an altitude.
    negative_third: Option<&'a str>,
}

pub fn read(source: Source<'_>, dimensions: Option<u8>) -> Result<Recording<'_>> {
    let mut recording = Recording::new(source);
    let mut reader = Reader::default();
    for line in source.lines() {
        reader.line(line, &mut recording)?;
    }
    reader.finish(dimensions, &mut recording)?;
    Ok(recording)
}

impl<'a> Reader<'a> {
    fn line(&mut self, line: &'a str, recording: &mut Recording) -> Result<()> {
        match statement::parse(recording.source, line)? {
            Statement::Ignored(what) => recording.notes.count(what),
            Statement::Node {
                id,
                seconds,
                action,
            } => {
                let node = recording.node(id, id)?;
                recording.count_event(line)?;
                if matches!(action, Action::Head { third: Some(third), .. } if third < 0.0) {
                    self.negative_third.get_or_insert(line);
                }
                if node == self.scripts.len() {
                    self.scripts.push(Script::default());
                }
                let script = &mut self.scripts[node];
                self.sumo.see(node, script, seconds, action);
                if script.add(seconds, action) {
                    recording
                        .notes
                        .count("starting coordinates replaced by a later line");
                }
            }
        }
        Ok(())
    }

    fn finish(self, dimensions: Option<u8>, recording: &mut Recording) -> Result<()> {
        let any = |test: fn(&Script) -> bool| self.scripts.iter().any(test);
        let has_altitude = dimensions.map_or_else(|| any(|s| s.start[2].is_some()), |d| d == 3);
        if let (false, Some(line)) = (has_altitude, self.negative_third) {
            let cause = "the speed is negative (with no `set Z_`, it is the third of four numbers)";
            return Err(recording.source.error(line, cause));
        }
        if !self.scripts.is_empty() && !any(|s| s.start[0].is_some() || !s.orders.is_empty()) {
            let error = recording.source.file_error("the file places no node");
            return Err(error.with_fix("of SUMO's three files, use the `--ns2mobility-output`"));
        }
        if !has_altitude && any(Script::has_four_numbers) {
            let remark = "`setdest` is read as x, y, speed and a status, which is ignored \
                          (`mobility.dimensions = 3` reads x, y, z and speed)";
            recording.notes.remark(remark);
        }
        let sampled = self.sumo.are_conclusive(&self.scripts);
        if sampled {
            recording.notes.remark(sumo::REMARK);
        }
        for (node, script) in self.scripts.into_iter().enumerate() {
            script.record(node, sampled, has_altitude, recording);
        }
        Ok(())
    }
}

impl Script {
    /// Whether this replaced a different starting coordinate.
    fn add(&mut self, seconds: Option<f64>, action: Action) -> bool {
        match (seconds, action) {
            (None, Action::Set(axis, value)) => {
                let old = self.start[usize::from(axis)].replace(value);
                return old.is_some_and(|old| old != value);
            }
            (_, Action::Appear) => self.appears = seconds,
            (_, Action::Leave) => self.leaves = seconds,
            _ => self.orders.push((seconds.unwrap_or(0.0), action)),
        }
        false
    }

    fn has_four_numbers(&self) -> bool {
        let four = |(_, action): &(_, _)| matches!(action, Action::Head { third: Some(_), .. });
        self.orders.iter().any(four)
    }

    fn starting_point(&self) -> Point {
        let [x, y, z] = self.start.map(|axis| axis.unwrap_or(0.0));
        Point { x, y, z }
    }

    fn record(mut self, node: usize, sampled: bool, has_altitude: bool, recording: &mut Recording) {
        self.orders.sort_by(|a, b| a.0.total_cmp(&b.0));
        let set_at_once = matches!(self.orders[..], [(..=0.0, Action::Set(..)), ..]);
        if self.start[..2].contains(&None) && !set_at_once {
            recording
                .notes
                .count("nodes with no `set X_` or `set Y_` started at 0");
        }
        let track = &mut recording.tracks[node];
        if sampled {
            track.waypoints = sumo::samples(&self);
            self.appears = self.appears.or(self.orders.first().map(|order| order.0));
            self.leaves = self.leaves.or(self.orders.last().map(|order| order.0));
        } else {
            track.waypoints = self.obey(has_altitude).into_waypoints();
        }
        if self.appears.is_some() || self.leaves.is_some() {
            let appears = self.appears.unwrap_or(f64::NEG_INFINITY);
            track.present = Some((appears, self.leaves.unwrap_or(f64::INFINITY).max(appears)));
        }
    }

    fn obey(&self, has_altitude: bool) -> Course {
        let mut course = Course::resting_at(self.starting_point());
        for &(seconds, action) in &self.orders {
            let mut point = course.stop(seconds);
            match action {
                Action::Set(axis, value) => {
                    *[&mut point.x, &mut point.y, &mut point.z][usize::from(axis)] = value;
                    course.pass(seconds, point);
                }
                Action::Head { x, y, third, last } => {
                    let (z, speed) = match third {
                        Some(z) if has_altitude => (z, last),
                        _ => (point.z, third.unwrap_or(last)),
                    };
                    course.head_for(seconds, Point { x, y, z }, speed);
                }
                Action::Appear | Action::Leave => {}
            }
        }
        course
    }
}
