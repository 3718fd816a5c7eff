//! The readers, each given a file and asked for the network.

mod limits;
mod links;
mod motion;
mod ns2;
mod properties;
mod topologies;

use tempfile::TempDir;

use super::*;

/// Reads the first of the `files`, with the others beside it.
fn with_files<T>(files: &[(&str, &str)], read: impl FnOnce(&Path) -> T) -> T {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    read(&folder.path().join(files[0].0))
}

fn try_trace(text: &str, options: &TraceOptions) -> Result<Network> {
    with_files(&[("input", text)], |path| read_trace(path, options))
}

fn try_topology(text: &str) -> Result<Network> {
    with_files(&[("input", text)], |path| read_topology(path, Time::ZERO))
}

#[track_caller]
fn trace(text: &str) -> Network {
    try_trace(text, &TraceOptions::default()).unwrap()
}

#[track_caller]
fn topology(text: &str) -> Network {
    try_topology(text).unwrap()
}

/// Asserts that the message names the line and has the words.
#[track_caller]
fn assert_refused(result: Result<Network>, line: usize, words: &str) {
    let message = result.map(drop).unwrap_err().to_string();
    let cause = message.lines().next().unwrap();
    assert!(
        cause.contains(&format!("input:{line}: ")) && cause.contains(words),
        "{message}"
    );
}

#[track_caller]
fn assert_bad_trace(text: &str, line: usize, words: &str) {
    assert_refused(try_trace(text, &TraceOptions::default()), line, words);
}

impl Network {
    fn names(&self) -> Vec<&str> {
        self.nodes.iter().map(|node| &*node.name).collect()
    }

    /// A node's waypoints as time, x, y and z.
    fn route(&self, node: usize) -> Vec<[f64; 4]> {
        let waypoints = &self.nodes[node].track.as_ref().unwrap().waypoints;
        waypoints
            .iter()
            .map(|w| [w.seconds, w.point.x, w.point.y, w.point.z])
            .collect()
    }

    fn arrow(&self, from: usize, to: usize) -> String {
        format!("{}>{}", self.nodes[from].name, self.nodes[to].name)
    }

    /// The starting links, as `a>b` and any profile.
    fn arrows(&self) -> Vec<String> {
        let arrow = |link: &Link| match &link.profile {
            Some(profile) => format!("{} {profile}", self.arrow(link.from, link.to)),
            None => self.arrow(link.from, link.to),
        };
        self.links.iter().map(arrow).collect()
    }

    fn history(&self) -> Vec<String> {
        let entry = |(at, change): &(Time, Change)| {
            let (from, to, what) = match change {
                Change::Up(from, to) => (from, to, "up".to_owned()),
                Change::Down(from, to) => (from, to, "down".to_owned()),
                Change::Shape(from, to, profile) => (from, to, profile.to_string()),
            };
            format!("{} {} {what}", at.as_secs_f64(), self.arrow(*from, *to))
        };
        self.changes.iter().map(entry).collect()
    }

    #[track_caller]
    fn assert_warns(&self, words: &str) {
        assert!(
            matches!(&self.warnings[..], [only] if only.contains(words)),
            "{:?}",
            self.warnings
        );
    }
}
