//! Motion and links, through `links`, `positions`, `export` and the shipped examples.

mod commands;
mod examples;
mod keys;
mod peers;

use std::collections::BTreeMap;

use crate::support::{Lab, Ran};

/// Runs a command on a scenario given as text.
fn on(lab: &Lab, command: &str, scenario: &str, args: &[&str]) -> Ran {
    lab.write("motion.toml", scenario);
    lab.manetlab(&[&[command, "motion.toml"], args].concat())
}

/// Ten nodes for 100 s, with these keys under `[mobility]`.
fn moving(keys: &str) -> String {
    format!("duration = '100s'\n[topology]\nnodes = 10\n[mobility]\n{keys}\n")
}

/// The rows of a CSV, without its header.
fn rows(csv: &str) -> impl Iterator<Item = Vec<&str>> {
    csv.lines().skip(1).map(|line| line.split(',').collect())
}

fn positions(lab: &Lab, scenario: &str, at: &str) -> BTreeMap<String, [f64; 3]> {
    let csv = on(lab, "positions", scenario, &["--at", at])
        .exits(0)
        .stdout;
    let place = |row: Vec<&str>| {
        (
            row[0].to_owned(),
            [1, 2, 3].map(|at| row[at].parse().unwrap()),
        )
    };
    rows(&csv).map(place).collect()
}
