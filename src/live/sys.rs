//! The calls on descriptors and processes that have no safe wrapper.
#![allow(unsafe_code)]

use std::fs::{self, File};
use std::io::{self, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigHandler, SigSet, Signal, signal};
use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg};
use nix::unistd::Pid;

const MOST_FILES: usize = 8;
const F_SETSIG: libc::c_int = 10;

/// Reads one byte, and the files that came with it.
pub fn receive_files(socket: &UnixStream) -> io::Result<Vec<File>> {
    let (mut byte, mut space) = ([0], nix::cmsg_space!([RawFd; MOST_FILES]));
    let (mut parts, flags) = ([IoSliceMut::new(&mut byte)], MsgFlags::MSG_CMSG_CLOEXEC);
    let message = recvmsg::<()>(socket.as_raw_fd(), &mut parts, Some(&mut space), flags)?;
    let numbers = message.cmsgs()?.flat_map(|control| match control {
        ControlMessageOwned::ScmRights(numbers) => numbers,
        _ => Vec::new(),
    });
    // SAFETY: the kernel has just made these descriptors, so nothing else owns them.
    Ok(numbers.map(|it| unsafe { File::from_raw_fd(it) }).collect())
}

/// Closes what the process inherited beside its standard streams. There must be only one thread.
pub fn close_inherited() {
    let entries = fs::read_dir("/proc/self/fd")
        .into_iter()
        .flatten()
        .flatten();
    let numbers = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    for number in numbers.filter(|&it| it > 2).collect::<Vec<RawFd>>() {
        // SAFETY: all that this program opens is closed on exec, so no value owns one that is not.
        unsafe {
            if libc::fcntl(number, libc::F_GETFD) == 0 {
                libc::close(number);
            }
        }
    }
}

/// A process that need not be a child.
pub struct Watched(OwnedFd);

impl Watched {
    pub fn open(pid: libc::pid_t) -> Option<Self> {
        // SAFETY: the call takes two numbers.
        let number = Errno::result(unsafe { libc::syscall(libc::SYS_pidfd_open, pid, 0) }).ok()?;
        // SAFETY: the descriptor is new.
        Some(Self(unsafe { OwnedFd::from_raw_fd(number as RawFd) }))
    }

    pub fn await_exit(&self) {
        let mut ended = [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)];
        while poll(&mut ended, PollTimeout::NONE) == Err(Errno::EINTR) {}
    }
}

/// Has the kernel continue this process, should it be stopped, when the socket's peer closes.
pub fn continue_on_hang_up(socket: &UnixStream) {
    let settings = [
        (libc::F_SETOWN, Pid::this().as_raw()),
        (F_SETSIG, libc::SIGCONT),
        (libc::F_SETFL, libc::O_ASYNC),
    ];
    for (setting, value) in settings {
        // SAFETY: each of these takes one number.
        unsafe { libc::fcntl(socket.as_raw_fd(), setting, value) };
    }
}

/// Starts a child that dies with this process and has no signal blocked. With `as_job` it leads a
/// process group, which gets the terminal on standard input.
pub fn spawn_tied(command: &mut Command, as_job: bool) -> io::Result<Pid> {
    // SAFETY: the default action runs no code of ours. An inherited "ignore" would lose the status.
    unsafe { signal(Signal::SIGCHLD, SigHandler::SigDfl) }?;
    let prepare = move || {
        nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?;
        if as_job {
            nix::unistd::setpgid(Pid::this(), Pid::this())?;
            give_terminal(Pid::this());
        }
        Ok(SigSet::empty().thread_set_mask()?)
    };
    // SAFETY: the caller has one thread, so the child may do anything before it executes.
    let child = unsafe { command.pre_exec(prepare) }.spawn()?;
    Ok(Pid::from_raw(child.id() as i32))
}

/// Puts a process group in the foreground of the terminal on standard input, even from behind.
pub fn give_terminal(group: Pid) {
    let protest = SigSet::from(Signal::SIGTTOU);
    protest.thread_block().ok();
    nix::unistd::tcsetpgrp(io::stdin(), group).ok();
    protest.thread_unblock().ok();
}

/// How a child has ended or stopped, if it has.
pub fn child_news(child: Pid) -> io::Result<Option<ExitStatus>> {
    let (mut raw, flags) = (0, libc::WNOHANG | libc::WUNTRACED);
    // SAFETY: `raw` is a valid place for the status.
    let pid = Errno::result(unsafe { libc::waitpid(child.as_raw(), &mut raw, flags) })?;
    Ok((pid != 0).then(|| ExitStatus::from_raw(raw)))
}
