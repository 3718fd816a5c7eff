//! What only a testbed that is driven from outside needs: verbs that are in force on return, and a
//! look at how things stand.

use std::time::Duration;

use tokio::sync::oneshot;

use super::{Power, Testbed, is_up};
use crate::node::NodeId;
use crate::scenario::Verb;
use crate::testbed::error::Error;
use crate::testbed::node::reporting_time;
use crate::testbed::worker::{Shift, Task, Worker};
use crate::trace::{self, ProcessEnd};
use crate::units::Time;

/// How long nodes may take to boot and to get their processes ready.
const PATIENCE: Duration = Duration::from_secs(30);

impl Testbed<'_> {
    /// Carries out a verb, and returns when the medium, the flows and the node have followed.
    pub async fn carry_out(&mut self, verb: &Verb) -> Result<(), Error> {
        if let Verb::Shape(shape) = verb.clone() {
            // A kernel with no netem refuses it, which must not end the engine.
            return ask(&self.engine, move |engine, shift| {
                engine.shape(shift, &shape)
            })
            .await;
        }
        self.apply(verb)?;
        if let Verb::Restart(_) = verb {
            self.finish_starting().await?;
        }
        ask(&self.engine, |engine, shift| engine.work(shift)).await?;
        ask(&self.flows, |_, _| Ok(())).await?;
        if let Verb::Join(..) | Verb::Leave(..) | Verb::Restart(_) = verb {
            // A daemon learns of groups from the kernel's reports.
            self.play_until(self.clock.now() + reporting_time()).await?;
        }
        Ok(())
    }

    /// Plays on until no node is booting and every process that is due has been started. It waits
    /// for `ready` lines too, but one that does not come is for the verdict.
    pub async fn finish_starting(&mut self) -> Result<(), Error> {
        let began = self.clock.now();
        let limit = (began + PATIENCE).min(self.scenario.end());
        while self.is_starting(began) && self.clock.now() < limit {
            let wake = self.wait(limit).await;
            self.handle(wake)?;
        }
        match self.power.contains(&Power::Booting) {
            true => Err(Error::Unable("a routing daemon hung as it started".into())),
            false => Ok(()),
        }
    }

    fn is_starting(&self, by: Time) -> bool {
        let next = self.processes.next_start(is_up(&self.power));
        self.power.contains(&Power::Booting)
            || next.is_some_and(|at| at <= by)
            || self.processes.unready().next().is_some()
    }

    async fn play_until(&mut self, limit: Time) -> Result<(), Error> {
        while self.clock.now() < limit {
            let wake = self.wait(limit).await;
            self.handle(wake)?;
        }
        Ok(())
    }

    /// Waits for the programs that came in from outside. They are no children, so no signal tells.
    pub(super) async fn outlive_guests(&self) {
        const PERIOD: Duration = Duration::from_millis(5);
        while self.nodes.are_inhabited() {
            tokio::time::sleep(PERIOD).await;
        }
    }

    /// A warning, if some process has not printed its `ready` line.
    pub fn unreadiness(&self) -> Option<String> {
        let (process, node) = self.processes.unready().next()?;
        let node = self.nodes.name(node);
        Some(format!(
            "the process `{process}` in {node} has not printed its `ready` line yet"
        ))
    }

    pub fn engine(&self) -> trace::Engine {
        self.engine_kind
    }

    pub fn power(&self, node: NodeId) -> Power {
        self.power[node.index()]
    }

    /// Every process, and each routing daemon that has died, with its node and where it stands.
    pub fn programs(&self) -> impl Iterator<Item = (&str, NodeId, ProcessEnd)> {
        let deaths = self.daemons.deaths.iter();
        let deaths = deaths.map(|death| (&*death.name, death.node, death.end));
        self.processes.standing().chain(deaths)
    }
}

/// Has a thread do `job` after all that it was told before, and waits for that.
async fn ask<T: Task + ?Sized + 'static>(
    worker: &Worker<T>,
    job: impl FnOnce(&mut T, &mut Shift) -> Result<(), Error> + Send + 'static,
) -> Result<(), Error> {
    let (reply, answer) = oneshot::channel();
    worker.tell(move |task, shift| {
        reply.send(job(task, shift)).ok();
        Ok(())
    });
    let ended = |_| Error::Unable("a thread of the testbed has failed".into());
    answer.await.map_err(ended)?
}
