//! `report.html`: the data in it, its size, and the page in a browser.

mod browser;
mod data;

use serde_json::Value;

use crate::support::Lab;

/// The line of the page that holds the run's data.
fn data_line(page: &str) -> &str {
    page.lines().find(|it| it.starts_with("{\"")).unwrap()
}

/// The data of the last run's page.
fn page_data(lab: &Lab) -> Value {
    serde_json::from_str(data_line(&lab.read("out/report.html"))).unwrap()
}
