//! The wireless part of a CORE scenario: the members of its wireless networks, and their motion.
//!
//! A link to a wireless network means membership; who hears whom follows from the network's range.
//! Services, hooks and scripts are not looked at.

use std::path::PathBuf;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::graph::{Details, Graph, Location};
use super::xml::Element;
use crate::input::{self, quoted};
use crate::mobility::{Point, Track, Waypoint};
use crate::scenario::import::effect::{Effect, MAX_BITS_PER_SECOND, MAX_DELAY_S, MAX_JITTER_S};
use crate::scenario::import::limits::{Limit, MAX_METRES};
use crate::scenario::import::source::{Kind, Source};
use crate::scenario::import::trace::ns2;
use crate::scenario::import::{Network, Result};
use crate::units::Time;

const MEMBERSHIPS: Limit = Limit::of(10_000, "members in a file with several wireless networks");

const LOOPED_WAYPOINTS: usize = 1_000_000;

/// A wireless network.
struct Cloud<'a> {
    element: Element<'a>,
    members: IndexSet<usize>,
    /// Its `basic_range` and `ns2script` settings.
    radio: Option<Element<'a>>,
    script: Option<Element<'a>>,
}

struct Reader<'a> {
    graph: Graph<'a>,
    /// Metres a pixel.
    scale: f64,
}

pub fn read(root: Element, end: Time) -> Result<Network> {
    let origin = root.children("session_origin").next();
    let scale = origin.map(|origin| origin.number("scale", Kind::Within("scale", 1e-3, 1e6)));
    let mut reader = Reader {
        graph: Graph::new(root.source),
        scale: scale.transpose()?.flatten().unwrap_or(100.0) / 100.0,
    };
    let mut clouds = clouds(root)?;
    reader.add_members(root, &mut clouds)?;
    clouds.retain(|_, cloud| !cloud.members.is_empty());
    let (mut range, mut profile, mut script) = (None, None, None);
    match clouds.values().collect::<Vec<_>>()[..] {
        [] => {
            let cause = "no device is in a wireless network, and only the wireless part is read";
            return Err(root.source.file_error(cause));
        }
        [only] => {
            (range, profile) = (reader.range(only)?, only.effect()?.profile());
            script = only
                .script
                .map(|script| reader.play(script, end))
                .transpose()?;
        }
        ref several => reader.link_each(several)?,
    }
    Ok(Network {
        range,
        profile,
        canvas_scale: Some(reader.scale),
        files: script.flatten().into_iter().collect(),
        ..reader.graph.finish()?
    })
}

/// The `item`s of the `section`; the same names occur in unrelated sections.
fn listed<'a>(
    root: Element<'a>,
    section: &'a str,
    item: &'a str,
) -> impl Iterator<Item = Element<'a>> {
    root.children(section)
        .flat_map(move |section| section.children(item))
}

fn clouds(root: Element<'_>) -> Result<IndexMap<&str, Cloud<'_>>> {
    let mut clouds = IndexMap::new();
    for element in listed(root, "networks", "network") {
        if let Some("WIRELESS_LAN" | "WIRELESS" | "EMANE") = element.attribute("type") {
            let cloud = Cloud {
                element,
                members: IndexSet::new(),
                radio: element.children("wireless").next(),
                script: None,
            };
            clouds.insert(element.required("id")?, cloud);
        }
    }
    for settings in listed(root, "mobility_configurations", "mobility_configuration") {
        match (
            clouds.get_mut(settings.required("node")?),
            settings.attribute("model"),
        ) {
            (Some(cloud), Some("basic_range")) => cloud.radio = Some(settings),
            (Some(cloud), Some("ns2script")) => cloud.script = Some(settings),
            _ => {}
        }
    }
    Ok(clouds)
}

fn setting<'a>(settings: Element<'a>, name: &str) -> Option<Element<'a>> {
    settings
        .children("configuration")
        .find(|setting| setting.attribute("name") == Some(name))
}

fn amount(settings: Option<Element>, name: &'static str, most: f64) -> Result<Option<f64>> {
    let setting = settings.and_then(|settings| setting(settings, name));
    setting.map_or(Ok(None), |setting| {
        setting.number("value", Kind::Within(name, 0.0, most))
    })
}

