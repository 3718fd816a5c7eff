//! Each link type carries the same packets to the same table.

use super::frames::{self, ether_type, ethernet, mixture, mixture_pcap};
use super::{assert_agrees_with_wireshark, only_capture};
use crate::support::Lab;

type Wrap = fn(&[u8]) -> Vec<u8>;

const STATION: [u8; 6] = [2, 0, 0, 0, 0, 1];
const MESH: [u8; 6] = [0, 31, 1, 0, 0, 0];

fn typed(header: &[u8], packet: &[u8]) -> Vec<u8> {
    [header, &ether_type(packet), packet].concat()
}

fn llc(packet: &[u8]) -> Vec<u8> {
    typed(&[0xaa, 0xaa, 3, 0, 0, 0], packet)
}

/// `more` is whatever follows the sequence number.
fn wifi(kind: u8, flags: u8, more: &[&[u8]]) -> Vec<u8> {
    let addresses = [[0xff; 6], STATION, STATION].concat();
    [
        &[kind, flags, 0, 0],
        &addresses[..],
        &[0, 0],
        &more.concat(),
    ]
    .concat()
}

/// With two words of presence bits, and so four bytes of padding before the timer.
fn radiotap(flags: u8, frame: &[u8]) -> Vec<u8> {
    [&[0, 0, 25, 0, 3, 0, 0, 0x80], &[0; 16][..], &[flags], frame].concat()
}

fn subframe(packet: &[u8]) -> Vec<u8> {
    let length = (llc(packet).len() as u16).to_be_bytes();
    [&[0xff; 6][..], &STATION, &length, &llc(packet)].concat()
}

fn family(packet: &[u8]) -> u32 {
    if packet[0] >> 4 == 4 { 2 } else { 30 }
}

const LINKS: [(u32, Wrap); 13] = [
    (0, |it| [&family(it).to_le_bytes(), it].concat()),
    (108, |it| [&family(it).to_be_bytes(), it].concat()),
    (1, |it| typed(b"to....from..\x81\0\0\x07", it)),
    (1, |it| typed(b"to....from..\x88\xa8\0\x01\x81\0\0\x07", it)),
    (101, <[u8]>::to_vec),
    (113, |it| typed(b"\0\x04\0\x01\0\x06from..\0\0", it)),
    (276, |it| {
        [
            &ether_type(it)[..],
            b"\0\0\0\0\0\x02\0\x01\x04\x06from..\0\0",
            it,
        ]
        .concat()
    }),
    (105, |it| wifi(0x08, 0, &[&llc(it)])),
    (105, |it| wifi(0x88, 0x80, &[&[0; 6], &llc(it)])),
    (105, |it| {
        wifi(0x88, 3, &[&STATION, &[0, 1], &MESH, &llc(it)])
    }),
    (105, |it| wifi(0x88, 0, &[&[0x80, 0], &subframe(it)])),
    (127, |it| {
        radiotap(0x10, &wifi(0x08, 0, &[&llc(it), b"sum."]))
    }),
    (127, |it| {
        radiotap(0x20, &wifi(0x88, 0, &[&[0; 4], &llc(it)]))
    }),
];

fn write(lab: &Lab, name: &str, link: u32, frames: impl IntoIterator<Item = Vec<u8>>) {
    lab.write(name, frames::pcap(link, (0..).step_by(250).zip(frames)));
}

#[test]
fn every_link_type_gives_the_table_of_ethernet_and_the_counts_of_tshark() {
    let lab = Lab::default();
    lab.write("plain.pcap", mixture_pcap());
    let plain = only_capture(&lab, &["plain.pcap"]);
    let names: Vec<_> = (0..LINKS.len()).map(|it| format!("{it}.pcap")).collect();
    let mut merge = vec!["-w", "all.pcapng", "plain.pcap"];
    for (name, (link, wrap)) in names.iter().zip(LINKS) {
        write(&lab, name, link, mixture().iter().map(|it| wrap(it)));
        assert_eq!(
            only_capture(&lab, &[name])["table"],
            plain["table"],
            "{name}"
        );
        merge.push(name);
    }
    lab.tool("mergecap", &merge);
    let all = assert_agrees_with_wireshark(&lab, "all.pcapng");
    assert_eq!(all["control_packets"], 8 * 14);
    assert_eq!(all["data_packets"], 3 * 14);
}

#[test]
fn retries_are_repeats_and_an_aggregate_counts_all_its_packets() {
    let lab = Lab::default();
    let [first, second, third] = [1, 2, 3].map(|id| frames::datagram(frames::GROUP, id));
    let both: [&[u8]; 4] = [&[0x80, 0], &subframe(&second), &[0; 2], &subframe(&third)];
    let sent = [
        wifi(0x08, 0, &[&llc(&first)]),
        wifi(0x08, 0x08, &[&llc(&first)]),
        wifi(0x88, 0, &both),
    ];
    write(&lab, "air.pcap", 105, sent);
    let bytes = &only_capture(&lab, &["air.pcap"])["table"]["bytes"];
    assert_eq!([&bytes["data"], &bytes["repeat"]], [300, 100]);
}

#[test]
fn acknowledgements_corrupt_and_encrypted_frames_are_neither_control_nor_data() {
    let lab = Lab::default();
    let body = llc(&frames::datagram(frames::GROUP, 1));
    let heard = [
        radiotap(0, b"\xd4\0\0\0to...."),
        radiotap(0x40, &wifi(0x08, 0, &[&body])),
        radiotap(0, &wifi(0x08, 0x40, &[&body])),
    ];
    write(&lab, "air.pcap", 127, heard);
    let ran = lab.manetlab(&["analyze", "--json", "air.pcap"]).exits(0);
    assert_eq!(
        ran.says("1 encrypted").json()["captures"][0]["other_packets"],
        3
    );
}

#[test]
fn a_packet_left_to_the_card_to_segment_has_the_length_of_its_frame() {
    let lab = Lab::default();
    let mut packet = frames::ipv4([192, 0, 2, 9], 6, 1, &[0x50; 3000]);
    packet[2..4].fill(0);
    write(&lab, "offload.pcap", 1, [ethernet(1, &packet)]);
    let found = only_capture(&lab, &["offload.pcap"]);
    assert_eq!(found["table"]["bytes"]["data"], 3020);
}

#[test]
fn an_unknown_link_type_is_named_and_other_interfaces_are_still_read() {
    let lab = Lab::default();
    lab.write("known.pcap", mixture_pcap());
    write(&lab, "netlink.pcap", 253, [vec![0; 32]]);
    lab.tool("editcap", &["netlink.pcap", "netlink.pcapng"]);
    for file in ["netlink.pcap", "netlink.pcapng"] {
        let ran = lab.manetlab(&["analyze", file]).exits(2);
        assert_eq!(ran.says("link type 253 (NETLINK)").stdout, "");
    }
    lab.tool(
        "mergecap",
        &["-w", "both.pcapng", "netlink.pcap", "known.pcap"],
    );
    let ran = lab.manetlab(&["analyze", "--json", "both.pcapng"]).exits(0);
    let found = &ran.says("link type 253 (NETLINK)").json()["captures"][0];
    assert_eq!([&found["packets"], &found["control_packets"]], [13, 8]);
}
