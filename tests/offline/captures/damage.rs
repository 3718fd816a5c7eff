//! Damaged captures and wrong arguments.

use super::frames::{ETHERNET, GROUP, datagram, ethernet, mixture_pcap, pcap};
use super::{assert_agrees_with_capinfos, only_capture};
use crate::support::{Lab, Ran};

fn analyzed(bytes: &[u8]) -> Ran {
    let lab = Lab::default();
    lab.write("a.pcap", bytes);
    lab.manetlab(&["analyze", "--json", "a.pcap"])
}

#[test]
fn a_capture_cut_in_mid_packet_gives_results_and_a_warning() {
    let whole = mixture_pcap();
    let ran = analyzed(&whole[..whole.len() - 5]).exits(0);
    assert!(
        ran.stderr.starts_with("warning: a.pcap: it is cut off"),
        "{ran:?}"
    );
    assert_eq!(ran.json()["captures"][0]["packets"], 11);
}

#[test]
fn a_cut_gzip_file_gives_what_can_be_unpacked() {
    let lab = Lab::default();
    lab.write("a.pcap", mixture_pcap());
    lab.tool("gzip", &["a.pcap"]);
    let zipped = std::fs::read(lab.path("a.pcap.gz")).unwrap();
    let ran = analyzed(&zipped[..zipped.len() - 4])
        .exits(0)
        .says("cut off");
    assert_eq!(ran.json()["captures"][0]["packets"], 12);
}

#[test]
fn an_absurd_length_ends_the_capture_and_names_the_limit() {
    let ran = analyzed(&[mixture_pcap(), vec![0xff; 64]].concat()).exits(0);
    assert_eq!(
        ran.says("limit is 16777216").json()["captures"][0]["packets"],
        12
    );
}

#[test]
fn packets_out_of_order_span_from_the_earliest_to_the_latest() {
    let lab = Lab::default();
    let frames = (1..).map(|id| ethernet(1, &datagram(GROUP, id)));
    lab.write(
        "a.pcap",
        pcap(ETHERNET, [5000, u32::MAX, 0, 7].into_iter().zip(frames)),
    );
    assert_eq!(
        assert_agrees_with_capinfos(&lab, "a.pcap")["data_packets"],
        4
    );
}

#[test]
fn a_capture_with_no_packets_has_an_empty_table() {
    let lab = Lab::default();
    lab.write("a.pcap", pcap(ETHERNET, []));
    let found = only_capture(&lab, &["a.pcap"]);
    assert_eq!(found["packets"], 0);
    assert_eq!(found["duration_s"], 0.0);
    lab.manetlab(&["analyze", "a.pcap"]).exits(0).says("Total");
}

#[test]
fn what_is_no_capture_is_refused_and_the_rest_is_still_analysed() {
    analyzed(b"").exits(2).says("it is empty");
    analyzed(&mixture_pcap()[..10])
        .exits(2)
        .says("shorter than");
    let lab = Lab::default();
    lab.write("good.pcap", mixture_pcap());
    lab.write("text.pcap", "These words are no capture at all.");
    let ran = lab.manetlab(&["analyze", "--json", "."]).exits(2);
    let found = ran.says("text.pcap").says("neither pcap nor pcapng").json();
    assert_eq!(found["captures"][0]["packets"], 12);
}

#[test]
fn wrong_arguments_say_what_is_wanted() {
    let lab = Lab::default();
    for (args, words) in [
        (&["missing.pcap"][..], "missing.pcap"),
        (&["."], "holds no captures"),
        (&["-", "--group", "10.0.0.1"], "multicast address"),
        (&["-", "--during", "1..2"], "unit"),
        (&["-", "--during", "2s"], "a later end"),
    ] {
        lab.manetlab(&[&["analyze"], args].concat())
            .exits(2)
            .says(words);
    }
}
