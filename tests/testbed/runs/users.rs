//! Runs by an ordinary user, and under sudo.

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::unistd::geteuid;

use super::*;
use crate::support::{Lab, Ran};

const NOBODY: u32 = 65534;

/// A copy of the binary, ready to start in the lab as a user other than root.
pub fn unprivileged(lab: &Lab, args: &[&str]) -> Command {
    lab.tool("cp", &[env!("CARGO_BIN_EXE_manetlab"), "."]);
    std::fs::set_permissions(lab.path(""), PermissionsExt::from_mode(0o777)).unwrap();
    let mut command = Command::new(lab.path("manetlab"));
    command.args(args).current_dir(lab.path(""));
    if geteuid().is_root() {
        command.uid(NOBODY).gid(NOBODY).env("PATH", "/usr/bin:/bin");
    }
    command
}

#[test]
fn an_ordinary_user_runs_daemons_programs_and_restarts() {
    let lab = Lab::default();
    let text = scenario("1.5s", "links = ['A -- B -- C']", "")
        + FLOOD
        + &stream("'C'", "0.8s", "1.2s")
        + &script("ping", "B", "ping -c1 A; touch /run/mine kept")
        + &event("0.4s", "restart B");
    lab.write("s.toml", text);
    let mut run = unprivileged(&lab, &["run", "s.toml", "--json", "--out", "out"]);
    assert_eq!(Ran::of(&mut run).exits(0).json()["delivery_ratio"], 1.0);
    assert_ne!(lab.path("out/nodes/B/kept").metadata().unwrap().uid(), 0);
}

#[test]
fn under_sudo_the_run_folder_and_nothing_else_goes_to_the_user() {
    assert!(
        geteuid().is_root(),
        "THIS TEST CANNOT RUN HERE: it needs root"
    );
    let lab = Lab::default();
    let links = "ln -s {dir}/s.toml soft; ln {dir}/s.toml hard";
    lab.write("s.toml", pair("0.3s") + &script("links", "A", links));
    let mut run = lab.command(&["run", "s.toml", "--out", "out"]);
    Ran::of(run.env("SUDO_UID", "4321").env("SUDO_GID", "4321")).exits(0);
    let others = lab.tool("find", &["out", "s.toml", "!", "-uid", "4321"]);
    assert_eq!(others, "out/nodes/A/hard\ns.toml\n");
}

#[test]
fn a_host_that_forbids_user_namespaces_is_explained() {
    let lab = Lab::default();
    lab.write("s.toml", pair("0.3s"));
    // The limit is that of a user namespace made for the test.
    let commands = "echo 0 > /proc/sys/user/max_user_namespaces && \
                    exec setpriv --bounding-set=-all \"$0\" run s.toml";
    let mut run = Command::new("unshare");
    run.args(["-r", "sh", "-c", commands, env!("CARGO_BIN_EXE_manetlab")]);
    let ran = Ran::of(run.current_dir(lab.path(""))).exits(3);
    ran.says("sysctl -w user.max_user_namespaces")
        .says("--clock virtual");
}
