//! `manetlab run`: one scenario from its file to its verdict.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

use super::progress::Progress;
use super::scenario_args::Changes;
use super::{Failure, Status, output};
use crate::run::{self, Finished, folder};
use crate::scenario::Loaded;
use crate::trace::Clock;
use crate::units::Time;
use crate::{report, testbed};

#[derive(clap::Args)]
pub struct Args {
    /// The scenario's TOML file
    scenario: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// The run folder [default: runs/NAME-N]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace an earlier run in the folder
    #[arg(long)]
    force: bool,
    /// Which time the run keeps
    #[arg(long, value_enum, default_value = "real")]
    clock: Clock,
    /// Print results.json, and nothing else, on standard output
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Status, Failure> {
    let path = &args.scenario;
    let loaded = args.changes.load(path)?;
    run::check_clock(&loaded.scenario, args.clock, path)?;
    let folder = make_folder(args, path, &loaded).map_err(Failure::input)?;
    let finished = execute(&loaded, args.clock, &folder);
    testbed::give_to_user(&folder);
    let Finished { results, unsaved } = finished?;
    let new_warnings = results
        .warnings
        .iter()
        .filter(|warning| !loaded.scenario.warnings.contains(warning));
    new_warnings.for_each(output::warn);
    if args.json {
        output::print_json(&results)?;
    } else {
        output::print(&report::terminal::render(
            &results,
            &loaded.scenario,
            &folder,
        ))?;
    }
    let failures = unsaved
        .into_iter()
        .map(|error| Failure::host(error).report());
    Ok(failures.fold(results.verdict.into(), Status::max))
}

fn make_folder(args: &Args, path: &Path, loaded: &Loaded) -> Result<PathBuf, folder::FolderError> {
    match &args.out {
        Some(out) => folder::named(out, args.force, loaded.saved.sources().chain([path]))
            .map(|()| out.clone()),
        None => folder::fresh(&loaded.scenario.name),
    }
}

fn execute(loaded: &Loaded, clock: Clock, folder: &Path) -> Result<Finished, Failure> {
    let interrupts = match clock {
        Clock::Real => testbed::enter_container()
            .map(|()| None)
            .map_err(Failure::host)?,
        Clock::Virtual => Some(catch_interrupts()?),
    };
    let scenario = &loaded.scenario;
    let (end, nodes) = (scenario.end(), scenario.node_count());
    output::note(format_args!(
        "running {} ({nodes} nodes, {end}) into {}",
        scenario.name,
        folder.display()
    ));
    let mut progress = Progress::new(&scenario.name);
    let mut report = |now: Time| {
        progress.show(now.as_secs_f64() / end.as_secs_f64(), || {
            format!("{:.0}s of {end}", now.as_secs_f64())
        });
        match interrupts.as_ref().map(SignalFd::read_signal) {
            Some(Ok(Some(_))) => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    };
    run::execute(loaded, clock, folder, &mut report).map_err(Failure::host)
}

/// Makes Ctrl-C something to poll for, so that a run can end with its results so far.
fn catch_interrupts() -> Result<SignalFd, Failure> {
    let signals: SigSet = [Signal::SIGINT, Signal::SIGTERM].into_iter().collect();
    let caught = signals.thread_block().and_then(|()| {
        SignalFd::with_flags(&signals, SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC)
    });
    caught.map_err(|error| Failure::host(format!("cannot listen for interrupts: {error}")))
}
