//! To come.

use super::Spec;
pub const SPEC: Spec = Spec {
    name: "affinity",
    keys: &[],
    build: |_| todo!(),
};
pub const MULTI_UNICAST: Spec = Spec {
    name: "multi-unicast",
    keys: &[],
    build: |_| todo!(),
};
