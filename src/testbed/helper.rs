//! Starts this executable again, to carry out a `manetlab` command.
//!
//! The executable may be somebody's test, which links the library and has a `main` of its own. It is
//! then started under [`NAME`], by which the library knows to take it over before `main`.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

/// The first argument, not a variable, so that no program in a node inherits it.
pub const NAME: &str = "manetlab-helper";

static OWN_MAIN: AtomicBool = AtomicBool::new(false);

/// This executable is `manetlab` itself, and needs no taking over.
pub fn note_own_main() {
    OWN_MAIN.store(true, Ordering::Relaxed);
}

/// `manetlab`, with no arguments yet.
pub fn command() -> Command {
    // This path works even if the file has been replaced since the program began.
    let mut command = Command::new("/proc/self/exe");
    command.arg0(match OWN_MAIN.load(Ordering::Relaxed) {
        true => "manetlab",
        false => NAME,
    });
    command
}
