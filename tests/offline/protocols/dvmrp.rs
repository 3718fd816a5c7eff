//! DVMRP as tshark reads it, and in the testbed paper's experiments.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{Lab, assert_near, number, shipped};

/// B hears every kind of message: C prunes and then grafts, and A is a gateway.
const EVERY_MESSAGE: &str = r#"
duration = "6s"
topology.links = ["A -- B -- C"]
routing = { protocol = "dvmrp", gateway = ["A"], outside_routes = 300, leaves = "acks" }
flow = [{ name = "data", from = "A", to = "B", group = "239.1.1.1", rate = "4pps" }]
event = [{ at = "3s", do = "join C 239.1.1.1" }]
"#;

fn fields(lab: &Lab, filter: &str, field: &str) -> BTreeSet<String> {
    let args = [
        "-r",
        "out/pcap/B.pcap",
        "-o",
        "ip.check_checksum:TRUE",
        "-Y",
        filter,
        "-T",
        "fields",
        "-e",
        field,
    ];
    let text = lab.tool("tshark", &args);
    text.lines()
        .flat_map(|line| line.split(','))
        .map(str::to_owned)
        .collect()
}

#[test]
fn tshark_decodes_every_message_without_complaint() {
    let lab = Lab::default();
    lab.simulate(EVERY_MESSAGE, &[]);
    let sound =
        "dvmrp.version == 3 && dvmrp.checksum.status == 1 && ip.dsfield == 0xc0 && ip.len < 576";
    let codes = ["0x01", "0x02", "0x07", "0x08", "0x09", "0x0a"];
    assert_eq!(Vec::from_iter(fields(&lab, sound, "dvmrp.v3.code")), codes);
    let unsound =
        format!("ip.proto == 2 && (_ws.malformed || _ws.expert.severity >= warning || !({sound}))");
    assert_eq!(fields(&lab, &unsound, "frame.number"), BTreeSet::new());
    let networks = fields(
        &lab,
        "dvmrp.v3.code == 2 && ip.src == 10.0.0.2",
        "dvmrp.saddr",
    );
    assert_eq!(networks.len(), 303);
    assert!(networks.contains("100.65.43.0") && networks.contains("10.0.0.3"));
}

fn testbed(settings: &[&str]) -> Value {
    let scenario = std::fs::read_to_string(shipped("topologies/ucla-six.toml")).unwrap();
    let sets = settings
        .iter()
        .chain(&["routing.protocol=dvmrp"])
        .flat_map(|setting| ["--set", setting]);
    let args: Vec<_> = sets.chain(["--clock", "virtual"]).collect();
    Lab::default().run(&scenario, &args).json()
}

#[test]
fn a_local_source_gets_within_5_percent_of_the_testbed_papers_rate() {
    let results = testbed(&[]);
    assert_near(
        number(&results, "nodes.F.table.data_kbps"),
        608.5,
        608.5 * 0.05,
    );
    assert_eq!(number(&results, "nodes.F.table.unwanted_kbps"), 0.0);
}

#[test]
fn a_gateways_table_and_unpruned_streams_cost_bandwidth() {
    let at_c = |results: &Value, row: &str| number(results, &format!("nodes.C.table.{row}_kbps"));
    let local = testbed(&[]);
    let pruned = testbed(&["routing.gateway=A"]);
    let reflooded = testbed(&["routing.gateway=A", "routing.reflood=200ms"]);
    assert!(at_c(&pruned, "control") > 10.0 * at_c(&local, "control"));
    assert!(at_c(&reflooded, "unwanted") > at_c(&pruned, "unwanted") + 20.0);
}
