//! Drives one routing protocol on real sockets and the real clock, in one thread.
//!
//! ```text
//! programs ── manet0 ═ manet0-daemon ── Router ── wlan0
//! ```
//!
//! Routes lead the programs' packets into `manet0`, one end of a veth pair. The daemon reads them at
//! the other end, where it also writes what the router delivers. The radio stays usable as it is.

pub mod control;
mod driver;
mod host;
mod lines;
mod membership;
pub mod netlink;
mod node;
mod port;
mod radio;
pub mod sys;

use std::path::PathBuf;
use std::{fmt, io};

pub use driver::{Event, run};

use crate::routing::Config;

/// What a daemon is to do.
#[derive(Clone, Debug)]
pub struct Settings {
    pub protocol: Config,
    /// The radio's name.
    pub interface: String,
    pub seed: u64,
    /// Whether a testbed speaks [`control`] on its standard input.
    pub supervised: bool,
    /// A file or pipe of positions and signal strengths.
    pub feed: Option<PathBuf>,
}

/// Why a daemon cannot start or go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The settings name something that is not there or will not do.
    #[error("{0}")]
    Unusable(String),
    #[error("another manetlab daemon runs in this network namespace; stop it first")]
    AlreadyRunning,
    #[error("cannot {step}: {cause}{}", advice(cause))]
    Refused { step: String, cause: io::Error },
}

fn advice(cause: &io::Error) -> &'static str {
    match cause.kind() {
        io::ErrorKind::PermissionDenied => "; run the daemon as root",
        _ => "",
    }
}

/// For `map_err`. `step` reads after "cannot".
fn refused<E: Into<io::Error>>(step: impl fmt::Display) -> impl FnOnce(E) -> Error {
    move |cause| Error::Refused {
        step: step.to_string(),
        cause: cause.into(),
    }
}
