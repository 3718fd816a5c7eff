//! How a command ends.

use std::fmt::Display;
use std::process::ExitStatus;

use super::output;
use crate::analysis::results::Verdict;
use crate::input::InputError;

/// The exit statuses, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Pass = 0,
    Fail = 1,
    BadInput = 2,
    HostUnfit = 3,
}

impl Status {
    /// How another `manetlab` process ended.
    pub fn of_exit(exit: ExitStatus) -> Self {
        let known = [Self::Pass, Self::Fail, Self::BadInput];
        known
            .into_iter()
            .find(|&status| exit.code() == Some(status as i32))
            .unwrap_or(Self::HostUnfit)
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Fail => Self::Fail,
            Verdict::Invalid => Self::HostUnfit,
        }
    }
}

/// Why a command could not do its work.
#[derive(Debug)]
pub struct Failure {
    pub status: Status,
    pub message: String,
}

impl Failure {
    /// The user gave something that cannot be used.
    pub fn input(cause: impl Display) -> Self {
        Self {
            status: Status::BadInput,
            message: cause.to_string(),
        }
    }

    /// The host would not do what was needed.
    pub fn host(cause: impl Display) -> Self {
        Self {
            status: Status::HostUnfit,
            message: cause.to_string(),
        }
    }

    /// Tells the user.
    pub fn report(self) -> Status {
        output::note(format_args!("error: {}", self.message));
        self.status
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::input(error)
    }
}
