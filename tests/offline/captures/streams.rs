//! Wanted groups, sessions, and matching across captures, on cases worked out on paper.

use serde_json::{Value, json};

use super::frames::{self, ETHERNET, GROUP, datagram, ethernet, igmp_report, pcap};
use super::{analyze, only_capture};
use crate::support::Lab;

const OTHER_GROUP: [u8; 4] = [239, 2, 2, 2];

/// A folder with `a.pcap`, in which one station sends `packets` a second apart.
fn lab_with(packets: &[Vec<u8>]) -> Lab {
    let lab = Lab::default();
    let frames = packets.iter().map(|packet| ethernet(1, packet));
    lab.write("a.pcap", pcap(ETHERNET, (0..).step_by(1000).zip(frames)));
    lab
}

/// Control, unwanted, data and repeat.
fn rows(lab: &Lab, flags: &[&str]) -> [u64; 4] {
    let found = only_capture(lab, &[&["a.pcap"], flags].concat());
    ["control", "unwanted", "data", "repeat"]
        .map(|row| found["table"]["frames"][row].as_u64().unwrap())
}

#[test]
fn wanted_groups_are_the_named_or_the_joined_or_all() {
    let mut packets = vec![
        datagram(GROUP, 1),
        datagram(OTHER_GROUP, 2),
        datagram(OTHER_GROUP, 3),
        datagram([224, 0, 0, 251], 4),
        igmp_report([224, 0, 0, 251]),
    ];
    assert_eq!(rows(&lab_with(&packets), &[]), [1, 0, 4, 0]);
    packets.push(igmp_report(GROUP));
    let lab = lab_with(&packets);
    assert_eq!(rows(&lab, &[]), [2, 2, 2, 0]);
    assert_eq!(rows(&lab, &["--group", "239.2.2.2"]), [2, 1, 3, 0]);
    assert_eq!(
        rows(&lab, &["--group", "239.2.2.2,239.1.1.1"]),
        [2, 0, 4, 0]
    );
    assert_eq!(rows(&lab, &["--group", "none"]), [2, 3, 1, 0]);
    let ran = lab.manetlab(&["analyze", "a.pcap"]).exits(0);
    ran.says("239.1.1.1, seen joined")
        .says("239.2.2.2:5001 UDP, unwanted");
}

#[test]
fn mld_joins_a_group_and_a_leave_does_not() {
    let lab = lab_with(&[
        frames::mld_report(4, "ff05::7"),
        frames::mld_report(3, "ff05::8"),
        frames::ipv6("ff05::7", 17, &frames::udp(5001)),
        frames::ipv6("ff05::8", 17, &frames::udp(5001)),
    ]);
    assert_eq!(rows(&lab, &[]), [2, 1, 1, 0]);
}

#[test]
fn a_named_port_is_control_with_all_its_fragments() {
    let (mut first, mut second) = (datagram(GROUP, 1), frames::ipv4(GROUP, 17, 1, &[7; 80]));
    (first[6], second[7]) = (0x20, 10);
    let lab = lab_with(&[first, second, frames::ipv4(GROUP, 17, 2, &frames::udp(9))]);
    assert_eq!(rows(&lab, &["--control-port", "5001"]), [2, 0, 1, 0]);
    assert_eq!(analyze(&lab, &["a.pcap"])["streams"][0]["datagrams"], 1);
}

#[test]
fn equal_datagrams_from_one_sender_are_not_repeats() {
    let lab = lab_with(&vec![datagram(GROUP, 0); 3]);
    assert_eq!(rows(&lab, &[]), [0, 0, 3, 0]);
}

/// One group has the seconds 0 to 4 and the other 1 to 3: 6 s of sessions in 4 s.
#[test]
fn sessions_channels_and_rates_follow_from_the_times() {
    let groups = [GROUP, OTHER_GROUP, GROUP, OTHER_GROUP, GROUP];
    let packets: Vec<_> = groups
        .into_iter()
        .zip(1..)
        .map(|(to, id)| datagram(to, id))
        .collect();
    let lab = lab_with(&packets);
    let found = only_capture(&lab, &["a.pcap"]);
    assert_eq!([&found["session_s"], &found["active_channels"]], [3.0, 1.5]);
    assert_eq!(found["table"]["data_kbps"], 1.0);
    let part = only_capture(&lab, &["a.pcap", "--during", "1s..3s"]);
    assert_eq!(part["table"]["data_kbps"], 0.8);
    assert_eq!(part["packets"], 5);
}

/// A sends four datagrams, with the checksum left to its card. B misses the last and relays the
/// others, and C misses the first of those. C's clock is `skew` milliseconds ahead.
fn chain(skew: u32) -> Lab {
    let copy = |id: u16, station: u8, checksum: u8, delay: u32| {
        let mut packet = datagram(GROUP, id);
        (packet[8], packet[26]) = (65 - station, checksum);
        (u32::from(id) * 1000 + delay, ethernet(station, &packet))
    };
    let a = (1..=3).flat_map(|id| [copy(id, 1, 0, 0), copy(id, 2, 7, 3)]);
    let b = (1..=3).flat_map(|id| [copy(id, 1, 7, 1), copy(id, 2, 7, 2)]);
    let lab = Lab::default();
    lab.write("A.pcap", pcap(ETHERNET, a.chain([copy(4, 1, 0, 0)])));
    lab.write("B.pcap", pcap(ETHERNET, b));
    lab.write(
        "C.pcap",
        pcap(ETHERNET, (2..=3).map(|id| copy(id, 2, 7, 3 + skew))),
    );
    lab
}

fn column<'a>(stream: &'a Value, key: &str) -> Vec<&'a Value> {
    let seen = stream["seen"].as_array().unwrap().iter();
    seen.map(|seen| &seen[key]).collect()
}

#[test]
fn packets_are_matched_across_captures_for_delivery_duplicates_and_relays() {
    let lab = chain(0);
    let stream = &analyze(&lab, &["A.pcap", "B.pcap", "C.pcap"])["streams"][0];
    assert_eq!(stream["datagrams"], 4);
    assert_eq!(column(stream, "delivery_ratio"), [1.0, 0.75, 0.5]);
    assert_eq!(column(stream, "duplicates"), [3, 3, 0]);
    let relay = json!({"address": "02:00:00:00:00:02", "file": "B.pcap", "frames": 3});
    assert_eq!(stream["relays"], json!([relay]));
    lab.manetlab(&["analyze", "."])
        .exits(0)
        .says("Relayed by B (3)");
}

#[test]
fn a_relay_whose_capture_is_missing_keeps_its_address() {
    let ran = chain(0).manetlab(&["analyze", "A.pcap", "C.pcap"]).exits(0);
    ran.says("Relayed by 02:00:00:00:00:02 (3)");
}

#[test]
fn a_wrong_clock_is_named_and_delivery_still_holds() {
    let ran = chain(3_600_000)
        .manetlab(&["analyze", "--json", "."])
        .exits(0);
    let found = ran.says("C.pcap: it shares no moment").json();
    assert_eq!(
        column(&found["streams"][0], "delivery_ratio"),
        [1.0, 0.75, 0.5]
    );
}
