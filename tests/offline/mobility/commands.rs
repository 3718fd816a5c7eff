//! What the three commands print.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::{moving, on};
use crate::support::Lab;

const SCRIPTED: &str = r#"
duration = "60s"
event = [
  { at = "0s", do = "down B -> A" },
  { at = "10s", do = "move B to 400,0 at 30m/s" },
  { at = "30s", do = "move B to 0,-0.0000001" },
  { at = "40.05s", do = "crash A" },
]
[topology]
nodes = ["A", "B", "C"]
links = ["C -> A"]
positions = { A = "0,0", B = "150,0" }
[medium]
range = "250m"
"#;

#[test]
fn links_prints_a_row_for_each_direction() {
    let csv = on(&Lab::default(), "links", SCRIPTED, &[]).exits(0).stdout;
    let wanted = "time_s,from,to,state\n0,A,B,up\n0,C,A,up\n13.333333333,A,B,down\n30,A,B,up\n\
                  40.05,A,B,down\n40.05,C,A,down\n";
    assert_eq!(csv, wanted);
}

#[test]
fn positions_follow_moves_and_leave_out_nodes_with_none() {
    let lab = Lab::default();
    let at = |time| on(&lab, "positions", SCRIPTED, &["--at", time]);
    assert_eq!(
        at("12.5s").exits(0).says("1 of 3 nodes").stdout,
        "node,x,y,z\nA,0,0,0\nB,225,0,0\n"
    );
    at("1min").exits(0).says("B,0,0,0");
    at("61s").exits(2).says("ends at 60s");
    at("12").exits(2).says("unit");
    at("-1s").exits(2).says("negative");
}

#[test]
fn an_export_read_back_gives_the_same_links() {
    let lab = Lab::default();
    let jump = "[[event]]\nat = '40s'\ndo = 'move n3 to 500,500'";
    let scenario = moving(&format!(
        "model = 'random-direction'\npause = '0..5s'\n{jump}"
    ));
    lab.write("out.ns", on(&lab, "export", &scenario, &[]).exits(0).stdout);
    let [first, again] = [scenario, moving("trace = 'out.ns'")]
        .map(|text| on(&lab, "links", &text, &[]).exits(0).stdout);
    assert!(first.lines().count() > 50);
    assert_eq!(first.lines().count(), again.lines().count());
    for (first, again) in super::rows(&first).zip(super::rows(&again)) {
        assert_eq!(first[1..], again[1..]);
        crate::support::assert_near(again[0].parse().unwrap(), first[0].parse().unwrap(), 1e-6);
    }
}

#[test]
fn export_says_what_it_cannot_hold() {
    let lab = Lab::default();
    let climbing = SCRIPTED.replace("400,0 at", "400,0,50 at");
    on(&lab, "export", &climbing, &[])
        .exits(0)
        .says("1 of 3 nodes climb")
        .says("1 of 3 nodes have no position");
    on(&lab, "export", "duration = '1s'\ntopology.nodes = 2", &[])
        .exits(2)
        .says("no node has a position");
}

#[test]
fn rows_stream_and_a_closed_pipe_is_no_error() {
    let lab = Lab::default();
    lab.write(
        "year.toml",
        moving("model = 'random-waypoint'").replace("100s", "365d"),
    );
    let mut command = lab.command(&["links", "year.toml"]);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
    assert_eq!(first.unwrap().unwrap(), "time_s,from,to,state");
    let ended = child.wait_with_output().unwrap();
    assert_eq!(
        (ended.status.code(), &ended.stderr[..]),
        (Some(0), &b""[..])
    );
}
