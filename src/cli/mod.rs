//! The command line. Each command has a module with its arguments and what it does.
//!
//! Results go to standard output; progress, warnings and errors go to standard error.

mod analyze;
mod check;
mod daemon;
mod doctor;
mod explain;
mod generate;
mod helper;
mod init;
mod interrupts;
mod live;
mod motion;
mod output;
mod progress;
mod run;
mod scenario_args;
mod status;
mod sweep;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use status::{Failure, Status};

const STATUSES: &str = "\
Exit status:
  0  every expectation held
  1  an expectation failed, or a process ended otherwise than declared
  2  bad input or usage; nothing was started
  3  the host cannot run this, or could not keep up";

/// A testbed for wireless ad hoc networks.
#[derive(Parser)]
#[command(name = "manetlab", version, after_help = STATUSES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run scenarios, print their results and write a run folder for each
    Run(run::Args),
    /// Validate a scenario or a study, with no privileges
    Check(check::Args),
    #[command(flatten)]
    Motion(motion::Command),
    /// Work out the results of a run folder, or of anybody's captures
    Analyze(analyze::Args),
    /// Say why packets were lost
    Explain(explain::Args),
    /// Make the many runs of a study, with their statistics and plots
    Sweep(sweep::Args),
    #[command(flatten)]
    Live(live::Command),
    /// Run one routing daemon, in a node or on a real radio
    Daemon(daemon::Args),
    /// Say what this host can run, and how to fix what it cannot
    Doctor(doctor::Args),
    /// Write out an example scenario to start from
    Init(init::Args),
    #[command(flatten)]
    Generate(generate::Command),
}

/// Runs the `manetlab` command with this process's arguments.
pub fn main() -> ExitCode {
    crate::testbed::helper::note_own_main();
    ExitCode::from(dispatch(Cli::parse().command) as u8)
}

fn dispatch(command: Command) -> Status {
    let ended = match command {
        Command::Run(args) => run::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Motion(command) => motion::run(&command),
        Command::Analyze(args) => analyze::run(&args),
        Command::Explain(args) => explain::run(&args),
        Command::Sweep(args) => sweep::run(&args),
        Command::Live(command) => live::run(&command),
        Command::Daemon(args) => daemon::run(&args),
        Command::Doctor(args) => doctor::run(&args),
        Command::Init(args) => init::run(&args),
        Command::Generate(command) => generate::run(&command),
    };
    ended.unwrap_or_else(Failure::report)
}
