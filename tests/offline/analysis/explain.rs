//! `manetlab explain`, as a user sees it.

use super::fork_with;
use crate::support::{Lab, Ran};

/// From 4.95 s on, nothing gets from B to C.
fn explain(args: &[&str]) -> Ran {
    let lab = Lab::default();
    let scenario = fork_with(&[("4.95s", "shape B -> C delay 10ms loss 100%")]);
    lab.simulate(&scenario, &[]);
    lab.manetlab(&[&["explain", "out"], args].concat())
}

#[test]
fn causes_are_summed_for_the_run_or_for_one_receiver() {
    explain(&[])
        .exits(0)
        .says("40 of 160 deliveries were missed (25.00%)")
        .says("f     link loss  C   40      5.00..8.90 s  40 from A")
        .says("explain out --flow f --sender A --packet 40");
    (explain(&["--receiver", "D"]).exits(0)).says("Nothing was lost: all 80 deliveries");
    let one = explain(&["--flow", "f", "--receiver", "C", "--json"]).json();
    assert_eq!((&one["owed"], &one["missed"]), (&80.into(), &40.into()));
    assert_eq!(one["losses"]["link_loss"], 40);
}

#[test]
fn a_packet_is_followed_hop_by_hop() {
    let text = "\
Packet 40 of flow f, sent by A at 5.000000 s
  after      node  frame      fate
  +0.00 ms   A     broadcast  heard by B
  +10.00 ms  B     broadcast  heard by A, D; lost at C (link loss)
  +20.00 ms  D     broadcast  heard by B

Receivers
  node  outcome
  C     missed it: link loss, at C
  D     got it after 20.00 ms, at hop 2
";
    assert_eq!(explain(&["--packet", "40"]).exits(0).stdout, text);
}

#[test]
fn with_a_receiver_only_the_way_to_it_is_shown() {
    for (receiver, packet) in [("C", "0"), ("C", "40"), ("D", "40")] {
        let found = explain(&["--packet", packet, "--receiver", receiver, "--json"]).json();
        let frames = found["packets"][0]["transmissions"].as_array().unwrap();
        let senders: Vec<_> = frames.iter().map(|frame| &frame["node"]).collect();
        assert_eq!(senders, ["A", "B"]);
    }
}

#[test]
fn what_the_run_did_not_have_is_bad_input() {
    for (args, message) in [
        (["--flow", "g"], "did you mean `f`"),
        (["--receiver", "c"], "did you mean `C`"),
        (["--receiver", "B"], "`B` is not a receiver"),
        (["--packet", "80"], "no packet 80"),
    ] {
        explain(&args).exits(2).says(message);
    }
    (Lab::default().manetlab(&["explain", "."]).exits(2)).says("not a run folder");
}
