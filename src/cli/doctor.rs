//! To come.

use super::{Failure, Status};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: &Args) -> Result<Status, Failure> {
    todo!()
}
