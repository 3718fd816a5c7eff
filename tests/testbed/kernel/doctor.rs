//! `manetlab doctor`, against what `ip`, `tc` and `nft` find.

use std::process::Command;

use serde_json::Value;

use crate::support::{Lab, Ran};

/// Runs shell commands, in which `$0` is manetlab, as root of new user and network namespaces.
fn inside(commands: &str) -> Ran {
    let binary = env!("CARGO_BIN_EXE_manetlab");
    Ran::of(Command::new("unshare").args(["-rn", "sh", "-ec", commands, binary]))
}

fn check<'a>(findings: &'a Value, name: &str) -> &'a Value {
    let mut checks = findings["checks"].as_array().unwrap().iter();
    checks.find(|check| check["name"] == name).unwrap()
}

#[test]
fn it_agrees_with_the_usual_tools() {
    let findings = Lab::default()
        .manetlab(&["doctor", "--json"])
        .exits(0)
        .json();
    for (name, command) in [
        ("user namespaces", "true"),
        ("veth", "ip link add type veth"),
        ("bridge", "ip link add type bridge"),
        (
            "nftables",
            "nft 'add table bridge t; add chain bridge t c { type filter hook forward priority 0; }'",
        ),
        ("netem", "tc qdisc add dev lo root netem delay 1ms"),
    ] {
        let (check, ran) = (check(&findings, name), inside(command));
        assert_eq!(check["status"] == "ok", ran.status == 0, "{check} {ran:?}");
        assert_eq!(check["fix"].is_null(), ran.status == 0, "{check}");
    }
}

#[test]
fn it_leaves_nothing_in_the_namespace_that_it_was_run_in() {
    let state = "ip -o link; nft list ruleset";
    inside(&format!(
        "before=$({state}); \"$0\" doctor; [ \"$before\" = \"$({state})\" ]"
    ))
    .exits(0)
    .says("timers");
}

#[test]
fn a_low_limit_on_open_files_is_named_with_its_fix() {
    let findings = inside("ulimit -n 1024; exec \"$0\" doctor --json")
        .exits(0)
        .json();
    let files = check(&findings, "open files");
    assert_eq!(files["status"], "limited");
    assert!(files["fix"].as_str().unwrap().contains("ulimit -n"));
}

#[test]
fn a_host_with_no_namespaces_to_give_is_unfit() {
    let ran = inside("echo 0 > /proc/sys/user/max_net_namespaces; exec \"$0\" doctor");
    ran.exits(3)
        .says("user.max_net_namespaces")
        .says("only with `--clock virtual`");
}
