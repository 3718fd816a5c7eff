use pnet_packet::ipv4::{Ipv4Packet, MutableIpv4Packet, checksum};

use crate::medium::rig::{Rig, assert_near, bytes, joined, micros, profile};
use crate::medium::{Cause, Config, Shape};
use crate::mobility::{Command, Layout};
use crate::node::NodeId;
use crate::wire::ethernet::{BROADCAST, Header, IPV4};

const FIRST_LINK: (NodeId, NodeId) = (NodeId(0), NodeId(1));
const MANY: u64 = 20_000;

/// Node 0 reaches 1 and 2, and nobody reaches 3.
fn fork() -> Layout {
    joined(4, &[(0, 1), (0, 2)])
}

fn config(words: &str) -> Config {
    Config {
        profile: profile(words),
        ..Config::default()
    }
}

fn stream_over(layout: &Layout, config: &Config, frames: u64, gap_micros: u64) -> Rig {
    let mut rig = Rig::new(layout, config);
    for frame in 0..frames {
        rig.send(
            frame * gap_micros,
            0,
            bytes(NodeId(0).mac(), BROADCAST, 100),
        );
    }
    rig.finish();
    rig
}

/// Node 0 sends frames of 100 bytes.
fn stream(words: &str, frames: u64, gap_micros: u64) -> Rig {
    stream_over(&fork(), &config(words), frames, gap_micros)
}

fn share(count: usize) -> f64 {
    count as f64 / MANY as f64
}

#[test]
fn exactly_the_neighbours_hear_a_frame_whoever_it_is_for() {
    let mut rig = Rig::new(&fork(), &Config::default());
    let frame = rig.unicast(0, 0, 1);
    rig.finish();
    let heard = vec![(0, frame)];
    assert_eq!(
        [0, 1, 2, 3].map(|node| rig.heard(node)),
        [vec![], heard.clone(), heard, vec![]]
    );
}

#[test]
fn delay_rate_and_slots_give_exact_times() {
    for (words, times) in [
        ("delay 10ms", [10_000, 10_000, 10_000]),
        ("rate 800kbit", [1000, 2000, 3000]),
        ("rate 800kbit delay 5ms", [6000, 7000, 8000]),
        ("rate 800kbit -14", [860, 1720, 2580]),
        ("rate 800kbit 0 48 5", [1590, 3180, 4770]),
        ("rate 800kbit -500", [0, 0, 0]),
        ("slot 4ms", [4000, 4000, 4000]),
        ("slot 4ms packets 2", [4000, 4000, 8000]),
        ("slot 4ms bytes 100", [4000, 8000, 12_000]),
    ] {
        assert_eq!(stream(words, 3, 0).heard_at(1), times, "{words}");
    }
}

#[test]
fn delayed_frames_count_against_the_limit() {
    let rig = stream("delay 1s limit 2", 5, 1);
    assert_eq!(rig.heard_ids(1), [0, 1]);
    assert_eq!(rig.lost(1), [Cause::QueueOverflow; 3]);
    assert_eq!(stream("delay 1s", 1001, 1).heard(1).len(), 1000);
}

#[test]
fn loss_models_have_their_means_and_bursts() {
    for (words, mean, burst) in [
        ("loss 20%", 0.2, 1.25),
        ("loss gemodel 5% 20%", 0.2, 5.0),
        ("loss gemodel 10% 10% 30% 30%", 0.3, 1.43),
        ("loss state 5% 20%", 0.2, 5.0),
        ("loss state 0% 0% 0% 0% 25%", 0.2, 1.0),
        ("loss state 100% 0% 50% 25%", 0.333, 2.0),
    ] {
        let rig = stream(words, MANY, 1);
        let lost = rig.lost(1).len();
        let bursts = rig
            .heard_ids(1)
            .windows(2)
            .filter(|ids| ids[1] > ids[0] + 1)
            .count();
        assert_near(share(lost), mean, 0.02);
        assert_near(lost as f64 / bursts as f64, burst, burst / 10.0);
    }
}

#[test]
fn a_correlation_lowers_the_mean_loss_as_in_the_kernel() {
    assert_near(
        share(stream("loss 5% 25%", MANY, 1).lost(1).len()),
        0.002,
        0.001,
    );
}

#[test]
fn each_link_draws_for_itself_from_the_seed() {
    let rig = stream("loss 50%", MANY, 1);
    let (first, second) = (rig.heard_ids(1), rig.heard_ids(2));
    let both = first.iter().filter(|id| second.binary_search(id).is_ok());
    assert_near(share(both.count()), 0.25, 0.01);

    let heard = |layout, words| stream_over(&layout, &config(words), MANY, 1).heard_ids(1);
    assert_eq!(heard(joined(2, &[(0, 1)]), "loss 50%"), first);
    assert_ne!(heard(Layout { seed: 2, ..fork() }, "loss 50%"), first);
    assert_eq!(
        heard(Layout { seed: 2, ..fork() }, "loss 50% seed 1"),
        first
    );
}

