//! Unmodified programs in nodes that run a daemon.

use crate::kernel::trial::{PATIENT, script};
use crate::support::Lab;

const CHAIN: &str =
    "[topology]\nlinks = ['A -- B -- C']\n[routing]\nprotocol = 'flood'\njitter = '0s'\n";

fn run(duration: &str, rest: &str) -> Lab {
    let lab = Lab::default();
    lab.run(
        &format!("duration = '{duration}'\n{CHAIN}{PATIENT}{rest}"),
        &[],
    )
    .exits(0);
    lab
}

/// An mgen in `node` that writes what it receives to `got`.
fn listener(node: &str, group: &str, more: &str) -> String {
    format!(
        "[[process]]\nname = 'listener-{node}'\non = '{node}'\n\
         run = 'mgen flush event \"listen udp 5001\" event \"join {group} {more}\" output got'\n"
    )
}

fn received(lab: &Lab, node: &str) -> usize {
    lab.read(&format!("out/nodes/{node}/got"))
        .matches(" RECV ")
        .count()
}

/// Five datagrams from an mgen in A.
fn sender(group: &str, size: u32, more: &str) -> String {
    format!(
        "[[process]]\nname = 'sender'\non = 'A'\nstart = '0.7s'\nexit = 'any'\n\
         run = 'mgen event \"on 1 udp dst {group}/5001 periodic [50 {size}] count 5 {more}\"'\n"
    )
}

fn heard(lab: &Lab, node: &str, filter: &str) -> String {
    lab.tool(
        "tcpdump",
        &["-nr", &format!("out/pcap/{node}.pcap"), filter],
    )
}

#[test]
fn fragmented_datagrams_arrive_once_and_no_membership_report_goes_on_the_air() {
    let listeners = ["B", "C"]
        .map(|node| listener(node, "239.1.1.1", ""))
        .concat();
    let lab = run("1.6s", &(listeners + &sender("239.1.1.1", 4000, "ttl 8")));
    assert_eq!((received(&lab, "B"), received(&lab, "C")), (5, 5));
    assert_eq!(heard(&lab, "B", "igmp"), "");
}

#[test]
fn a_connected_and_a_bound_socket_are_carried() {
    let server = "[[process]]\nname = 'server'\non = 'C'\nrun = 'iperf -s -u -B 239.1.1.1'\n";
    let clients = "iperf -u -c 239.1.1.1 -T 8 -n 5K -l 1K --no-udp-fin\n\
                   iperf -u -c 239.1.1.1 -T 8 -n 5K -l 1K --no-udp-fin -B {ip:A}:4444";
    let lab = run("2s", &(script("A", clients) + "start = '0.3s'\n" + server));
    // What the daemon took has consecutive numbers, whatever the kernel gave it.
    let sent = lab.tool(
        "tshark",
        &[
            "-r",
            "out/pcap/A.pcap",
            "-Y",
            "udp && ip.ttl == 8",
            "-Tfields",
            "-eip.id",
        ],
    );
    let ids: Vec<_> = sent
        .lines()
        .map(|id| u16::from_str_radix(&id[2..], 16).unwrap())
        .collect();
    assert!(
        ids.len() >= 10
            && ids
                .windows(2)
                .all(|pair| pair[1] == pair[0].wrapping_add(1)),
        "{ids:?}"
    );
    assert!(
        lab.read("out/logs/C/server.log")
            .contains("connected with 10.0.0.1")
    );
}

#[test]
fn a_link_local_group_goes_one_hop_whether_or_not_the_radio_is_named() {
    for (listening, sending) in [("", "interface wlan0"), ("interface wlan0", "")] {
        let listeners = ["B", "C"]
            .map(|node| listener(node, "224.0.0.99", listening))
            .concat();
        let lab = run(
            "1.4s",
            &(listeners + &sender("224.0.0.99", 100, &format!("ttl 8 {sending}"))),
        );
        assert_eq!(
            (received(&lab, "B"), received(&lab, "C")),
            (5, 0),
            "{listening}"
        );
    }
}

#[test]
fn another_daemon_routes_unicast_on_the_radio_meanwhile() {
    let babel = "[[process]]\nname = 'babel'\non = 'all'\n\
                 run = 'babeld -c /dev/null -S state -h 0.1 -H 0.1 wlan0'\n";
    run(
        "4s",
        &(script("A", "until ping -c 1 -W 0.1 C; do :; done") + babel),
    );
}
