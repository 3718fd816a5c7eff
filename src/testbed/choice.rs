//! Picks the engine for a scenario, and starts it.

use super::Error;
use super::engine::Engine;
use super::user::UserEngine;
use crate::scenario::{EngineChoice, Scenario};
use crate::trace;

/// Called in the hub, before the ports exist.
pub fn choose(scenario: &Scenario) -> Result<trace::Engine, Error> {
    match scenario.engine {
        EngineChoice::Kernel => Err(Error::Unable("the kernel engine is not built yet".into())),
        _ => Ok(trace::Engine::User),
    }
}

pub fn start(_: trace::Engine, scenario: &Scenario) -> Result<Box<dyn Engine>, Error> {
    Ok(Box::new(UserEngine::new(scenario)?))
}
