//! Runs a command in a node, as this process's child.
//!
//! It keeps the caller's streams, terminal, environment and current folder, so nothing is relayed
//! but signals and the exit status.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;

use nix::sys::signal::Signal::{self, *};
use nix::sys::signal::{SigSet, kill, killpg, raise};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::unistd::{Pid, getpgrp, tcgetpgrp};

use super::{Client, Error, Registry, sys};
use crate::input::quoted;
use crate::testbed::entrance::program_path;

const PASSED_ON: [Signal; 8] = [
    SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGWINCH,
];
/// Statuses as shells give them.
const NOT_EXECUTABLE: i32 = 126;
const NOT_FOUND: i32 = 127;
const SIGNAL_BASE: i32 = 128;

/// Moves this process, which must have one thread, into the node, runs `words` or else the user's
/// shell, and returns the status to exit with. `complain` is told why a command did not start.
pub fn exec(
    client: &Client,
    node: &str,
    words: &[OsString],
    complain: impl Fn(String),
) -> Result<i32, Error> {
    let (entrance, channel) = client.entrance(node)?;
    // The container cannot end until this process has reaped its child.
    sys::continue_on_hang_up(channel.stream());
    let here = std::env::current_dir();
    entrance.enter()?;
    if here.and_then(std::env::set_current_dir).is_err() {
        complain(format!(
            "{node} cannot see the current folder, so the command runs in /"
        ));
    }
    let mut command = command(words, client.registry());
    let signals = listen().map_err(Error::cannot("listen for signals"))?;
    let is_job = wants_terminal(&command);
    match sys::spawn_tied(&mut command, is_job) {
        Ok(pid) => {
            (Child { pid, is_job }.follow(&signals)).map_err(Error::cannot("wait for the command"))
        }
        Err(cause) => {
            let program = quoted(&command.get_program().to_string_lossy());
            complain(format!("cannot run {program} in {node}: {cause}"));
            Ok(match cause.kind() {
                io::ErrorKind::NotFound => NOT_FOUND,
                _ => NOT_EXECUTABLE,
            })
        }
    }
}

fn command(words: &[OsString], registry: &Path) -> Command {
    let shell = || std::env::var_os("SHELL").filter(|shell| !shell.is_empty());
    let program = words.first().cloned().or_else(shell);
    let mut command = Command::new(program.unwrap_or_else(|| "/bin/sh".into()));
    command.args(words.iter().skip(1));
    command.envs(program_path().map(|path| ("PATH", path)));
    // An ordinary user is root in a node, and `manetlab ctl` there would look in root's folder.
    command.env(Registry::VARIABLE, registry);
    command
}

fn listen() -> nix::Result<SignalFd> {
    let signals = PASSED_ON.into_iter().collect::<SigSet>() | SIGCHLD;
    signals.thread_block()?;
    SignalFd::with_flags(&signals, SfdFlags::SFD_CLOEXEC)
}

/// A shell cannot control jobs from a process group that lies outside its PID namespace. So the
/// command gets a group of its own if this one has the terminal and shares it with nobody, and so
/// does any bare shell.
fn wants_terminal(command: &Command) -> bool {
    let is_shell = command.get_program().as_encoded_bytes().ends_with(b"sh")
        && command.get_args().all(|word| word == "-i" || word == "-l");
    is_in_foreground() && io::stdout().is_terminal() && (getpgrp() == Pid::this() || is_shell)
}

fn is_in_foreground() -> bool {
    tcgetpgrp(io::stdin()) == Ok(getpgrp())
}

struct Child {
    pid: Pid,
    /// Whether it leads a process group. Otherwise it is in this process's.
    is_job: bool,
}

impl Child {
    fn follow(&self, signals: &SignalFd) -> io::Result<i32> {
        let mut interrupted = false;
        loop {
            match sys::child_news(self.pid)? {
                Some(news) if news.stopped_signal().is_some() => self.stop_along(),
                Some(news) => {
                    self.take_terminal_back();
                    if interrupted && news.signal() == Some(SIGINT as i32) {
                        // A script stops at Ctrl-C only if its command dies of it.
                        SigSet::from(SIGINT).thread_unblock().and(raise(SIGINT))?;
                    }
                    return Ok(news
                        .code()
                        .unwrap_or(SIGNAL_BASE + news.signal().unwrap_or(0)));
                }
                None => interrupted |= self.pass_on_next(signals)?,
            }
        }
    }

    /// Waits for a signal, and says whether it was the terminal's Ctrl-C.
    fn pass_on_next(&self, signals: &SignalFd) -> io::Result<bool> {
        let Some(got) = signals.read_signal()? else {
            return Ok(false);
        };
        let signal = Signal::try_from(got.ssi_signo as i32)?;
        let from_terminal = got.ssi_code == libc::SI_KERNEL;
        // The terminal signals a whole group, but tells only a session's leader of a hang-up.
        let has_it = from_terminal && !self.is_job && signal != SIGHUP;
        if signal != SIGCHLD && !has_it {
            kill(self.pid, signal).ok();
        }
        Ok(from_terminal && signal == SIGINT)
    }

    /// Shows the caller's shell that the job has stopped, and continues it when this process is.
    fn stop_along(&self) {
        if !self.is_job {
            return;
        }
        if !is_in_foreground() {
            killpg(getpgrp(), SIGTSTP).ok();
        }
        if is_in_foreground() {
            sys::give_terminal(self.pid);
        }
        killpg(self.pid, SIGCONT).ok();
    }

    fn take_terminal_back(&self) {
        if tcgetpgrp(io::stdin()) == Ok(self.pid) {
            sys::give_terminal(getpgrp());
        }
    }
}
