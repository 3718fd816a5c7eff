//! However a capture is stored or given, the findings are the same.

use std::fs::File;

use super::frames::{ethernet, mixture, mixture_pcap};
use super::{analyze, assert_agrees_with_capinfos, only_capture};
use crate::support::{Lab, Ran};

fn lab() -> Lab {
    let lab = Lab::default();
    lab.write("big.pcap", mixture_pcap());
    lab
}

#[test]
fn formats_resolutions_gzip_and_snap_lengths_give_one_table() {
    let lab = lab();
    let table = only_capture(&lab, &["big.pcap"])["table"].take();
    lab.tool("editcap", &["-Fpcap", "big.pcap", "little.pcap"]);
    lab.tool("editcap", &["-Fnsecpcap", "big.pcap", "nano.pcap"]);
    lab.tool(
        "editcap",
        &["-a", "2:a comment", "nano.pcap", "nano.pcapng"],
    );
    lab.tool("editcap", &["-s90", "big.pcap", "snapped.pcapng"]);
    lab.tool("gzip", &["-k", "little.pcap", "nano.pcapng"]);
    for file in [
        "big.pcap",
        "little.pcap",
        "little.pcap.gz",
        "nano.pcap",
        "nano.pcapng",
        "nano.pcapng.gz",
        "snapped.pcapng",
    ] {
        assert_eq!(
            assert_agrees_with_capinfos(&lab, file)["table"],
            table,
            "{file}"
        );
    }
    let piped = File::open(lab.path("nano.pcapng.gz")).unwrap();
    let ran = Ran::of(lab.command(&["analyze", "--json", "-"]).stdin(piped));
    assert_eq!(ran.exits(0).json()["captures"][0]["table"], table);
}

#[test]
fn the_headers_that_text2pcap_writes_are_read() {
    let lab = Lab::default();
    lab.write("dump.txt", "0000 2a 02 00 00\n");
    let args = [
        "-6",
        "fe80::1,ff02::1:6",
        "-u",
        "6696,6696",
        "dump.txt",
        "babel.pcapng",
    ];
    lab.tool("text2pcap", &args);
    let found = assert_agrees_with_capinfos(&lab, "babel.pcapng");
    assert_eq!(found["table"]["bytes"]["control"], 52);
    assert!(found["table"]["control_kbps"].is_null());
}

/// A big-endian pcapng block.
fn block(kind: u32, words: &[u32], data: &[u8]) -> Vec<u8> {
    let mut body: Vec<_> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
    body.extend(data);
    body.resize(body.len().next_multiple_of(4), 0);
    let length = (body.len() as u32 + 12).to_be_bytes();
    [&kind.to_be_bytes()[..], &length, &body, &length].concat()
}

/// A section of one Ethernet interface, with a simple packet between one of each other kind.
fn section(resolution: u8, offset_s: u32, ticks: [u64; 2]) -> Vec<u8> {
    let frame = ethernet(1, &mixture()[0]);
    let length = frame.len() as u32;
    let timed = |kind, at: u64| {
        block(
            kind,
            &[0, (at >> 32) as u32, at as u32, length, length],
            &frame,
        )
    };
    let options = [
        0x0009_0001,
        u32::from(resolution) << 24,
        0x000e_0008,
        0,
        offset_s,
        0,
    ];
    [
        block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1 << 16, !0, !0], &[]),
        block(1, &[&[1 << 16, 0], &options[..]].concat(), &[]),
        timed(6, ticks[0]),
        block(0x7777, &[], &vec![0; 300_000]),
        block(3, &[length], &frame),
        timed(2, ticks[1]),
    ]
    .concat()
}

#[test]
fn big_endian_pcapng_is_read_at_any_resolution() {
    let lab = Lab::default();
    for (resolution, second) in [(0, 1), (3, 1000), (12, 10u64.pow(12)), (0x80 | 32, 1 << 32)] {
        lab.write("a.pcapng", section(resolution, 0, [5 * second, 8 * second]));
        let found = only_capture(&lab, &["a.pcapng"]);
        assert_eq!(found["duration_s"], 3.0, "{resolution}");
        assert_eq!(found["control_packets"], 3);
    }
}

#[test]
fn each_section_has_its_own_byte_order_interfaces_and_offset() {
    let lab = lab();
    lab.tool("editcap", &["big.pcap", "little.pcapng"]);
    let little = std::fs::read(lab.path("little.pcapng")).unwrap();
    lab.write(
        "both.pcapng",
        [section(0, super::frames::EPOCH, [9, 10]), little].concat(),
    );
    let found = only_capture(&lab, &["both.pcapng"]);
    assert_eq!(found["control_packets"], 3 + 8);
    assert_eq!(found["duration_s"], 10.0);
}

#[test]
fn a_folder_gives_its_captures_in_order_and_nothing_else() {
    let lab = Lab::default();
    for name in ["n10.pcap", "n2.PCAP", "notes.txt", "._n2.pcap"] {
        lab.write(&format!("taken/{name}"), mixture_pcap());
    }
    let found = analyze(&lab, &["taken"]);
    let files = found["captures"].as_array().unwrap().iter();
    let files: Vec<_> = files.map(|capture| &capture["file"]).collect();
    assert_eq!(files, ["taken/n2.PCAP", "taken/n10.pcap"]);
}
