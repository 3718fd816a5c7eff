//! The captures and the trace file.

use std::collections::HashSet;
use std::fs;
use std::process::Command;

use serde_json::Value;

use super::{FORK, assert_figures};
use crate::support::{Lab, Ran, number, shipped};

/// The fields that tshark prints for each frame of a capture that passes `filter`.
fn tshark(lab: &Lab, node: &str, filter: &str, fields: &[&str]) -> Vec<Vec<String>> {
    let capture = format!("out/pcap/{node}.pcap");
    let mut args = vec!["-n", "-r", &capture, "-Y", filter, "-T", "fields"];
    args.extend([
        "-o",
        "ip.check_checksum:TRUE",
        "-o",
        "udp.check_checksum:TRUE",
    ]);
    args.extend(fields.iter().flat_map(|field| ["-e", field]));
    let row = |line: &str| line.split('\t').map(str::to_owned).collect();
    lab.tool("tshark", &args).lines().map(row).collect()
}

#[test]
fn the_table_agrees_with_tsharks_reading_of_the_capture() {
    let lab = Lab::default();
    // Small enough that a query with a datagram needs no fragments, which tshark cannot look into.
    let six = fs::read_to_string(shipped("topologies/ucla-six.toml")).unwrap();
    let ran = lab.run(
        &six,
        &["--clock", "virtual", "--set", "flow.file.size=1000"],
    );
    let results = ran.json();
    let fields = ["frame.time_epoch", "eth.src", "ip.proto", "ip.len", "ip.id"];
    let good = "ip.checksum.status == 1 && (udp.checksum.status == 1 || ip.proto == 2)";
    let frames = tshark(&lab, "E", good, &fields);
    assert_eq!(
        frames.len(),
        tshark(&lab, "E", "frame", &["frame.len"]).len()
    );

    let own = |frame: &&Vec<String>| frame[1] == "02:00:0a:00:00:05";
    let is_igmp = |frame: &&Vec<String>| frame[2] == "2";
    let (control_tx, data_tx): (Vec<_>, Vec<_>) = frames.iter().filter(own).partition(is_igmp);
    let active = |frame: &&Vec<String>| (1.0..29.0).contains(&frame[0].parse::<f64>().unwrap());
    let (control, data): (Vec<_>, Vec<_>) = frames.iter().filter(active).partition(is_igmp);
    let length = |frame: &&Vec<String>| frame[3].parse::<f64>().unwrap();
    let queries = control.iter().filter(|it| length(it) > 1028.0).count() as f64;
    let first_copies = data.iter().map(|frame| &frame[4]).collect::<HashSet<_>>();
    assert!(queries > 20.0 && first_copies.len() > 1000);

    let table = &results["nodes"]["E"]["table"];
    let carried = number(table, "bytes.data") + number(table, "bytes.repeat");
    assert_eq!(carried, (data.len() as f64 + queries) * 1028.0);
    let control_bytes = control.iter().map(length).sum::<f64>() - queries * 1028.0;
    assert_figures(
        &results["nodes"]["E"],
        &[
            ("control_tx", control_tx.len() as f64),
            ("data_tx", data_tx.len() as f64),
            ("table.frames.control", control.len() as f64),
            ("table.frames.data", first_copies.len() as f64),
            (
                "table.frames.repeat",
                (data.len() - first_copies.len()) as f64,
            ),
            ("table.bytes.control", control_bytes),
            ("table.control_kbps", control_bytes * 8.0 / 28_000.0),
        ],
    );
}

#[test]
fn equal_virtual_runs_leave_equal_captures_and_results() {
    let run = || {
        let lab = Lab::default();
        let mut results = lab.simulate(FORK, &["--set", "medium.profile=delay 9ms 5ms loss 9%"]);
        results["host"] = Value::Null;
        (fs::read(lab.path("out/pcap/B.pcap")).unwrap(), results)
    };
    assert_eq!(run(), run());
}

/// Runs a scenario on the virtual clock under a shell's `limit`.
fn run_limited(lab: &Lab, limit: &str, scenario: &str) -> Ran {
    lab.write("s.toml", scenario);
    let script = format!("{limit}; exec \"$0\" run s.toml --clock virtual --json --out out");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_manetlab")]);
    Ran::of(shell.current_dir(lab.path("")))
}

#[test]
fn there_may_be_more_captures_than_descriptors() {
    let lab = Lab::default();
    let line = "duration = '3s'\ntopology.shape = 'star 300'\n\
        [[flow]]\nfrom = 'n0'\nto = 'all'\ngroup = '239.1.1.1'\n";
    run_limited(&lab, "ulimit -n 32", line).exits(0);
    let last = lab.tool("tcpdump", &["-nr", "out/pcap/n299.pcap"]);
    assert_eq!(last.lines().count(), 4);
}

#[test]
fn a_full_disk_keeps_readable_captures_and_whole_results() {
    let lab = Lab::default();
    let heavy = FORK
        .replace("10pps", "100pps")
        .replace("size = 100", "size = 1400");
    let ran = run_limited(&lab, "trap '' XFSZ; ulimit -f 1200", &heavy).says("cannot write");
    assert_figures(&ran.json(), &[("received", 1600.0)]);
    let kept = lab.tool("tcpdump", &["-nr", "out/pcap/B.pcap"]);
    assert!((100..3200).contains(&kept.lines().count()));
}

#[test]
fn a_cut_off_trace_gives_what_it_holds() {
    let lab = Lab::default();
    lab.simulate(FORK, &[]);
    let trace = fs::read(lab.path("out/trace.bin")).unwrap();
    lab.write("out/trace.bin", &trace[..trace.len() / 2]);
    let results = lab.manetlab(&["analyze", "out", "--json"]).exits(1).json();
    assert_eq!(results["interrupted"], true);
    assert_eq!(results["clock"], "virtual");
    assert!(results["warnings"][0].as_str().unwrap().contains("cut off"));
    assert!((30.0..50.0).contains(&number(&results, "flows.f.sent")));
}

#[test]
fn a_damaged_trace_never_panics() {
    let lab = Lab::default();
    lab.simulate(FORK, &["--set", "routing.protocol=odmrp"]);
    let trace = fs::read(lab.path("out/trace.bin")).unwrap();
    for (index, at) in (0..trace.len()).step_by(trace.len() / 60).enumerate() {
        let mut damaged = trace.clone();
        damaged[at] ^= 1 << (index % 8);
        lab.write("out/trace.bin", damaged);
        let ran = lab.manetlab(&["explain", "out", "--packet", "3"]);
        assert!([0, 2].contains(&ran.status), "byte {at}: {ran:?}");
    }
}

#[test]
fn a_run_without_a_trace_says_how_to_get_one() {
    let lab = Lab::default();
    lab.simulate(FORK, &["--set", "capture.trace=false"]);
    (lab.manetlab(&["explain", "out"]).exits(2)).says("capture.trace = true");
}
