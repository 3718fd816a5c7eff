//! Plays the testbed, and between its steps does what clients ask, one at a time.

use std::io;
use std::time::Duration;

use serde::Serialize;
use tokio::sync::mpsc::{self, UnboundedSender};

use super::door::{self, Call};
use super::survey::Survey;
use super::{Heir, Site};
use crate::daemon::control::Report;
use crate::input::quoted;
use crate::live::Error;
use crate::live::capture::Watchers;
use crate::live::channel::Channel;
use crate::live::message::{Ready, Request, Tenure};
use crate::node::NodeId;
use crate::scenario::{Event, Names, Scenario};
use crate::testbed::entrance::Entrance;
use crate::testbed::{self, Interrupts, Power, Stop, Testbed};

/// How often the testbed's threads are checked, and the survey is brought up to date.
const ROUND: Duration = Duration::from_millis(250);

pub struct Desk<'a> {
    site: &'a Site,
    scenario: &'a Scenario,
    names: Names,
    survey: Survey,
    watchers: &'a Watchers,
    /// At first the launcher alone.
    heirs: &'a mut Vec<Heir>,
    /// The verbs that clients have given.
    typed: &'a mut Vec<Event>,
}

impl<'a> Desk<'a> {
    pub fn new(
        site: &'a Site,
        watchers: &'a Watchers,
        heirs: &'a mut Vec<Heir>,
        typed: &'a mut Vec<Event>,
    ) -> Self {
        let scenario = &site.loaded.scenario;
        Self {
            site,
            scenario,
            names: Names::of(&scenario.layout.names),
            survey: Survey::new(&scenario.layout),
            watchers,
            heirs,
            typed,
        }
    }

    /// Returns when the testbed is to go down.
    pub async fn work(
        mut self,
        testbed: &mut Testbed<'_>,
        interrupts: &mut Interrupts,
    ) -> Result<Stop, testbed::Error> {
        let (door, mut calls) = mpsc::unbounded_channel();
        let started = testbed.finish_starting().await.map_err(Error::from);
        if self.greet(started, testbed, door).is_err() {
            return Ok(Stop::Early);
        }
        while !testbed.has_failed() {
            let (now, end) = (testbed.clock.now(), self.scenario.end());
            if now >= end {
                return Ok(Stop::End);
            }
            self.survey.advance(now);
            tokio::select! {
                biased;
                () = interrupts.next() => break,
                Some(call) = calls.recv() => if let Some(stop) = self.take(call, testbed).await {
                    return Ok(stop);
                },
                wake = testbed.wait(end.min(now + ROUND)) => testbed.handle(wake)?,
            }
        }
        Ok(Stop::Early)
    }

    /// Opens the door and answers the launcher. It fails if there is no reason to stay up.
    fn greet(
        &mut self,
        started: Result<(), Error>,
        testbed: &Testbed<'_>,
        calls: UnboundedSender<Call>,
    ) -> io::Result<()> {
        let launcher = self.heirs.remove(0);
        let is_owned = matches!(self.site.tenure, Tenure::Owned { .. });
        let open = || {
            if is_owned {
                door::watch_owner(&launcher.channel, calls.clone())?;
            }
            door::open(&self.site.claim.listener, calls)
        };
        let opened = started.and_then(|()| open().map_err(Error::cannot("listen for clients")));
        let ready = opened.map(|()| Ready {
            registry: self.site.claim.registry().into(),
            folder: self.site.folder.clone().into(),
            status: self.survey.status(self.site, testbed),
            warnings: (self.scenario.warnings.iter().cloned())
                .chain(testbed.unreadiness())
                .collect(),
        });
        launcher.channel.send(&ready)?;
        ready.map_err(io::Error::other)?;
        self.heirs.extend(is_owned.then_some(launcher));
        Ok(())
    }

    async fn take(&mut self, call: Call, testbed: &mut Testbed<'_>) -> Option<Stop> {
        let Call::Ask(request, channel) = call else {
            return Some(Stop::End);
        };
        match request {
            Request::Status => reply(channel, Ok(self.survey.status(self.site, testbed))),
            Request::Verb(text) => reply(channel, self.apply(&text, testbed).await),
            Request::Tables(node) => reply(channel, self.report(&node, testbed).await),
            Request::Enter(node) => let_in(channel, self.entrance(&node, testbed)),
            Request::Capture(node) => self.capture(&node, channel),
            Request::Down { junit } => {
                self.heirs.push(Heir { channel, junit });
                return Some(Stop::End);
            }
        }
        None
    }

    async fn apply(&mut self, text: &str, testbed: &mut Testbed<'_>) -> Result<Vec<String>, Error> {
        let (at, text) = (testbed.clock.now(), text.trim().to_owned());
        let (verb, warnings) = self.scenario.parse_verb(&text)?;
        if let Some(command) = verb.link_command() {
            self.survey.apply(at, &command);
        }
        testbed.carry_out(&verb).await?;
        self.typed.push(Event { at, text, verb });
        Ok(warnings)
    }

    fn living(&self, name: &str, testbed: &Testbed<'_>) -> Result<NodeId, Error> {
        let node = self.names.find(name).map_err(Error::Input)?;
        match testbed.power(node) {
            Power::Crashed => Err(Error::Input(format!(
                "the node {} has crashed; the verb `restart {name}` brings it back",
                quoted(name)
            ))),
            _ => Ok(node),
        }
    }

    async fn report(&self, name: &str, testbed: &mut Testbed<'_>) -> Result<Report, Error> {
        let node = self.living(name, testbed)?;
        let report = testbed.reports().await.into_iter().nth(node.index());
        let none = "no routing daemon runs, so there are no tables; set `protocol` in [routing]";
        let silent = || Error::Host(format!("the daemon of {} has died or hangs", quoted(name)));
        report.ok_or_else(|| Error::input(none))?.ok_or_else(silent)
    }

    fn entrance(&self, name: &str, testbed: &mut Testbed<'_>) -> Result<Entrance, Error> {
        let node = self.living(name, testbed)?;
        Ok(testbed.nodes.entrance(node)?)
    }

    fn capture(&self, name: &str, channel: Channel) {
        let node = self.names.find(name).map_err(Error::Input);
        let feed = node.map(|node| self.watchers.add(node));
        in_background(move || {
            channel.answer(feed.as_ref().map(drop));
            feed.into_iter().for_each(|feed| feed(&channel));
        });
    }
}

/// With no thread to be had, the client is cut off and the testbed goes on.
fn in_background(work: impl FnOnce() + Send + 'static) {
    door::aside(work).ok();
}

fn reply<T: Serialize + Send + 'static>(channel: Channel, answer: Result<T, Error>) {
    in_background(move || channel.answer(answer.as_ref()));
}

fn let_in(mut channel: Channel, entrance: Result<Entrance, Error>) {
    in_background(move || {
        channel
            .send_files(entrance.as_ref().map_or(&[], |it| &it.0))
            .ok();
        channel.answer(entrance.as_ref().map(drop));
        drop(entrance);
        channel.await_hang_up();
    });
}
