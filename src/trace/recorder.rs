//! Where a driver's records go: to the captures, to the trace file, and on to the analysis.

use std::path::Path;

use super::codec::{self, SLOTS};
use super::pcaps::Pcaps;
use super::spool::Spool;
use super::{Clock, Engine, Error, FILE_NAME, Outcome, Record, Sink, What};
use crate::medium::Fate;
use crate::scenario::Scenario;
use crate::units::Time;
use crate::wire::Frame;
use crate::wire::summary::{Summarizer, Summary};

const TRACE_BATCH_BYTES: usize = 256 << 10;

#[derive(Clone)]
struct Slot {
    id: u64,
    /// Most records are of a frame being heard, so that one is kept ready and never copied.
    heard: Record<Summary>,
}

/// A file that cannot be written keeps what it has, and the analysis goes on.
pub struct Recorder<S> {
    analysis: S,
    pcaps: Pcaps,
    trace: Option<Spool>,
    summarizer: Summarizer,
    /// Recent frames, so that one is parsed once for all who hear it.
    slots: Vec<Option<Slot>>,
    previous: Time,
}

impl<S: Sink<Summary>> Recorder<S> {
    pub fn create(folder: &Path, scenario: &Scenario, analysis: S) -> Result<Self, Error> {
        let trace = || {
            let mut spool = Spool::create(folder.join(FILE_NAME))?;
            spool.pending.extend(codec::MAGIC);
            spool.drain();
            Ok(spool)
        };
        Ok(Self {
            analysis,
            pcaps: Pcaps::create(folder, scenario)?,
            trace: scenario.capture.trace.then(trace).transpose()?,
            summarizer: Summarizer::default(),
            slots: vec![None; SLOTS],
            previous: Time::ZERO,
        })
    }

    pub fn finish(mut self, outcome: &Outcome) -> (S, Vec<Error>) {
        self.put_outcome(outcome);
        let errors = [self.trace.and_then(Spool::finish), self.pcaps.finish()];
        (self.analysis, errors.into_iter().flatten().collect())
    }

    fn put_outcome(&mut self, outcome: &Outcome) {
        if let Some(trace) = &mut self.trace {
            codec::put_outcome(&mut trace.pending, outcome);
            trace.drain();
        }
    }

    /// Makes sure that the frame's slot holds it.
    #[inline]
    fn load(&mut self, frame: &Frame) {
        let held = self.slots[slot(frame)].as_ref();
        if held.is_none_or(|held| held.id != frame.id()) {
            self.fill_slot(frame);
        }
    }

    fn fill_slot(&mut self, frame: &Frame) {
        let summary = self.summarizer.frame(frame);
        if let Some(trace) = &mut self.trace {
            codec::put_frame(&mut trace.pending, slot(frame), &summary);
        }
        let heard = Record {
            at: Time::ZERO,
            node: frame.sender(),
            what: What::Medium(Fate::Heard(summary)),
        };
        self.slots[slot(frame)] = Some(Slot {
            id: frame.id(),
            heard,
        });
    }
}

fn slot(frame: &Frame) -> usize {
    frame.id() as usize % SLOTS
}

impl<S: Sink<Summary>> Sink<Frame> for Recorder<S> {
    fn record(&mut self, record: &Record<Frame>) {
        let (at, node) = (record.at, record.node);
        if let What::Sent(frame) | What::Medium(Fate::Heard(frame)) = &record.what {
            self.pcaps.write(node, at, frame.bytes());
        }
        let frame = record.what.frame();
        frame.inspect(|frame| self.load(frame));
        let held = frame.and_then(|frame| self.slots[slot(frame)].as_mut());
        let summarized = match (&record.what, held) {
            (What::Medium(Fate::Heard(_)), Some(Slot { heard, .. })) => {
                (heard.at, heard.node) = (at, node);
                &*heard
            }
            (what, held) => {
                let summary = held.and_then(|held| held.heard.what.frame());
                let what = what.map(|_| *summary.expect("the frame was just loaded"));
                &Record { at, node, what }
            }
        };
        if let Some(trace) = &mut self.trace {
            let slot = frame.map_or(0, slot);
            codec::put_record(&mut trace.pending, self.previous, summarized, slot);
            if trace.pending.len() >= TRACE_BATCH_BYTES {
                trace.drain();
            }
            self.previous = at;
        }
        self.analysis.record(summarized);
    }

    fn announce(&mut self, clock: Clock, engine: Engine) {
        self.put_outcome(&Outcome::unfinished(clock, engine));
    }

    fn flush(&mut self) {
        self.pcaps.flush();
        self.trace.iter_mut().for_each(Spool::drain);
    }
}
