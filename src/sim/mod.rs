//! Runs a scenario on the virtual clock: the same medium, protocols and flows as the testbed, in one
//! thread with no privileges. One seed always gives the same records.

mod agenda;
mod node;
mod world;

use std::ops::ControlFlow;
use std::time::Instant;

use crate::scenario::Scenario;
use crate::trace::{Clock, Engine, Host, Outcome, Sink};
use crate::units::Time;
use world::World;

/// Steps between two reports of progress: a few milliseconds' work.
const STEPS_A_REPORT: u32 = 4096;

/// Plays the scenario into `sink`, until its end or until `progress` says to break off.
pub fn run(
    scenario: &Scenario,
    sink: &mut impl Sink,
    mut progress: impl FnMut(Time) -> ControlFlow<()>,
) -> Outcome {
    let began = Instant::now();
    let mut world = World::new(scenario, sink);
    let setup_s = began.elapsed().as_secs_f64();
    let mut interrupted = false;
    while !interrupted && (0..STEPS_A_REPORT).all(|_| world.step()) {
        interrupted = progress(world.now()).is_break();
    }
    let ended = if interrupted {
        world.now()
    } else {
        scenario.end()
    };
    Outcome {
        clock: Clock::Virtual,
        engine: Engine::User,
        ended,
        interrupted,
        host: Host {
            setup_s,
            ..Host::default()
        },
        invalid: Vec::new(),
        processes: Vec::new(),
        daemons: world.daemons(ended),
        queue_drops: Vec::new(),
        warnings: Vec::new(),
        observed: Default::default(),
    }
}
