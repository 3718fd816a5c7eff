//! The results, the run folder's files and `explain`, from runs on the virtual clock.

mod causes;
mod expectations;
mod explain;
mod files;
mod metrics;

use serde_json::Value;

use crate::support::number;

/// ```text
/// A -- B -- C
///      |
///      D
/// ```
/// A sends 80 datagrams of 128 IP bytes to C and D, at 1.0 s, 1.1 s and so on. A hop takes 10 ms.
const FORK: &str = r#"
duration = "10s"
topology.links = ["A -- B -- C", "B -- D"]
medium.profile = "delay 10ms"
routing = { protocol = "flood", jitter = "0s" }

[[flow]]
name = "f"
from = "A"
to = ["C", "D"]
group = "239.1.1.1"
rate = "10pps"
size = 100
"#;

fn event(at: &str, verb: &str) -> String {
    format!("[[event]]\nat = '{at}'\ndo = '{verb}'\n")
}

/// The fork, with these events.
fn fork_with(events: &[(&str, &str)]) -> String {
    let events: String = events.iter().map(|(at, verb)| event(at, verb)).collect();
    FORK.to_owned() + &events
}

#[track_caller]
fn assert_figures(results: &Value, figures: &[(&str, f64)]) {
    for &(path, wanted) in figures {
        let measured = number(results, path);
        let near = (measured - wanted).abs() < 1e-9;
        assert!(near, "{path} is {measured}, not {wanted}");
    }
}
