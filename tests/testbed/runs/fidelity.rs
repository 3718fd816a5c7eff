//! A host that cannot keep up makes the run invalid, not lossy.

use std::time::Duration;

use super::running::{Running, daemons, pause};
use super::*;
use crate::support::{Lab, Ran, number};

/// Stops either the daemons or the testbed for `millis` of a 2-second run.
fn paused(only_daemons: bool, millis: u64, more: &str) -> Ran {
    let lab = Lab::default();
    let text = pair("2s") + FLOOD + &script("mark", "A", "touch up") + more;
    let run = Running::start(&lab, &text);
    run.await_file("up");
    let victims = if only_daemons {
        daemons(run.inner())
    } else {
        vec![run.inner()]
    };
    pause(&victims, Duration::from_millis(millis));
    run.finish()
}

fn busy() -> String {
    stream("'B'", "0s", "1.9s").replace("50pps", "200pps")
}

#[test]
fn more_traffic_than_the_host_can_carry_is_invalid() {
    let flow = "[[flow]]\nname = 'f'\nfrom = 'n0'\nto = 'all'\ngroup = '239.1.1.1'\n\
                rate = '1000000pps'\nstart = '0s'\nstop = '0.5s'\n[capture]\nnodes = 'none'\n";
    let text = scenario("0.5s", "shape = 'full 20'", "") + flow;
    let ran = Lab::default()
        .run(&text, &[])
        .exits(3)
        .says("could not keep up");
    assert_eq!(ran.json()["verdict"], "invalid");
    assert!(number(&ran.json(), "host.dropped") > 0.0);
}

#[test]
fn a_hiccup_is_measured_and_forgiven() {
    let results = paused(false, 30, &busy()).exits(0).json();
    assert!(
        number(&results, "host.lateness_ms.max") >= 20.0,
        "{results}"
    );
    assert_eq!(results["flows"]["f"]["sent"], 380);
}

#[test]
fn starved_daemons_are_noticed_though_the_medium_is_on_time() {
    paused(true, 400, &busy())
        .exits(3)
        .says("work of the routing daemons");
}

#[test]
fn a_long_stall_is_invalid_even_with_nothing_due() {
    paused(false, 900, "").exits(3).says("stalled for");
}

#[test]
fn a_scenario_may_set_the_rule() {
    paused(false, 900, &(busy() + "[fidelity]\nlateness = '2s'\n")).exits(0);
    let strict = pair("0.5s") + &stream("'B'", "0s", "0.5s") + "[fidelity]\nlateness = '1us'\n";
    Lab::default().run(&strict, &[]).exits(3).says("1us late");
}
