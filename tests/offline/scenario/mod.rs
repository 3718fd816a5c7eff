//! The scenario file, the command line and the run folder, on the virtual clock.

mod commands;
mod errors;
mod folder;
mod keys;
mod shipped;

/// A and B are neighbours, and A sends 4 datagrams a second to B from 1 s to 4 s.
const PAIR: &str = r#"duration = "5s"
[topology]
links = ["A -- B"]
[[flow]]
name = "f"
from = "A"
to = "B"
group = "239.1.1.1"
"#;
