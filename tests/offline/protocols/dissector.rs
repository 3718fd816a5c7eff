//! The Wireshark dissector, run by tshark on a capture of every protocol.

use std::collections::BTreeSet;

use crate::support::Lab;

/// B relays for everything. One flow fills its frames, so a header in front of it makes fragments.
const SCENARIO: &str = r#"
duration = "16s"
topology.links = ["A -- B -- C -- D", "B -- E"]
flow = [
  { name = "small", from = "A", to = ["D", "E"], group = "239.1.1.1", rate = "1pps" },
  { name = "full", from = "D", to = "A", group = "239.1.1.2", rate = "1pps", size = 1472 },
]
event = [{ at = "9s", do = "down B -- C" }, { at = "12s", do = "leave E 239.1.1.1" }]
"#;

/// n0 moves south at 2 m/s from (10, -20).
const PREDICTING: &str = r#"
duration = "3s"
mobility.trace = "walk.ns_movements"
medium.range = "100m"
routing = { protocol = "odmrp", prediction = true }
flow = [{ name = "small", from = "n0", to = "n1", group = "239.1.1.1", rate = "1pps" }]
"#;
const WALK: &str = r#"
$node_(0) set X_ 10
$node_(0) set Y_ -20
$node_(1) set X_ 10
$node_(1) set Y_ 0
$ns_ at 0 "$node_(0) setdest 10 -500 2"
"#;

const PROTOCOLS: [&str; 9] = [
    "odmrp",
    "dvmrp",
    "maodv",
    "dsdv",
    "fgmp-ra",
    "fgmp-sa",
    "spm",
    "affinity",
    "multi-unicast",
];

/// Joins B's captures of all the protocols in `all.pcap`.
fn capture_all() -> Lab {
    let lab = Lab::default();
    for protocol in PROTOCOLS {
        lab.simulate(
            SCENARIO,
            &["--set", &format!("routing.protocol={protocol}")],
        );
        std::fs::rename(lab.path("out/pcap/B.pcap"), lab.path(protocol)).unwrap();
    }
    lab.tool(
        "mergecap",
        &[&["-a", "-w", "all.pcap"][..], &PROTOCOLS].concat(),
    );
    lab
}

/// The distinct lines that tshark gives for some fields, with spaces between them.
fn lines(lab: &Lab, capture: &str, filter: &str, fields: &[&str]) -> BTreeSet<String> {
    let script = lab.write("manetlab.lua", lab.manetlab(&["dissector"]).exits(0).stdout);
    let script = format!("lua_script:{}", script.display());
    let mut args = vec!["-X", &script, "-r", capture, "-Y", filter, "-T", "fields"];
    args.extend(fields.iter().flat_map(|&field| ["-e", field]));
    let text = lab.tool("tshark", &args);
    text.lines()
        .map(|line| Vec::from_iter(line.split_whitespace()).join(" "))
        .collect()
}

#[test]
fn every_message_is_decoded_to_its_last_byte() {
    let lab = capture_all();
    let undecoded = "_ws.lua.error || _ws.malformed || _ws.expert.severity >= warning || (data && ip.flags.mf == 0)";
    assert_eq!(
        lines(
            &lab,
            "all.pcap",
            undecoded,
            &["frame.number", "_ws.expert.message"]
        ),
        BTreeSet::new()
    );
    let seen = lines(
        &lab,
        "all.pcap",
        "ip",
        &["_ws.col.Protocol", "_ws.col.Info"],
    );
    for wanted in [
        "ODMRP Join Query: Flow 0, packet 0",
        "ODMRP Join Query: Flow 1, packet 0",
        "ODMRP Join Reply",
        "ODMRP Ack",
        "MAODV Multicast Activation",
        "MAODV Group Hello",
        "DSDV Update",
        "FGMP Advertisement",
        "FGMP Table",
        "SPM Join",
        "SPM Join Ack",
        "SPM Leave",
        "SPM Data: Flow 1, packet 3",
        "AFFINITY Request",
        "AFFINITY Reply",
        "AFFINITY Tree: Flow 0, packet 3",
        "AFFINITY Route: Flow 1, packet 3",
        "FLOW Flow 0, packet 7",
        "DVMRP V3 Probe",
        "AODV Route Request",
    ] {
        assert!(seen.iter().any(|line| line.starts_with(wanted)), "{wanted}");
    }
}

