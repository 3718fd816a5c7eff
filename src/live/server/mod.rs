//! The process that holds a testbed, from its plan to its run folder.
//!
//! Whatever goes wrong is told to a client, since the server has let go of its standard streams.

mod desk;
mod door;
mod survey;

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{io, path};

use nix::unistd::{dup2_stderr, dup2_stdin, dup2_stdout, setsid};
use tempfile::TempDir;

use self::desk::Desk;
use super::capture::{Tee, Watchers};
use super::channel::Channel;
use super::message::{Ending, Plan, Tenure};
use super::registry::Claim;
use super::{Error, Registry, sys};
use crate::analysis::Analysis;
use crate::run::{self, Finished, folder};
use crate::scenario::{EngineChoice, Event, Loaded, Scenario};
use crate::trace::Recorder;
use crate::units::Time;
use crate::{report, testbed};

/// How long a client may leave the results unread.
const PATIENCE: Duration = Duration::from_secs(10);

/// A client that is told how the testbed ends, or why it did not start.
struct Heir {
    channel: Channel,
    junit: Option<OsString>,
}

/// All that a testbed takes on the host.
struct Site {
    loaded: Loaded,
    tenure: Tenure,
    /// The run folder, as an absolute path.
    folder: PathBuf,
    /// The process that stays outside the container.
    pid: u32,
    claim: Claim,
    /// An owned testbed's registry, and its run folder unless one was named.
    _scratch: Option<TempDir>,
}

/// Serves the plan that comes over standard output, which is a socket. There must be one thread.
pub fn serve() -> Result<(), Error> {
    let line = io::stdout().as_fd().try_clone_to_owned();
    let mut channel = Channel::new(line.map_err(Error::cannot("take standard output"))?.into());
    let plan = channel.receive().map_err(Error::cannot("read a plan"))?;
    let mut heirs = vec![Heir {
        channel,
        junit: None,
    }];
    let ended = Site::prepare(plan).and_then(|site| site.hold(&mut heirs));
    for heir in heirs {
        heir.channel.stream().set_write_timeout(Some(PATIENCE)).ok();
        heir.channel.answer(ended.as_ref());
    }
    Ok(())
}

impl Site {
    fn prepare(plan: Plan) -> Result<Self, Error> {
        let loaded = plan.source.load(|loaded| match plan.tenure {
            Tenure::Owned { timed: true } => {}
            _ => make_endless(&mut loaded.scenario),
        })?;
        let (registry, name, scratch) = match &plan.tenure {
            Tenure::Listed { name } => (Registry::of_user()?, name.clone(), None),
            Tenure::Owned { .. } => {
                let scratch = TempDir::with_prefix("manetlab-");
                let scratch = scratch.map_err(Error::cannot("make a temporary folder"))?;
                (
                    Registry::open(&scratch.path().join("sockets"))?,
                    None,
                    Some(scratch),
                )
            }
        };
        let claim = registry.claim(&name.unwrap_or_else(|| default_name(&loaded.scenario)))?;
        Ok(Self {
            folder: make_folder(&plan, &loaded, scratch.as_ref())?,
            loaded,
            tenure: plan.tenure,
            pid: std::process::id(),
            claim,
            _scratch: scratch,
        })
    }

    fn hold(self, heirs: &mut Vec<Heir>) -> Result<Ending, Error> {
        let ended = self.play(heirs);
        if let (Err(error), []) = (&ended, &heirs[..]) {
            self.leave_word(error).ok();
        }
        testbed::give_to_user(&self.folder);
        ended
    }

    /// For a failure that no client is there to hear.
    fn leave_word(&self, error: &Error) -> io::Result<()> {
        let logs = self.folder.join("logs");
        fs::create_dir_all(&logs)?;
        fs::write(logs.join("manetlab.log"), format!("error: {error}\n"))
    }

