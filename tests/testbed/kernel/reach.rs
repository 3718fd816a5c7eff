//! Who hears whom, on each engine. None of this needs netem.

use super::trial::{Trial, events, median, stream};
use crate::support::Lab;

macro_rules! on_both_engines {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[test]
            fn kernel() {
                super::$test("kernel");
            }

            #[test]
            fn user() {
                super::$test("user");
            }
        }
    )*};
}

on_both_engines!(
    exactly_the_neighbours_hear_and_overhear,
    events_cut_and_mend_links,
    frames_follow_a_moving_node_within_10_ms,
);

fn exactly_the_neighbours_hear_and_overhear(engine: &str) {
    let unicast = stream("B", 100, 0.1..0.4).replace("'all'\ngroup = '239.1.1.1'", "'C'");
    let flows = [
        stream("A", 100, 0.1..0.4),
        unicast,
        stream("C", 100, 0.1..0.4),
    ]
    .concat();
    let topology = "[topology]\nlinks = ['A -- B -- C -- D', 'A -> E']";
    let trial = Trial::run(engine, &format!("duration = '0.7s'\n{topology}\n{flows}"));
    for (from, neighbours) in [("A", "BE"), ("B", "AC"), ("C", "BD")] {
        for to in ["A", "B", "C", "D", "E"] {
            // A sender's own capture has each frame once too.
            let copies = usize::from(neighbours.contains(to) || to == from);
            assert_eq!(
                trial.link(from, to).copies(),
                [copies; 30],
                "{from} -> {to}"
            );
        }
    }
}

fn events_cut_and_mend_links(engine: &str) {
    let script = events(&[
        (0.4, "down A -> B"),
        (0.8, "up A -- C"),
        (1.2, "partition A | B,C"),
        (1.6, "heal"),
    ]);
    let flows = [stream("A", 100, 0.1..2.0), stream("B", 100, 0.1..2.0)].concat();
    let topology = "[topology]\nlinks = ['A -- B -- C']";
    let trial = Trial::run(
        engine,
        &format!("duration = '2.2s'\n{topology}\n{flows}{script}"),
    );
    for (from, to, losses) in [
        ("A", "B", [0.0, 1.0, 1.0, 1.0, 1.0]),
        ("B", "A", [0.0, 0.0, 0.0, 1.0, 0.0]),
        ("A", "C", [1.0, 1.0, 0.0, 1.0, 0.0]),
        ("B", "C", [0.0; 5]),
    ] {
        let link = trial.link(from, to);
        let seen = [0.0, 0.4, 0.8, 1.2, 1.6].map(|at| link.loss_during(at + 0.15..at + 0.39));
        assert_eq!(seen, losses, "{from} -> {to}");
    }
}

/// n1 shuttles between 50 m and 150 m from n0 at 400 m/s, and so crosses 100 m in mid-leg.
fn frames_follow_a_moving_node_within_10_ms(engine: &str) {
    let starts = (1..=10).map(|leg| f64::from(leg) * 0.25);
    let legs = starts.clone().zip([150, 50].into_iter().cycle());
    let legs = legs.map(|(at, x)| format!("$ns_ at {at} \"$node_(1) setdest {x} 0 400\"\n"));
    let places =
        "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 50\n$node_(1) set Y_ 0\n";
    let lab = Lab::default();
    lab.write(
        "shuttle.ns_movements",
        places.to_owned() + &legs.collect::<String>(),
    );
    let motion = "[medium]\nrange = '100m'\n[mobility]\ntrace = 'shuttle.ns_movements'";
    let flow = stream("n0", 1000, 0.1..2.8);
    let trial = Trial::run_in(lab, engine, &format!("duration = '3s'\n{motion}\n{flow}"));

    let link = trial.link("n0", "n1");
    let lost = link.lost();
    let turns = (1..lost.len()).filter(|&frame| lost[frame] != lost[frame - 1]);
    let turns: Vec<_> = turns.map(|frame| link.sent[frame].0).collect();
    assert_eq!((lost[0], turns.len()), (false, 10), "{turns:?}");
    let errors: Vec<_> = turns
        .iter()
        .zip(starts)
        .map(|(seen, start)| (seen - (start + 0.125)).abs())
        .collect();
    for stops_then_resumptions in [&errors[..], &errors[1..]] {
        let alike: Vec<_> = stops_then_resumptions.iter().copied().step_by(2).collect();
        assert!(median(&alike) < 0.010, "{errors:?}");
    }
}
