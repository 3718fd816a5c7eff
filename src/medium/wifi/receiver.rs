//! Which of the signals at a radio it decodes. Powers are multiples of the receive threshold.

use rand::RngExt;
use rand_distr::Exp1;

use super::errors::ErrorCurve;
use super::timing::{DETECTION, Nanos};
use crate::medium::{Reception, Wifi};
use crate::node::NodeId;
use crate::random::Rng;

/// 4 dB, by which a preamble must stand above all other signals.
const PREAMBLE_MARGIN: f64 = 2.511_886_431_509_58;
/// 10 dB.
const CAPTURE_MARGIN: f64 = 10.0;

/// What all receivers share.
pub struct Rule {
    reception: Reception,
    /// Of the basic rate, then the unicast rate.
    curves: [ErrorCurve; 2],
}

impl Rule {
    pub fn new(wifi: &Wifi) -> Self {
        Self {
            reception: wifi.reception,
            curves: [wifi.basic_rate, wifi.rate].map(ErrorCurve::new),
        }
    }
}

/// A transmission as any receiver sees it. A sender has one on the air at most.
#[derive(Clone, Copy)]
pub struct Signal {
    pub sender: NodeId,
    pub at_unicast_rate: bool,
    pub start: Nanos,
    /// When the preamble ends.
    pub body: Nanos,
    pub end: Nanos,
}

/// The signal that a radio is tuned to.
#[derive(Clone, Copy)]
struct Lock {
    signal: Signal,
    power: f64,
    /// The frame survives what has interfered so far with exp(-hazard).
    hazard: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Decoded,
    /// The radio tried to decode it, and failed.
    Garbled,
    Missed,
}

#[derive(Default)]
pub struct Receiver {
    lock: Option<Lock>,
    /// The sum of the signals on the air here, their number, and when that last changed.
    power: f64,
    signals: u32,
    since: Nanos,
    /// When the radio's own latest transmission ends.
    pub sending_until: Nanos,
}

impl Receiver {
    pub fn is_tuned_to(&self, sender: NodeId) -> bool {
        self.lock
            .as_ref()
            .is_some_and(|lock| lock.signal.sender == sender)
    }

    /// The radio begins to send, and loses what it was receiving.
    pub fn send(&mut self, until: Nanos, rule: &Rule) {
        self.sending_until = until;
        match (&mut self.lock, rule.reception) {
            (Some(lock), Reception::Capture) => lock.hazard = f64::INFINITY,
            _ => self.lock = None,
        }
    }

    #[inline]
    pub fn arrive(&mut self, signal: Signal, power: f64, sensed: bool, rule: &Rule) {
        self.suffer(signal.start, rule);
        self.power += power;
        self.signals += 1;
        let newcomer = Lock {
            signal,
            power,
            hazard: 0.0,
        };
        match rule.reception {
            Reception::Sinr => self.detect_preamble(newcomer),
            Reception::Capture if sensed => self.capture(newcomer),
            Reception::Capture => {}
        }
    }

    /// Of signals that begin together, the loudest is taken, if it is loud and clear enough.
    #[inline]
    fn detect_preamble(&mut self, newcomer: Lock) {
        let now = newcomer.signal.start;
        let best = match self.lock {
            _ if self.sending_until > now => return,
            Some(lock) if now >= lock.signal.start + DETECTION => return,
            Some(lock) if lock.power >= newcomer.power => lock,
            _ => newcomer,
        };
        let needed = (PREAMBLE_MARGIN * (self.power - best.power)).max(1.0);
        self.lock = (best.power >= needed).then_some(best);
    }

    /// As in ns-2, any carrier occupies the radio, and a collision does until the later frame ends.
    fn capture(&mut self, newcomer: Lock) {
        let ruined = |lock| Lock {
            hazard: f64::INFINITY,
            ..lock
        };
        self.lock = Some(match self.lock {
            Some(lock) if lock.power >= CAPTURE_MARGIN * newcomer.power => lock,
            Some(lock) if lock.signal.end >= newcomer.signal.end => ruined(lock),
            None if newcomer.power >= 1.0 && self.sending_until <= newcomer.signal.start => {
                newcomer
            }
            _ => ruined(newcomer),
        });
    }

    /// Charges the frame being received for the interference since the last change.
    #[inline]
    fn suffer(&mut self, now: Nanos, rule: &Rule) {
        let since = std::mem::replace(&mut self.since, now);
        if self.signals > 1
            && rule.reception == Reception::Sinr
            && let Some(lock) = &mut self.lock
        {
            let stretch = now.saturating_sub(since.max(lock.signal.body));
            let sinr = lock.power / (self.power - lock.power).max(0.0);
            let curve = &rule.curves[usize::from(lock.signal.at_unicast_rate)];
            lock.hazard += curve.hazard(sinr) * stretch as f64;
        }
    }

    #[inline]
    pub fn depart(&mut self, signal: &Signal, power: f64, rule: &Rule, rng: &mut Rng) -> Outcome {
        self.suffer(signal.end, rule);
        self.signals -= 1;
        self.power = if self.signals == 0 {
            0.0
        } else {
            self.power - power
        };
        match self
            .lock
            .take_if(|lock| lock.signal.sender == signal.sender)
        {
            None => Outcome::Missed,
            Some(Lock { hazard, .. }) if hazard == 0.0 || hazard < rng.sample(Exp1) => {
                Outcome::Decoded
            }
            Some(_) => Outcome::Garbled,
        }
    }
}
