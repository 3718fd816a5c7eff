//! To come.

use super::Spec;
pub const SPEC: Spec = Spec {
    name: "odmrp",
    keys: &[],
    build: |_| todo!(),
};
