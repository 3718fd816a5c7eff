//! Each metric of docs/metrics.md, on a case small enough to work out on paper.

use super::{FORK, assert_figures, fork_with};
use crate::support::{Lab, number};

fn simulate(scenario: &str, settings: &[&str]) -> serde_json::Value {
    let args: Vec<_> = settings.iter().flat_map(|it| ["--set", it]).collect();
    Lab::default().simulate(scenario, &args)
}

#[test]
fn a_flood_of_the_fork_costs_four_frames_for_two_deliveries() {
    assert_figures(
        &simulate(FORK, &[]),
        &[
            ("flows.f.sent", 80.0),
            ("owed", 160.0),
            ("delivery_ratio", 1.0),
            ("loss_rate", 0.0),
            ("duplicates", 0.0),
            ("data_tx_per_delivery", 2.0),
            ("control_tx_per_delivery", 0.0),
            ("tx_per_delivery", 2.0),
            ("hops", 2.0),
            ("stretch", 1.0),
            // Two deliveries of two hops each; four frames; B, C and D on the routes.
            ("multicast_efficiency.fgmp", 1.0),
            ("multicast_efficiency.affinity", 4.0 / 3.0),
            ("forwarding_group.mean", 3.0),
            ("nodes.A.relayed", 0.0),
            ("nodes.B.relayed", 80.0),
            ("flows.f.receivers.C.throughput_kbps", 8.0),
            ("flows.f.receivers.C.longest_gap_ms", 100.0),
            ("flows.f.receivers.C.delay_ms.p50", 20.0),
            ("flows.f.batch_time_s", 7.92),
            ("link_changes", 0.0),
        ],
    );
}

#[test]
fn one_relay_is_twice_as_efficient() {
    assert_figures(
        &simulate(FORK, &["routing.relays=['B']"]),
        &[
            ("multicast_efficiency.fgmp", 2.0),
            ("forwarding_group.max", 1.0),
        ],
    );
}

#[test]
fn the_table_has_each_wanted_datagram_once_and_every_unwanted_copy() {
    let unwanted = "[[flow]]\nfrom = 'A'\nto = []\ngroup = '239.2.2.2'\nrate = '5pps'\nsize = 72\n";
    let results = simulate(&format!("{FORK}{unwanted}"), &["routing.relays=['B']"]);
    assert_figures(
        &results,
        &[
            ("nodes.B.table.seconds", 8.0),
            ("nodes.B.table.data_kbps", 10.24),
            ("nodes.B.table.repeat_kbps", 10.24),
            ("nodes.B.table.unwanted_kbps", 8.0),
            ("nodes.B.table.total_kbps", 18.24),
            ("nodes.C.table.repeat_kbps", 0.0),
            ("nodes.C.table.unwanted_kbps", 4.0),
        ],
    );
}

#[test]
fn a_datagram_counts_once_however_it_was_fragmented() {
    // 3,008 bytes of UDP are three fragments, and behind a query two of them are cut again.
    let results = simulate(FORK, &["flow.f.size=3000", "routing.protocol=odmrp"]);
    let received = number(&results, "flows.f.receivers.C.received");
    assert!(received >= 78.0, "{received}");
    let bytes = number(&results, "nodes.C.table.bytes.data");
    let whole = 3008.0 + 3.0 * 20.0;
    assert!(
        (received * whole..=80.0 * whole).contains(&bytes),
        "{bytes}"
    );
    assert_figures(&results, &[("nodes.A.table.bytes.data", 80.0 * whole)]);
}

#[test]
fn distribution_delay_waits_for_the_slowest_member() {
    assert_figures(
        &simulate(&fork_with(&[("0s", "shape B -- D delay 50ms")]), &[]),
        &[
            ("flows.f.delay_ms.mean", 40.0),
            ("flows.f.delay_ms.p99", 60.0),
            ("flows.f.distribution_delay_ms.mean", 60.0),
        ],
    );
}

#[test]
fn stretch_compares_the_route_taken_with_the_shortest() {
    let shortcut = [("0s", "up A -- C"), ("0s", "shape A -- C delay 1s")];
    assert_figures(
        &simulate(&fork_with(&shortcut), &[]),
        &[
            ("flows.f.receivers.C.stretch", 2.0),
            ("flows.f.stretch", 1.5),
        ],
    );
}

