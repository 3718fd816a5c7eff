//! `exec` with no terminal.

use super::*;
use crate::runs::running::{about, eventually};

#[test]
fn a_command_has_the_nodes_view_and_the_callers_folder() {
    let bench = Bench::up(LINE, &[]);
    let view =
        "uname -n; ls /sys/class/net; getent ahostsv4 C | head -c8; touch /run/mine; ls s.toml";
    assert_eq!(
        bench.sh("B", view).exits(0).stdout,
        "B\nlo\nwlan0\n10.0.0.3s.toml\n"
    );
    bench.sh("B", "test -e /run/mine").exits(0);
    bench.sh("A", "test -e /run/mine").exits(1);
    bench.sh("b", "true").exits(2).says("`B`");
}

#[test]
fn streams_and_statuses_pass_through() {
    let bench = Bench::up(LINE, &[]);
    let piped = bench.script("echo 'uname -n; echo oops >&2; exit 42' | SHELL=/bin/sh $M exec C");
    let piped = piped.exits(42);
    assert_eq!((&*piped.stdout, &*piped.stderr), ("C\n", "oops\n"));
    bench.sh("A", "kill -TERM $$").exits(143);
    bench
        .run(&["exec", "A", "--", "no-such-program"])
        .exits(127)
        .says("`no-such-program`");
    bench.run(&["exec", "A", "--", "./s.toml"]).exits(126);
}

#[test]
fn signals_reach_the_command_and_it_dies_with_exec() {
    let bench = Bench::up(LINE, &[]);
    for signal in [Signal::SIGTERM, Signal::SIGHUP, Signal::SIGUSR1] {
        let mut child = bench.resident(&format!(
            "trap 'exit 9' {}; echo in; sleep 600 & wait",
            signal as i32
        ));
        kill(pid(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(9));
    }
    let mut child = bench.resident("echo in; exec sleep 600");
    child.kill().unwrap();
    // This reads the pipe, which the command holds for as long as it lives.
    child.wait_with_output().unwrap();
}

#[test]
fn a_stopped_exec_does_not_hold_down_up() {
    let bench = Bench::up(LINE, &[]);
    let mut child = bench.resident("trap '' TERM; echo in; sleep 600");
    kill(pid(&child), Signal::SIGSTOP).unwrap();
    eventually("the stop", || {
        about(pid(&child), "status")
            .contains("stopped")
            .then_some(())
    });
    bench.run(&["down"]).exits(0);
    assert_eq!(child.wait().unwrap().code(), Some(137));
}

#[test]
fn down_gives_a_command_time_to_end_by_itself() {
    let bench = Bench::up(LINE, &[]);
    let mut child = bench.resident("trap 'sleep 0.1; exit 9' TERM; echo in; sleep 600 & wait");
    bench.run(&["down"]).exits(0);
    assert_eq!(child.wait().unwrap().code(), Some(9));
}
