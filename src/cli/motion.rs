//! To come.

use super::scenario_args::ScenarioArgs;
use super::{Failure, Status};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print every link change as CSV
    Links(ScenarioArgs),
}

pub fn run(_command: &Command) -> Result<Status, Failure> {
    todo!()
}
