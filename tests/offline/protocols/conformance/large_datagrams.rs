//! A datagram that fills a frame leaves no room for a protocol's header, and a longer one is fragmented.

use super::trial::{GROUP, Protocol, Trial};

pub fn check(protocol: Protocol) {
    for size in [1472, 4000] {
        Trial::new(protocol, &["A -- B -- C -- D", "B -- E"])
            .named_flow("data", &["A"], &["D", "E"], GROUP, size)
            .reaches(&["D", "E"])
            .run(&[]);
    }
}
