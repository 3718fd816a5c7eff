//! A run's captures give what the run itself found.

use serde_json::Value;

use super::{analyze, assert_agrees_with_wireshark};
use crate::support::Lab;

const NODES: [&str; 5] = ["A", "B", "C", "D", "E"];
const SCENARIO: &str = "
duration = '14s'
[topology]
links = ['A -- B -- C -- D', 'B -- E -- C']
[medium]
profile = 'delay 2ms loss 5%'
[routing]
protocol = 'odmrp'
[[flow]]
name = 'f'
from = 'A'
to = ['C', 'D']
group = '239.1.1.1'
rate = '10pps'
start = '10s'
stop = '13s'
";

#[track_caller]
fn assert_same_tables(settings: &[&str]) {
    let lab = Lab::default();
    let results = lab.simulate(SCENARIO, settings);
    let found = analyze(&lab, &["out/pcap", "--during", "10s..13s"]);
    for (index, node) in NODES.iter().enumerate() {
        let own = &results["nodes"][node]["table"];
        assert_eq!(
            &found["captures"][index]["table"], own,
            "{node} with {settings:?}"
        );
    }
    assert_ne!(results["nodes"]["D"]["table"]["frames"]["data"], 0);
}

#[test]
fn every_table_is_the_runs_own_whole_or_in_fragments() {
    for protocol in ["flood", "odmrp", "dvmrp", "maodv", "spm"] {
        for size in ["flow.f.size=100", "flow.f.size=1472", "flow.f.size=3000"] {
            assert_same_tables(&[
                "--set",
                &format!("routing.protocol={protocol}"),
                "--set",
                size,
            ]);
        }
    }
    assert_same_tables(&["--set", "medium.model=wifi"]);
}

#[test]
fn streams_that_nobody_joined_are_unwanted_as_in_the_run() {
    let lab = Lab::default();
    let gateway = SCENARIO.replace("'odmrp'", "'dvmrp'\ngateway = ['A']\nreflood = '2s'");
    let own = &lab.simulate(&gateway, &[])["nodes"]["B"]["table"];
    let found = analyze(&lab, &["out/pcap/B.pcap", "--during", "10s..13s"]);
    assert_eq!(&found["captures"][0]["table"], own);
    assert_ne!(own["frames"]["unwanted"], 0);
}

#[test]
fn control_and_data_of_a_run_are_counted_as_by_tshark() {
    let lab = Lab::default();
    lab.simulate(SCENARIO, &[]);
    assert_ne!(
        assert_agrees_with_wireshark(&lab, "out/pcap/B.pcap")["control_packets"],
        0
    );
}

#[test]
fn delivery_and_relays_are_the_runs_own() {
    let lab = Lab::default();
    let results = lab.simulate(SCENARIO, &["--set", "routing.protocol=flood"]);
    let stream = &analyze(&lab, &["out/pcap"])["streams"][0];
    assert_eq!(stream["datagrams"], results["flows"]["f"]["sent"]);
    let at_d = &results["flows"]["f"]["receivers"]["D"];
    assert_eq!(stream["seen"][3]["delivery_ratio"], at_d["delivery_ratio"]);
    let relays = stream["relays"].as_array().unwrap();
    assert_eq!(relays.len(), 4);
    for node in &NODES[1..] {
        let is_there = |relay: &&Value| relay["file"] == format!("out/pcap/{node}.pcap");
        let relay = relays.iter().find(is_there).unwrap();
        assert_eq!(relay["frames"], results["nodes"][node]["relayed"]);
    }
}

#[test]
fn a_run_folder_takes_no_flags_for_captures() {
    let lab = Lab::default();
    lab.simulate(SCENARIO, &[]);
    let ran = lab
        .manetlab(&["analyze", "out", "--group", "none"])
        .exits(2);
    ran.says("its captures are in out/pcap");
}
