//! To come.

use super::Spec;
pub const SPEC: Spec = Spec {
    name: "aodv",
    keys: &[],
    build: |_| todo!(),
};
