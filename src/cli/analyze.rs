//! `manetlab analyze`: results from a run folder.

use std::path::PathBuf;

use super::{Failure, Status, output};
use crate::{report, run};

#[derive(clap::Args)]
pub struct Args {
    /// A run folder
    path: PathBuf,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Status, Failure> {
    let scenario = run::saved_scenario(&args.path)?;
    let (results, _) = run::reanalyze(&scenario, &args.path).map_err(Failure::input)?;
    if args.json {
        output::print_json(&results)?;
    } else {
        output::print(&report::terminal::render(&results, &scenario, &args.path))?;
    }
    Ok(results.verdict.into())
}
