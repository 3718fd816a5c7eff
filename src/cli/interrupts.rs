//! Makes Ctrl-C something to read, so that work can end in order and keep what it has.

use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

use super::Failure;

/// From now on interrupts, and the signals in `also`, arrive only through the returned descriptor.
/// It must be called before any thread is started.
pub fn listen(also: &[Signal], flags: SfdFlags) -> Result<SignalFd, Failure> {
    let signals: SigSet = [Signal::SIGINT, Signal::SIGTERM]
        .iter()
        .chain(also)
        .copied()
        .collect();
    let caught = signals
        .thread_block()
        .and_then(|()| SignalFd::with_flags(&signals, flags | SfdFlags::SFD_CLOEXEC));
    caught.map_err(|error| Failure::host(format!("cannot listen for interrupts: {error}")))
}
