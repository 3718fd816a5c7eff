//! `ctl`, `status`, `tables` and `capture`.

use std::io::Read;

use serde_json::json;

use super::*;
use crate::runs::running::eventually;
use crate::support::number;

#[test]
fn link_verbs_are_in_force_on_return_with_either_engine() {
    for engine in ["medium.engine=user", "medium.engine=kernel"] {
        let bench = Bench::up(LINE, &["--set", engine]);
        for (verb, to, reaches) in [
            ("up A -- C", "C", true),
            ("down A -> C", "C", false),
            ("partition A | B,C", "B", false),
            ("heal", "B", true),
        ] {
            bench.ctl(verb);
            bench.assert_reach("A", to, reaches);
        }
        bench
            .run(&["ctl", "down", "A", "--", "B", "--", "C"])
            .exits(0);
        assert_eq!(bench.status()["links"], json!([{ "from": "C", "to": "A" }]));
        bench
            .run(&["status"])
            .exits(0)
            .says("A     up     10.0.0.1  fd00::1  C");
    }
}

#[test]
fn shape_and_move_take_effect() {
    let placed = [
        "--set=medium.range=100m",
        "--set=topology.positions={A=[0,0],B=[500,0],C=[900,0]}",
    ];
    let bench = Bench::up(LINE, &placed);
    bench.ctl("shape A -- B loss 100%");
    bench.assert_reach("A", "B", false);
    bench.ctl("move C to 60,0");
    bench.assert_reach("A", "C", true);
    assert_eq!(
        bench.status()["nodes"][2]["position"],
        json!([60.0, 0.0, 0.0])
    );
}

#[test]
fn a_bad_verb_is_refused_with_the_nearest_and_changes_nothing() {
    let bench = Bench::up(LINE, &[]);
    bench.run(&["ctl", "dwon A -- B"]).exits(2).says("`down`");
    bench.run(&["ctl", "down A -- b"]).exits(2).says("`B`");
    bench
        .run(&["ctl", "shape A -- B delay 5"])
        .exits(2)
        .says("unit");
    bench.run(&["ctl", ""]).exits(2);
    bench
        .run(&["tables", "A"])
        .exits(2)
        .says("no routing daemon");
    assert_eq!(
        bench.run(&["down", "--json"]).exits(0).json()["link_changes"],
        0
    );
}

#[test]
fn a_crash_ends_all_in_the_node_and_a_restart_returns_with_it_running() {
    let scenario = format!("{LINE}[[process]]\nname = 'p'\non = 'A'\nrun = 'sleep 600'\n");
    let bench = Bench::up(&scenario, &["--set", "routing.protocol=aodv"]);
    let states = || {
        let status = bench.status();
        json!([status["nodes"][0]["state"], status["processes"][0]["state"]])
    };
    let mut resident = bench.resident("echo in; sleep 600");
    bench.ctl("crash A");
    assert_eq!(resident.wait().unwrap().code(), Some(137));
    assert_eq!(states(), json!(["crashed", "crashed"]));
    bench.sh("A", "true").exits(2).says("restart A");
    bench.ctl("restart A");
    assert_eq!(states(), json!(["up", "running"]));
    bench.assert_reach("A", "C", true);
    bench.run(&["tables", "A"]).exits(0).says("10.0.0.3");
    assert!(bench.run(&["tables", "A", "--json"]).json()[0]["columns"].is_array());
    bench.run(&["down"]).exits(0);
}

#[test]
fn join_and_leave_change_the_nodes_groups() {
    let bench = Bench::up(LINE, &["--set", "routing.protocol=flood"]);
    let is_member = "ip maddress | grep -q 239.1.1.1";
    bench.ctl("join C 239.1.1.1");
    bench.sh("C", is_member).exits(0);
    bench.ctl("leave C 239.1.1.1");
    bench.sh("C", is_member).exits(1);
}

/// Returns once the capture has begun, with the pcap header.
fn capture(bench: &Bench, node: &str) -> (Child, [u8; 24]) {
    let mut command = bench.command(&["capture", node]);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut header = [0; 24];
    child
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut header)
        .unwrap();
    (child, header)
}

#[test]
fn tcpdump_reads_a_capture_live_and_the_capture_ends_with_it() {
    let bench = Bench::up(LINE, &[]);
    let script = "set -o pipefail; $M exec A -- ping -i0.1 B >/dev/null 2>&1 &
        $M capture B | tcpdump -nr - -c2 icmp; kill $!";
    bench
        .script(script)
        .exits(0)
        .says("10.0.0.1 > 10.0.0.2")
        .says("10.0.0.2 > 10.0.0.1");
    bench.run(&["capture", "X"]).exits(2);
}

#[test]
fn a_reader_that_stalls_misses_frames_and_holds_up_nothing() {
    const PINGS: usize = 6000;
    const RECORD_BYTES: usize = 1058;
    let bench = Bench::up(LINE, &[]);
    let (mut stuck, _) = capture(&bench, "B");
    let (mut slow, header) = capture(&bench, "B");
    bench
        .sh("A", &format!("ping -qf -l32 -c{PINGS} -s1000 B"))
        .exits(0)
        .says(" 0% packet loss");
    let recorded = || bench.lab.path("out/pcap/B.pcap").metadata().unwrap().len() as usize;
    eventually("the frames", || {
        (recorded() >= 2 * PINGS * RECORD_BYTES).then_some(())
    });
    let mut first = vec![0; 8000 * RECORD_BYTES];
    slow.stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut first)
        .unwrap();
    let reader = std::thread::spawn(|| slow.wait_with_output().unwrap());
    bench.assert_reach("A", "B", true);
    let results = bench.run(&["down", "--json"]).exits(0).json();
    assert_eq!(number(&results, "host.dropped"), 0.0);
    let read = reader.join().unwrap();
    bench
        .lab
        .write("slow.pcap", [&header[..], &first, &read.stdout].concat());
    let count = |file| {
        bench
            .lab
            .tool("tcpdump", &["-nr", file, "icmp"])
            .lines()
            .count()
    };
    assert_eq!(count("out/pcap/B.pcap"), 2 * PINGS + 2);
    assert!(read.status.success() && (1..2 * PINGS).contains(&count("slow.pcap")));
    assert!(String::from_utf8_lossy(&read.stderr).contains("misses frames"));
    stuck.kill().unwrap();
    stuck.wait().unwrap();
}