#[test]
fn a_cut_off_receiver_has_an_outage_and_is_not_owed_as_reachable() {
    let cut = [("2.95s", "down B -- C"), ("4.95s", "up B -- C")];
    assert_figures(
        &simulate(&fork_with(&cut), &[]),
        &[
            ("link_changes", 2.0),
            ("delivery_ratio", 140.0 / 160.0),
            ("loss_rate", 20.0 / 160.0),
            ("reachable_delivery_ratio", 1.0),
            ("losses.no_path", 20.0),
            ("flows.f.receivers.C.longest_gap_ms", 2100.0),
            // From 2.95 s until the datagram of 5.0 s has made its two hops.
            ("flows.f.receivers.C.outage_ms.max", 2070.0),
            ("outage_ms.count", 1.0),
        ],
    );
}

#[test]
fn a_receiver_that_never_comes_back_has_a_gap_to_the_last_datagram() {
    assert_figures(
        &simulate(&fork_with(&[("2.95s", "down A -- B")]), &[]),
        &[
            ("flows.f.receivers.C.longest_gap_ms", 6000.0),
            ("outage_ms.count", 2.0),
            ("outage_ms.mean", 5950.0),
        ],
    );
}

#[test]
fn only_members_are_owed_and_time_away_is_no_gap() {
    let changes = [
        ("2.95s", "leave C 239.1.1.1"),
        ("4.95s", "join C 239.1.1.1"),
        ("7.95s", "join B 239.1.1.1"),
    ];
    assert_figures(
        &simulate(&fork_with(&changes), &[]),
        &[
            ("flows.f.receivers.C.owed", 60.0),
            ("flows.f.receivers.C.longest_gap_ms", 100.0),
            ("flows.f.receivers.B.owed", 10.0),
            ("delivery_ratio", 1.0),
        ],
    );
}

#[test]
fn duplicates_are_those_that_the_application_read() {
    let settings = ["routing.protocol=none", "medium.profile=duplicate 100%"];
    assert_figures(
        &simulate(&FORK.replace(r#"["C", "D"]"#, "'B'"), &settings),
        &[("received", 80.0), ("duplicates", 80.0)],
    );
}

#[test]
fn a_delay_far_beyond_the_usual_horizon_loses_nothing() {
    let settings = [
        "duration=400s",
        "flow.f.stop=9s",
        "medium.profile=delay 100s",
    ];
    assert_figures(
        &simulate(FORK, &settings),
        &[("delivery_ratio", 1.0), ("delay_ms.mean", 200_000.0)],
    );
}

#[test]
fn airtime_is_preamble_and_bits_at_the_channels_rate() {
    let scenario = FORK.replace(r#"profile = "delay 10ms""#, "model = 'wifi'");
    // 192 µs, and 128 + 36 bytes at 2 Mb/s.
    assert_figures(
        &simulate(&scenario, &[]),
        &[("nodes.A.airtime_s", 80.0 * (192e-6 + 656e-6))],
    );
}

#[test]
fn control_share_and_storage_follow_from_the_frames_and_the_tables() {
    let lab = Lab::default();
    let pair = FORK.replace(r#""A -- B -- C", "B -- D""#, "'A -- C'");
    let pair = pair.replace(r#"["C", "D"]"#, "'C'");
    let settings = ["routing.protocol=odmrp", "medium.profile=rate 1mbit"];
    let results = lab.simulate(&pair, &["--set", settings[0], "--set", settings[1]]);
    // A sends or hears every control byte, and all of them while the flow is active.
    let control_bits = number(&results, "nodes.A.table.bytes.control") * 8.0;
    let tables: serde_json::Value = serde_json::from_str(&lab.read("out/tables.json")).unwrap();
    let all = ["A", "C"].map(|node| tables[node].as_array().unwrap().clone());
    let stored: f64 = all.concat().iter().map(|it| number(it, "bytes")).sum();
    assert!(control_bits > 0.0 && stored > 0.0);
    assert_figures(
        &results,
        &[
            ("control_share", control_bits / (1e6 * 10.0)),
            ("storage_bytes", stored / 2.0),
            (
                "control_tx_per_delivery",
                number(&results, "control_tx") / 80.0,
            ),
        ],
    );
}
