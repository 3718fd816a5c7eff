//! A grid has many paths of equal length, and many cycles.

use super::trial::{Protocol, Trial};

pub const GRID: [&str; 6] = [
    "A -- B -- C",
    "D -- E -- F",
    "G -- H -- I",
    "A -- D -- G",
    "B -- E -- H",
    "C -- F -- I",
];

pub fn check(protocol: Protocol) {
    Trial::new(protocol, &GRID)
        .flow("A", &["C", "G", "I"])
        .reaches(&["C", "G", "I"])
        .has_no_loop(&["A", "B", "C", "D", "E", "F", "G", "H", "I"], 1)
        .run(&[]);
}
