//! To come.

use super::Spec;
pub const SPEC: Spec = Spec {
    name: "dsdv",
    keys: &[],
    build: |_| todo!(),
};
