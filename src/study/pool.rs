//! Makes a sweep's runs, several at a time, each in a process of its own.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::process::{Child, Stdio};

use nix::sys::signal::Signal;
use nix::sys::signalfd::SignalFd;

use super::{Error, Job, Store, cannot, store};
use crate::analysis::results::Verdict;
use crate::run::dependent;
use crate::trace::Clock;

/// What a sweep tells its user as it goes.
pub enum News<'a> {
    /// This many runs have ended, and this share of the work.
    Progress { ended: usize, share: f64 },
    /// A run left no results; the text is the end of what it said.
    Broke(&'a Job<'a>, String),
    /// Real-clock runs made each other late, so from now on only this many run at once.
    Narrowed(usize),
}

pub struct Pool<'a, F> {
    store: &'a Store,
    /// Has interrupts and SIGCHLD.
    signals: &'a SignalFd,
    tell: F,
    ended: usize,
    cost: (f64, f64),
}

struct Attempt<'a> {
    job: &'a Job<'a>,
    child: Child,
    folder: PathBuf,
    said: File,
    /// How many runs were allowed at once when it began.
    width: usize,
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// Runs `jobs`, and says whether it got through them without an interrupt.
pub fn run<'a>(
    store: &'a Store,
    jobs: &'a [Job<'a>],
    width: usize,
    signals: &'a SignalFd,
    tell: impl FnMut(News<'a>),
) -> Result<bool, Error> {
    let cost = (0.0, jobs.iter().map(|job| job.cost).sum());
    let mut pool = Pool {
        store,
        signals,
        tell,
        ended: 0,
        cost,
    };
    // Apart, because virtual runs take every cycle that they can get.
    for clock in [Clock::Virtual, Clock::Real] {
        let queue = jobs
            .iter()
            .filter(|job| job.run.experiment.clock == clock)
            .collect();
        if !pool.drain(queue, width).map_err(cannot(format!(
            "make a run in {}",
            store.folder().display()
        )))? {
            return Ok(false);
        }
    }
    Ok(true)
}

impl<'a, F: FnMut(News<'a>)> Pool<'a, F> {
    fn drain(&mut self, mut queue: VecDeque<&'a Job<'a>>, mut width: usize) -> io::Result<bool> {
        let mut running: Vec<Attempt> = Vec::new();
        while !(queue.is_empty() && running.is_empty()) {
            while running.len() < width
                && let Some(job) = queue.pop_front()
            {
                running.push(self.start(job, width)?);
            }
            let interrupted = self
                .signals
                .read_signal()?
                .is_some_and(|signal| signal.ssi_signo != Signal::SIGCHLD as u32);
            let ended =
                running.extract_if(.., |attempt| !matches!(attempt.child.try_wait(), Ok(None)));
            for mut attempt in ended.collect::<Vec<_>>() {
                match store::verdict(&attempt.folder) {
                    None if interrupted => {}
                    Some(Verdict::Invalid) if attempt.width > 1 => {
                        queue.push_front(attempt.job);
                        if attempt.width == width {
                            width /= 2;
                            (self.tell)(News::Narrowed(width));
                        }
                    }
                    verdict => self.finish(&mut attempt, verdict.is_some())?,
                }
            }
            if interrupted {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn start(&self, job: &'a Job<'a>, width: usize) -> io::Result<Attempt<'a>> {
        let (folder, said) = (self.store.begin(job)?, tempfile::tempfile()?);
        let experiment = job.run.experiment;
        let mut command = dependent::command(
            &experiment.scenario,
            &job.run.overrides(),
            experiment.clock,
            &folder,
        )?;
        let child = command
            .stdout(Stdio::null())
            .stderr(said.try_clone()?)
            .spawn()?;
        Ok(Attempt {
            job,
            child,
            folder,
            said,
            width,
        })
    }

    fn finish(&mut self, attempt: &mut Attempt<'a>, whole: bool) -> io::Result<()> {
        if whole {
            self.store.keep(attempt.job, &attempt.folder)?;
        } else {
            let mut said = String::new();
            _ = attempt
                .said
                .rewind()
                .and_then(|()| attempt.said.read_to_string(&mut said));
            let why = said.find("error: ").map_or_else(
                || attempt.child.wait().map(|exit| exit.to_string()),
                |at| Ok(said[at..].to_owned()),
            )?;
            (self.tell)(News::Broke(attempt.job, why));
        }
        self.store.tidy(attempt.job);
        self.ended += 1;
        self.cost.0 += attempt.job.cost;
        (self.tell)(News::Progress {
            ended: self.ended,
            share: self.cost.0 / self.cost.1,
        });
        Ok(())
    }
}
