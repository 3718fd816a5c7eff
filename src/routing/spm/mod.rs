//! To come.

use super::Spec;
pub const SPEC: Spec = Spec {
    name: "spm",
    keys: &[],
    build: |_| todo!(),
};
