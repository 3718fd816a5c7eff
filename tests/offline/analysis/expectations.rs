//! Expectations: their paths, their windows and their verdict.

use serde_json::{Value, json};

use super::{FORK, fork_with};
use crate::support::{Lab, Ran};

fn expect(that: &str, during: Option<&str>) -> String {
    let during = during.map(|window| format!("during = '{window}'\n"));
    format!(
        "[[expect]]\nthat = '{that}'\n{}",
        during.unwrap_or_default()
    )
}

fn check(that: &str, during: Option<&str>) -> Ran {
    let lab = Lab::default();
    lab.write("s.toml", format!("{FORK}{}", expect(that, during)));
    lab.manetlab(&["check", "s.toml"])
}

#[test]
fn a_path_that_names_no_number_is_refused_at_its_line() {
    for (that, advice) in [
        ("delivery_ration > 0", "did you mean `delivery_ratio`"),
        ("flows.g.sent > 0", "did you mean `f`"),
        ("flows.f.receivers.B.received > 0", "known: C, D"),
        ("nodes.c.data_tx > 0", "did you mean `C`"),
        ("nodes.C.entries.nonsense > 0", "names nothing"),
        ("flows.f.delay_ms > 0", "mean, p50, p99"),
        ("flows.f.sent.more > 0", "has no parts"),
        ("verdict == 1", "not a number"),
    ] {
        check(that, None).exits(2).says("s.toml:15").says(advice);
    }
}

#[test]
fn during_is_refused_for_what_is_known_only_at_the_end() {
    check("host.dropped == 0", None).exits(0);
    (check("host.dropped == 0", Some("1s..2s")).exits(2)).says("`during` cannot apply");
}

/// The path and value of every number in `value`.
fn numbers(value: &Value, path: &str) -> Vec<(String, f64)> {
    match value {
        Value::Number(number) => vec![(path[1..].to_owned(), number.as_f64().unwrap())],
        Value::Object(fields) => (fields.iter())
            .flat_map(|(key, inner)| numbers(inner, &format!("{path}.{key}")))
            .collect(),
        _ => Vec::new(),
    }
}

#[test]
fn every_number_of_the_results_can_be_expected() {
    let (lab, odmrp) = (Lab::default(), ["--set", "routing.protocol=odmrp"]);
    let all = numbers(&lab.simulate(FORK, &odmrp), "");
    let steady = all.iter().filter(|(path, _)| !path.starts_with("host."));
    let expectations = steady.map(|(path, value)| expect(&format!("{path} == {value}"), None));
    let results = lab.simulate(
        &(FORK.to_owned() + &expectations.collect::<String>()),
        &odmrp,
    );
    assert!(results["expectations"].as_array().unwrap().len() > 150);
}

#[test]
fn a_window_counts_the_packets_that_were_sent_in_it() {
    let mut scenario = fork_with(&[("2.95s", "down B -- C"), ("4.95s", "up B -- C")]);
    for (that, during) in [
        ("flows.f.receivers.C.delivery_ratio == 0", "3s..5s"),
        ("flows.f.receivers.C.delivery_ratio == 0.5", "4s..6s"),
        ("flows.f.receivers.C.throughput_kbps == 4", "4s..6s"),
        ("flows.f.receivers.C.longest_gap_ms == 1000", "4s..6s"),
        ("nodes.C.data_tx == 10", "4s..6s"),
        ("nodes.D.table.data_kbps == 10.24", "4s..6s"),
        ("link_changes == 1", "4s..6s"),
        // The last of these arrives after the window has closed.
        ("flows.f.received == 2", "6s..6.001s"),
    ] {
        scenario += &expect(that, Some(during));
    }
    Lab::default().simulate(&scenario, &[]);
}

#[test]
fn nothing_holds_of_a_value_with_no_sample() {
    let scenario = fork_with(&[("0s", "down B -- C")]);
    let that = "flows.f.receivers.C.delay_ms.mean != 5";
    let ran = Lab::default().run(&(scenario + &expect(that, None)), &["--clock", "virtual"]);
    let results = ran.exits(1).json();
    assert_eq!(results["verdict"], "fail");
    let wanted = json!([{ "that": that, "during": null, "value": null, "held": false }]);
    assert_eq!(results["expectations"], wanted);
}

#[test]
fn a_failure_shows_wanted_measured_and_where_to_look() {
    let (lab, scenario) = (Lab::default(), fork_with(&[("4.95s", "down B -- C")]));
    let that = "flows.f.receivers.C.delivery_ratio >= 0.9";
    lab.write("s.toml", scenario + &expect(that, None));
    lab.manetlab(&["run", "s.toml", "--clock", "virtual", "--out", "out"])
        .exits(1)
        .says(&format!("FAILED  {that}: measured 0.5"))
        .says("manetlab explain out --flow f --receiver C")
        .says("40: no path existed (40)")
        .says("Verdict: fail");
}

#[test]
fn a_thousand_nodes_fit_on_a_screen() {
    let lab = Lab::default();
    let grid = "duration = '3s'\ntopology.shape = 'grid 40x25'\nmedium.profile = 'loss 30%'\n\
        routing.protocol = 'flood'\ncapture.nodes = 'none'\n\
        [[flow]]\nfrom = 'n0'\nto = 'all'\ngroup = '239.1.1.1'\n";
    lab.write("s.toml", grid);
    let ran = lab.manetlab(&["run", "s.toml", "--clock", "virtual", "--out", "out"]);
    let explained = lab.manetlab(&["explain", "out"]);
    for text in [
        ran.exits(0).says("of 999 receivers").stdout,
        explained.exits(0).stdout,
    ] {
        assert!(text.lines().count() <= 40, "{text}");
        assert!(text.lines().all(|line| line.len() <= 100), "{text}");
    }
}
