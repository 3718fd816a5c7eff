//! From `up` to `down`: names, statuses, the run folder, and who may connect.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use super::*;
use crate::runs::running::{about, children, eventually, namespace};
use crate::support::number;

const NOBODY: &str = "setpriv --reuid=65534 --regid=65534 --clear-groups";

#[test]
fn up_lets_go_of_every_pipe_and_down_leaves_only_the_run_folder() {
    let bench = Bench::default();
    bench.lab.write("s.toml", LINE);
    let up = bench.script("name=$($M up s.toml --out out 3>&1 4>&2); echo $name");
    assert_eq!(up.exits(0).stdout, "s\n");
    let outer = server(&bench.status());
    let inner = children(outer)[0];
    bench.assert_reach("A", "B", true);
    bench.assert_reach("A", "C", false);
    bench
        .run(&["down", "--junit", "junit.xml"])
        .exits(0)
        .says("Verdict: pass");
    assert_eq!(
        [outer, inner].map(|pid| namespace(pid, "net")),
        [None, None]
    );
    assert_eq!(fs::read_dir(bench.lab.path("sockets")).unwrap().count(), 0);
    assert!(
        bench
            .lab
            .tool("tcpdump", &["-nr", "out/pcap/B.pcap"])
            .contains("echo request")
    );
    assert!(bench.lab.read("junit.xml").contains("<testsuite"));
    let results: Value = serde_json::from_str(&bench.lab.read("out/results.json")).unwrap();
    assert!(number(&results, "duration_s") > 0.3);
    assert_eq!(
        bench.run(&["analyze", "out", "--json"]).exits(0).json(),
        results
    );
    bench.run(&["down"]).exits(2).says("no testbed is up");
}

#[test]
fn flows_events_and_motion_play_and_motion_outlasts_the_duration() {
    let scenario = "duration = '0.4s'\nfidelity.lateness = '10s'\nmedium.range = '100m'\n\
        topology.nodes = ['A', 'B']\ntopology.positions = { A = [0, 0], B = [50, 0] }\n\
        [[flow]]\nfrom = 'A'\nto = 'B'\nrate = '20pps'\nstart = '0s'\nstop = '0.2s'\n\
        [[event]]\nat = '0.3s'\ndo = 'move B to 1000,0 at 50m/s'\n\
        [[expect]]\nthat = 'link_changes == 0'\n";
    let bench = Bench::up(scenario, &[]);
    eventually("B to leave", || {
        bench.status()["links"].get(0).is_none().then_some(())
    });
    bench.assert_reach("A", "B", false);
    let results = bench.run(&["down", "--json"]).exits(1).json();
    assert_eq!(
        (
            number(&results, "received"),
            number(&results, "link_changes")
        ),
        (4.0, 1.0)
    );
}

#[test]
fn endless_random_motion_does_not_hold_up_the_start_or_the_end() {
    let scenario = "duration = '1s'\nfidelity.lateness = '10s'\ntopology.nodes = 3\nmedium.range = '250m'\n\
        [mobility]\nmodel = 'random-waypoint'\narea = '500m x 500m'\nspeed = '10..20m/s'\n\
        [[process]]\nname = 'p'\non = 'n1'\nrun = 'sleep 600'\n";
    let bench = Bench::up(scenario, &[]);
    let status = bench.status();
    assert_eq!(status["processes"][0]["state"], "running");
    assert_ne!(
        status["nodes"][0]["position"],
        bench.status()["nodes"][0]["position"]
    );
    bench.run(&["down"]).exits(0);
}

#[test]
fn a_failure_to_start_gives_the_usual_status_and_leaves_nothing_up() {
    let bench = Bench::default();
    bench.lab.write("s.toml", LINE);
    bench
        .run(&["up", "absent.toml"])
        .exits(2)
        .says("absent.toml");
    bench
        .run(&["up", "s.toml", "--set", "sead=1"])
        .exits(2)
        .says("`seed`");
    bench
        .run(&["up", "s.toml", "--name", "../x"])
        .exits(2)
        .says("`../x`");
    bench
        .run(&["up", "s.toml", "--out", "."])
        .exits(2)
        .says("not empty");
    let unfit = bench.script("ulimit -n 40; $M up s.toml");
    unfit.exits(3).says("file descriptors");
    bench.run(&["status"]).exits(0).says("no testbed is up");
}

