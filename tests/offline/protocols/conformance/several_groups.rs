//! Two groups cross, each with two sources, of which one is a member and one is not.

use super::trial::{PACKETS, Protocol, Trial};

pub fn check(protocol: Protocol) {
    Trial::new(protocol, &super::mesh::GRID)
        .named_flow("one", &["A", "I"], &["A", "C", "H"], "239.1.1.1", 200)
        .named_flow("two", &["A", "G"], &["F", "G"], "239.2.2.2", 200)
        .expect(format_args!("flows.one.received == {}", 5 * PACKETS))
        .expect(format_args!("flows.two.received == {}", 3 * PACKETS))
        .run(&[]);
}
