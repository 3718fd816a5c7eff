//! The scenario's `[[process]]`es: starts them, and compares how each ends with its declaration.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};

use nix::errno::Errno;
use nix::sys::signal::Signal;
use nix::unistd::Pid;

use super::error::{Error, Step};
use super::log::{self, Logs};
use super::node::Nodes;
use crate::node::NodeId;
use crate::scenario::{Exit, Process, Scenario};
use crate::trace::{ProcessEnd, ProcessOutcome};
use crate::units::Time;

/// One process in one node.
struct Instance<'s> {
    process: &'s Process,
    command: &'s str,
    state: State,
    /// Of its first run that failed, or else of its last.
    outcome: ProcessOutcome,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// For its time, or for its node to boot.
    Waiting,
    Running(Pid),
    Ended,
}

pub struct Processes<'s> {
    instances: Vec<Instance<'s>>,
    pub logs: Logs,
}

impl<'s> Processes<'s> {
    pub fn new(scenario: &'s Scenario) -> Self {
        let instances = scenario.processes.iter().flat_map(|process| {
            let commands = process.commands.iter();
            commands.map(move |(node, command)| Instance {
                process,
                command,
                state: State::Waiting,
                outcome: unstarted(&process.name, *node),
            })
        });
        Self {
            instances: instances.collect(),
            logs: Logs::default(),
        }
    }

    /// When the next one is due, among the nodes that are `up`.
    pub fn next_start(&self, up: impl Fn(NodeId) -> bool) -> Option<Time> {
        let waiting = self.instances.iter().filter(|each| each.can_start(&up));
        waiting.map(|each| each.process.start).min()
    }

    /// Starts the one that is due first. One at a time, so that the caller is never away for long.
    pub fn start_next(
        &mut self,
        now: Time,
        nodes: &mut Nodes,
        up: impl Fn(NodeId) -> bool,
    ) -> Result<(), Error> {
        let waiting = self.instances.iter_mut().filter(|each| each.can_start(&up));
        let first = waiting.min_by_key(|each| each.process.start);
        match first.filter(|each| each.process.start <= now) {
            Some(instance) => instance.start(nodes, &mut self.logs),
            None => Ok(()),
        }
    }

    /// Takes note that a child has ended, if it is one of these.
    pub fn ended(&mut self, pid: Pid, end: ProcessEnd, now: Time) {
        let is_it = |each: &&mut Instance| each.state == State::Running(pid);
        if let Some(instance) = self.instances.iter_mut().find(is_it) {
            instance.end(end, now, breach(instance.process.exit, end));
        }
    }

    /// The node's processes were killed, and start again once it is up.
    pub fn crashed(&mut self, node: NodeId, now: Time) {
        for instance in self
            .instances
            .iter_mut()
            .filter(|each| each.outcome.node == node)
        {
            if matches!(instance.state, State::Running(_)) {
                instance.end(ProcessEnd::Crashed, now, None);
            }
            instance.state = State::Waiting;
        }
    }

    /// The run is over. Those that still run are not to blame if it was cut short.
    pub fn close(&mut self, now: Time, interrupted: bool) {
        for instance in &mut self.instances {
            if matches!(instance.state, State::Running(_)) {
                let breach = breach(instance.process.exit, ProcessEnd::Running);
                instance.end(ProcessEnd::Running, now, breach.filter(|_| !interrupted));
            }
        }
    }

    pub fn outcomes(self) -> impl Iterator<Item = ProcessOutcome> {
        self.instances.into_iter().map(|instance| instance.outcome)
    }
}

impl Instance<'_> {
    fn can_start(&self, up: impl Fn(NodeId) -> bool) -> bool {
        self.state == State::Waiting && up(self.outcome.node)
    }

    fn start(&mut self, nodes: &mut Nodes, logs: &mut Logs) -> Result<(), Error> {
        let node = self.outcome.node;
        let output = logs.pipe_to(nodes.log_path(node, &self.process.name))?;
        let mut shell = Command::new("/bin/sh");
        shell.arg("-c").arg(self.command).stdin(Stdio::null());
        shell
            .stderr(output.try_clone().to("share a pipe")?)
            .stdout(output);
        self.state = State::Running(nodes.spawn(node, shell)?);
        Ok(())
    }

    fn end(&mut self, end: ProcessEnd, at: Time, failure: Option<String>) {
        self.state = State::Ended;
        if self.outcome.failure.is_none() {
            (self.outcome.end, self.outcome.at, self.outcome.failure) = (end, at, failure);
        }
    }
}

pub fn unstarted(name: &str, node: NodeId) -> ProcessOutcome {
    ProcessOutcome {
        name: name.into(),
        node,
        end: ProcessEnd::NotStarted,
        at: Time::ZERO,
        failure: None,
        log_tail: String::new(),
    }
}

/// Adds the end of its log to a failure. The logs must be complete.
pub fn with_log_tail(mut outcome: ProcessOutcome, nodes: &Nodes) -> ProcessOutcome {
    if outcome.failure.is_some() {
        outcome.log_tail = log::tail(&nodes.log_path(outcome.node, &outcome.name));
    }
    outcome
}

/// Says how `end` differs from what was declared, in words that follow the process's name.
pub fn breach(declared: Exit, end: ProcessEnd) -> Option<String> {
    let wanted = match (declared, end) {
        (Exit::Any, _) | (Exit::Running, ProcessEnd::Running) => return None,
        (Exit::Status(wanted), ProcessEnd::Status(got)) if wanted == got => return None,
        (Exit::Status(wanted), _) => format!("it should exit with status {wanted}"),
        (Exit::Running, ProcessEnd::Status(0)) => {
            "it should still be running at the end (if it is meant to finish or to go into the \
             background, set `exit = 0`)"
                .into()
        }
        (Exit::Running, _) => "it should still be running at the end".into(),
    };
    Some(format!("{}, but {wanted}", describe(end)?))
}

pub fn describe(end: ProcessEnd) -> Option<String> {
    /// The shell reports a child's death by signal as this much above the signal's number.
    const SIGNAL_BASE: i32 = 128;
    let name = |signal| Signal::try_from(signal).map(Signal::as_str);
    Some(match end {
        ProcessEnd::NotStarted | ProcessEnd::Crashed => return None,
        ProcessEnd::Running => "hung or was too slow: it was still running at the end".into(),
        ProcessEnd::Status(127) => "exited with status 127 (command not found)".into(),
        ProcessEnd::Status(status) => match name(status - SIGNAL_BASE) {
            Ok(signal) => format!("exited with status {status} (crashed or killed: {signal})"),
            Err(_) => format!("exited with status {status}"),
        },
        ProcessEnd::Signal(signal) => {
            format!(
                "crashed or was killed ({})",
                name(signal).unwrap_or("a signal")
            )
        }
    })
}

/// What became of the next child that has ended, orphans included. `Err` when no child is left.
#[allow(unsafe_code)]
pub fn reap() -> nix::Result<Option<(Pid, ProcessEnd)>> {
    let mut raw = 0;
    // SAFETY: `raw` is a valid place for the status. nix would lose a child that a real-time
    // signal ended.
    let pid = Errno::result(unsafe { libc::waitpid(-1, &mut raw, libc::WNOHANG) })?;
    let end = match ExitStatus::from_raw(raw).signal() {
        Some(signal) => ProcessEnd::Signal(signal),
        None => ProcessEnd::Status(libc::WEXITSTATUS(raw)),
    };
    Ok((pid != 0).then_some((Pid::from_raw(pid), end)))
}
