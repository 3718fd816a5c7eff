//! Other tools' traces and topologies, given to the binary in a scenario.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::{Lab, Ran, assert_near, number};

const TRACE: &str = "[mobility]\ntrace = \"input\"\n";
const TOPOLOGY: &str = "[topology]\nfile = \"input\"\n";

/// Node 1 starts 100 m from node 0 and leaves at 10 m/s, so it is out of reach after 15 s.
const NS2_WALK: &str = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 100\n\
                        $node_(1) set Y_ 0\n$ns_ at 0 \"$node_(1) setdest 300 0 10\"\n";
/// The same two nodes and their link, in every format of trace.
const WALKS: [&str; 5] = [
    NS2_WALK,
    "0 0 0\n0 100 0 20 300 0\n",
    "time,node,x,y\n0,0,0,0\n0,1,100,0\n20,1,300,0\n",
    "0 CONN 0 1 up\n15 CONN 0 1 down\n",
    "0 nem:0 pathloss nem:1,90\n15 nem:0 pathloss nem:1,200\n",
];
const CORE: &str = r#"<scenario><networks><network id="9" type="WIRELESS_LAN"/></networks>
  <devices><device id="0" name="n0"><position x="0" y="0"/></device>
           <device id="1" name="n1"><position x="100" y="0"/></device></devices>
  <links><link node1="9" node2="0"/><link node1="9" node2="1"/></links>
  <mobility_configurations>
    <mobility_configuration node="9" model="basic_range">
      <configuration name="range" value="250"/><configuration name="delay" value="20000"/>
    </mobility_configuration>
    <mobility_configuration node="9" model="ns2script">
      <configuration name="file" value="walk.scen"/>
    </mobility_configuration>
  </mobility_configurations><session_origin scale="150"/></scenario>"#;

const FLOW: &str = "[[flow]]\nname = \"f\"\nfrom = \"n0\"\nto = \"n1\"\nrate = \"100pps\"\n";
const DELAY: &str = "flows.f.receivers.n1.delay_ms.mean";

fn lab_with(input: impl AsRef<[u8]>) -> Lab {
    let lab = Lab::default();
    lab.write("input", input);
    lab
}

fn scenario(tables: &[&str]) -> String {
    format!("duration = \"30s\"\n{}", tables.concat())
}

fn command(lab: &Lab, name: &str, tables: &[&str]) -> Ran {
    lab.write("scenario.toml", scenario(tables));
    lab.manetlab(&[name, "scenario.toml"])
}

/// The rows of `links` from `n0`, as seconds and state.
#[track_caller]
fn changes(ran: Ran) -> Vec<(f64, String)> {
    let stdout = ran.exits(0).stdout;
    let rows = stdout.lines().filter_map(|row| row.split_once(",n0,n1,"));
    let parse = |time: &str| (time.parse::<f64>().unwrap() * 1e3).round() / 1e3;
    rows.map(|(time, state)| (parse(time), state.to_owned()))
        .collect()
}

fn up_until(seconds: f64) -> Vec<(f64, String)> {
    vec![(0.0, "up".to_owned()), (seconds, "down".to_owned())]
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn every_format_of_trace_gives_the_same_links_however_it_is_saved() {
    for text in WALKS {
        let windows = format!("\u{feff}{}", text.replace('\n', " \r\n\r\n"));
        let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [
            text.into(),
            windows.into_bytes(),
            utf16,
            gzip(text.as_bytes()),
        ] {
            let links = command(&lab_with(bytes), "links", &[TRACE]);
            assert_eq!(changes(links), up_until(15.0), "{text}");
        }
    }
}

#[test]
fn offset_and_speed_up_move_the_changes() {
    for text in WALKS {
        let links = command(
            &lab_with(text),
            "links",
            &[TRACE, "offset = \"5s\"\nspeed_up = 4\n"],
        );
        assert_eq!(changes(links), up_until(2.5), "{text}");
    }
}

#[test]
fn path_loss_overrules_distance() {
    let log = "0 nem:0 location gps 45,7,0\n0 nem:1 location gps 45.0001,7,0\n\
               0 nem:0 pathloss nem:1,100\n";
    let tables = [
        TRACE,
        "max_pathloss = \"95dB\"\n[medium]\nrange = \"250m\"\n",
    ];
    assert_eq!(changes(command(&lab_with(log), "links", &tables)), []);
}

#[test]
fn a_file_under_the_wrong_key_is_told_the_right_one() {
    command(&lab_with(NS2_WALK), "check", &[TOPOLOGY])
        .exits(2)
        .says("`mobility.trace`");
    command(&lab_with("graph { a -- b }"), "check", &[TRACE])
        .exits(2)
        .says("`topology.file`");
}

#[test]
fn a_bad_line_is_shown_with_its_file_and_number() {
    let lab = lab_with(NS2_WALK.replace("0 10\"", "0 -10\""));
    let ran = command(&lab, "check", &[TRACE]).exits(2);
    ran.says("input:5: the speed `-10` is negative");
}

#[test]
fn a_small_file_that_unpacks_past_the_limit_is_refused() {
    let lab = lab_with(gzip(&vec![b'0'; 1 << 20]).repeat(300));
    command(&lab, "check", &[TRACE])
        .exits(2)
        .says("limit of 256 MiB");
}

#[test]
fn a_topologys_places_make_links_only_with_a_range() {
    let lab = lab_with(r#"graph { n0 [pos="0,0"]; n1 [pos="10,0"] }"#);
    assert_eq!(changes(command(&lab, "links", &[TOPOLOGY])), []);
    let ranged = command(&lab, "links", &[TOPOLOGY, "[medium]\nrange = \"20m\"\n"]);
    assert_eq!(changes(ranged), [(0.0, "up".to_owned())]);
}

#[test]
fn link_quality_is_loss_on_top_of_the_common_profile() {
    let lab = lab_with(r#"{"links": [{"source": "n0", "target": "n1", "source_tq": 0.7}]}"#);
    let tables = [TOPOLOGY, "[medium]\nprofile = \"delay 3ms\"\n", FLOW];
    let results = lab.simulate(&scenario(&tables), &[]);
    assert_near(number(&results, "delivery_ratio"), 0.7, 0.03);
    assert_near(number(&results, DELAY), 3.0, 0.01);
}

#[test]
fn a_core_scenario_runs_and_runs_again_from_its_run_folder() {
    let lab = lab_with(CORE);
    let script = lab.write("walk.scen", NS2_WALK);
    let results = lab.simulate(&scenario(&[TOPOLOGY, FLOW]), &[]);
    assert_near(number(&results, DELAY), 20.0, 0.1);
    std::fs::remove_file(script).unwrap();
    assert_eq!(
        changes(lab.manetlab(&["links", "out/scenario.toml"])),
        up_until(15.0)
    );
}

#[test]
fn the_scenarios_profile_replaces_cores() {
    let tables = [TOPOLOGY, "[medium]\nprofile = \"none\"\n", FLOW];
    let results = lab_with(CORE).simulate(&scenario(&tables), &[]);
    assert_near(number(&results, DELAY), 0.0, 0.001);
}

#[test]
fn a_trace_beside_a_core_file_is_in_its_pixels() {
    let lab = lab_with(CORE);
    lab.write("other.scen", NS2_WALK);
    let links = command(
        &lab,
        "links",
        &[TOPOLOGY, "[mobility]\ntrace = \"other.scen\"\n"],
    );
    assert_eq!(changes(links.says("pixels")), up_until(15.0));
}
