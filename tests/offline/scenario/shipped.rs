//! The scenarios in `topologies/`.

use std::fs;

use crate::support::{Lab, number, shipped};

#[test]
fn every_scenario_is_valid_and_draws_no_warning() {
    let entries = fs::read_dir(shipped("topologies"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let scenarios: Vec<_> = entries
        .filter(|path| path.extension().is_some_and(|kind| kind == "toml"))
        .collect();
    assert!(scenarios.len() >= 2);
    for path in scenarios {
        assert_eq!(
            Lab::default()
                .manetlab(&["check", path.to_str().unwrap()])
                .exits(0)
                .stderr,
            ""
        );
    }
}

#[test]
fn the_six_node_testbeds_meet_their_expectations_with_any_seed() {
    for name in ["ucla-six", "ucla-six-mobile"] {
        for seed in ["1", "2", "3"] {
            let path = shipped(&format!("topologies/{name}.toml"));
            let ran = Lab::default()
                .manetlab(&["run", &path, "--clock", "virtual", "--seed", seed, "--json"]);
            assert!(number(&ran.exits(0).json(), "flows.file.receivers.E.received") > 400.0);
        }
    }
}

#[test]
fn the_run_prints_the_papers_figures_beside_its_own() {
    let ran = Lab::default().manetlab(&[
        "run",
        &shipped("topologies/ucla-six.toml"),
        "--clock",
        "virtual",
    ]);
    ran.exits(0).says("Table III").says("610.1").says("1.12");
}