#[test]
fn fields_have_the_values_of_the_scenario() {
    let lab = capture_all();
    let cases: [(&[&str], &str); 10] = [
        (
            &[
                "odmrp.group",
                "odmrp.source",
                "odmrp.previous_hop",
                "odmrp.next_hop",
            ],
            "239.1.1.2 10.0.0.4 10.0.0.1 10.0.0.2",
        ),
        (
            &["maodv.join", "maodv.hops", "maodv.group", "maodv.source"],
            "1 1 239.1.1.1 10.0.0.",
        ),
        (
            &[
                "maodv.off_tree",
                "maodv.hops",
                "maodv.group",
                "maodv.leader",
            ],
            "1 1 239.1.1.2 10.0.0.1",
        ),
        (&["maodv.node"], "10.0.0.4,10.0.0.3,10.0.0.2"),
        (&["dsdv.destination", "dsdv.hops"], "10.0.0.1 0"),
        (
            &["fgmp.group", "fgmp.member", "fgmp.next_hop"],
            "239.1.1.2 10.0.0.1 10.0.0.2",
        ),
        (
            &["spm.group", "spm.member", "spm.source"],
            "239.1.1.2 10.0.0.1 10.0.0.4",
        ),
        (
            &["spm.target", "spm.parent", "spm.is_member", "spm.node"],
            "1 0,1,1 0,1,1 10.0.0.2,",
        ),
        (
            &["affinity.group", "affinity.source", "affinity.node"],
            "239.1.1.2 10.0.0.4 10.0.0.3,10.0.0.2,10.0.0.1",
        ),
        (&["flow.index", "flow.sequence", "flow.sent"], "0 3 4"),
    ];
    for (fields, wanted) in cases {
        let seen = lines(&lab, "all.pcap", fields[0], fields);
        // tshark 4.2 and later spell out flags.
        let mut plain = seen
            .iter()
            .map(|line| line.replace("True", "1").replace("False", "0"));
        assert!(
            plain.any(|line| line.starts_with(wanted)),
            "no {wanted:?} in {seen:#?}"
        );
    }
}

#[test]
fn odmrps_motion_fields_are_decoded() {
    let lab = Lab::default();
    lab.write("walk.ns_movements", WALK);
    lab.simulate(PREDICTING, &[]);
    let fields = [
        "odmrp.x",
        "odmrp.speed",
        "odmrp.direction",
        "flow.sequence",
        "_ws.expert.message",
    ];
    let first = lines(
        &lab,
        "out/pcap/n1.pcap",
        "odmrp.y <= -2200 && flow.sequence == 0",
        &fields,
    );
    assert_eq!(Vec::from_iter(first), ["1000 200 49152 0"]);
    let reply =
        "odmrp.type == 2 && odmrp.lifetime > 30000 && odmrp.lifetime < 40000 && !odmrp.malformed";
    assert_eq!(
        Vec::from_iter(lines(&lab, "out/pcap/n1.pcap", reply, &["odmrp.next_hop"])),
        ["10.0.0.1"]
    );
}

#[test]
fn cut_and_damaged_packets_raise_no_lua_error() {
    let lab = capture_all();
    let edits = [
        "-s 35",
        "-s 39",
        "-s 45",
        "-s 53",
        "-s 67",
        "-E 0.1 -o 34 --seed 1",
    ];
    for edit in edits {
        lab.tool(
            "editcap",
            &Vec::from_iter(edit.split(' ').chain(["all.pcap", &edit[1..]])),
        );
    }
    let files = edits.iter().map(|edit| &edit[1..]);
    lab.tool(
        "mergecap",
        &Vec::from_iter(["-a", "-w", "bad.pcap"].into_iter().chain(files)),
    );
    assert_eq!(
        lines(&lab, "bad.pcap", "_ws.lua.error", &["_ws.expert.message"]),
        BTreeSet::new()
    );
    assert!(!lines(&lab, "bad.pcap", "dsdv.malformed", &["frame.number"]).is_empty());
}
