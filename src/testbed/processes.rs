//! The scenario's `[[process]]`es: starts them, and compares how each ends with its declaration.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use nix::errno::Errno;
use nix::sys::signal::Signal;
use nix::unistd::Pid;

use super::error::{Error, Step};
use super::log::{self, Logs};
use super::node::Nodes;
use crate::input::quoted;
use crate::node::NodeId;
use crate::scenario::{Exit, Expectation, Measure, Process, Scenario};
use crate::trace::{Matches, ProcessEnd, ProcessOutcome};
use crate::units::Time;

/// One process in one node.
struct Instance<'s> {
    process: &'s Process,
    /// The process's place in the scenario.
    place: usize,
    ready: Arc<AtomicBool>,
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
    declared: &'s [Process],
    instances: Vec<Instance<'s>>,
    pub logs: Logs,
}

impl<'s> Processes<'s> {
    pub fn new(scenario: &'s Scenario) -> Self {
        let instances = scenario
            .processes
            .iter()
            .enumerate()
            .flat_map(|(place, process)| {
                let commands = process.commands.iter();
                commands.map(move |(node, command)| Instance {
                    process,
                    place,
                    ready: Arc::default(),
                    command,
                    state: State::Waiting,
                    outcome: unstarted(&process.name, *node),
                })
            });
        Self {
            declared: &scenario.processes,
            instances: instances.collect(),
            logs: Logs::default(),
        }
    }

    /// When the next one is due, among the nodes that are `up`.
    pub fn next_start(&self, up: impl Fn(NodeId) -> bool) -> Option<Time> {
        Some(self.instances[self.first_in_line(up)?].process.start)
    }

    fn first_in_line(&self, up: impl Fn(NodeId) -> bool) -> Option<usize> {
        let ready = self.readiness(&up);
        let is_free = |(_, each): &(usize, &Instance)| {
            let mut first = each.process.after.iter();
            each.waits(&up) && first.all(|&place| ready[place])
        };
        let free = self.instances.iter().enumerate().filter(is_free);
        Some(free.min_by_key(|(_, each)| each.process.start)?.0)
    }

    /// Whether each process is ready in all its nodes that are up.
    fn readiness(&self, up: impl Fn(NodeId) -> bool) -> Vec<bool> {
        let mut ready = vec![true; self.declared.len()];
        for each in self.instances.iter().filter(|each| up(each.outcome.node)) {
            ready[each.place] &= each.is_ready();
        }
        ready
    }

    /// Starts the one that is due first. One at a time, so that the caller is never away for long.
    pub fn start_next(
        &mut self,
        now: Time,
        nodes: &mut Nodes,
        up: impl Fn(NodeId) -> bool,
    ) -> Result<(), Error> {
        let first = self
            .first_in_line(up)
            .map(|index| &mut self.instances[index]);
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
            if instance.process.ready.is_none() && end == ProcessEnd::Status(0) {
                instance.ready.store(true, Ordering::Relaxed);
            }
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
            (instance.state, instance.ready) = (State::Waiting, Arc::default());
        }
    }

    /// The run is over. What has not happened yet is nobody's fault if it was cut short.
    pub fn close(&mut self, now: Time, interrupted: bool, up: impl Fn(NodeId) -> bool) {
        let ready = self.readiness(&up);
        for instance in &mut self.instances {
            let unready = instance.process.after.iter().find(|&&place| !ready[place]);
            let unready = unready.map(|&place| &*self.declared[place].name);
            let failure = instance.shortfall(unready);
            let failure = failure.filter(|_| !interrupted && up(instance.outcome.node));
            match instance.state {
                State::Running(_) => instance.end(ProcessEnd::Running, now, failure),
                _ => instance.outcome.failure = instance.outcome.failure.take().or(failure),
            }
        }
    }

    /// The name and node of each that runs and has yet to print its `ready` line.
    pub fn unready(&self) -> impl Iterator<Item = (&str, NodeId)> {
        let awaited = |each: &&Instance| {
            matches!(each.state, State::Running(_))
                && each.process.ready.is_some()
                && !each.is_ready()
        };
        let unready = self.instances.iter().filter(awaited);
        unready.map(|each| (&*each.outcome.name, each.outcome.node))
    }

    /// Where each stands now, with its name and node.
    pub fn standing(&self) -> impl Iterator<Item = (&str, NodeId, ProcessEnd)> {
        self.instances.iter().map(|each| {
            let end = match each.state {
                State::Running(_) => ProcessEnd::Running,
                _ => each.outcome.end,
            };
            (&*each.outcome.name, each.outcome.node, end)
        })
    }

    pub fn outcomes(self) -> impl Iterator<Item = ProcessOutcome> {
        self.instances.into_iter().map(|instance| instance.outcome)
    }
}

impl Instance<'_> {
    fn waits(&self, up: impl Fn(NodeId) -> bool) -> bool {
        self.state == State::Waiting && up(self.outcome.node)
    }

    fn is_ready(&self) -> bool {
        self.ready.load(Ordering::Relaxed)
    }

    /// What it has failed to do by the end, given the first process that it would still wait for.
    fn shortfall(&self, unready: Option<&str>) -> Option<String> {
        match (self.state, &self.process.ready) {
            (State::Waiting, _) => {
                Some(format!("never started, because {} was not ready", unready?))
            }
            (_, Some(pattern)) if !self.is_ready() => Some(format!(
                "never became ready: no line of its output matched {} (it may have hung, or be \
                 holding its output back, which `stdbuf -oL` prevents)",
                quoted(pattern.text())
            )),
            (State::Running(_), _) => breach(self.process.exit, ProcessEnd::Running),
            (State::Ended, _) => None,
        }
    }

    fn start(&mut self, nodes: &mut Nodes, logs: &mut Logs) -> Result<(), Error> {
        let node = self.outcome.node;
        for file in self.process.files.iter().filter(|file| file.node == node) {
            (nodes.working).write(nodes.name(node), &file.name, &file.text)?;
        }
        let watch = (self.process.ready.as_ref()).map(|line| logs.watch(line, &self.ready));
        let output = logs.pipe_to(nodes.log_path(node, &self.process.name), watch)?;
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

/// Searches the log that an expectation is about, if it is about one. The logs must be complete.
pub fn search_output(expectation: &Expectation, nodes: &Nodes) -> Option<Matches> {
    let Measure::Lines {
        process,
        node,
        pattern,
    } = &expectation.measure
    else {
        return None;
    };
    Some(Matches {
        path: expectation.path.clone(),
        pattern: pattern.text().to_owned(),
        lines: log::count_lines(&nodes.log_path(*node, process), pattern)?,
    })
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
