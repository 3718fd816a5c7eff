//! Captures that real tcpdump takes in the nodes give the run's own table.

use crate::support::Lab;

/// The flow's first datagram is the first frame of all, and no frame is near its `stop`.
const SCENARIO: &str = "
duration = '5s'
[topology]
links = ['A -- B -- C']
[routing]
protocol = 'odmrp'
refresh = '1s'
[[flow]]
name = 'f'
from = 'A'
to = 'C'
group = '239.1.1.1'
rate = '4pps'
size = 2000
start = '2s'
stop = '4.45s'
[[process]]
name = 'tcpdump'
on = 'all'
run = 'tcpdump -Z root -i wlan0 --immediate-mode -U -w wlan0.pcap'
";

#[test]
fn tcpdump_in_the_nodes_gives_the_runs_own_table() {
    let nodes = ["A", "B", "C"];
    let [a, b, c] = nodes.map(|node| format!("out/nodes/{node}/wlan0.pcap"));
    for engine in ["medium.engine=user", "medium.engine=kernel"] {
        let lab = Lab::default();
        let results = lab.run(SCENARIO, &["--set", engine]).exits(0).json();
        let args = ["analyze", "--json", "--during", "0s..2.45s", &a, &b, &c];
        let found = lab.manetlab(&args).exits(0).json();
        for (index, node) in nodes.iter().enumerate() {
            let own = &results["nodes"][node]["table"];
            assert_eq!(
                &found["captures"][index]["table"], own,
                "{node} with {engine}"
            );
            assert!(own["frames"]["data"] != 0 && own["frames"]["control"] != 0);
        }
    }
}
