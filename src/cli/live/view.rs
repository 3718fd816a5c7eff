//! `manetlab status` as text.

use rustc_hash::FxHashMap;

use crate::analysis::results::ProcessState;
use crate::live::{NodeStatus, Status};
use crate::report::terminal::format::{columns, inert, listed, page, words};

const MOST_NEIGHBOURS: usize = 12;

pub fn greeting(status: &Status) -> String {
    format!(
        "{} is up with {} nodes, until `manetlab down`; its run folder is {}",
        status.name,
        status.nodes.len(),
        inert(&status.folder)
    )
}

/// All about one testbed, or a line for each of several.
pub fn render(all: &[Status]) -> String {
    match all {
        [] => "no testbed is up".to_owned(),
        [only] => page([vec![heading(only)], nodes(only), processes(only)]),
        _ => page([
            all.iter().map(heading).collect(),
            vec!["`manetlab status NAME` shows one of them.".to_owned()],
        ]),
    }
}

fn heading(status: &Status) -> String {
    format!(
        "{}: up for {:.1} s, {} nodes, protocol {}, run folder {}",
        status.name,
        status.time_s,
        status.nodes.len(),
        status.protocol,
        inert(&status.folder)
    )
}

fn nodes(status: &Status) -> Vec<String> {
    let mut heard: FxHashMap<&str, Vec<String>> = FxHashMap::default();
    for link in &status.links {
        heard.entry(&link.to).or_default().push(link.from.clone());
    }
    let placed = status.nodes.iter().any(|node| node.position.is_some());
    let row = |node: &NodeStatus| {
        let position = node.position.map(|[x, y, _]| format!("{x:.1},{y:.1}"));
        let mut cells = vec![node.name.clone(), node.state.clone()];
        cells.extend([node.ipv4.to_string(), node.ipv6.to_string()]);
        cells.extend(placed.then(|| position.unwrap_or_default()));
        cells.push(listed(
            heard.remove(&*node.name).unwrap_or_default(),
            MOST_NEIGHBOURS,
        ));
        cells
    };
    let mut heading = words(&["node", "state", "IPv4", "IPv6", "position", "hears"]);
    heading.retain(|cell| placed || cell != "position");
    columns(
        [heading].into_iter().chain(status.nodes.iter().map(row)),
        usize::MAX,
    )
}

fn processes(status: &Status) -> Vec<String> {
    if status.processes.is_empty() {
        return Vec::new();
    }
    let rows = status.processes.iter().map(|process| {
        let number = process.status.or(process.signal).unwrap_or_default();
        let state = match process.state {
            ProcessState::NotStarted => "not started".to_owned(),
            ProcessState::Running => "running".to_owned(),
            ProcessState::Exited => format!("exited with status {number}"),
            ProcessState::Killed => format!("killed by signal {number}"),
            ProcessState::Crashed => "its node crashed".to_owned(),
        };
        vec![process.name.clone(), process.node.clone(), state]
    });
    columns(
        [words(&["process", "node", "state"])]
            .into_iter()
            .chain(rows),
        usize::MAX,
    )
}