impl Cloud<'_> {
    fn effect(&self) -> Result<Effect> {
        let amount = |name, most| amount(self.radio, name, most).map(Option::unwrap_or_default);
        Ok(Effect {
            delay_s: amount("delay", MAX_DELAY_S * 1e6)? / 1e6,
            jitter_s: amount("jitter", MAX_JITTER_S * 1e6)? / 1e6,
            loss: amount("error", 100.0)? / 100.0,
            duplicate: 0.0,
            bits_per_second: amount("bandwidth", MAX_BITS_PER_SECOND)?,
        })
    }
}

impl<'a> Reader<'a> {
    fn add_members(&mut self, root: Element<'a>, clouds: &mut IndexMap<&str, Cloud>) -> Result<()> {
        let mut joined = FxHashMap::<&str, Vec<usize>>::default();
        for link in listed(root, "links", "link") {
            // CORE 6 and older spell the numbers out.
            let end = |new, old| link.attribute(old).map_or_else(|| link.required(new), Ok);
            let (a, b) = (end("node1", "node_one")?, end("node2", "node_two")?);
            match (clouds.get_index_of(a).map(|c| (c, b)))
                .or(clouds.get_index_of(b).map(|c| (c, a)))
            {
                Some((cloud, id)) => joined.entry(id).or_default().push(cloud),
                None => self.graph.notes.count("wired links ignored"),
            }
        }
        for device in listed(root, "devices", "device") {
            let id = device.required("id")?;
            let Some(memberships) = joined.remove(id) else {
                self.graph.notes.count("wired devices ignored");
                continue;
            };
            let node = self
                .graph
                .declare(id, self.details(device, id)?, device.markup())?;
            for cloud in memberships {
                clouds[cloud].members.insert(node);
            }
        }
        self.graph
            .notes
            .add("members that are no devices ignored", joined.len());
        Ok(())
    }

    fn details(&self, device: Element, id: &str) -> Result<Details> {
        let position = device.children("position").next();
        let axis = |name| position.map_or(Ok(None), |at| at.number(name, Kind::Coordinate));
        let z = axis("z")?.unwrap_or(0.0);
        let point = axis("x")?.zip(axis("y")?).map(|(x, y)| Point { x, y, z });
        Ok(Details {
            name: Some(
                device
                    .attribute("name")
                    .map_or_else(|| format!("n{id}"), str::to_owned),
            ),
            location: point.map(|point| Location::Metres(point * self.scale)),
            ..Details::default()
        })
    }

    /// In metres; the defaults are CORE's.
    fn range(&mut self, cloud: &Cloud) -> Result<Option<f64>> {
        let (name, default) = match cloud.element.attribute("type") {
            Some("EMANE") => {
                let what = "EMANE networks, whose reach is not in the file (set `medium.range`)";
                self.graph.notes.count(what);
                return Ok(None);
            }
            Some("WIRELESS") => ("max-range", 400.0),
            _ => ("range", 275.0),
        };
        let pixels = amount(cloud.radio, name, MAX_METRES)?.unwrap_or(default);
        Ok(Some(pixels * self.scale))
    }

    /// One range cannot keep networks apart, so each gets the links that it has at the start.
    fn link_each(&mut self, clouds: &[&Cloud]) -> Result<()> {
        let memberships = clouds.iter().map(|cloud| cloud.members.len()).sum();
        MEMBERSHIPS.check(memberships, self.graph.source, clouds[0].element.markup())?;
        let remark = "there are several wireless networks, so links stay as they are at the start";
        self.graph.notes.remark(remark);
        for cloud in clouds {
            self.graph
                .notes
                .add("mobility scripts ignored", cloud.script.iter().count());
            if let Some(range) = self.range(cloud)? {
                self.link_within(cloud, range)?;
            }
        }
        Ok(())
    }

    fn link_within(&mut self, cloud: &Cloud, range: f64) -> Result<()> {
        let placed =
            cloud
                .members
                .iter()
                .filter_map(|&node| match self.graph.details[node].location {
                    Some(Location::Metres(point)) => Some((node, point)),
                    _ => None,
                });
        let (placed, effect) = (placed.collect::<Vec<_>>(), cloud.effect()?);
        for (index, &(a, here)) in placed.iter().enumerate() {
            for &(b, _) in placed[index + 1..]
                .iter()
                .filter(|b| here.distance(b.1) <= range)
            {
                self.graph
                    .link((a, b), effect, Some(effect), cloud.element.markup())?;
            }
        }
        Ok(())
    }

