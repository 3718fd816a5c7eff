//! The page in headless Chromium. The steps are in `ci/web/report.test.js`.

use std::path::Path;

use crate::support::{Lab, shipped};

#[test]
fn the_page_works_in_a_browser() {
    assert!(
        Path::new(&shipped("ci/web/node_modules")).is_dir(),
        "THIS TEST CANNOT RUN HERE: run ci/web.sh, which installs what it needs"
    );
    let steps = shipped("ci/web/report.test.js");
    Lab::default().tool("node", &[&steps, env!("CARGO_BIN_EXE_manetlab")]);
}
