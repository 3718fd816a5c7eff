//! `manetlab links`, `positions` and `export`: a scenario's geometry, without running it.

use std::io::{self, Write};

use super::scenario_args::ScenarioArgs;
use super::{Failure, Status, output};
use crate::mobility::{self, LinkChange, Point, Timeline};
use crate::scenario::Scenario;
use crate::units::{self, QuantityError, Time};

const NANOS_PER_SECOND: u64 = 1_000_000_000;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print every link change as CSV
    Links(ScenarioArgs),
    /// Print where the nodes are at one moment, as CSV in metres
    Positions {
        #[command(flatten)]
        scenario: ScenarioArgs,
        /// The time into the run, like 12s
        #[arg(long, value_name = "TIME", default_value = "0s", allow_hyphen_values = true, value_parser = moment)]
        at: Time,
    },
    /// Print the nodes' motion as an ns-2 movement file, which ns-3 plays too
    Export(ScenarioArgs),
}

pub fn run(command: &Command) -> Result<Status, Failure> {
    match command {
        Command::Links(scenario) => links(&scenario.load()?.scenario),
        Command::Positions { scenario, at } => positions(&scenario.load()?.scenario, *at),
        Command::Export(scenario) => export(&scenario.load()?.scenario),
    }?;
    Ok(Status::Pass)
}

fn moment(text: &str) -> Result<Time, QuantityError> {
    units::parse_duration(text).map(Time::from)
}

/// Names need no quoting, since they have only letters, digits, `_` and `-`.
fn links(scenario: &Scenario) -> Result<(), Failure> {
    output::stream(|out| {
        writeln!(out, "time_s,from,to,state")?;
        for LinkChange { at, from, to, up } in Timeline::new(&scenario.layout) {
            write_seconds(out, at)?;
            let (from, to) = (scenario.name_of(from), scenario.name_of(to));
            writeln!(out, ",{from},{to},{}", if up { "up" } else { "down" })?;
        }
        Ok(())
    })
}

/// Exact however long the run is, which a float would not be.
fn write_seconds(out: &mut dyn Write, at: Time) -> io::Result<()> {
    let whole = at.as_nanos() / NANOS_PER_SECOND;
    let (mut fraction, mut digits) = (at.as_nanos() % NANOS_PER_SECOND, 9);
    if fraction == 0 {
        return write!(out, "{whole}");
    }
    while fraction % 10 == 0 {
        (fraction, digits) = (fraction / 10, digits - 1);
    }
    write!(out, "{whole}.{fraction:0digits$}")
}

fn positions(scenario: &Scenario, at: Time) -> Result<(), Failure> {
    if at > scenario.end() {
        let end = scenario.end();
        return Err(Failure::input(format!(
            "--at {at} is after the run ends at {end}\n  help: to look that far, add --set duration={at}"
        )));
    }
    let places: Vec<_> = scenario
        .layout
        .paths()
        .map(|path| path.position(at))
        .collect();
    let (nowhere, total) = (
        places.iter().filter(|place| place.is_none()).count(),
        places.len(),
    );
    if nowhere > 0 {
        output::warn(format_args!(
            "{nowhere} of {total} nodes have no position at {at} and are left out"
        ));
    }
    output::stream(|out| {
        writeln!(out, "node,x,y,z")?;
        for (node, place) in scenario.nodes().zip(places) {
            if let Some(Point { x, y, z }) = place {
                let [x, y, z] = [x, y, z].map(to_micrometre);
                writeln!(out, "{},{x},{y},{z}", scenario.name_of(node))?;
            }
        }
        Ok(())
    })
}

/// Adding 0 turns -0 into 0.
fn to_micrometre(metres: f64) -> f64 {
    (metres * 1e6).round() / 1e6 + 0.0
}

fn export(scenario: &Scenario) -> Result<(), Failure> {
    if scenario
        .layout
        .paths()
        .all(|path| path.waypoints().next().is_none())
    {
        return Err(Failure::input(
            "no node has a position, so there is no motion to export\n  help: give `positions` under [topology], or a [mobility] table",
        ));
    }
    output::stream(|mut out| {
        let warnings = mobility::write_ns2(&scenario.layout, &mut out)?;
        warnings.iter().for_each(output::warn);
        Ok(())
    })
}