    /// Gives the nodes their tracks from an `ns2script`, and tells which file that was.
    fn play(&mut self, script: Element, end: Time) -> Result<Option<PathBuf>> {
        let value = |name| setting(script, name).and_then(|setting| setting.attribute("value"));
        let Some(path) = value("file").and_then(|file| self.find_script(file)) else {
            return Ok(None);
        };
        let text = &input::read(&path, input::MAX_TEXT_BYTES)?;
        let mut recording = ns2::read(Source { path: &path, text }, None)?;
        let start = amount(Some(script), "autostart", 1e9)?.unwrap_or(0.0);
        let pairs = value("map")
            .unwrap_or_default()
            .split(',')
            .filter_map(|p| p.split_once(':'));
        let map: FxHashMap<_, _> = pairs.map(|(from, to)| (from.trim(), to.trim())).collect();
        for (index, track) in std::mem::take(&mut recording.tracks)
            .into_iter()
            .enumerate()
        {
            let id = recording.id(index);
            match self.graph.find(map.get(id).unwrap_or(&id)) {
                Some(node) => self.graph.details[node].track = Some(self.placed(track, start)),
                None => self
                    .graph
                    .notes
                    .count("scripted nodes outside the wireless network ignored"),
            }
        }
        if matches!(value("loop"), Some("1" | "on" | "true")) {
            self.repeat(start, end.as_secs_f64());
        }
        self.graph.notes.absorb(recording.notes);
        Ok(Some(path.clone()))
    }

    /// Once every node has arrived, CORE puts them back and plays the script again.
    fn repeat(&mut self, start: f64, end: f64) {
        let details = self.graph.details.iter_mut();
        let tracks: Vec<_> = details.filter_map(|node| node.track.as_mut()).collect();
        let waypoints = || tracks.iter().flat_map(|track| &track.waypoints);
        let period = waypoints()
            .map(|point| point.seconds - start)
            .fold(0.0, f64::max);
        if period == 0.0 {
            return;
        }
        let room = (LOOPED_WAYPOINTS / (waypoints().count() + 2 * tracks.len())) as f64;
        let wanted = ((end - start) / period).floor();
        if wanted > room {
            self.graph.notes.remark(format!(
                "the script's loop ends at its limit of {room} repeats"
            ));
        }
        for track in tracks {
            repeat_track(
                &mut track.waypoints,
                start,
                period,
                wanted.min(room) as usize,
            );
        }
    }

    /// The path is one of the author's machine, so only its last part counts.
    fn find_script(&mut self, file: &str) -> Option<PathBuf> {
        let name = file.rsplit(['/', '\\']).next().unwrap_or(file);
        let path = self.graph.source.path.with_file_name(name);
        if path.is_file() {
            return Some(path);
        }
        self.graph.notes.remark(format!(
            "the mobility script {} is not beside this file (put it there, or give it as \
             `mobility.trace`)",
            quoted(name)
        ));
        None
    }

    fn placed(&self, mut track: Track, start: f64) -> Track {
        for waypoint in &mut track.waypoints {
            waypoint.seconds += start;
            waypoint.point = waypoint.point * self.scale;
        }
        track.present = None;
        track
    }
}

fn repeat_track(waypoints: &mut Vec<Waypoint>, start: f64, period: f64, repeats: usize) {
    let (Some(&first), Some(&last)) = (waypoints.first(), waypoints.last()) else {
        return;
    };
    let once = waypoints.clone();
    for shift in (1..=repeats).map(|round| round as f64 * period) {
        let jump_back = [last.point, first.point].map(|point| (start, point));
        let again = once
            .iter()
            .map(|waypoint| (waypoint.seconds, waypoint.point));
        for (seconds, point) in jump_back.into_iter().chain(again) {
            let latest = waypoints[waypoints.len() - 1].seconds;
            let seconds = latest.max(seconds + shift);
            waypoints.push(Waypoint { seconds, point });
        }
    }
}
