//! Each way round a ring breaks in turn, so whichever was in use must be replaced.

use super::trial::{Protocol, Trial};

pub const RING: [&str; 2] = ["A -- B -- C -- D -- E", "B -- F -- G -- D"];

pub fn check(protocol: Protocol) {
    Trial::new(protocol, &RING)
        .flow("A", &["E"])
        .reaches(&["E"])
        .then(&["down C -- D"])
        .reaches(&["E"])
        .then(&["up C -- D", "down F -- G"])
        .reaches(&["E"])
        .run(&[]);
}
