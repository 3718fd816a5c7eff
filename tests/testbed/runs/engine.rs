//! The user engine carries any traffic, to the right nodes, on time.

use super::running::{Running, about};
use super::*;
use crate::support::{Lab, number};

fn count(lab: &Lab, node: &str, filter: &str) -> usize {
    let file = format!("out/pcap/{node}.pcap");
    lab.tool("tcpdump", &["-nr", &file, filter]).lines().count()
}

#[test]
fn a_delay_of_10_ms_gives_a_round_trip_of_20() {
    let lab = Lab::default();
    let text = scenario("2s", "links = ['A -- B']", "profile = 'delay 10ms'")
        + &script("ping", "A", "ping -nc31 -i0.04 B");
    lab.run(&text, &[]).exits(0);
    let log = lab.read("out/logs/A/ping.log");
    let time = |line: &str| {
        line.split_once("time=")?
            .1
            .strip_suffix(" ms")?
            .parse()
            .ok()
    };
    let mut times: Vec<f64> = log.lines().filter_map(time).collect();
    times.sort_by(f64::total_cmp);
    assert!(times[0] >= 20.0 && times[15] < 20.5, "{times:?}");
}

#[test]
fn neighbours_overhear_and_nodes_out_of_range_get_nothing() {
    let lab = Lab::default();
    let text = scenario("1.5s", "links = ['A -- B -- C', 'A -> D']", "")
        + &script("near", "A", "ping -c3 -i0.05 B; ping -c1 ff02::2%wlan0")
        + &process("far", "A", "1", "ping -c1 -W0.5 C");
    lab.run(&text, &[]).exits(0);
    assert_eq!(count(&lab, "C", "ether src 02:00:0a:00:00:01"), 0);
    assert_eq!(count(&lab, "C", "icmp and src 10.0.0.2"), 3);
    assert_eq!(count(&lab, "D", "icmp and src 10.0.0.1"), 3);
    assert_eq!(count(&lab, "D", "dst ff02::2"), 1);
}

#[test]
fn tcp_is_carried_in_whole_frames_with_good_checksums() {
    let lab = Lab::default();
    let send = "until iperf -c B -n 300K | grep KBytes; do :; done";
    let text = pair("1.5s")
        + &process("server", "B", "'running'", "iperf -s")
        + &script("client", "A", send);
    lab.run(&text, &[]).exits(0);
    assert!(count(&lab, "B", "tcp and len = 1514") > 150);
    assert_eq!(count(&lab, "B", "len > 1514"), 0);
    let check = [
        "-r",
        "out/pcap/B.pcap",
        "-otcp.check_checksum:TRUE",
        "-Ytcp.checksum.status != 1",
    ];
    assert_eq!(lab.tool("tshark", &check), "");
}

#[test]
fn a_slow_radio_loses_frames_in_its_own_queue_and_the_run_stays_valid() {
    let flow =
        "[[flow]]\nname = 'f'\nfrom = 'A'\nto = 'B'\nrate = '1000pps'\nstart = '0s'\nstop = '1s'\n";
    for medium in [
        "profile = 'rate 100kbit limit 10'",
        "model = 'wifi'\nrate = '1mbit'",
    ] {
        let text = scenario("1s", "links = ['A -- B']", medium) + flow;
        let results = Lab::default().run(&text, &[]).exits(0).json();
        assert_eq!(results["host"]["dropped"], 0);
        assert!(
            (0.01..0.25).contains(&number(&results, "delivery_ratio")),
            "{results}"
        );
    }
}

#[test]
fn a_node_that_takes_its_radio_down_costs_the_harness_nothing() {
    let text =
        pair("1s") + &stream("'B'", "0.5s", "0.9s") + &script("off", "B", "ip link set wlan0 down");
    let results = Lab::default().run(&text, &[]).exits(0).json();
    assert_eq!(results["delivery_ratio"], 0.0);
    assert_eq!(results["host"]["dropped"], 0);
}

#[test]
fn an_idle_testbed_uses_next_to_no_cpu() {
    let lab = Lab::default();
    let marks = "sleep 0.2; touch begun; sleep 1; touch ended; sleep 60";
    let run = Running::start(
        &lab,
        &(pair("60s") + FLOOD + &process("marks", "A", "'any'", marks)),
    );
    let ticks_at = |mark| {
        run.await_file(mark);
        let stat = about(run.inner(), "stat");
        let user_and_system = stat.split(' ').skip(13).take(2);
        user_and_system
            .map(|ticks| ticks.parse::<u32>().unwrap())
            .sum::<u32>()
    };
    let (before, after) = (ticks_at("begun"), ticks_at("ended"));
    assert!(
        after - before <= 3,
        "{} hundredths of a second",
        after - before
    );
}
