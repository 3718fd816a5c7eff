//! To come.

use super::Spec;
pub const SPEC: Spec = Spec {
    name: "maodv",
    keys: &[],
    build: |_| todo!(),
};
