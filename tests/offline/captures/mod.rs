//! `analyze` on captures, against Wireshark's tools and against the runs that wrote them.

mod damage;
mod encodings;
mod frames;
mod links;
mod runs;
mod streams;

use serde_json::Value;

use crate::support::{Lab, assert_near, number};

const DOCS: &str = include_str!("../../../docs/captures.md");
const NEITHER: &str = "!(ip || ipv6) || icmpv6.type#1 in {133..137}";

#[track_caller]
fn analyze(lab: &Lab, args: &[&str]) -> Value {
    let args = [&["analyze", "--json"], args].concat();
    lab.manetlab(&args).exits(0).json()
}

#[track_caller]
fn only_capture(lab: &Lab, args: &[&str]) -> Value {
    analyze(lab, args)["captures"][0].take()
}

/// The display filter by which the docs define control.
fn control_filter() -> String {
    let (_, rest) = DOCS.split_once("tshark -r FILE -Y '").unwrap();
    rest.split_once('\'').unwrap().0.replace('\n', " ")
}

#[track_caller]
fn assert_agrees_with_capinfos(lab: &Lab, file: &str) -> Value {
    let found = only_capture(lab, &[file]);
    let row = lab.tool("capinfos", &["-TMrcdu", file]);
    for (cell, key) in row
        .split('\t')
        .skip(1)
        .zip(["packets", "bytes", "duration_s"])
    {
        assert_near(number(&found, key), cell.trim().parse().unwrap(), 1e-9);
    }
    found
}

#[track_caller]
fn assert_agrees_with_wireshark(lab: &Lab, file: &str) -> Value {
    let found = assert_agrees_with_capinfos(lab, file);
    for (key, filter) in [
        ("control_packets", &*control_filter()),
        ("other_packets", NEITHER),
    ] {
        let shown = lab.tool("tshark", &["-nr", file, "-Y", filter]);
        assert_eq!(found[key], shown.lines().count(), "{key}:\n{shown}");
    }
    found
}
