//! To come.

use super::Spec;
pub const RECEIVER_ADVERTISING: Spec = Spec {
    name: "fgmp-ra",
    keys: &[],
    build: |_| todo!(),
};
pub const SENDER_ADVERTISING: Spec = Spec {
    name: "fgmp-sa",
    keys: &[],
    build: |_| todo!(),
};
