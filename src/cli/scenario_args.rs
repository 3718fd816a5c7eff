//! The arguments by which every command names a scenario and changes it.

use std::path::{Path, PathBuf};

use super::{Failure, output};
use crate::run;
use crate::scenario::{Loaded, Override};

#[derive(clap::Args)]
pub struct Changes {
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Change a key, like routing.protocol=flood or flow.file.rate=4pps; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,
}

impl Changes {
    pub fn overrides(&self) -> Vec<Override> {
        let seed = self
            .seed
            .map(|seed| Override::new("seed", &seed.to_string()));
        self.set.iter().cloned().chain(seed).collect()
    }

    /// Reads a scenario with these changes, and shows its warnings.
    pub fn load(&self, path: &Path) -> Result<Loaded, Failure> {
        let loaded = run::load(path, &self.overrides())?;
        loaded.scenario.warnings.iter().for_each(output::warn);
        Ok(loaded)
    }
}

#[derive(clap::Args)]
pub struct ScenarioArgs {
    /// The scenario's TOML file
    pub scenario: PathBuf,
    #[command(flatten)]
    pub changes: Changes,
}

impl ScenarioArgs {
    pub fn load(&self) -> Result<Loaded, Failure> {
        self.changes.load(&self.scenario)
    }
}
