//! Users' own programs: their files, their order, and what may be expected of them.

mod expectations;
mod files;
mod readiness;
mod shipped;

fn expect(that: &str) -> String {
    format!("[[expect]]\nthat = '{that}'\n")
}
