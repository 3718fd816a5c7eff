//! What every multicast protocol must do, with its default options, on lossless links.
//!
//! `cargo test --test offline conformance::odmrp` runs one protocol's cases.

mod broken_link;
mod chain;
mod crashed_relay;
mod large_datagrams;
mod late_join;
mod leave;
mod mesh;
mod no_duplicates;
mod partition;
mod random_graphs;
mod several_groups;
mod trial;

use self::trial::{Copies, Protocol};

/// Makes a module of tests for each protocol, with a test for each case.
macro_rules! suite {
    ($($module:ident: $name:literal, $settle_s:literal, $copies:ident;)*) => {$(
        mod $module {
            use super::*;

            const PROTOCOL: Protocol = Protocol { name: $name, settle_s: $settle_s, copies: Copies::$copies };

            suite!(@cases broken_link chain crashed_relay large_datagrams late_join leave mesh
                no_duplicates partition random_graphs several_groups);
        }
    )*};
    (@cases $($case:ident)*) => {$(
        #[test]
        fn $case() {
            super::$case::check(PROTOCOL);
        }
    )*};
}

// The name, the seconds that its timers need after any change, and how often a node may send one packet.
suite! {
    flood: "flood", 1, OneFromEveryNode;
    odmrp: "odmrp", 6, One;
    dvmrp: "dvmrp", 50, One;
    maodv: "maodv", 17, One;
    fgmp_ra: "fgmp-ra", 12, One;
    fgmp_sa: "fgmp-sa", 12, One;
    spm: "spm", 15, OneForEachMember;
    affinity: "affinity", 8, One;
    multi_unicast: "multi-unicast", 8, OneForEachMember;
}
