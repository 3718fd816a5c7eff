//! A relay crashes. When it is back, with no state, the relay that replaced it crashes.

use super::trial::{Protocol, Trial};

pub fn check(protocol: Protocol) {
    Trial::new(protocol, &super::broken_link::RING)
        .flow("A", &["E"])
        .reaches(&["E"])
        .then(&["crash C"])
        .reaches(&["E"])
        .then(&["restart C", "crash G"])
        .reaches(&["E"])
        .then(&["restart A", "restart E"])
        .reaches(&["E"])
        .run(&[]);
}