    fn play(&self, heirs: &mut Vec<Heir>) -> Result<Ending, Error> {
        let (scenario, folder) = (&self.loaded.scenario, &self.folder);
        let step = format!("write in {}", folder.display());
        self.loaded
            .saved
            .write(folder)
            .map_err(Error::cannot(step))?;
        self.let_go()
            .map_err(Error::cannot("let go of the standard streams"))?;
        testbed::enter_container()?;
        let recorder = Recorder::create(folder, scenario, Analysis::new(scenario));
        let (mut recorder, watchers) = (recorder.map_err(Error::host)?, Watchers::default());
        let mut tee = Tee {
            sink: &mut recorder,
            watchers: &watchers,
        };
        let mut typed = Vec::new();
        let outcome = testbed::drive(scenario, folder, &mut tee, async |testbed, interrupts| {
            Desk::new(self, &watchers, heirs, &mut typed)
                .work(testbed, interrupts)
                .await
        })?;
        watchers.finish();
        let played = as_played(scenario, typed, outcome.ended);
        let finished = run::finish(&played, recorder, &outcome, folder);
        Ok(self.conclude(&played, finished, heirs))
    }

    /// Whoever waits for the launcher's pipes to close must not wait for the testbed.
    fn let_go(&self) -> io::Result<()> {
        sys::close_inherited();
        let nothing = File::options().read(true).write(true).open("/dev/null")?;
        dup2_stdin(&nothing).and(dup2_stdout(&nothing))?;
        if let Tenure::Listed { .. } = self.tenure {
            dup2_stderr(&nothing)?;
        }
        // An owned one too, so that it can clean up after a whole process group was killed.
        setsid()?;
        Ok(())
    }

    fn conclude(&self, scenario: &Scenario, finished: Finished, heirs: &[Heir]) -> Ending {
        let Finished {
            results, unsaved, ..
        } = finished;
        let write_junit = |path: &Path| {
            let suite = report::junit::suite(scenario, Ok(&results), &self.folder);
            let written = report::junit::write(path, vec![suite]);
            testbed::give_to_user(path);
            (written.err()).map(|cause| format!("cannot write {}: {cause}", path.display()))
        };
        let junits = heirs.iter().flat_map(|heir| &heir.junit).map(Path::new);
        let unsaved = unsaved.iter().map(ToString::to_string);
        Ending {
            unsaved: unsaved.chain(junits.filter_map(write_junit)).collect(),
            text: report::terminal::render(&results, scenario, &self.folder),
            results,
        }
    }
}

/// Nothing can foresee what `shape` will ask of netem, so `auto` takes the engine that can do all.
fn make_endless(scenario: &mut Scenario) {
    scenario.layout.end = Time::MAX;
    if scenario.engine == EngineChoice::Auto {
        scenario.engine = EngineChoice::User;
    }
}

/// The scenario with the verbs that clients gave, and the end that it came to.
fn as_played(scenario: &Scenario, typed: Vec<Event>, end: Time) -> Scenario {
    let mut played = scenario.clone();
    let commands = typed
        .iter()
        .filter_map(|event| Some((event.at, event.verb.link_command()?)));
    played.layout.script.extend(commands);
    played.layout.script.sort_by_key(|&(at, _)| at);
    played.layout.end = end;
    played.events.extend(typed);
    played.events.retain(|event| event.at <= end);
    played.events.sort_by_key(|event| event.at);
    played
}

fn default_name(scenario: &Scenario) -> String {
    folder::file_name(&scenario.name.replace(|c: char| !c.is_ascii(), "-"))
}

fn make_folder(plan: &Plan, loaded: &Loaded, scratch: Option<&TempDir>) -> Result<PathBuf, Error> {
    let out = plan.out.as_ref().map(PathBuf::from);
    let inputs = loaded.saved.sources().chain([Path::new(&plan.source.path)]);
    let made = match out.or(scratch.map(|scratch| scratch.path().join("run"))) {
        Some(out) => folder::named(&out, plan.force, inputs).map(|()| out),
        None => folder::fresh(&loaded.scenario.name),
    };
    path::absolute(made.map_err(Error::input)?).map_err(Error::cannot("find the run folder"))
}
