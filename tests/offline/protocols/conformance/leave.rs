//! A member leaves, so that its branch falls idle, and then comes back.

use super::trial::{GROUP, Protocol, Trial};

pub fn check(protocol: Protocol) {
    Trial::new(protocol, &["A -- B -- C", "B -- D -- E -- F"])
        .flow("A", &["C", "F"])
        .reaches(&["C", "F"])
        .then(&[&format!("leave F {GROUP}")])
        .reaches(&["C"])
        .misses(&["F"])
        .spares(&["D", "E"])
        .then(&[&format!("join F {GROUP}")])
        .reaches(&["C", "F"])
        .run(&[]);
}