#[test]
fn jitter_is_a_half_width_or_a_standard_deviation() {
    for (words, deviation) in [
        ("delay 20ms 3ms", 1732.0),
        ("delay 20ms 3ms distribution normal", 3000.0),
    ] {
        let rig = stream(words, MANY, 1000);
        let offset =
            |(at, frame): &(u64, crate::wire::Frame)| (at - frame.id() * 1000) as f64 - 20_000.0;
        let offsets: Vec<f64> = rig.heard(1).iter().map(offset).collect();
        let mean = |power| offsets.iter().map(|x| x.powi(power)).sum::<f64>() / MANY as f64;
        assert_near(mean(1), 0.0, 60.0);
        assert_near(mean(2).sqrt(), deviation, 60.0);
        assert!(!rig.heard_ids(1).is_sorted());
    }
    assert!(
        stream("delay 20ms 3ms rate 1gbit", 1000, 1000)
            .heard_ids(1)
            .is_sorted()
    );
}

#[test]
fn reordered_frames_go_at_once_after_the_gap() {
    let rig = stream("delay 10ms reorder 100% gap 3", 6, 1);
    assert_eq!(rig.heard_ids(1), [2, 5, 0, 1, 3, 4]);
}

#[test]
fn a_loss_cancels_a_duplicate() {
    assert_eq!(stream("duplicate 100%", 2, 1).heard_ids(1), [0, 0, 1, 1]);
    assert_eq!(
        stream("duplicate 100% loss 100%", 2, 1).heard_ids(1),
        [0, 1]
    );
    assert_near(
        share(stream("duplicate 10%", MANY, 1).heard(1).len()),
        1.1,
        0.01,
    );
}

#[test]
fn corruption_flips_one_bit_of_a_copy_and_spares_the_source_address() {
    let (rig, sent) = (
        stream("corrupt 100%", 500, 1),
        bytes(NodeId(0).mac(), BROADCAST, 100),
    );
    assert_eq!(rig.lost(1), [Cause::Corrupted; 500]);
    assert_eq!(rig.heard(1).len(), 500);
    for (_, frame) in rig.heard(1) {
        let flips = frame
            .bytes()
            .iter()
            .zip(&sent)
            .map(|(a, b)| (a ^ b).count_ones());
        assert_eq!(flips.sum::<u32>(), 1);
        assert_eq!(
            (frame.sender(), &frame.bytes()[6..12]),
            (NodeId(0), &sent[6..12])
        );
    }
}

#[test]
fn ecn_marks_the_packets_that_take_part_and_drops_the_rest() {
    let mut rig = Rig::new(&fork(), &config("loss 100% ecn"));
    for ecn in 0..4 {
        let mut header = [0x45; 20];
        let mut packet = MutableIpv4Packet::new(&mut header).unwrap();
        packet.set_ecn(ecn);
        packet.set_checksum(checksum(&packet.to_immutable()));
        let ethernet = Header {
            destination: BROADCAST,
            source: NodeId(0).mac(),
            ether_type: IPV4,
        };
        rig.send(0, 0, ethernet.emit(&header));
    }
    assert_eq!(rig.finish().lost(1), [Cause::LinkLoss]);
    assert_eq!(rig.heard(1).len(), 3);
    for (_, frame) in rig.heard(1) {
        let packet = Ipv4Packet::new(&frame.bytes()[14..]).unwrap();
        assert_eq!(
            (packet.get_ecn(), packet.get_checksum()),
            (3, checksum(&packet))
        );
    }
}

#[test]
fn a_link_that_goes_down_loses_what_is_on_it_and_keeps_its_profile() {
    let script = vec![
        (micros(1500), Command::Down(vec![FIRST_LINK])),
        (micros(2500), Command::Up(vec![FIRST_LINK])),
    ];
    let shape = Shape {
        links: vec![FIRST_LINK],
        profile: profile("delay 700us"),
    };
    let config = Config {
        shapes: vec![(micros(0), shape)],
        ..Config::default()
    };
    let rig = stream_over(&Layout { script, ..fork() }, &config, 4, 1000);
    assert_eq!(rig.heard_at(1), [700, 3700]);
    assert_eq!(rig.lost(1), [Cause::LinkDown]);
    assert_eq!(rig.heard_at(2), [0, 1000, 2000, 3000]);
}

#[test]
fn a_new_profile_leaves_waiting_frames_their_times() {
    let mut rig = Rig::new(&fork(), &config("delay 5ms"));
    rig.broadcast(0, 0);
    rig.air.shape(
        micros(1000),
        &Shape {
            links: vec![FIRST_LINK],
            profile: profile("none"),
        },
    );
    rig.broadcast(2000, 0);
    rig.broadcast(2000, 1);
    assert_eq!(rig.finish().heard_at(1), [2000, 5000]);
    assert_eq!(rig.heard_at(0), [7000]);
}

#[test]
fn shipped_radios_carry_what_their_comments_say() {
    for (name, kbps) in [
        ("wavelan", 1757.0),
        ("802.11b", 6090.0),
        ("802.11g", 29_700.0),
    ] {
        let (_, text) = crate::medium::profile::BUILT_IN
            .iter()
            .find(|file| file.0 == name)
            .unwrap();
        let mut rig = Rig::new(&fork(), &config(text));
        for _ in 0..50 {
            rig.send(0, 0, bytes(NodeId(0).mac(), BROADCAST, 1502));
        }
        assert_near(
            50.0 * 1460.0 * 8e3 / rig.finish().heard_at(1)[49] as f64,
            kbps,
            kbps / 500.0,
        );
    }
}
