//! Why the host cannot run a scenario, with the fix where one is known.

use std::{fmt, io};

use nix::errno::Errno;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The operating system refused a step. `step` reads after "cannot".
    #[error("cannot {step}: {cause}{}", advice(cause))]
    Refused { step: String, cause: io::Error },
    /// A whole message: what the host lacks, and the fix.
    #[error("{0}")]
    Unable(String),
}

fn advice(cause: &io::Error) -> &'static str {
    match cause.raw_os_error().map(Errno::from_raw) {
        Some(Errno::EMFILE) => "; raise the limit on file descriptors (`ulimit -n`)",
        Some(Errno::ENFILE) => "; raise the host's limit on file descriptors (sysctl fs.file-max)",
        Some(Errno::EAGAIN) => "; raise the limit on processes (`ulimit -u`, or pids.max)",
        Some(Errno::ENOMEM) => "; free some memory, or use fewer nodes",
        _ => "",
    }
}

/// An error that comes down to one of the operating system's.
pub trait Cause {
    fn into_io(self) -> io::Error;
}

impl Cause for io::Error {
    fn into_io(self) -> io::Error {
        self
    }
}

impl Cause for Errno {
    fn into_io(self) -> io::Error {
        self.into()
    }
}

impl Cause for rtnetlink::Error {
    fn into_io(self) -> io::Error {
        match self {
            Self::NetlinkError(message) => message.to_io(),
            other => io::Error::other(other),
        }
    }
}

impl Cause for netns_rs::Error {
    fn into_io(self) -> io::Error {
        match self {
            Self::OpenNsError(_, cause) => cause,
            other => io::Error::other(other.to_string()),
        }
    }
}

/// Names the step that failed: `socket(..).to("open a packet socket")?`.
pub trait Step<T> {
    fn to(self, step: impl fmt::Display) -> Result<T, Error>;
}

impl<T, E: Cause> Step<T> for Result<T, E> {
    fn to(self, step: impl fmt::Display) -> Result<T, Error> {
        self.map_err(|cause| Error::Refused {
            step: step.to_string(),
            cause: cause.into_io(),
        })
    }
}
