//! Studies: many runs of a scenario, and their statistics and plots.
//!
//! A run is known by a hash of all its inputs, and is kept only once it is whole. So a sweep can be
//! killed, resumed, or split among machines, and its output is always that of a plain one.

mod file;
pub mod output;
pub mod pool;
pub mod slurm;
mod statistics;
mod store;
mod summary;

use std::io;
use std::path::PathBuf;

pub use file::{is_study, load};
pub use store::{Job, Store};
pub use summary::Summary;

use crate::input::InputError;
use crate::run;
use crate::scenario::{Loaded, Override};
use crate::trace::Clock;

/// Why a sweep cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error("{} is not empty and holds no sweep, so it is left alone; give another --out", .0.display())]
    Foreign(PathBuf),
    #[error("cannot {step}: {cause}")]
    Host { step: String, cause: io::Error },
}

/// For `map_err`. `step` reads after "cannot".
fn cannot<E: Into<io::Error>>(step: impl std::fmt::Display) -> impl FnOnce(E) -> Error {
    move |cause| Error::Host {
        step: step.to_string(),
        cause: cause.into(),
    }
}

#[derive(Debug)]
pub struct Study {
    /// The file's name without its extension.
    pub name: String,
    pub title: String,
    pub experiments: Vec<Experiment>,
}

/// One scenario, run at every crossing of some axes with every seed.
#[derive(Debug)]
pub struct Experiment {
    pub name: String,
    scenario: PathBuf,
    clock: Clock,
    seeds: Vec<u64>,
    /// The changes that come before the axes' own, and those that come after.
    before: Vec<Override>,
    after: Vec<Override>,
    axes: Vec<Axis>,
    /// Paths in `results.json`, the plotted ones among them.
    metrics: Vec<String>,
    plots: Vec<Plot>,
}

#[derive(Clone, Debug)]
struct Axis {
    name: String,
    levels: Vec<Level>,
}

/// One value of an axis, which may set several keys together.
#[derive(Clone, Debug)]
struct Level {
    label: String,
    changes: Vec<Override>,
}

/// One metric against one axis, with a line for each crossing of the others.
#[derive(Debug)]
struct Plot {
    title: String,
    /// Indices of an axis and of a metric.
    x: Option<usize>,
    y: usize,
    log_x: bool,
}

/// A level of each axis.
type Point<'a> = Vec<&'a Level>;

/// One point with one seed.
#[derive(Clone, Debug)]
pub struct Run<'a> {
    experiment: &'a Experiment,
    point: Point<'a>,
    seed: u64,
}

impl Study {
    /// In the order of the output: by experiment, then by point, then by seed.
    pub fn runs(&self) -> impl Iterator<Item = Run<'_>> {
        self.experiments.iter().flat_map(|experiment| {
            experiment
                .points()
                .flat_map(|point| experiment.runs_at(point))
        })
    }

    pub fn point_count(&self) -> usize {
        self.experiments.iter().map(Experiment::point_count).sum()
    }
}

impl Experiment {
    fn point_count(&self) -> usize {
        self.axes
            .iter()
            .fold(1, |count, axis| count.saturating_mul(axis.levels.len()))
    }

    /// The last axis changes fastest.
    fn points(&self) -> impl Iterator<Item = Point<'_>> {
        (0..self.point_count()).map(|mut number| {
            let mut point = Point::new();
            for axis in self.axes.iter().rev() {
                point.insert(0, &axis.levels[number % axis.levels.len()]);
                number /= axis.levels.len();
            }
            point
        })
    }

    fn runs_at<'a>(&'a self, point: Point<'a>) -> impl Iterator<Item = Run<'a>> {
        self.seeds.iter().map(move |&seed| Run {
            experiment: self,
            point: point.clone(),
            seed,
        })
    }
}

impl Run<'_> {
    fn overrides(&self) -> Vec<Override> {
        let own = self.point.iter().flat_map(|level| &level.changes);
        let all = self
            .experiment
            .before
            .iter()
            .chain(own)
            .chain(&self.experiment.after);
        all.cloned()
            .chain([Override::new("seed", &self.seed.to_string())])
            .collect()
    }

    fn load(&self) -> Result<Loaded, InputError> {
        let Experiment {
            scenario, clock, ..
        } = self.experiment;
        let loaded = run::load(scenario, &self.overrides())?;
        run::check_clock(&loaded.scenario, *clock, scenario)?;
        Ok(loaded)
    }
}

impl std::fmt::Display for Run<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: ", self.experiment.name)?;
        for (axis, level) in self.experiment.axes.iter().zip(&self.point) {
            write!(f, "{} {}, ", axis.name, level.label)?;
        }
        write!(f, "seed {}", self.seed)
    }
}
