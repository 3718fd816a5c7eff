//! A testbed that stays up: a process that serves it, and its clients.
//!
//! [`launch`] starts this executable again as the server and gives it a [`Plan`]. From then on each
//! request is one connection to the server's socket, which is in a [`Registry`].

mod capture;
mod channel;
mod client;
mod exec;
mod message;
mod registry;
mod server;
mod sys;

use std::fmt::Display;

use serde::{Deserialize, Serialize};

pub use client::{Client, Launched, launch};
pub use exec::exec;
pub use message::{Ending, NodeStatus, Plan, Source, Status, Tenure};
pub use registry::Registry;
pub use server::serve;

use crate::input::InputError;
use crate::{run, testbed};

/// Why something was not done, in a form that crosses the socket.
#[derive(Debug, thiserror::Error, Serialize, Deserialize)]
pub(crate) enum Error {
    /// The user gave something that cannot be used.
    #[error("{0}")]
    Input(String),
    /// The host would not do what was needed.
    #[error("{0}")]
    Host(String),
}

impl Error {
    fn input(cause: impl Display) -> Self {
        Self::Input(cause.to_string())
    }

    fn host(cause: impl Display) -> Self {
        Self::Host(cause.to_string())
    }

    /// For `map_err`. `step` reads after "cannot".
    fn cannot<E: Display>(step: impl Display) -> impl FnOnce(E) -> Self {
        move |cause| Self::Host(format!("cannot {step}: {cause}"))
    }
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self::input(error)
    }
}

impl From<testbed::Error> for Error {
    fn from(error: testbed::Error) -> Self {
        Self::host(error)
    }
}

impl From<run::Error> for Error {
    fn from(error: run::Error) -> Self {
        Self::host(error)
    }
}
