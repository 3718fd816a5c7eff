//! Signals and shortages: a clear end, what was captured kept, and nothing left on the host.

use nix::sys::signal::{Signal, kill};

use super::running::{Running, about, eventually, host_state, is_inhabited, namespace, working_in};
use super::*;
use crate::support::{Lab, Ran, number};

const MANETLAB: &str = env!("CARGO_BIN_EXE_manetlab");

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    SetUp,
    MidRun,
    Teardown,
}

/// Signals a run in one of its phases, and checks that the host is as it was.
fn signalled(lab: &Lab, phase: Phase, signal: Signal) -> Ran {
    let spare_nodes = if phase == Phase::SetUp { 100 } else { 0 };
    let names: String = (0..spare_nodes)
        .map(|index| format!(", 'n{index}'"))
        .collect();
    let topology = format!("nodes = ['A', 'B'{names}]\nlinks = ['A -- B']");
    let marks = "trap 'touch ending; sleep 0.5' TERM; sleep 0.4; touch running; sleep 600 & wait";
    let text = scenario(
        if phase == Phase::Teardown {
            "0.8s"
        } else {
            "600s"
        },
        &topology,
        "",
    ) + &stream("'B'", "0s", "0.8s")
        + &process("marks", "A", "'running'", marks);
    let before = host_state();
    let run = Running::start(lab, &text);
    let inner = run.inner();
    let container = namespace(inner, "pid").unwrap();
    match phase {
        Phase::SetUp => eventually("a port", || about(inner, "net/dev").find("port").map(drop)),
        Phase::MidRun => run.await_file("running"),
        Phase::Teardown => run.await_file("ending"),
    }
    kill(run.outer(), signal).unwrap();
    let ran = run.finish();
    eventually("the container's end", || {
        (!is_inhabited(&container)).then_some(())
    });
    assert_eq!(host_state(), before, "{phase:?} {signal}");
    ran
}

#[test]
fn an_interrupt_in_mid_run_gives_partial_results_and_readable_captures() {
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        let lab = Lab::default();
        let results = signalled(&lab, Phase::MidRun, signal).json();
        assert_eq!(results["interrupted"], true);
        let received = number(&results, "flows.f.receivers.B.received");
        let frames = lab.tool("tcpdump", &["-nr", "out/pcap/B.pcap", "udp"]);
        assert!(
            received >= 19.0 && frames.lines().count() as f64 >= received,
            "{results}"
        );
        assert!(lab.path("out/results.json").exists());
    }
}

#[test]
fn an_interrupt_during_set_up_ends_the_run_at_once() {
    for signal in [Signal::SIGINT, Signal::SIGTERM] {
        let results = signalled(&Lab::default(), Phase::SetUp, signal).json();
        assert_eq!(results["interrupted"], true);
    }
}

#[test]
fn an_interrupt_during_teardown_costs_no_result() {
    for signal in [Signal::SIGINT, Signal::SIGTERM] {
        let results = signalled(&Lab::default(), Phase::Teardown, signal)
            .exits(0)
            .json();
        assert_eq!(results["flows"]["f"]["receivers"]["B"]["received"], 40);
    }
}

#[test]
fn kill_9_leaves_nothing_on_the_host_in_any_phase() {
    for phase in [Phase::SetUp, Phase::MidRun, Phase::Teardown] {
        signalled(&Lab::default(), phase, Signal::SIGKILL).exits(-1);
    }
}

#[test]
fn runs_at_the_same_time_do_not_hear_each_other() {
    let labs = [(); 8].map(|()| Lab::default());
    let text = pair("1.2s") + &stream("'B'", "0s", "1s");
    for run in labs.each_ref().map(|lab| Running::start(lab, &text)) {
        let at_b = &run.finish().exits(0).json()["flows"]["f"]["receivers"]["B"];
        assert_eq!([&at_b["received"], &at_b["duplicates"]], [50, 0]);
    }
}

#[test]
fn two_hundred_short_runs_back_to_back_pass_and_leave_nothing() {
    let (lab, before) = (Lab::default(), host_state());
    let text = pair("10ms") + FLOOD + &process("p", "A", "'running'", "sleep 600");
    lab.write("s.toml", text);
    std::fs::create_dir(lab.path("tmp")).unwrap();
    for _ in 0..200 {
        let mut run = lab.command(&["run", "s.toml", "--out", "out", "--force"]);
        Ran::of(run.env("TMPDIR", lab.path("tmp"))).exits(0);
    }
    assert_eq!(host_state(), before);
    assert_eq!(lab.tool("ls", &["-A", "tmp"]), "");
    assert_eq!(working_in(&lab.path("")), []);
}

#[test]
fn a_full_disk_is_named_and_the_results_are_still_printed() {
    let lab = Lab::default();
    let filler = script("filler", "A", "sleep 0.2; head -c 1000000 /dev/zero");
    lab.write(
        "s.toml",
        pair("1s") + &stream("'B'", "0s", "0.8s") + &filler,
    );
    let commands = "mkdir disk && mount -t tmpfs -o size=128k tmpfs disk && \
                    \"$0\" run s.toml --json --out disk/out";
    let mut run = std::process::Command::new("unshare");
    run.args(["-rm", "sh", "-c", commands, MANETLAB])
        .current_dir(lab.path(""));
    let ran = Ran::of(&mut run)
        .exits(3)
        .says("No space left")
        .says("filler.log");
    assert_eq!(ran.json()["flows"]["f"]["receivers"]["B"]["received"], 40);
}

fn with_descriptors(limits: &str) -> Ran {
    let lab = Lab::default();
    let text = scenario("0.3s", "shape = 'line 30'", "")
        + FLOOD
        + &process("p", "all", "'any'", "sleep 9");
    lab.write("s.toml", text);
    let mut run = std::process::Command::new("prlimit");
    run.args([&format!("--nofile={limits}"), MANETLAB, "run", "s.toml"]);
    Ran::of(run.current_dir(lab.path("")))
}

#[test]
fn too_few_descriptors_are_refused_with_the_number_that_is_enough() {
    let ran = with_descriptors("20:20").exits(3).says("file descriptors");
    let (_, advice) = ran.stderr.split_once("`ulimit -n ").unwrap();
    let (enough, _) = advice.split_once('`').unwrap();
    with_descriptors(&format!("20:{enough}")).exits(0);
}

#[test]
fn a_run_under_nohup_outlasts_a_hang_up() {
    let lab = Lab::default();
    lab.write("s.toml", pair("1s") + &script("mark", "A", "touch up"));
    let commands = "nohup \"$0\" run s.toml --out out & \
                    until [ -e out/nodes/A/up ] || ! kill -0 $!; do sleep 0.01; done; \
                    kill -HUP $! && wait $!";
    lab.tool("sh", &["-c", commands, MANETLAB]);
}

#[test]
fn captures_reach_the_disk_during_the_run_and_so_outlast_kill_9() {
    let lab = Lab::default();
    let run = Running::start(&lab, &(pair("600s") + &stream("'B'", "0s", "0.2s")));
    let size = || Some(lab.path("out/pcap/B.pcap").metadata().ok()?.len());
    eventually("ten frames", || size().filter(|&bytes| bytes > 10 * 554));
    kill(run.outer(), Signal::SIGKILL).unwrap();
    run.finish().exits(-1);
    assert_eq!(
        lab.tool("tcpdump", &["-nr", "out/pcap/B.pcap"])
            .lines()
            .count(),
        10
    );
}
