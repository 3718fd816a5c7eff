//! What the page holds is what the run did, and is bounded.

use std::process::Command;

use serde_json::{Value, json};

use super::{data_line, page_data};
use crate::support::{Lab, Ran, assert_near, shipped};

const CHAIN: &str = r#"
duration = "4s"
topology = { nodes = ["A", "B", "C", "D"], links = ["A -- B -- C", "D -> C"] }
routing = { protocol = "flood", relays = ["B"] }
flow = [{ name = "f", from = "A", to = "C", group = "239.1.1.1", rate = "10pps" }]
event = [{ at = "2s", do = "down B -- C" }, { at = "2.5s", do = "up B -> C" }]
"#;

const QUIET: [&str; 2] = ["--set", "capture.nodes=none"];

fn page_size(lab: &Lab) -> usize {
    lab.read("out/report.html").len()
}

fn waypoint_50() -> String {
    std::fs::read_to_string(shipped("topologies/waypoint-50.toml")).unwrap()
}

#[test]
fn links_roles_and_relays_are_those_of_the_run() {
    let lab = Lab::default();
    lab.simulate(CHAIN, &[]);
    let replay = &page_data(&lab)["replay"];
    let links = json!([
        [0, 1, 1, [0]],
        [1, 2, 0, [0, 2000, 2500]],
        [2, 1, 0, [0, 2000]],
        [3, 2, 0, [0]]
    ]);
    assert_eq!(replay["links"], links);
    let roles = json!([{"group": "239.1.1.1", "senders": "1", "receivers": "4"}]);
    assert_eq!(replay["flows"], roles);
    assert_eq!([&replay["relays"][5], &replay["relays"][15]], ["0", "2"]);
}

#[test]
fn equal_virtual_runs_give_equal_pages_apart_from_the_host() {
    let pages = [(); 2].map(|()| {
        let lab = Lab::default();
        lab.run(&waypoint_50(), &["--clock=virtual", "--set=duration=4s"]);
        let page = lab.read("out/report.html");
        let host = page_data(&lab)["host"].to_string();
        assert!(data_line(&page).contains(&host));
        page.replace(&host, "")
    });
    assert!(pages[0] == pages[1]);
}

#[test]
fn fifty_nodes_over_900_s_are_whole_and_far_under_10_mb() {
    let lab = Lab::default();
    let light = [
        "--set=duration=900s",
        "--set=routing.protocol=flood",
        "--set=flow.stream.rate=0.02pps",
        "--set=expect=[]",
    ];
    let results = lab.simulate(&waypoint_50(), &[&light[..], &QUIET].concat());
    assert!(page_size(&lab) < 1_000_000);
    let replay = &page_data(&lab)["replay"];
    assert_eq!([&replay["step_ms"], &replay["links_one_in"]], [1, 1]);
    let flips = (replay["links"].as_array().unwrap().iter()).flat_map(|it| it[3].as_array());
    let changes = flips.flatten().filter(|&ms| ms != 0).count();
    assert_eq!(results["link_changes"], changes);
}

#[test]
fn a_huge_network_is_cut_short_and_counted() {
    let lab = Lab::default();
    lab.simulate("duration = '1s'\ntopology.shape = 'grid 110x100'", &QUIET);
    let data = page_data(&lab);
    let count = |list: &Value| list.as_array().unwrap().len();
    assert_eq!(data["nodes"]["total"], 11_000);
    assert_eq!(count(&data["nodes"]["rows"]), 2000);
    assert_eq!(count(&data["replay"]["names"]), 10_000);
    assert_eq!(count(&data["replay"]["links"]), 19_799);
    assert!(page_size(&lab) < 2_000_000);
}

#[test]
fn long_motion_is_sampled_where_the_nodes_were() {
    let lab = Lab::default();
    let restless = r#"
        duration = "40000s"
        topology.nodes = 2
        medium.range = "100m"
        mobility = { model = "random-waypoint", area = "10m x 10m", speed = "15..20m/s" }
    "#;
    lab.simulate(restless, &QUIET);
    assert!(page_size(&lab) < 4_000_000);
    let replay = &page_data(&lab)["replay"];
    assert_eq!(replay["step_ms"], 1024);
    let sample = &replay["tracks"][1][1000];
    assert_eq!(sample[0], 1_024_000);
    let positions = lab.manetlab(&["positions", "scenario.toml", "--at", "1024s"]);
    let row: Vec<_> = (positions.stdout.lines().last().unwrap().split(',')).collect();
    for axis in [1, 2] {
        let metres = sample[axis].as_f64().unwrap() / 100.0;
        assert_near(metres, row[axis].parse().unwrap(), 0.006);
    }
}

#[test]
fn a_page_that_cannot_be_written_loses_no_result() {
    let lab = Lab::default();
    lab.write("scenario.toml", CHAIN);
    // The limit on a file's size is above that of every file but the page.
    let limited =
        r#"trap '' XFSZ; ulimit -f 64; exec "$0" run scenario.toml --clock virtual --out out"#;
    let mut shell = Command::new("sh");
    shell.args(["-c", limited, env!("CARGO_BIN_EXE_manetlab")]);
    Ran::of(shell.current_dir(lab.path(""))).says("report.html");
    let results: Value = serde_json::from_str(&lab.read("out/results.json")).unwrap();
    assert_eq!(results["flows"]["f"]["sent"], 20);
    assert!(!lab.path("out/report.html").exists());
}
