//! Turns any executable that links the library into `manetlab`, if it was started as a
//! [helper](crate::testbed::helper). Otherwise it does nothing.
//!
//! This happens before `main`, so there is one thread, which entering namespaces requires.
#![allow(unsafe_code)]

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use clap::Parser;
use nix::sys::signal::{SigHandler, Signal, signal};

use super::{Cli, dispatch};
use crate::testbed::helper::NAME;

// SAFETY: the section holds pointers to functions of this type. This one needs only libc, which is
// set up by then.
#[unsafe(link_section = ".init_array")]
#[used]
static HOOK: extern "C" fn() = take_over;

extern "C" fn take_over() {
    // Not every libc has told `std::env` the arguments yet.
    let line = std::fs::read("/proc/self/cmdline").unwrap_or_default();
    let words = (line.strip_suffix(&[0]).unwrap_or_default()).split(|&byte| byte == 0);
    if words.clone().next() != Some(NAME.as_bytes()) || has_borrowed_rights() {
        return;
    }
    // SAFETY: ignoring runs no code. Rust does the same before `main`.
    unsafe { signal(Signal::SIGPIPE, SigHandler::SigIgn) }.ok();
    let cli = Cli::parse_from(words.map(OsStr::from_bytes));
    std::process::exit(dispatch(cli.command) as i32);
}

/// Whoever starts a set-user-ID program chooses its name, and must not get commands run by that.
fn has_borrowed_rights() -> bool {
    // SAFETY: it only reads what the kernel gave the process.
    unsafe { libc::getauxval(libc::AT_SECURE) != 0 }
}
