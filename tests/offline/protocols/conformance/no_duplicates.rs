//! Members hear several relays, and some links repeat frames, yet applications get each packet once.

use super::trial::{Protocol, Trial};

pub fn check(protocol: Protocol) {
    let links = [
        "A -- B -- C -- A",
        "B -- D -- C",
        "B -- E -- C",
        "D -- E -- F -- D",
    ];
    let members = ["B", "C", "D", "E", "F"];
    Trial::new(protocol, &links)
        .flow("A", &members)
        .reaches(&members)
        .then(&["shape A -- B duplicate 100%", "shape E -- F duplicate 100%"])
        .reaches(&members)
        .run(&[]);
}
