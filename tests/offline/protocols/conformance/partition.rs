//! The network splits with members on both sides, and heals.

use super::trial::{Protocol, Trial};

pub fn check(protocol: Protocol) {
    Trial::new(protocol, &["A -- B -- C -- D -- E -- F"])
        .flow("A", &["C", "E", "F"])
        .reaches(&["C", "E", "F"])
        .then(&["partition A,B,C | D,E,F"])
        .reaches(&["C"])
        .misses(&["E", "F"])
        .then(&["heal"])
        .reaches(&["C", "E", "F"])
        .run(&[]);
}
