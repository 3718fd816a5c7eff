//! AODV as tshark reads it, and it and its two multicast protocols on links that misbehave.

use std::collections::BTreeSet;

use crate::support::Lab;

/// B hears every kind of message. A restarts and must be given the same reply again, which asks for an ACK.
const EVERY_MESSAGE: &str = r#"
duration = "8s"
topology.links = ["A -- B -- C -- D"]
routing.protocol = "aodv"
flow = [{ name = "data", from = "A", to = "D", rate = "4pps" }]
event = [{ at = "3s", do = "restart A" }, { at = "4s", do = "down C -- D" }]
"#;

fn values(lab: &Lab, filter: &str, field: &str) -> Vec<String> {
    let checked = "-r out/pcap/B.pcap -o udp.check_checksum:TRUE -T fields -e".split(' ');
    let args: Vec<_> = checked.chain([field, "-Y", filter]).collect();
    let text = lab.tool("tshark", &args);
    Vec::from_iter(BTreeSet::from_iter(text.lines().map(str::to_owned)))
}

#[track_caller]
fn assert_sound(lab: &Lab) {
    let unsound = "udp.port == 654 && (_ws.malformed || _ws.expert.severity >= warning || udp.checksum.status != 1)";
    assert_eq!(values(lab, unsound, "frame.number"), [""; 0]);
}

#[test]
fn tshark_decodes_every_message_without_complaint() {
    let lab = Lab::default();
    lab.simulate(EVERY_MESSAGE, &[]);
    assert_sound(&lab);
    assert_eq!(
        values(&lab, "udp.port == 654", "aodv.type"),
        ["1", "2", "3", "4"]
    );
    let first = "aodv.flags.rreq_unknown == 1 && aodv.flags.rreq_gratuitous == 1 && aodv.orig_ip == 10.0.0.1";
    assert_eq!(values(&lab, first, "aodv.dest_ip"), ["10.0.0.4"]);
    assert_eq!(
        values(&lab, "aodv.type == 3", "aodv.unreach_dest_ip"),
        ["10.0.0.4"]
    );
    let hello = "aodv.type == 2 && ip.dst == 255.255.255.255";
    assert_eq!(values(&lab, hello, "aodv.lifetime"), ["2000"]);
}

/// Every frame arrives twice. The tree grows, breaks and is joined up again.
const ECHOING: &str = r#"
duration = "50s"
topology.links = ["A -- B -- C -- D -- E", "C -- F"]
medium.profile = "delay 1ms duplicate 100%"
flow = [{ name = "data", from = "A", to = ["E", "F"], group = "239.1.1.1", rate = "2pps" }]
event = [
  { at = "10s", do = "join A 239.1.1.1" },
  { at = "12s", do = "down C -- D" },
  { at = "25s", do = "up C -- D" },
]
expect = [
  { that = "delivery_ratio == 1", during = "8s..11s" },
  { that = "delivery_ratio == 1", during = "40s..48s" },
  { that = "duplicates == 0" },
]
"#;

#[test]
fn maodv_and_spm_take_repeated_messages_and_tshark_takes_their_extensions() {
    for protocol in ["maodv", "spm"] {
        let lab = Lab::default();
        lab.simulate(ECHOING, &["--set", &format!("routing.protocol={protocol}")]);
        assert_sound(&lab);
        assert!(!values(&lab, "aodv.ext_type", "aodv.ext_type").is_empty());
    }
}
