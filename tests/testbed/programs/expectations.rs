//! Expectations about output and reach.

use super::expect;
use crate::runs::{event, pair, process, scenario};
use crate::support::{Lab, assert_near, number};

fn held(results: &serde_json::Value) -> Vec<bool> {
    let all = results["expectations"].as_array().unwrap();
    all.iter().map(|one| one["held"] == true).collect()
}

#[test]
fn status_and_output_can_be_expected() {
    let lab = Lab::default();
    let text = pair("0.4s")
        + &process("p", "A", "'any'", r"printf 'a <= 1\r\nb \377\nb'; exit 3")
        + &expect("processes.p.A.status == 3")
        + &expect("processes.p.A.output ~ ^a <= 1$")
        + &expect("processes.p.A.output !~ c")
        + &expect("processes.p.A.output !~ ^b")
        + &expect("processes.p.A.output ~ c");
    let results = lab.run(&text, &[]).exits(1).json();
    assert_eq!(held(&results), [true, true, true, false, false]);
    let again = lab.manetlab(&["analyze", "out"]);
    again.says("!~ ^b: matching lines: 2").says("logs/A/p.log");
}

#[test]
fn reach_follows_the_links_and_probes_count_in_no_metric() {
    let lab = Lab::default();
    let text = scenario("3.5s", "links = ['A -- B -- C']", "")
        + &event("1s", "down A -- B")
        + &event("2.5s", "up A -- B")
        + &expect("B reaches all by 0.9s")
        + &expect("A cannot reach C over IPv6")
        + "during = '0s..3.5s'\n"
        + &expect("A cannot reach B, C by 2s")
        + &expect("A reaches B over IPv6")
        + &expect("reach.ipv4.A.B.converged_s < 0.4")
        + &expect("A reaches B by 2s")
        + &expect("A cannot reach all");
    let results = lab.run(&text, &[]).exits(1).json();
    assert_eq!(held(&results), [true, true, true, true, true, false, false]);
    assert_near(
        number(&results, "reach.ipv6.A.B.longest_outage_s"),
        1.6,
        0.2,
    );
    assert_eq!([&results["data_tx"], &results["control_tx"]], [0, 0]);
    let again = lab.manetlab(&["analyze", "out"]);
    again
        .says("A reaches B by 2s: B did not answer A from")
        .says("pcap/A.pcap");
}

#[test]
fn a_source_probes_again_after_its_restart() {
    let text = pair("2s")
        + &event("0.3s", "crash A")
        + &event("1.3s", "restart A")
        + &expect("A cannot reach B by 1.2s")
        + &expect("A reaches B");
    Lab::default().run(&text, &[]).exits(0);
}

#[test]
fn what_cannot_be_measured_is_refused() {
    for (that, more, said) in [
        ("n0 reaches Z", "", "no node `Z`"),
        ("n0 reaches n0", "", "itself"),
        ("n0 reaches n1 by 5", "", "unit"),
        ("n0 reaches n1 by 5s", "", "the run ends at 1s"),
        ("n0 reaches n1 over ipv5", "", "no version of IP"),
        ("n0 reaches n1 soon", "", "`soon`"),
        ("n0 reaches n1 by 1s", "during = '0s..1s'", "not both"),
        ("all reaches all", "", "limit of 256"),
        ("reach.ipv4.n0.n1.converged < 1", "", "converged_s"),
        ("processes.q.n0.output ~ x", "", "no process `q`"),
        ("processes.p.n1.output ~ x", "", "does not run in"),
        (
            "processes.p.n0.output ~ x",
            "during = '0s..1s'",
            "`during` cannot apply",
        ),
        ("delivery_ratio ~ 1", "", "processes.NAME.NODE.output"),
    ] {
        let text = scenario("1s", "nodes = 20", "") + &process("p", "n0", "0", "true");
        Lab::default()
            .run(&(text + &expect(that) + more), &[])
            .exits(2)
            .says(said);
    }
    let probing = pair("1s") + &expect("A reaches B");
    Lab::default()
        .run(&probing, &["--clock", "virtual"])
        .exits(2)
        .says("--clock real");
}
