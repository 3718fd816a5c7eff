//! A node on an idle branch joins while the flow runs.

use super::trial::{GROUP, Protocol, Trial};

pub fn check(protocol: Protocol) {
    Trial::new(protocol, &["A -- B -- C", "B -- D -- E -- F"])
        .flow("A", &["C"])
        .reaches(&["C"])
        .misses(&["F"])
        .spares(&["D", "E"])
        .then(&[&format!("join F {GROUP}")])
        .reaches(&["C", "F"])
        .run(&[]);
}
