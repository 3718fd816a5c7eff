//! Expectations: whether their paths name a number, and whether they held.
//!
//! Both walk the JSON of the results, so every number there can be expected, and nothing else.

use std::ops::Range;

use serde_json::{Map, Value};

use super::conclude::Conclusion;
use super::members::Members;
use super::reach;
use super::results::{ExpectationResult, Results, Verdict};
use super::tally::{Tally, WHOLE_RUN};
use crate::input::{InputError, quoted, suggest};
use crate::routing::State;
use crate::scenario::{Expectation, Measure, Scenario};
use crate::trace::{Clock, Engine, Outcome};
use crate::units::Time;

/// Refuses an expectation that no run of the scenario could measure.
pub fn check(scenario: &Scenario) -> Result<(), InputError> {
    if scenario.expectations.is_empty() {
        return Ok(());
    }
    let blank = Conclusion {
        scenario,
        outcome: &blank_outcome(scenario),
        members: &Members::new(&scenario.flows),
        tally: &Tally::new(scenario, WHOLE_RUN),
    };
    let shape = json(&blank.results(), &scenario.expectations);
    scenario.expectations.iter().try_for_each(|expectation| {
        if expectation.measure == Measure::Number {
            check_path(&shape, expectation)?;
        }
        check_window(expectation)
    })
}

/// It has each daemon's tables, empty, so that their names are known.
fn blank_outcome(scenario: &Scenario) -> Outcome {
    let daemon = scenario.routing.as_ref().map(|config| State {
        tables: config.build().tables(Time::ZERO),
        ..State::default()
    });
    Outcome {
        daemons: vec![daemon; scenario.node_count()],
        ..Outcome::unfinished(Clock::Real, Engine::User)
    }
}

fn check_path(shape: &Value, expectation: &Expectation) -> Result<(), InputError> {
    let keys: Vec<&str> = expectation.path.split('.').collect();
    let refuse = |why: String| {
        let path = quoted(&expectation.path);
        expectation.place.error(format!("{path} {why}"))
    };
    let mut value = shape;
    for (depth, &key) in keys.iter().enumerate() {
        let above = match depth {
            0 => "the results".to_owned(),
            _ => quoted(&keys[..depth].join(".")),
        };
        value = match (value, value.get(key)) {
            (_, Some(inner)) => inner,
            (Value::Object(fields), None) => {
                let why = format!("names nothing: there is no {} in {above}", quoted(key));
                return Err(refuse(why).with_fix(suggest(key, fields.keys().map(String::as_str))));
            }
            _ => return Err(refuse(format!("names nothing: {above} has no parts"))),
        };
    }
    match value {
        Value::Number(_) | Value::Null if !matches!(keys[..], ["processes", _, _, "failure"]) => {
            Ok(())
        }
        Value::Object(fields) => Err(refuse("is not a number".into()).with_fix(parts(fields))),
        _ => Err(refuse("is not a number".into())),
    }
}

fn parts(fields: &Map<String, Value>) -> String {
    let keys: Vec<&str> = fields.keys().take(20).map(String::as_str).collect();
    match keys[..] {
        [] => "it is empty in this scenario".to_owned(),
        _ => format!("add one of its keys: {}", keys.join(", ")),
    }
}

fn check_window(expectation: &Expectation) -> Result<(), InputError> {
    if expectation.during.is_none() {
        return Ok(());
    }
    let keys: Vec<&str> = expectation.path.split('.').collect();
    if let [
        "format" | "seed" | "duration_s" | "storage_bytes" | "host" | "processes",
        ..,
    ]
    | ["nodes", _, "malformed" | "storage_bytes" | "entries", ..] = keys[..]
    {
        let path = quoted(&expectation.path);
        let why = format!("`during` cannot apply to {path}, which is known only for the whole run");
        return Err(expectation.place.error(why).with_fix("remove `during`"));
    }
    Ok(())
}

/// The JSON of `results`. Large runs would spend long on nodes and receivers that no path names,
/// so of those that are not named only the keys are there.
fn json(results: &Results, expectations: &[Expectation]) -> Value {
    let paths = expectations.iter().map(|one| one.path.split('.'));
    let named: rustc_hash::FxHashSet<&str> = paths.flatten().collect();
    let mut few = results.clone();
    few.nodes.retain(|name, _| named.contains(name.as_str()));
    for flow in few.flows.values_mut() {
        (flow.receivers).retain(|name, _| named.contains(name.as_str()));
    }
    let mut value = serde_json::to_value(few).expect("results are plain data");
    add_keys(&mut value["nodes"], results.nodes.keys());
    for (name, flow) in &results.flows {
        add_keys(
            &mut value["flows"][name]["receivers"],
            flow.receivers.keys(),
        );
    }
    value
}

fn add_keys<'a>(object: &mut Value, keys: impl Iterator<Item = &'a String>) {
    *object = keys.map(|key| (key, object[key].take())).collect();
}

/// Adds the expectations to the results of the whole run, and fails it if one did not hold.
pub fn judge(
    results: &mut Results,
    scenario: &Scenario,
    outcome: &Outcome,
    results_in: impl Fn(&Range<Time>) -> Results,
) {
    let expectations = &scenario.expectations;
    let mut windows: Vec<(&Option<Range<Time>>, Value)> = Vec::new();
    for expectation in expectations {
        let during = &expectation.during;
        let known = windows.iter().position(|(window, _)| *window == during);
        let place = known.unwrap_or_else(|| {
            let own = during.as_ref().map(&results_in);
            windows.push((during, json(own.as_ref().unwrap_or(results), expectations)));
            windows.len() - 1
        });
        (results.expectations).push(measure(expectation, &windows[place].1, scenario, outcome));
    }
    if results.verdict == Verdict::Pass && results.expectations.iter().any(|one| !one.held) {
        results.verdict = Verdict::Fail;
    }
}

fn measure(
    expectation: &Expectation,
    results: &Value,
    scenario: &Scenario,
    outcome: &Outcome,
) -> ExpectationResult {
    let path = &expectation.path;
    let (value, detail) = match &expectation.measure {
        Measure::Number => (
            path.split('.')
                .fold(results, |value, key| &value[key])
                .as_f64(),
            None,
        ),
        Measure::Lines { pattern, .. } => {
            let mut counts = outcome.observed.output.iter();
            let count = counts.find(|it| it.path == *path && it.pattern == pattern.text());
            (count.map(|it| it.lines as f64), None)
        }
        Measure::Reach { can, when } => {
            let judged = reach::judge(&expectation.probes, *can, when, scenario, outcome);
            judged.map_or((None, None), |(share, detail)| (Some(share), detail))
        }
    };
    let window = expectation.during.as_ref();
    ExpectationResult {
        that: expectation.text.clone(),
        during: window.map(|window| format!("{}..{}", window.start, window.end)),
        value,
        detail,
        held: value.is_some_and(|value| expectation.comparison.holds(value, expectation.wanted)),
    }
}
