//! Crossings whose times can be worked out on paper.

use super::*;

/// The history of the link between a node at the origin and one on this track.
fn past_origin(corners: &[(f64, f64, f64)]) -> Vec<(f64, bool)> {
    history(
        &tracked(vec![track(&[(0.0, 0.0, 0.0)]), track(corners)]),
        (A, B),
    )
}

#[test]
fn a_passing_node_crosses_the_range_to_the_nanosecond() {
    let changes = past_origin(&[(0.0, -500.0, 150.0), (100.0, 500.0, 150.0)]);
    assert_eq!(changes, [(30.0, true), (70.0, false)]);
}

#[test]
fn a_pair_exactly_at_the_range_is_linked() {
    assert_eq!(past_origin(&[(0.0, 150.0, 200.0)]), [(0.0, true)]);
    assert_eq!(past_origin(&[(0.0, 250.001, 0.0)]), []);
    assert_eq!(
        past_origin(&[(0.0, 350.0, 0.0), (10.0, 250.0, 0.0)]),
        [(10.0, true)]
    );
}

#[test]
fn touching_the_range_changes_nothing() {
    assert_eq!(
        past_origin(&[(0.0, -333.3, 250.0), (70.0, 777.7, 250.0)]),
        []
    );
    assert_eq!(
        past_origin(&[(0.0, 400.1, 0.0), (3.3, 250.0, 0.0), (9.0, 400.0, 9.0)]),
        []
    );
    assert_eq!(past_origin(&[(0.0, 250.0, 0.0), (9.0, 400.0, 0.0)]), []);
    let from_inside = [
        (0.0, 149.99, 199.99),
        (33.3, 150.0, 200.0),
        (99.0, 149.99, 200.0),
    ];
    assert_eq!(past_origin(&from_inside), [(0.0, true)]);
}

#[test]
fn a_convoy_spaced_at_the_range_does_not_flap() {
    let vehicle = |ahead: f64, step: f64| {
        let times = (0..400).map(|index| f64::from(index) * step);
        let place = |t: f64| {
            (
                t,
                5e5 + 0.6 * (ahead + 13.7 * t),
                4e6 + 0.8 * (ahead + 13.7 * t),
            )
        };
        track(&times.map(place).collect::<Vec<_>>())
    };
    let layout = tracked(vec![vehicle(0.0, 0.3), vehicle(RANGE, 0.7)]);
    assert_eq!(history(&layout, (A, B)), [(0.0, true)]);
}

#[test]
fn height_counts() {
    let mut climber = track(&[(0.0, 200.0, 0.0), (30.0, 200.0, 0.0)]);
    climber.waypoints[1].point.z = 300.0;
    let layout = tracked(vec![track(&[(0.0, 0.0, 0.0)]), climber]);
    assert_eq!(history(&layout, (A, B)), [(0.0, true), (15.0, false)]);
}

#[test]
fn a_jump_links_nothing_on_the_way() {
    assert_eq!(past_origin(&[(5.0, -900.0, 0.0), (5.0, 900.0, 0.0)]), []);
    let in_and_out = [
        (5.0, 9e3, 0.0),
        (5.0, 0.0, 0.0),
        (7.0, 0.0, 0.0),
        (7.0, 9e3, 0.0),
    ];
    assert_eq!(past_origin(&in_and_out), [(5.0, true), (7.0, false)]);
}

#[test]
fn a_leg_of_a_million_kilometres_is_solved_at_once() {
    let changes = past_origin(&[(0.0, -1e9, 0.0), (20.0, 1e9, 0.0)]);
    assert_eq!(changes, [(9.999_997_5, true), (10.000_002_5, false)]);
}

#[test]
fn motion_before_the_start_and_after_the_end_makes_no_changes() {
    let changes = past_origin(&[(-50.0, -500.0, 0.0), (0.0, 0.0, 0.0), (200.0, 500.0, 0.0)]);
    assert_eq!(changes, [(0.0, true)]);
}

#[test]
fn a_move_takes_a_node_off_its_track_from_where_it_is() {
    let mut layout = tracked(vec![
        track(&[(0.0, 0.0, 0.0)]),
        track(&[(0.0, 0.0, 0.0), (100.0, 1e3, 0.0)]),
    ]);
    let (to, speed) = (point(-400.0, 0.0), Some(20.0));
    layout.script = vec![
        (at(20.0), Command::Move { node: B, to, speed }),
        (at(60.0), jump(B, 1.0, 2.0)),
    ];
    assert_eq!(
        history(&layout, (A, B)),
        [(0.0, true), (42.5, false), (60.0, true)]
    );
    let path: Vec<_> = layout.paths().nth(1).unwrap().waypoints().collect();
    let corners = [
        (0.0, 0.0, 0.0),
        (20.0, 200.0, 0.0),
        (50.0, -400.0, 0.0),
        (60.0, -400.0, 0.0),
        (60.0, 1.0, 2.0),
        (100.0, 1.0, 2.0),
    ];
    assert_eq!(path, track(&corners).waypoints);
}

#[test]
fn a_fix_has_position_and_velocity_even_with_no_range() {
    let mut layout = tracked(vec![
        track(&[(0.0, 0.0, 0.0), (10.0, 30.0, 0.0), (20.0, 30.0, 40.0)]),
        track(&[]),
    ]);
    layout.range = None;
    let mut timeline = Timeline::new(&layout);
    assert_eq!(timeline.poll(at(15.0)), None);
    let (position, velocity) = (point(30.0, 20.0), point(0.0, 4.0));
    assert_eq!(timeline.fix(A, at(15.0)), Some(Fix { position, velocity }));
    assert_eq!(timeline.fix(B, at(15.0)), None);
}

#[test]
fn still_nodes_never_ask_to_be_woken() {
    let mut timeline = Timeline::new(&tracked(vec![track(&[(0.0, 0.0, 0.0)]); 3]));
    assert_eq!(std::iter::from_fn(|| timeline.poll(Time::ZERO)).count(), 6);
    assert_eq!(timeline.next_wake(), None);
}
