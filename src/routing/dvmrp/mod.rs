//! To come.

use super::Spec;
pub const SPEC: Spec = Spec {
    name: "dvmrp",
    keys: &[],
    build: |_| todo!(),
};
