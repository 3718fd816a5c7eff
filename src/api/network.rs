//! Describes a network, and starts it on either clock.

use std::fmt::Display;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{Error, Testbed, with_unsaved};
use crate::analysis::Results;
use crate::live::{self, Launched, Plan, Source, Tenure};
use crate::routing::{Config, Protocol};
use crate::run::{self, folder};
use crate::scenario::{self, Loaded};
use crate::trace::Clock;
use crate::{input, units};

/// What messages and results call a scenario that has no file.
const UNNAMED: &str = "network";

/// A scenario: nodes, links, a protocol, and whatever else a scenario file can say.
///
/// Nothing is read or checked until it is started. It can be started any number of times.
#[derive(Clone, Debug)]
#[must_use]
pub struct Network {
    path: PathBuf,
    /// Stands in for the file.
    text: Option<String>,
    appended: String,
    overrides: Vec<String>,
    out: Option<PathBuf>,
}

impl Network {
    /// The nodes and links of chains such as `"A -- B -- C"` and `"C -> D"`, for 10 seconds.
    pub fn from_links(chains: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let chains = chains.into_iter().map(|chain| chain.as_ref().into());
        let links = toml::Value::Array(chains.collect());
        Self::from_toml(format!("duration = '10s'\n[topology]\nlinks = {links}"))
    }

    /// The text of a scenario. Paths in it are relative to the current folder.
    pub fn from_toml(text: impl Into<String>) -> Self {
        Self {
            text: Some(text.into()),
            ..Self::from_file(UNNAMED)
        }
    }

    /// A scenario file.
    pub fn from_file(path: impl AsRef<Path>) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            text: None,
            appended: String::new(),
            overrides: Vec::new(),
            out: None,
        }
    }

    /// Changes one key, as `--set` does: `set("medium.profile", "delay 20ms")`, `set("seed", 7)`.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.overrides.push(format!("{key}={value}"));
        self
    }

    /// Adds tables, such as a `[[flow]]` or an `[[expect]]`, at the end of the scenario's text.
    pub fn append(mut self, toml: &str) -> Self {
        self.appended.extend(["\n", toml]);
        self
    }

    /// Runs one of the built-in protocols, such as `"odmrp"` or `"aodv"`, in every node.
    pub fn protocol(self, name: &str) -> Self {
        self.set("routing.protocol", name)
    }

    /// Sets how long a run lasts, and so when flows stop unless they say otherwise.
    pub fn duration(self, duration: Duration) -> Self {
        self.set("duration", units::format_duration(duration))
    }

    /// Keeps the run folder, with its captures and logs, here. An earlier run in it is replaced.
    pub fn out(mut self, folder: impl AsRef<Path>) -> Self {
        self.out = Some(folder.as_ref().to_owned());
        self
    }

    /// Starts it in namespaces, and returns when every node is ready. It stays up, whatever its
    /// duration, until the [`Testbed`] is finished or dropped.
    pub fn start(&self) -> Result<Testbed, Error> {
        Testbed::new(self.launch(false)?)
    }

    /// Runs it in namespaces for its duration, as `manetlab run` does.
    ///
    /// An expectation that fails is no error: look at [`Results::verdict`].
    pub fn run(&self) -> Result<Results, Error> {
        let ending = self.launch(true)?.await_end()?;
        Ok(with_unsaved(ending.results, ending.unsaved))
    }

    /// Runs it on the virtual clock, in this thread. One seed always gives the same results.
    pub fn simulate(&self) -> Result<Results, Error> {
        self.play(self.load(|_| {})?)
    }

    /// As [`Self::simulate`], with your own protocol in place of the scenario's. `make` is called
    /// for each node, and again when one restarts.
    pub fn simulate_with<P: Protocol + 'static>(
        &self,
        make: impl Fn() -> P + Send + Sync + 'static,
    ) -> Result<Results, Error> {
        self.play(self.load(|loaded| loaded.scenario.routing = Some(Config::custom(make)))?)
    }

    fn source(&self) -> Result<Source, live::Error> {
        let read = || input::read(&self.path, scenario::MAX_SCENARIO_BYTES);
        Ok(Source {
            path: self.path.clone().into(),
            text: Some(self.text.clone().map_or_else(read, Ok)? + &self.appended),
            overrides: self.overrides.clone(),
        })
    }

    fn load(&self, adjust: impl FnOnce(&mut Loaded)) -> Result<Loaded, live::Error> {
        let loaded = self.source()?.load(adjust)?;
        run::check_clock(&loaded.scenario, Clock::Virtual, &self.path)?;
        Ok(loaded)
    }

    fn launch(&self, timed: bool) -> Result<Launched, live::Error> {
        let launched = live::launch(&Plan {
            source: self.source()?,
            out: self.out.clone().map(PathBuf::into_os_string),
            force: true,
            tenure: Tenure::Owned { timed },
        })?;
        warn(&launched.ready.warnings);
        Ok(launched)
    }

    fn play(&self, mut loaded: Loaded) -> Result<Results, Error> {
        warn(&loaded.scenario.warnings);
        let Some(out) = &self.out else {
            loaded.scenario.capture.nodes.clear();
            loaded.scenario.capture.trace = false;
            let scratch = tempfile::tempdir()
                .map_err(|cause| Error::Host(format!("cannot make a temporary folder: {cause}")))?;
            return execute(&loaded, scratch.path());
        };
        folder::named(out, true, loaded.saved.sources().chain([&*self.path]))
            .map_err(|error| Error::Input(error.to_string()))?;
        execute(&loaded, out)
    }
}

fn execute(loaded: &Loaded, folder: &Path) -> Result<Results, Error> {
    let go_on = &mut |_| ControlFlow::Continue(());
    let finished =
        run::execute(loaded, Clock::Virtual, folder, go_on).map_err(live::Error::from)?;
    Ok(with_unsaved(finished.results, finished.unsaved))
}

/// With `eprintln!`, which a test harness shows only if the test fails.
pub(super) fn warn(warnings: &[String]) {
    for warning in warnings {
        eprintln!("manetlab: warning: {warning}");
    }
}
