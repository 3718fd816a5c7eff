//! Every protocol that ships, as real daemons over three hops.

use std::thread;

use crate::kernel::trial::{PATIENT, script};
use crate::support::{Lab, number};

const UNICAST: [&str; 2] = ["aodv", "dsdv"];

fn shipped() -> Vec<String> {
    let help = Lab::default()
        .manetlab(&["daemon", "--help"])
        .exits(0)
        .stdout;
    let (_, list) = help.split_once("One of:").unwrap();
    let (list, _) = list.split_once("Options:").unwrap();
    list.split(',').map(|name| name.trim().to_owned()).collect()
}

fn chain(protocol: &str, duration: &str) -> String {
    format!(
        "duration = '{duration}'\n[topology]\nlinks = ['A -- B -- C -- D']\n\
         [routing]\nprotocol = '{protocol}'\n{PATIENT}"
    )
}

/// The runs are nearly idle, and most of each is the wait for routes, so they share the time.
fn at_once(protocols: &[String], test: fn(&str)) {
    thread::scope(|scope| {
        for protocol in protocols {
            let thread = thread::Builder::new().name(protocol.clone());
            thread.spawn_scoped(scope, move || test(protocol)).unwrap();
        }
    });
}

#[test]
fn each_multicast_protocol_delivers_everything_once() {
    let mut protocols = shipped();
    protocols.retain(|name| !UNICAST.contains(&name.as_str()));
    assert!(protocols.len() >= 9, "{protocols:?}");
    at_once(&protocols, |protocol| {
        let flow = "[[flow]]\nname = 'f'\nfrom = 'A'\nto = 'D'\ngroup = '239.1.1.1'\nsize = 1472\nrate = '10pps'\n\
                    [[expect]]\nthat = 'flows.f.receivers.D.delivery_ratio == 1'\nduring = '9s..11s'\n";
        let results = Lab::default()
            .run(&(chain(protocol, "12s") + flow), &[])
            .exits(0)
            .json();
        assert_eq!(number(&results, "flows.f.receivers.D.duplicates"), 0.0);
    });
}

#[test]
fn each_unicast_protocol_carries_ping_and_tcp() {
    at_once(&UNICAST.map(String::from), |protocol| {
        let client = "ping -c 1 -w 6 -i 0.2 D\nping -c 3 -i 0.05 -s 4000 D > pings\n\
                      iperf -c D -n 200K -l 8K -b 4M -y C > sent";
        let server = "[[process]]\nname = 'server'\non = 'D'\nrun = 'iperf -s'\n";
        let lab = Lab::default();
        lab.run(
            &(chain(protocol, "8s") + &script("A", client) + server),
            &[],
        )
        .exits(0);

        let pings = lab.read("out/nodes/A/pings");
        assert!(pings.contains(" 3 received, 0% packet loss"), "{pings}");
        assert!(pings.contains("ttl=62"), "{pings}");
        let frames = |node: &str, filter: &str| {
            lab.tool(
                "tcpdump",
                &["-nr", &format!("out/pcap/{node}.pcap"), filter],
            )
        };
        assert!(frames("A", "src 10.0.0.4 and tcp[tcpflags] & tcp-fin != 0").contains("Flags [F"));
        let relayed = "ether src 02:00:0a:00:00:02 and icmp[icmptype] = icmp-echo and greater 1000";
        assert_eq!(
            frames("B", relayed).lines().count(),
            3,
            "the kernel relayed too"
        );
        let errors = "icmp[icmptype] != icmp-echo and icmp[icmptype] != icmp-echoreply";
        assert_eq!(frames("B", errors) + &frames("C", errors), "");
    });
}

/// S reaches R through `edge` over two links of 240 m, or through P and Q over three of about 160 m.
#[test]
fn a_daemon_is_fed_its_neighbours_signal_strength() {
    let scenario = "duration = '5s'\nrouting.protocol = 'affinity'\n\
        [topology]\nlinks = ['S -- edge -- R', 'S -- P -- Q -- R']\n\
        positions = { S = '0,0', edge = '144,-192', P = '64,140', Q = '224,140', R = '288,0' }\n\
        [[flow]]\nfrom = 'S'\nto = 'R'\ngroup = '239.1.1.1'\n";
    let results = Lab::default().run(scenario, &[]).exits(0).json();
    assert_eq!(number(&results, "delivery_ratio"), 1.0);
    assert_eq!(number(&results, "nodes.edge.data_tx"), 0.0);
}
