//! ODMRP on the 802.11 model, where queues fill and frames collide.

use crate::support::{Lab, number, shipped};

#[test]
fn a_source_that_overruns_its_queue_keeps_its_mesh() {
    let scenario = std::fs::read_to_string(shipped("topologies/ucla-six.toml")).unwrap();
    let results = Lab::default().simulate(&scenario, &["--set", "flow.file.rate=900kbit"]);
    assert!(number(&results, "nodes.A.queue_drops") > 100.0);
    assert!(number(&results, "flows.file.receivers.F.longest_gap_ms") < 500.0);
}

const MOVING: &str = r#"
duration = "60s"
topology.nodes = 20
medium.range = "250m"
mobility = { model = "random-waypoint", area = "700m x 700m", speed = "15..20m/s" }
routing = { protocol = "odmrp", refresh = "10s", timeout = "30s" }
capture.nodes = "none"
flow = [{ name = "data", from = "n0", to = ["n1", "n2", "n3"], group = "239.1.1.1", rate = "10pps" }]
"#;

#[test]
fn prediction_keeps_up_with_nodes_that_outrun_the_refresh_interval() {
    let missed = ["false", "true"].map(|on| {
        let results =
            Lab::default().simulate(MOVING, &["--set", &format!("routing.prediction={on}")]);
        1.0 - number(&results, "reachable_delivery_ratio")
    });
    assert!(missed[1] < missed[0] / 2.0, "{missed:?}");
}
