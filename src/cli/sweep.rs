//! `manetlab sweep`: a study's runs, here or on Slurm, and then its statistics and plots.

use std::collections::HashSet;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use nix::sys::signal::Signal;
use nix::sys::signalfd::SfdFlags;

use super::progress::Progress;
use super::{Failure, Status, interrupts, output};
use crate::run::folder;
use crate::scenario::Override;
use crate::study::pool::{self, News};
use crate::study::{self, Job, Store, Study, Summary, slurm};
use crate::testbed;

/// Past these, the page lists the runs that are not averaged.
const MOST_LISTED: usize = 10;

#[derive(clap::Args)]
pub struct Args {
    /// The study's TOML file
    study: PathBuf,
    /// The sweep's folder. Runs that it has already are not made again [default: runs/STUDY]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run the study's quick form
    #[arg(long)]
    quick: bool,
    /// Change a key of the scenario in every run; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,
    /// The most runs at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Make only the Kth of every N runs, counting from 1, and no summary
    #[arg(long, value_name = "K/N", value_parser = parse_shard, group = "mode")]
    shard: Option<(usize, usize)>,
    /// Make no run; only sum up those in the folder
    #[arg(long, group = "mode")]
    merge: bool,
    /// Make the runs as a Slurm job array, and wait for it
    #[arg(long, group = "mode")]
    slurm: bool,
    /// The most tasks in the job array
    #[arg(long, value_name = "N", default_value = "100", requires = "slurm")]
    tasks: NonZeroUsize,
    /// An option for sbatch, like --sbatch=--partition=short; may be repeated
    #[arg(
        long,
        value_name = "OPTION",
        allow_hyphen_values = true,
        requires = "slurm"
    )]
    sbatch: Vec<String>,
}

impl From<study::Error> for Failure {
    fn from(error: study::Error) -> Self {
        match error {
            study::Error::Host { .. } => Self::host(error),
            _ => Self::input(error),
        }
    }
}

pub fn run(args: &Args) -> Result<Status, Failure> {
    let (study, warnings) = study::load(&args.study, args.quick, &args.set)?;
    warnings.iter().for_each(output::warn);
    let out = args
        .out
        .clone()
        .unwrap_or_else(|| folder::of_sweep(&study.name));
    let status = sweep(args, &study, &Store::open(&out)?);
    testbed::give_to_user(&out);
    status
}

fn sweep(args: &Args, study: &Study, store: &Store) -> Result<Status, Failure> {
    let (own, shards) = args.shard.unwrap_or((1, 1));
    let jobs = study
        .runs()
        .skip(own - 1)
        .step_by(shards)
        .map(|run| store.job(run))
        .collect::<Result<Vec<_>, _>>()?;
    let mut named = HashSet::new();
    let wanted = jobs
        .iter()
        .filter(|job| !store.is_done(job) && named.insert(Store::relative(job)));
    let wanted: Vec<Job> = wanted.cloned().collect();
    output::note(format_args!(
        "{}: {} runs, {} to make, in {}",
        study.name,
        jobs.len(),
        wanted.len(),
        store.folder().display()
    ));
    if args.slurm && !wanted.is_empty() {
        submit(args, store, jobs.len())?;
    } else if !args.merge && !make(args, study, store, &wanted)? {
        output::note(
            "interrupted; the finished runs are kept, and the same command goes on from them",
        );
        return Ok(Status::Fail);
    }
    if args.shard.is_some() {
        return Ok(if jobs.iter().all(|job| store.is_done(job)) {
            Status::Pass
        } else {
            Status::HostUnfit
        });
    }
    sum_up(study, store, &jobs)
}

/// Says whether it got through them without an interrupt.
fn make(args: &Args, study: &Study, store: &Store, jobs: &[Job]) -> Result<bool, Failure> {
    let signals = interrupts::listen(&[Signal::SIGCHLD], SfdFlags::empty())?;
    let width = args
        .jobs
        .or_else(|| std::thread::available_parallelism().ok())
        .map_or(1, NonZeroUsize::get);
    let mut progress = Progress::new(&study.name);
    let tell = |news| match news {
        News::Progress { ended, share } => {
            progress.show(share, || format!("{ended} of {} runs", jobs.len()))
        }
        News::Broke(job, why) => output::warn(format_args!(
            "no results from {}: {}",
            job.run,
            why.trim_end()
        )),
        News::Narrowed(width) => output::warn(format_args!(
            "a run was invalid, so it is made again, with {width} at once"
        )),
    };
    Ok(pool::run(store, jobs, width, &signals, tell)?)
}

fn submit(args: &Args, store: &Store, runs: usize) -> Result<(), Failure> {
    let mut arguments: Vec<OsString> = vec![
        "sweep".into(),
        absolute(&args.study)?,
        "--out".into(),
        absolute(store.folder())?,
    ];
    arguments.extend(args.quick.then(|| "--quick".into()));
    arguments.extend(
        args.set
            .iter()
            .map(|change| format!("--set={change}").into()),
    );
    output::note("waiting for Slurm; if this is stopped the job goes on, and --merge sums it up");
    if !slurm::run_array(store, runs.min(args.tasks.get()), &args.sbatch, &arguments)? {
        output::warn(format_args!(
            "the Slurm job did not end well; its logs are in {}",
            store.folder().join("slurm").display()
        ));
    }
    Ok(())
}

fn sum_up(study: &Study, store: &Store, jobs: &[Job]) -> Result<Status, Failure> {
    let summary = Summary::read(store, jobs);
    study::output::write(study, &summary, store.folder())?;
    output::stream(|out| {
        writeln!(out, "{}", study::output::text(study, &summary))?;
        for row in summary.left_out().take(MOST_LISTED) {
            writeln!(
                out,
                "{}: {} ({})",
                row.end(),
                row.job.run,
                store.folder().join(Store::relative(row.job)).display()
            )?;
        }
        let (left_out, page) = (
            summary.left_out().count(),
            store.folder().join(study::output::PAGE),
        );
        writeln!(
            out,
            "{} of {} runs passed and are averaged; see {}",
            jobs.len() - left_out,
            jobs.len(),
            page.display()
        )
    })?;
    let statuses = summary
        .left_out()
        .map(|row| row.verdict.map_or(Status::HostUnfit, Status::from));
    Ok(statuses.max().unwrap_or(Status::Pass))
}

fn absolute(path: &Path) -> Result<OsString, Failure> {
    std::path::absolute(path)
        .map(OsString::from)
        .map_err(Failure::host)
}

fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(own, shards)| Some((own.parse().ok()?, shards.parse().ok()?)));
    numbers
        .filter(|&(own, shards)| (1..=shards).contains(&own))
        .ok_or("write it as K/N, with K from 1 to N")
}
