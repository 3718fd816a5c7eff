//! How listed links, commands and distance combine.

use super::*;

fn up() -> Command {
    Command::Up(vec![(A, B)])
}

fn down() -> Command {
    Command::Down(vec![(A, B)])
}

fn scripted(layout: Layout, script: &[(f64, Command)]) -> Layout {
    let script = script
        .iter()
        .map(|(seconds, command)| (at(*seconds), command.clone()));
    Layout {
        script: script.collect(),
        ..layout
    }
}

/// A and B are in range from 25 s to 75 s.
fn passing() -> Layout {
    tracked(vec![
        track(&[(0.0, 0.0, 0.0)]),
        track(&[(0.0, -500.0, 0.0), (100.0, 500.0, 0.0)]),
    ])
}

fn triangle() -> Layout {
    Layout {
        links: vec![(A, B), (B, C), (C, A)],
        ..nodes(3)
    }
}

#[test]
fn down_wins_over_distance_until_up_hands_the_pair_back() {
    let layout = scripted(passing(), &[(10.0, down()), (40.0, up())]);
    assert_eq!(history(&layout, (A, B)), [(40.0, true), (75.0, false)]);
    assert_eq!(history(&layout, (B, A)), [(25.0, true), (75.0, false)]);
}

#[test]
fn up_forces_a_pair_that_is_out_of_range_until_down() {
    let layout = scripted(passing(), &[(10.0, up()), (90.0, down())]);
    assert_eq!(history(&layout, (A, B)), [(10.0, true), (90.0, false)]);
}

#[test]
fn a_listed_link_ignores_distance_after_down_and_up_too() {
    let layout = scripted(
        Layout {
            links: vec![(A, B)],
            ..passing()
        },
        &[(30.0, down()), (40.0, up())],
    );
    assert_eq!(
        history(&layout, (A, B)),
        [(0.0, true), (30.0, false), (40.0, true)]
    );
}

#[test]
fn partitions_add_up_and_spare_nodes_on_no_side() {
    let part = |a, b| Command::Partition(vec![vec![a], vec![b]]);
    let script = [
        (1.0, part(A, B)),
        (2.0, part(B, C)),
        (3.0, up()),
        (4.0, Command::Heal),
    ];
    let layout = scripted(triangle(), &script);
    assert_eq!(
        history(&layout, (A, B)),
        [(0.0, true), (1.0, false), (4.0, true)]
    );
    assert_eq!(
        history(&layout, (B, C)),
        [(0.0, true), (2.0, false), (4.0, true)]
    );
    assert_eq!(history(&layout, (C, A)), [(0.0, true)]);
}

#[test]
fn heal_undoes_neither_down_nor_a_crash() {
    let radio = |on| Command::Radio { node: C, on };
    let script = [
        (1.0, down()),
        (1.0, radio(false)),
        (2.0, Command::Heal),
        (3.0, radio(true)),
    ];
    let layout = scripted(triangle(), &script);
    assert_eq!(history(&layout, (A, B)), [(0.0, true), (1.0, false)]);
    for link in [(B, C), (C, A)] {
        assert_eq!(
            history(&layout, link),
            [(0.0, true), (1.0, false), (3.0, true)]
        );
    }
}

#[test]
fn only_the_net_effect_of_an_instant_shows() {
    let script = [
        (0.0, down()),
        (5.0, up()),
        (5.0, down()),
        (6.0, up()),
        (7.0, down()),
        (7.0, up()),
    ];
    assert_eq!(
        history(&scripted(triangle(), &script), (A, B)),
        [(6.0, true)]
    );
}

#[test]
fn an_absent_node_has_no_links_and_no_position() {
    let visitor = Track {
        present: Some((10.0, 20.0)),
        ..track(&[(0.0, 0.0, 0.0)])
    };
    let layout = Layout {
        links: vec![(A, B)],
        ..tracked(vec![track(&[(0.0, 0.0, 0.0)]), visitor])
    };
    assert_eq!(history(&layout, (A, B)), [(10.0, true), (20.0, false)]);
    assert_eq!(Timeline::new(&layout).fix(B, Time::ZERO), None);
}
