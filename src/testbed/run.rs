//! Plays a scenario from set-up to its end, or to an interrupt.

use std::path::Path;
use std::task::Poll;
use std::time::Duration;
use std::{future, panic, thread};

use nix::sys::signal::Signal;
use tokio::signal::unix::{self, SignalKind};

use super::bed::Testbed;
use super::container::interrupts;
use super::error::{Error, Step};
use super::records::Collector;
use super::{choice, joins, limits};
use crate::scenario::Scenario;
use crate::trace::{Clock, Engine, Outcome, Record, Sink};
use crate::units::Time;

const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

/// Runs `scenario` in the container that the program has entered, and writes its logs in `folder`.
pub fn run(
    scenario: &Scenario,
    folder: &Path,
    sink: &mut (dyn Sink + Send),
    progress: &mut (dyn FnMut(Time) + Send),
) -> Result<Outcome, Error> {
    drive(scenario, folder, sink, async |testbed, interrupts| {
        play_to_end(testbed, scenario.end(), interrupts, progress).await
    })
}

/// As [`run`], but `player` has the testbed from time 0, and says when it goes down.
pub fn drive(
    scenario: &Scenario,
    folder: &Path,
    sink: &mut (dyn Sink + Send),
    player: impl AsyncFnOnce(&mut Testbed<'_>, &mut Interrupts) -> Result<Stop, Error>,
) -> Result<Outcome, Error> {
    limits::reserve_descriptors(scenario)?;
    let engine = choice::choose(scenario)?;
    sink.announce(Clock::Real, engine);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    let runtime = runtime.to("start an event loop")?;
    let collector = Collector::default();
    let end = scenario.end();
    let feed_sink = || collector.drain(&mut Feed { sink, end });
    thread::scope(|scope| {
        let feeder = thread::Builder::new().name("records".into());
        let feeder = feeder.spawn_scoped(scope, feed_sink).to("start a thread")?;
        let closing = collector.closing();
        let outcome = runtime.block_on(play(scenario, engine, folder, &collector, player));
        drop(closing);
        feeder
            .join()
            .unwrap_or_else(|panicked| panic::resume_unwind(panicked));
        outcome
    })
}

/// Passes on what happened before the end, with the joins that its frames show.
struct Feed<'a> {
    sink: &'a mut dyn Sink,
    end: Time,
}

impl Sink for Feed<'_> {
    fn record(&mut self, record: &Record) {
        if record.at <= self.end {
            self.sink.record(record);
            joins::announced_in(record, |joined| self.sink.record(joined));
        }
    }

    fn flush(&mut self) {
        self.sink.flush();
    }
}

async fn play(
    scenario: &Scenario,
    engine: Engine,
    folder: &Path,
    collector: &Collector,
    player: impl AsyncFnOnce(&mut Testbed<'_>, &mut Interrupts) -> Result<Stop, Error>,
) -> Result<Outcome, Error> {
    let mut interrupts = Interrupts::listen()?;
    let mut testbed = Testbed::start(scenario, engine, folder, collector).await?;
    let played = player(&mut testbed, &mut interrupts).await;
    let mut outcome = testbed.stop(!matches!(played, Ok(Stop::End))).await?;
    // What was measured before the host gave out is kept.
    outcome
        .invalid
        .extend(played.err().map(|error| error.to_string()));
    Ok(outcome)
}

pub enum Stop {
    End,
    Early,
}

async fn play_to_end(
    testbed: &mut Testbed<'_>,
    end: Time,
    interrupts: &mut Interrupts,
    progress: &mut (dyn FnMut(Time) + Send),
) -> Result<Stop, Error> {
    let mut next_progress = Time::ZERO;
    while !testbed.has_failed() {
        let now = testbed.clock.now();
        if now >= next_progress.min(end) {
            progress(now.min(end));
            next_progress = now + PROGRESS_PERIOD;
        }
        if now >= end {
            return Ok(Stop::End);
        }
        tokio::select! {
            biased;
            () = interrupts.next() => break,
            wake = testbed.wait(next_progress.min(end)) => testbed.handle(wake)?,
        }
    }
    Ok(Stop::Early)
}

/// The signals that ask the run to end.
pub struct Interrupts(Vec<unix::Signal>);

impl Interrupts {
    /// Also lets in those that have been pending since the container was entered.
    pub fn listen() -> Result<Self, Error> {
        let listen = |signal| unix::signal(SignalKind::from_raw(signal as i32));
        let streams = interrupts().iter().map(listen).collect::<Result<_, _>>();
        let streams = streams.to("listen for signals")?;
        let blocked = interrupts() | Signal::SIGCHLD;
        blocked.thread_unblock().to("listen for signals")?;
        Ok(Self(streams))
    }

    pub async fn next(&mut self) {
        future::poll_fn(|context| {
            match self
                .0
                .iter_mut()
                .any(|each| each.poll_recv(context).is_ready())
            {
                true => Poll::Ready(()),
                false => Poll::Pending,
            }
        })
        .await;
    }
}
