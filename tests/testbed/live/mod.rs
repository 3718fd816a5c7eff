//! A testbed that stays up: `up`, `exec`, `ctl`, `status`, `tables`, `capture` and `down`.

mod control;
mod exec;
mod life;
mod terminal;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use crate::support::{Lab, Ran};

/// It is over almost at once, and allows for a busy host.
const LINE: &str =
    "duration = '0.1s'\nfidelity.lateness = '10s'\ntopology.links = ['A -- B -- C']\n";

/// A lab with its own folder of control sockets. What is still up at the end is killed.
#[derive(Default)]
struct Bench {
    lab: Lab,
}

impl Bench {
    /// With `scenario` up as `s`, and `out` as its run folder.
    #[track_caller]
    fn up(scenario: &str, args: &[&str]) -> Self {
        let bench = Self::default();
        bench.lab.write("s.toml", scenario);
        bench
            .run(&[&["up", "s.toml", "--out", "out"], args].concat())
            .exits(0);
        bench
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = self.lab.command(args);
        command.env("MANETLAB_SOCKETS", self.lab.path("sockets"));
        command
    }

    fn run(&self, args: &[&str]) -> Ran {
        Ran::of(&mut self.command(args))
    }

    /// Runs a script on the host, where `$M` is the binary.
    fn script(&self, script: &str) -> Ran {
        let mut shell = Command::new("bash");
        shell.args(["-ec", script]).current_dir(self.lab.path(""));
        shell.env("MANETLAB_SOCKETS", self.lab.path("sockets"));
        Ran::of(shell.env("M", env!("CARGO_BIN_EXE_manetlab")))
    }

    fn sh(&self, node: &str, script: &str) -> Ran {
        self.run(&["exec", node, "--", "sh", "-ec", script])
    }

    /// Starts a script in A, and returns once it has printed a line.
    fn resident(&self, script: &str) -> Child {
        let mut command = self.command(&["exec", "A", "--", "sh", "-c", script]);
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut said = BufReader::new(child.stdout.as_mut().unwrap());
        assert_ne!(said.read_line(&mut String::new()).unwrap(), 0);
        child
    }

    #[track_caller]
    fn ctl(&self, verb: &str) {
        self.run(&["ctl", verb]).exits(0);
    }

    /// A ping that should be answered may take long, and one that should not gets 0.3 s.
    #[track_caller]
    fn assert_reach(&self, from: &str, to: &str, reaches: bool) {
        let wait = if reaches { "20" } else { "0.3" };
        let ping = self.run(&["exec", from, "ping", "-c1", "-W", wait, to]);
        ping.exits(i32::from(!reaches));
    }

    fn testbeds(&self) -> Vec<Value> {
        let mut all = self.run(&["status", "--json"]).exits(0).json();
        serde_json::from_value(all["testbeds"].take()).unwrap()
    }

    fn status(&self) -> Value {
        self.testbeds().remove(0)
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        let listed = serde_json::from_str(&self.run(&["status", "--json"]).stdout);
        let listed: Value = listed.unwrap_or_default();
        for testbed in listed["testbeds"].as_array().into_iter().flatten() {
            kill(server(testbed), Signal::SIGKILL).ok();
        }
    }
}

fn server(status: &Value) -> Pid {
    Pid::from_raw(status["pid"].as_i64().unwrap() as i32)
}

fn pid(child: &Child) -> Pid {
    Pid::from_raw(child.id() as i32)
}
