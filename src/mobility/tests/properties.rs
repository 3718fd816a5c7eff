//! The timeline against brute force, on random tracks and scripts.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::*;
use crate::testing::cases;

const NODES: u32 = 8;

type Link = (NodeId, NodeId);

/// Mostly round numbers, so that pairs sit at the range and things happen at one instant.
fn coordinate() -> impl Strategy<Value = f64> {
    prop_oneof![12 => (-8..8).prop_map(|step| f64::from(step) * 50.0), 6 => -400.0..400.0, 1 => -9e3..9e3]
}

fn any_point() -> impl Strategy<Value = Point> {
    let height = prop_oneof![4 => Just(0.0), 1 => 0.0..300.0];
    (coordinate(), coordinate(), height).prop_map(|(x, y, z)| Point::new(x, y, z))
}

fn any_second() -> impl Strategy<Value = f64> {
    (-2..20).prop_map(|step| f64::from(step) * 5.0)
}

fn any_track() -> impl Strategy<Value = Track> {
    let waypoint =
        (any_second(), any_point()).prop_map(|(seconds, point)| Waypoint { seconds, point });
    let present = prop::option::weighted(0.2, (any_second(), 0.0..60.0));
    (prop::collection::vec(waypoint, 0..8), present).prop_map(|(mut waypoints, present)| {
        waypoints.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let present = present.map(|(from, stay)| (from, from + stay));
        Track { waypoints, present }
    })
}

fn any_node() -> impl Strategy<Value = NodeId> {
    (0..NODES).prop_map(NodeId)
}

fn any_links() -> impl Strategy<Value = Vec<Link>> {
    prop::collection::vec((any_node(), any_node()), 0..6)
}

fn any_command() -> impl Strategy<Value = Command> {
    let split = |sides: Vec<usize>| {
        let side = |wanted| {
            NodeId::all(sides.len())
                .filter(|node| sides[node.index()] == wanted)
                .collect()
        };
        Command::Partition(vec![side(0), side(1)])
    };
    let speed = prop::option::of(prop_oneof![Just(0.0), Just(10.0), 1.0..500.0]);
    prop_oneof![
        any_links().prop_map(Command::Up),
        any_links().prop_map(Command::Down),
        prop::collection::vec(0..3_usize, NODES as usize).prop_map(split),
        Just(Command::Heal),
        (any_node(), any_point(), speed).prop_map(|(node, to, speed)| Command::Move {
            node,
            to,
            speed
        }),
        (any_node(), any::<bool>()).prop_map(|(node, on)| Command::Radio { node, on }),
    ]
}

fn any_layout() -> impl Strategy<Value = Layout> {
    let tracks = prop::collection::vec(any_track(), NODES as usize);
    let script = prop::collection::vec((any_second().prop_map(at), any_command()), 0..12);
    (tracks, any_links(), script).prop_map(|(tracks, links, mut script)| {
        script.sort_by_key(|entry| entry.0);
        Layout {
            links,
            script,
            ..tracked(tracks)
        }
    })
}

/// Where each node is, by interpolating its waypoints.
fn positions(paths: &[Vec<Waypoint>], seconds: f64) -> Vec<Option<Point>> {
    let position = |path: &Vec<Waypoint>| {
        let next = path.partition_point(|corner| corner.seconds <= seconds);
        let (from, to) = (path[next.checked_sub(1)?], path[next]);
        let share = (seconds - from.seconds) / (to.seconds - from.seconds);
        Some(from.point + (to.point - from.point) * share)
    };
    paths.iter().map(position).collect()
}

fn distance(places: &[Option<Point>], (a, b): Link) -> f64 {
    (places[a.index()].zip(places[b.index()])).map_or(f64::INFINITY, |(a, b)| a.distance(b))
}

/// The documented rules, applied to one link from the start. `None` if it is too close to call.
fn is_up(layout: &Layout, paths: &[Vec<Waypoint>], link: Link, seconds: f64) -> Option<bool> {
    let near = |seconds| {
        let distance = distance(&positions(paths, seconds), link);
        ((distance - RANGE).abs() > 1e-3).then_some(distance < RANGE)
    };
    let (mut held, mut parted, mut off) = (None, false, BTreeMap::new());
    for (time, command) in layout.script.iter().filter(|entry| entry.0 <= at(seconds)) {
        match command {
            Command::Up(links) if links.contains(&link) => {
                held = (!near(time.as_secs_f64())?).then_some(true)
            }
            Command::Down(links) if links.contains(&link) => held = Some(false),
            Command::Partition(sides) => {
                let across = |a, b| sides[0].contains(&a) && sides[1].contains(&b);
                parted |= across(link.0, link.1) || across(link.1, link.0);
            }
            Command::Heal => parted = false,
            Command::Radio { node, on } => drop(off.insert(*node, !on)),
            _ => {}
        }
    }
    let on = |node| {
        off.get(&node) != Some(&true)
            && layout
                .presence(node)
                .is_none_or(|there| there.contains(&at(seconds)))
    };
    let wanted = held.unwrap_or(layout.links.contains(&link) || near(seconds)?);
    Some(wanted && !parted && on(link.0) && on(link.1))
}

/// Checks every pair, and every position, at many moments.
pub fn check_against_brute_force(layout: &Layout, samples: u32) {
    let paths: Vec<Vec<_>> = layout
        .paths()
        .map(|path| path.waypoints().collect())
        .collect();
    let (mut timeline, mut links) = (Timeline::new(layout), BTreeSet::new());
    let nodes = NodeId::all(paths.len());
    for sample in 0..samples {
        let seconds = layout.end.as_secs_f64() * f64::from(sample) / f64::from(samples);
        while let Some(LinkChange { from, to, up, .. }) = timeline.poll(at(seconds)) {
            assert!(if up {
                links.insert((from, to))
            } else {
                links.remove(&(from, to))
            });
        }
        for (a, place) in nodes.clone().zip(positions(&paths, seconds)) {
            if let Some(fix) = timeline.fix(a, at(seconds)) {
                assert!(fix.position.distance(place.unwrap()) < 1e-5);
            }
            for b in nodes.clone().filter(|&b| b != a) {
                let wanted = is_up(layout, &paths, (a, b), seconds);
                assert_ne!(
                    Some(!links.contains(&(a, b))),
                    wanted,
                    "{a:?} to {b:?} at {seconds}"
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(cases(100))]

    #[test]
    fn links_are_what_the_rules_say(layout in any_layout()) {
        check_against_brute_force(&layout, 80);
    }

    #[test]
    fn changes_are_sorted_and_never_flap(layout in any_layout()) {
        let changes: Vec<_> = Timeline::new(&layout).collect();
        prop_assert!(changes.is_sorted_by(|a, b| (a.at, a.from, a.to) < (b.at, b.from, b.to)));
        let mut last = BTreeMap::new();
        for change in changes {
            let before = last.insert((change.from, change.to), change.at);
            prop_assert!(before.is_none_or(|before| (change.at - before).as_nanos() > 100));
        }
    }

    #[test]
    fn typed_commands_do_what_scripted_ones_do(mut layout in any_layout()) {
        for (index, entry) in layout.script.iter_mut().enumerate() {
            entry.0 += std::time::Duration::from_millis(index as u64 + 1);
        }
        let scripted: Vec<_> = Timeline::new(&layout).collect();
        let script = std::mem::take(&mut layout.script);
        let mut timeline = Timeline::new(&layout);
        script.iter().for_each(|(now, command)| timeline.apply(*now, command));
        prop_assert_eq!(timeline.collect::<Vec<_>>(), scripted);
    }
}
