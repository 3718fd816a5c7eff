//! The testbed itself: its nodes, the user engine, flows, processes, and what it does under faults.

mod engine;
mod faults;
mod fidelity;
mod flows;
mod nodes;
mod processes;
pub mod running;
pub mod users;

/// A scenario on the user engine. `medium` holds further keys of that table.
pub fn scenario(duration: &str, topology: &str, medium: &str) -> String {
    format!(
        "duration = '{duration}'\n[topology]\n{topology}\n[medium]\nengine = 'user'\n{medium}\n"
    )
}

/// Two nodes, A and B, that hear each other.
pub fn pair(duration: &str) -> String {
    scenario(duration, "links = ['A -- B']", "")
}

/// A `[[process]]`. `exit` is TOML.
pub fn process(name: &str, on: &str, exit: &str, run: &str) -> String {
    format!("[[process]]\nname = '{name}'\non = '{on}'\nexit = {exit}\nrun = '''\n{run}\n'''\n")
}

/// A process that must get through `script` with no command failing.
pub fn script(name: &str, on: &str, script: &str) -> String {
    process(name, on, "0", &format!("set -e\n{script}"))
}

/// A flow called `f` from A to a group, 50 datagrams a second.
pub fn stream(to: &str, start: &str, stop: &str) -> String {
    format!(
        "[[flow]]\nname = 'f'\nfrom = 'A'\nto = {to}\ngroup = '239.1.1.1'\nrate = '50pps'\n\
         start = '{start}'\nstop = '{stop}'\n"
    )
}

pub fn event(at: &str, verb: &str) -> String {
    format!("[[event]]\nat = '{at}'\ndo = '{verb}'\n")
}

pub const FLOOD: &str = "[routing]\nprotocol = 'flood'\n";
