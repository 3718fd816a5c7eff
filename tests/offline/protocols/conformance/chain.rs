//! Packets cross a chain both ways, and go no further than the last member.

use super::trial::{Protocol, Trial};

pub fn check(protocol: Protocol) {
    Trial::new(protocol, &["A -- B -- C -- D -- E -- F -- G -- H"])
        .flow("B", &["A", "D", "F"])
        .reaches(&["A", "D", "F"])
        .has_no_loop(&["B", "C", "D", "E"], 1)
        .spares(&["G", "H"])
        .run(&[]);
}