#[test]
fn a_name_is_needed_only_when_several_are_up() {
    let bench = Bench::up(LINE, &[]);
    bench.run(&["up", "s.toml"]).exits(2).says("up already");
    bench.run(&["up", "s.toml", "--name", "other"]).exits(0);
    bench
        .run(&["status"])
        .exits(0)
        .says("other: up for")
        .says("s: up for");
    bench.run(&["ctl", "heal"]).exits(2).says("other, s");
    bench.run(&["down", "otter"]).exits(2).says("`other`");
    bench
        .run(&["ctl", "down A -- B", "--name", "other"])
        .exits(0);
    bench
        .run(&["exec", "A", "--name", "s", "--", "ping", "-c1", "B"])
        .exits(0);
    bench.run(&["down", "--name", "s"]).exits(0);
    bench.assert_reach("A", "B", false);
}

#[test]
fn a_killed_testbed_does_not_block_its_name() {
    let bench = Bench::up(LINE, &[]);
    let mut resident = bench.resident("echo in; sleep 600");
    kill(server(&bench.status()), Signal::SIGKILL).unwrap();
    bench.run(&["up", "s.toml"]).exits(0);
    assert_eq!(resident.wait().unwrap().code(), Some(137));
    bench.assert_reach("A", "B", true);
}

#[test]
fn sigterm_keeps_the_results_so_far() {
    let bench = Bench::up(LINE, &[]);
    let outer = server(&bench.status());
    kill(outer, Signal::SIGTERM).unwrap();
    eventually("its end", || {
        about(outer, "cmdline").is_empty().then_some(())
    });
    assert!(
        bench
            .lab
            .read("out/results.json")
            .contains("\"interrupted\": true")
    );
}

/// A bench in which `$AS ./manetlab` runs the binary as an ordinary user.
fn shared_script(bench: &Bench, script: &str) -> Ran {
    assert!(
        nix::unistd::geteuid().is_root(),
        "THIS TEST CANNOT RUN HERE: it needs root"
    );
    bench.script(&format!(
        "chmod 777 .; cp $M .; AS='{NOBODY}'; PATH=/usr/bin:/bin\n{script}"
    ))
}

#[test]
fn an_ordinary_user_does_all_of_it_and_root_is_kept_out() {
    let bench = Bench::default();
    bench.lab.write("s.toml", LINE);
    let script = "$AS ./manetlab up s.toml --out out --set routing.protocol=aodv
        trap '$AS ./manetlab down' EXIT
        $AS ./manetlab exec A -- sh -ec 'ping -c1 -W20 C; touch /run/x mine; ./manetlab ctl restart B'
        $AS ./manetlab exec B -- ip link set wlan0 mtu 1400
        $AS ./manetlab tables A
        ./manetlab status || echo refused with $?";
    let ran = shared_script(&bench, script).exits(0).says("Verdict: pass");
    ran.says("another user's").says("refused with 3");
    for file in ["mine", "out/results.json"] {
        assert_eq!(bench.lab.path(file).metadata().unwrap().uid(), 65534);
    }
}

#[test]
fn another_user_gets_no_answer_even_from_a_socket_that_was_opened_up() {
    let bench = Bench::up(LINE, &[]);
    let mode = |name| bench.lab.path(name).metadata().unwrap().mode() & 0o777;
    assert_eq!((mode("sockets"), mode("sockets/s.sock")), (0o700, 0o600));
    let script = r#"ln sockets/s.sock open.sock; chmod 666 open.sock
        ask='$SIG{PIPE} = "IGNORE"; $s = IO::Socket::UNIX->new("open.sock") or die;
             print $s qq("Status"\n); print(<$s> ? "answered " : "unanswered ")'
        perl -MIO::Socket::UNIX -e "$ask"; $AS perl -MIO::Socket::UNIX -e "$ask""#;
    assert_eq!(
        shared_script(&bench, script).exits(0).stdout,
        "answered unanswered "
    );
}

#[test]
fn a_folder_of_sockets_that_others_can_use_is_refused() {
    let bench = Bench::default();
    bench.lab.write("s.toml", LINE);
    fs::create_dir(bench.lab.path("sockets")).unwrap();
    fs::set_permissions(bench.lab.path("sockets"), PermissionsExt::from_mode(0o755)).unwrap();
    bench.run(&["up", "s.toml"]).exits(3).says("0700");
}

#[test]
fn up_waits_for_ready_lines_and_down_judges_the_probes() {
    let scenario = format!(
        "{LINE}[[process]]\nname = 'p'\non = 'A'\nready = 'open'\n\
         run = 'sleep 0.5; touch /run/open; echo open; sleep 600'\n\
         [[expect]]\nthat = 'reach.ipv4.A.B.reachable_ratio > 0'\n"
    );
    let bench = Bench::up(&scenario, &[]);
    bench.sh("A", "test -e /run/open").exits(0);
    bench.run(&["down"]).exits(0);
}
