//! The shipped scenarios that run Debian's programs.

use std::thread;

use crate::runs::users::unprivileged;
use crate::support::{Lab, Ran, number};

/// Runs the examples side by side, each from `init`, as root and as an ordinary user.
fn pass_with_root_and_without(examples: &[&str]) {
    let labs = examples
        .iter()
        .flat_map(|example| [(example, true), (example, false)]);
    let labs: Vec<_> = labs
        .map(|(example, root)| (Lab::default(), example, root))
        .collect();
    let run = ["run", "s.toml", "--out", "out"];
    let commands = labs.iter().map(|(lab, example, root)| {
        lab.manetlab(&["init", example, "--out", "s.toml"]).exits(0);
        if *root {
            lab.command(&run)
        } else {
            unprivileged(lab, &run)
        }
    });
    let commands: Vec<_> = commands.collect();
    thread::scope(|scope| {
        for mut command in commands {
            scope.spawn(move || Ran::of(&mut command).exits(0).says("Verdict: pass"));
        }
    });
}

#[test]
fn babeld_and_bird_converge_and_reconverge() {
    pass_with_root_and_without(&["babeld", "babeld-mobile", "bird"]);
}

#[test]
fn iperf_and_mgen_multicast_over_odmrp() {
    pass_with_root_and_without(&["iperf", "mgen"]);
}

#[test]
fn tcp_crosses_three_hops_of_wifi() {
    pass_with_root_and_without(&["tcp-multihop"]);
}

#[test]
fn a_babeld_that_hangs_or_crashes_fails_the_run() {
    let with_b = |fault: &str| {
        let run = format!(
            "process.babel.run=babeld -h 0.1 -w wlan0 & [ {{node}} != B ] || {{ sleep 0.05; {fault} $!; }}; wait $!"
        );
        let lab = Lab::default();
        lab.manetlab(&["init", "babeld", "--out", "s.toml"])
            .exits(0);
        lab.write("s.toml", lab.read("s.toml").replace("30s", "3s"));
        let ran = lab.manetlab(&["run", "s.toml", "--out", "out", "--set", &run]);
        let results = serde_json::from_str(&lab.read("out/results.json")).unwrap();
        (ran, number(&results, "reach.ipv4.A.C.reachable_ratio"))
    };
    let (healthy, reachable) = with_b("true");
    assert!(healthy.exits(0).stdout.contains("ok") && reachable > 0.0);
    with_b("kill -STOP").0.exits(1).says("C never answered A");
    with_b("kill -KILL")
        .0
        .exits(1)
        .says("babel in B")
        .says("SIGKILL");
}
