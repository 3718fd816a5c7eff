//! Takes a testbed down, and says how the run went.

use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use super::Testbed;
use crate::daemon::control::Report;
use crate::node::NodeId;
use crate::testbed::counters::HostCounters;
use crate::testbed::error::Error;
use crate::testbed::fidelity::Evidence;
use crate::testbed::lateness::Tally;
use crate::testbed::log::Trouble;
use crate::testbed::netns::aside;
use crate::testbed::processes::{self, unstarted, with_log_tail};
use crate::trace::{Clock, Host, Outcome, ProcessEnd, ProcessOutcome};

/// How long programs get to end by themselves after SIGTERM, and again after SIGKILL.
const GRACE: Duration = Duration::from_secs(1);

impl Testbed<'_> {
    /// What each daemon knows now, by node; empty when no protocol runs.
    pub async fn reports(&mut self) -> Vec<Option<Report>> {
        let mut others = Vec::new();
        let reports = self.daemons.reports(&mut others).await;
        for (node, notice) in others {
            self.take_notice(node, Some(notice));
        }
        reports
    }

    /// Ends every program in the nodes, and the threads. All records have been flushed on return.
    pub async fn stop(mut self, interrupted: bool) -> Result<Outcome, Error> {
        let began = Instant::now();
        let ended = self.clock.now().min(self.scenario.end());
        self.reap();
        self.processes.close(ended, interrupted);
        self.engine.halt();
        self.flows.halt();
        let reports = self.reports().await;
        self.reap();
        let counters = HostCounters::read();
        let troubles = self.end_programs().await;
        let hung = self.hung_daemons(&reports);

        let (mut engine, mut lateness) = self.engine.finish()?;
        let (flows, flows_lateness) = self.flows.finish()?;
        let (losses, overflows) = aside(move || Ok((engine.losses()?, flows.finish()?)))?;
        let (counters, scenario) = (counters?, self.scenario);
        let evidence = Evidence {
            work: vec![
                ("the medium", lateness.tally()),
                ("the flows", flows_lateness.tally()),
                ("the routing daemons", tally(&reports)),
            ],
            frames: self.collector.frames(),
            dropped: losses.dropped
                + overflows
                + counters.backlog_drops_since(self.counters)
                + (reports.iter().flatten().map(|report| report.dropped)).sum::<u64>(),
            neighbour_overflows: match scenario.processes.is_empty() {
                true => 0,
                false => counters.neighbour_overflows_since(self.counters),
            },
        };
        lateness.add(&flows_lateness);
        let (cut, unwritten) = sort_out(&troubles);
        let programs = self
            .processes
            .outcomes()
            .chain(self.daemons.deaths)
            .chain(hung);
        Ok(Outcome {
            clock: Clock::Real,
            engine: self.engine_kind,
            ended,
            interrupted,
            invalid: (evidence
                .objections(&scenario.fidelity)
                .into_iter()
                .chain(unwritten))
            .collect(),
            processes: programs
                .map(|each| with_log_tail(each, &self.nodes))
                .collect(),
            warnings: cut,
            daemons: reports
                .into_iter()
                .map(|report| Some(report?.state))
                .collect(),
            queue_drops: losses.queue_drops,
            host: Host {
                setup_s: self.setup.as_secs_f64(),
                teardown_s: began.elapsed().as_secs_f64(),
                lateness_ms: lateness.summary(),
                dropped: evidence.dropped,
            },
        })
    }

    async fn end_programs(&mut self) -> Vec<Trouble> {
        for signal in [Signal::SIGTERM, Signal::SIGKILL] {
            self.nodes.signal(self.scenario.nodes(), signal);
            tokio::time::timeout(GRACE, self.outlive_children())
                .await
                .ok();
        }
        self.nodes.tidy();
        self.processes.logs.finish(GRACE).await
    }

    async fn outlive_children(&mut self) {
        while let Ok(ended) = processes::reap() {
            if ended.is_none() {
                self.children.recv().await;
            }
        }
    }

    fn hung_daemons(&self, reports: &[Option<Report>]) -> Vec<ProcessOutcome> {
        let silent = |node: &NodeId| self.daemons.runs_in(*node) && reports[node.index()].is_none();
        let hung = |node| ProcessOutcome {
            end: ProcessEnd::Running,
            at: self.clock.now().min(self.scenario.end()),
            failure: Some("hung: it did not answer at the end of the run".into()),
            ..unstarted(self.daemons.protocol(), node)
        };
        self.scenario.nodes().filter(silent).map(hung).collect()
    }
}

fn tally(reports: &[Option<Report>]) -> Tally {
    let of = |&Report {
                  done, late, worst, ..
              }| Tally { done, late, worst };
    reports
        .iter()
        .flatten()
        .map(of)
        .fold(Tally::default(), Tally::plus)
}

/// A message for each log that was cut, and one for the first that could not be written.
fn sort_out(troubles: &[Trouble]) -> (Vec<String>, Option<String>) {
    let is_cut = |trouble: &&Trouble| matches!(trouble, Trouble::Cut(_));
    let (cut, unwritten): (Vec<_>, Vec<_>) = troubles.iter().partition(is_cut);
    (
        cut.iter().map(ToString::to_string).collect(),
        unwritten.first().map(ToString::to_string),
    )
}
