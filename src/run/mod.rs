//! One run from end to end: a scenario goes through a driver, the recorder and the analysis into a
//! run folder.

pub mod dependent;
pub mod folder;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::{fs, io};

use indexmap::IndexMap;

use crate::analysis::{self, Analysis, Details, Results};
use crate::input::{InputError, Place};
use crate::report::html;
use crate::scenario::{self, Loaded, Override, Saved, Scenario};
use crate::trace::{self, Clock, Outcome, Recorder, Sink};
use crate::units::Time;
use crate::{sim, testbed};

/// Why the host could not carry out a run.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Testbed(#[from] testbed::Error),
    #[error(transparent)]
    Trace(#[from] trace::Error),
    #[error("cannot write in {}: {cause}", folder.display())]
    Write { folder: PathBuf, cause: io::Error },
}

/// A run that reached its end, or was interrupted.
pub struct Finished {
    pub results: Results,
    /// Files of the run folder that could not be written. The results are whole all the same.
    pub unsaved: Vec<Error>,
}

/// Reads a scenario file, and checks its expectations against the results that it will have.
pub fn load(path: &Path, overrides: &[Override]) -> Result<Loaded, InputError> {
    let loaded = scenario::load(path, overrides)?;
    analysis::check(&loaded.scenario)?;
    Ok(loaded)
}

/// Refuses a scenario, which came from `path`, that this clock cannot run.
pub fn check_clock(scenario: &Scenario, clock: Clock, path: &Path) -> Result<(), InputError> {
    let probing = scenario
        .expectations
        .iter()
        .find(|it| !it.probes.is_empty());
    if let (Some(expectation), Clock::Virtual) = (probing, clock) {
        let cause = "reach is probed with real ICMP, which the virtual clock does not have";
        let fix = "use --clock real, or expect something of a unicast [[flow]]";
        return Err(expectation.place.error(cause).with_fix(fix));
    }
    match scenario.processes.first() {
        Some(process) if clock == Clock::Virtual => Err(Place::file(path)
            .error(format!(
                "the process `{}` cannot run on the virtual clock, because a real program keeps real time and needs a namespace",
                process.name
            ))
            .with_fix("use --clock real, or remove the [[process]] tables")),
        _ => Ok(()),
    }
}

/// Runs a scenario into an empty folder. The real clock needs [`testbed::enter_container`] first, and
/// listens for interrupts itself; the virtual one ends early when `progress` breaks.
pub fn execute(
    loaded: &Loaded,
    clock: Clock,
    folder: &Path,
    progress: &mut (dyn FnMut(Time) -> ControlFlow<()> + Send),
) -> Result<Finished, Error> {
    let scenario = &loaded.scenario;
    loaded.saved.write(folder).map_err(write_error(folder))?;
    let mut recorder = Recorder::create(folder, scenario, Analysis::new(scenario))?;
    let outcome = match clock {
        Clock::Virtual => {
            recorder.announce(clock, trace::Engine::User);
            sim::run(scenario, &mut recorder, progress)
        }
        Clock::Real => testbed::run(scenario, folder, &mut recorder, &mut |now| {
            _ = progress(now)
        })?,
    };
    Ok(finish(scenario, recorder, &outcome, folder))
}

/// Analyses what was recorded, and writes the rest of the folder.
pub fn finish(
    scenario: &Scenario,
    recorder: Recorder<Analysis>,
    outcome: &Outcome,
    folder: &Path,
) -> Finished {
    let (analysis, unsaved) = recorder.finish(outcome);
    let (results, details) = analysis.finish(outcome);
    let written = [
        write_json(&folder.join(folder::RESULTS), &results),
        write_tables(scenario, outcome, folder),
        html::write(&folder.join(folder::REPORT), scenario, &results, &details),
    ];
    let unwritten = written
        .into_iter()
        .filter_map(Result::err)
        .map(write_error(folder));
    Finished {
        results,
        unsaved: unsaved
            .into_iter()
            .map(Error::from)
            .chain(unwritten)
            .collect(),
    }
}

/// Each daemon's tables as they stood at the end.
fn write_tables(scenario: &Scenario, outcome: &Outcome, folder: &Path) -> io::Result<()> {
    let states = scenario.nodes().zip(&outcome.daemons);
    let tables: IndexMap<_, _> = states
        .filter_map(|(node, state)| Some((scenario.name_of(node), &state.as_ref()?.tables)))
        .collect();
    if tables.is_empty() {
        return Ok(());
    }
    fs::write(folder.join(folder::TABLES), serde_json::to_vec(&tables)?)
}

fn write_json(path: &Path, value: &impl serde::Serialize) -> io::Result<()> {
    fs::write(path, serde_json::to_string_pretty(value)? + "\n")
}

fn write_error(folder: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Write {
        folder: folder.to_owned(),
        cause,
    }
}

/// The scenario that a run folder keeps.
pub fn saved_scenario(folder: &Path) -> Result<Scenario, InputError> {
    let path = folder.join(Saved::FILE);
    if !path.is_file() {
        let cause = format!("this is not a run folder, since it has no {}", Saved::FILE);
        return Err(Place::file(folder)
            .error(cause)
            .with_fix("give the folder that `manetlab run` named at its end"));
    }
    Ok(load(&path, &[])?.scenario)
}

/// Works a run's results out again from its folder alone.
pub fn reanalyze(scenario: &Scenario, folder: &Path) -> Result<(Results, Details), trace::Error> {
    let mut analysis = Analysis::new(scenario);
    let outcome = trace::replay(folder, &mut analysis)?;
    Ok(analysis.finish(&outcome))
}
