//! A run in the background, for tests that interfere with it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Child;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::{Lab, Ran};

pub struct Running<'a> {
    lab: &'a Lab,
    child: Child,
}

impl<'a> Running<'a> {
    pub fn start(lab: &'a Lab, scenario: &str) -> Self {
        lab.write("scenario.toml", scenario);
        let mut command = lab.command(&["run", "scenario.toml", "--json", "--out", "out"]);
        let file = |name| File::create(lab.path(name)).unwrap();
        let child = command
            .stdout(file("stdout"))
            .stderr(file("stderr"))
            .spawn()
            .unwrap();
        Self { lab, child }
    }

    /// The process that the user started.
    pub fn outer(&self) -> Pid {
        Pid::from_raw(self.child.id() as i32)
    }

    /// The first process of the run's container, once there is one.
    pub fn inner(&self) -> Pid {
        eventually("the container", || children(self.outer()).pop())
    }

    /// Waits until a program has made this file in A's folder.
    pub fn await_file(&self, name: &str) {
        let path = self.lab.path("out/nodes/A").join(name);
        let over = || about(self.outer(), "status").contains("zombie");
        eventually(name, || (path.exists() || over()).then_some(()));
        assert!(path.exists(), "{}", self.lab.read("stderr"));
    }

    pub fn finish(mut self) -> Ran {
        let status = eventually("the run's end", || self.child.try_wait().unwrap());
        Ran {
            status: status.code().unwrap_or(-1),
            stdout: self.lab.read("stdout"),
            stderr: self.lab.read("stderr"),
        }
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// Polls for something that must come to pass.
#[track_caller]
pub fn eventually<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(began.elapsed().as_secs() < 30, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Stops processes for a while, as a starved host would.
pub fn pause(pids: &[Pid], span: Duration) {
    pids.iter()
        .for_each(|&pid| kill(pid, Signal::SIGSTOP).unwrap());
    std::thread::sleep(span);
    pids.iter()
        .for_each(|&pid| kill(pid, Signal::SIGCONT).unwrap());
}

fn all_processes() -> impl Iterator<Item = Pid> {
    let entries = fs::read_dir("/proc").unwrap().flatten();
    entries.filter_map(|entry| Some(Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)))
}

pub fn children(parent: Pid) -> Vec<Pid> {
    let line = format!("PPid:\t{parent}\n");
    all_processes()
        .filter(|&pid| about(pid, "status").contains(&line))
        .collect()
}

/// The routing daemons of the container whose first process is `inner`, in the order of their nodes.
pub fn daemons(inner: Pid) -> Vec<Pid> {
    let is_daemon = |&pid: &Pid| about(pid, "cmdline").starts_with("manetlab\0daemon");
    children(inner).into_iter().filter(is_daemon).collect()
}

/// A file in the process's folder under /proc; empty if the process has gone.
pub fn about(pid: Pid, file: &str) -> String {
    fs::read_to_string(format!("/proc/{pid}/{file}")).unwrap_or_default()
}

pub fn namespace(pid: Pid, kind: &str) -> Option<PathBuf> {
    fs::read_link(format!("/proc/{pid}/ns/{kind}")).ok()
}

/// Whether a live process is in this PID namespace. A dead one has no network namespace.
pub fn is_inhabited(pid_namespace: &PathBuf) -> bool {
    let inside = |&pid: &Pid| namespace(pid, "pid").as_ref() == Some(pid_namespace);
    all_processes()
        .filter(inside)
        .any(|pid| namespace(pid, "net").is_some())
}

/// The host's mounts and network devices.
pub fn host_state() -> (String, Vec<String>) {
    let devices = about(Pid::this(), "net/dev");
    let names = devices
        .lines()
        .filter_map(|line| Some(line.split_once(':')?.0.trim().into()));
    (about(Pid::this(), "mountinfo"), names.collect())
}

/// The processes whose current folder is in this one, or was before that was removed.
pub fn working_in(folder: &Path) -> Vec<Pid> {
    let current = |pid| fs::read_link(format!("/proc/{pid}/cwd"));
    let inside = |&pid: &Pid| current(pid).is_ok_and(|current| current.starts_with(folder));
    all_processes().filter(inside).collect()
}
