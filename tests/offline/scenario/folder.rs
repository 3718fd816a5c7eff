//! The run folder, the exit statuses, and what one seed fixes.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use super::PAIR;
use crate::support::{Lab, number};

const MOVING: &str = r#"duration = "10s"
[medium]
model = "wifi"
profile = "lossy"
[mobility]
trace = "walk.tcl"
[routing]
protocol = "odmrp"
[[flow]]
from = "n0"
to = "all"
group = "239.1.1.1"
arrivals = "poisson"
[[event]]
at = "5s"
do = "shape n0 -- n1 lossy"
"#;

fn moving() -> Lab {
    let lab = Lab::default();
    let place = |node| {
        format!(
            "$node_({node}) set X_ {}\n$node_({node}) set Y_ 0\n",
            node * 200
        )
    };
    lab.write(
        "walk.tcl",
        (0..3).map(place).collect::<String>() + "$ns_ at 1 \"$node_(2) setdest 0 10 40\"\n",
    );
    lab.write("lossy.netem", "loss 10%");
    lab
}

fn without_host(mut results: Value) -> Value {
    results["host"].take();
    results
}

#[test]
fn one_seed_gives_the_same_bytes_and_another_does_not() {
    let lab = moving();
    let run = |seed| {
        let results = without_host(lab.simulate(MOVING, &["--seed", seed]));
        (
            results,
            ["n0", "n1", "n2"]
                .map(|node| fs::read(lab.path(&format!("out/pcap/{node}.pcap"))).unwrap()),
        )
    };
    let (first, again, other) = (run("7"), run("7"), run("18446744073709551615"));
    assert!(first == again);
    assert!(first.1.iter().zip(&other.1).all(|(a, b)| a != b));
}

#[test]
fn the_saved_scenario_runs_again_without_the_originals() {
    let lab = moving();
    let first = lab.simulate(MOVING, &["--seed", "3", "--set", "flow.0.rate=9pps"]);
    let elsewhere = Lab::default();
    fs::rename(lab.path("out"), elsewhere.path("moved")).unwrap();
    drop(lab);
    let again = elsewhere
        .manetlab(&["run", "moved/scenario.toml", "--clock", "virtual", "--json"])
        .exits(0)
        .json();
    assert_eq!(without_host(first), without_host(again));
    assert_eq!(
        elsewhere.read("moved/scenario.toml"),
        elsewhere.read("runs/scenario-1/scenario.toml")
    );
}

#[test]
fn a_folder_is_never_written_over_unasked() {
    let lab = Lab::default();
    lab.write("s.toml", PAIR);
    lab.write("mine/results.json", "mine");
    let run = |more: &[&str]| lab.manetlab(&[&["run", "--clock", "virtual"], more].concat());
    run(&["s.toml", "--out", "mine", "--force"])
        .exits(2)
        .says("left alone");
    assert_eq!(lab.read("mine/results.json"), "mine");
    run(&["s.toml", "--out", "out"]).exits(0);
    lab.write("out/notes.txt", "kept");
    run(&["s.toml", "--out", "out"]).exits(2).says("--force");
    run(&["out/scenario.toml", "--out", "out", "--force"])
        .exits(2)
        .says("own input");
    run(&[
        "s.toml",
        "--out",
        "out",
        "--force",
        "--set",
        "capture.nodes=B",
    ])
    .exits(0);
    assert_eq!(lab.read("out/notes.txt"), "kept");
    assert!(lab.path("out/pcap/B.pcap").exists() && !lab.path("out/pcap/A.pcap").exists());
    run(&["s.toml"]).exits(0).says("runs/s-1");
    run(&["s.toml"]).exits(0).says("runs/s-2");
}

#[test]
fn a_failed_expectation_gives_status_1_and_json_is_the_results_file() {
    let lab = Lab::default();
    let ran = lab
        .run(
            &format!("{PAIR}[[expect]]\nthat = \"flows.f.sent>12\""),
            &["--clock", "virtual"],
        )
        .exits(1);
    assert_eq!(ran.stdout, lab.read("out/results.json"));
    assert_eq!(ran.json()["verdict"], "fail");
    assert_eq!(ran.json()["expectations"][0]["value"], 12.0);
}

#[test]
fn an_interrupted_virtual_run_keeps_its_results_so_far() {
    let lab = Lab::default();
    lab.write("s.toml", PAIR.replace("\"5s\"", "\"300d\""));
    let mut command = lab.command(&["run", "s.toml", "--clock", "virtual", "--out", "out"]);
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stderr = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(stderr.next().unwrap().unwrap().starts_with("running"));
    kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    assert!(matches!(child.wait().unwrap().code(), Some(1 | 3)));
    let results: Value = serde_json::from_str(&lab.read("out/results.json")).unwrap();
    assert_eq!(results["interrupted"], true);
    assert!(number(&results, "flows.f.sent") > 0.0);
}
