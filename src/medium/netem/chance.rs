//! netem's random draws, with the kernel's own arithmetic so that its quirks carry over.

use std::time::Duration;

use rand::RngExt;

use crate::medium::profile::{Chance, Distribution, Loss};
use crate::random::Rng;

/// How many values a draw can have.
const RANGE: f64 = 4_294_967_296.0;

/// A series of draws in which each is blended with the one before.
#[derive(Clone, Copy)]
pub struct Correlated {
    last: u32,
}

impl Correlated {
    pub fn new(rng: &mut Rng) -> Self {
        Self { last: rng.random() }
    }

    pub fn draw(&mut self, correlation: f64, rng: &mut Rng) -> u32 {
        let weight = (correlation * RANGE) as u64;
        let fresh = u64::from(rng.random::<u32>()) * (RANGE as u64 - weight);
        self.last = ((fresh + u64::from(self.last) * weight) >> 32) as u32;
        self.last
    }

    pub fn happens(&mut self, chance: Chance, rng: &mut Rng) -> bool {
        chance.share > 0.0 && f64::from(self.draw(chance.correlation, rng)) < chance.share * RANGE
    }
}

/// `mean` give or take `jitter`, and never negative. As in the kernel, the remainder of `draw`
/// picks the value, which leaves next to nothing of a correlation between draws.
pub fn jittered(mean: Duration, jitter: Duration, shape: Distribution, draw: u32) -> Duration {
    let jitter = jitter.as_nanos() as i64;
    let offset = match shape.table() {
        _ if jitter == 0 => 0,
        None => i64::from(draw) % (2 * jitter) - jitter,
        Some(table) => i64::from(table[draw as usize % table.len()]) * jitter / Distribution::SCALE,
    };
    Duration::from_nanos((mean.as_nanos() as u64).saturating_add_signed(offset))
}

/// Where a loss model's chain is. Gilbert-Elliott uses `Good` and `Burst`.
#[derive(Clone, Copy, PartialEq)]
enum State {
    Good,
    GoodInBurst,
    Burst,
    IsolatedLoss,
}

/// The memory of a loss model.
pub struct Losses {
    state: State,
    random: Correlated,
}

impl Losses {
    pub fn new(rng: &mut Rng) -> Self {
        Self {
            state: State::Good,
            random: Correlated::new(rng),
        }
    }

    /// Steps the model by one frame.
    pub fn loses(&mut self, model: Loss, rng: &mut Rng) -> bool {
        match model {
            Loss::Random(chance) => self.random.happens(chance, rng),
            Loss::State {
                p13,
                p31,
                p32,
                p23,
                p14,
            } => {
                let draw: f64 = rng.random();
                self.state = match self.state {
                    State::Good if draw < p14 => State::IsolatedLoss,
                    State::Good if draw < p14 + p13 => State::Burst,
                    State::GoodInBurst if draw < p23 => State::Burst,
                    State::Burst if draw < p32 => State::GoodInBurst,
                    State::Burst if draw < p32 + p31 => State::Good,
                    State::IsolatedLoss => State::Good,
                    unchanged => unchanged,
                };
                matches!(self.state, State::Burst | State::IsolatedLoss)
            }
            Loss::GilbertElliott {
                to_bad,
                to_good,
                loss_when_bad,
                loss_when_good,
            } => {
                let (leave, other, loss) = match self.state {
                    State::Good => (to_bad, State::Burst, loss_when_good),
                    _ => (to_good, State::Good, loss_when_bad),
                };
                if rng.random::<f64>() < leave {
                    self.state = other;
                }
                rng.random::<f64>() < loss
            }
        }
    }
}
