//! What a profile does to a link, whichever engine carries it.
//!
//! Here it runs on the user engine. `ci/qemu.sh` runs it again on netem, in a guest, by setting
//! `MANETLAB_TEST_ENGINE=kernel`. netem may be unseeded, so each bound on a share is over four
//! standard deviations wide; times are quantiles, which a guest's pauses hardly move.

use std::sync::LazyLock;

use super::trial::{FRAME_BYTES, Link, PATIENT, Trial, events, median, quantile, share, stream};
use crate::support::{Lab, assert_near, number};

/// S sends 1,800 broadcasts, 8 ms apart, and each of these nodes hears them through its profile.
const RECEIVERS: [(&str, &str); 17] = [
    ("delayed", "delay 50ms"),
    ("uniform", "delay 200ms 100ms"),
    ("normal", "delay 200ms 50ms distribution normal"),
    ("pareto", "delay 200ms 50ms distribution pareto"),
    ("lossy", "loss 30%"),
    ("twin", "loss 30%"),
    ("state", "loss state 10% 30%"),
    ("isolated", "loss state 0% 100% 0% 100% 25%"),
    ("gemodel", "loss gemodel 10% 30%"),
    ("good", "loss gemodel 0% 100% 100% 20%"),
    ("bad", "loss gemodel 100% 0% 70% 0%"),
    ("doubled", "duplicate 25%"),
    ("corrupted", "corrupt 30%"),
    ("reordered", "delay 200ms reorder 25%"),
    ("slow", "rate 100kbit 25 limit 10"),
    ("full", "loss 50% delay 60s limit 10"),
    ("slotted", "slot 200ms"),
];
const SENT: f64 = 1800.0;

/// One run serves every test of an unchanging profile.
static STAR: LazyLock<Star> = LazyLock::new(|| {
    let link = |(node, profile)| format!("{{ link = 'S -> {node}', profile = '{profile}' }},\n");
    let links = RECEIVERS.map(link).concat();
    let flow = stream("S", 125, 0.3..14.7).replace("'all'", "'clear'");
    let trial = run(&format!(
        "duration = '15.7s'\n[topology]\nlinks = ['S -> clear', {links}]\n{flow}"
    ));
    let nodes = RECEIVERS.iter().map(|(node, _)| *node).chain(["clear"]);
    Star {
        links: nodes.map(|node| (node, trial.link("S", node))).collect(),
        corrupted: trial
            .capture("corrupted")
            .into_iter()
            .map(|(_, frame)| frame)
            .collect(),
        results: trial.results,
    }
});

struct Star {
    links: Vec<(&'static str, Link)>,
    corrupted: Vec<Vec<u8>>,
    results: serde_json::Value,
}

fn run(scenario: &str) -> Trial {
    let engine = std::env::var("MANETLAB_TEST_ENGINE").unwrap_or("user".into());
    let trial = Trial::run(&engine, scenario);
    println!("measured on the {engine} engine");
    trial
}

fn to(node: &str) -> &'static Link {
    &STAR.links.iter().find(|(name, _)| *name == node).unwrap().1
}

fn queue_drops(node: &str) -> f64 {
    number(&STAR.results, &format!("nodes.{node}.queue_drops"))
}

#[track_caller]
fn assert_quantiles(delays: &[f64], wanted: [f64; 3], tolerance: f64) {
    for (share, wanted) in [0.1, 0.5, 0.9].into_iter().zip(wanted) {
        assert_near(quantile(delays, share), wanted, tolerance);
    }
}

#[test]
fn a_link_with_no_profile_is_untouched_by_its_neighbours() {
    assert_eq!(to("clear").copies(), [1; SENT as usize]);
    assert_near(median(&to("clear").delays_ms()), 0.0, 3.0);
}

#[test]
fn delay_holds_every_frame_for_its_time() {
    let delays = to("delayed").delays_ms();
    assert_eq!(to("delayed").loss(), 0.0);
    assert_near(quantile(&delays, 0.01), 50.0, 2.0);
    assert_near(median(&delays), 50.0, 5.0);
}

#[test]
fn jitter_is_uniform_and_reorders() {
    assert_quantiles(&to("uniform").delays_ms(), [120.0, 200.0, 280.0], 15.0);
    assert!(
        !to("uniform")
            .arrivals
            .is_sorted_by_key(|arrival| arrival.number)
    );
}

#[test]
fn a_distribution_shapes_the_jitter() {
    assert_quantiles(&to("normal").delays_ms(), [136.0, 200.0, 264.0], 15.0);
    let pareto = to("pareto").delays_ms();
    assert_near(quantile(&pareto, 0.01), 167.0, 4.0);
    assert_near(median(&pareto), 184.0, 8.0);
    assert_near(quantile(&pareto, 0.9), 244.0, 18.0);
}

#[test]
fn each_receiver_of_a_broadcast_draws_its_own_loss() {
    assert_near(to("lossy").loss(), 0.3, 0.05);
    assert_near(to("twin").loss(), 0.3, 0.05);
    assert_near(to("lossy").burst(), 1.0 / 0.7, 0.2);
    let both = to("lossy").lost().into_iter().zip(to("twin").lost());
    assert_near(share(both.map(|(one, other)| one && other)), 0.09, 0.035);
}

#[test]
fn two_state_loss_comes_in_bursts() {
    for model in ["state", "gemodel"] {
        assert_near(to(model).loss(), 0.25, 0.1);
        assert_near(to(model).burst(), 1.0 / 0.3, 1.2);
    }
}

#[test]
fn the_fourth_state_loses_single_frames() {
    assert_near(to("isolated").loss(), 0.2, 0.04);
    assert_near(to("isolated").burst(), 1.0, 0.05);
}

#[test]
fn each_state_of_gemodel_has_its_own_loss() {
    assert_near(to("good").loss(), 0.2, 0.05);
    assert_near(to("bad").loss(), 0.7, 0.05);
}

#[test]
fn duplicate_makes_one_more_copy() {
    let copies = to("doubled").copies();
    assert!(copies.iter().all(|copies| (1..=2).contains(copies)));
    assert_near(share(copies.iter().map(|&copies| copies == 2)), 0.25, 0.05);
}

#[test]
fn corrupt_flips_one_bit() {
    let distance = |one: &[u8], other: &[u8]| -> u32 {
        one.iter()
            .zip(other)
            .map(|(one, other)| (one ^ other).count_ones())
            .sum()
    };
    // Frames that the kernel handles on different CPUs may swap places.
    let flipped = |(place, heard): (usize, &Vec<u8>)| {
        let near = to("corrupted").sent[place.saturating_sub(50)..]
            .iter()
            .take(100);
        near.map(|(_, sent)| distance(sent, heard)).min().unwrap()
    };
    let heard = STAR
        .corrupted
        .iter()
        .filter(|frame| frame.len() == FRAME_BYTES);
    let flips: Vec<_> = heard.enumerate().map(flipped).collect();
    assert_eq!((flips.len(), flips.iter().max()), (SENT as usize, Some(&1)));
    assert_near(share(flips.iter().map(|&bits| bits == 1)), 0.3, 0.05);
}

#[test]
fn reorder_lets_frames_skip_the_delay() {
    let delays = to("reordered").delays_ms();
    assert_eq!(to("reordered").loss(), 0.0);
    assert_near(share(delays.iter().map(|&delay| delay < 190.0)), 0.25, 0.05);
}

#[test]
fn rate_spaces_frames_by_their_size_and_overhead() {
    let spacing = (FRAME_BYTES + 25) as f64 * 8.0 / 100.0;
    assert_near(median(&to("slow").gaps_ms()), spacing, 0.5);
    assert_near(median(&to("slow").delays_ms()), 10.0 * spacing, spacing);
}

#[test]
fn what_limit_drops_is_counted_and_what_loss_drops_is_not() {
    assert_near(queue_drops("slow"), to("slow").loss() * SENT, 2.0);
    assert_near(queue_drops("full"), SENT / 2.0 - 10.0, 100.0);
    assert_eq!(queue_drops("lossy"), 0.0);
    assert_eq!(to("full").loss(), 1.0);
}

#[test]
fn slot_sends_in_bursts() {
    let gaps = to("slotted").gaps_ms();
    let pauses = gaps.iter().filter(|&&gap| gap > 100.0).count();
    assert_eq!(to("slotted").loss(), 0.0);
    assert_near(pauses as f64, 14.4 / 0.2, 8.0);
}

#[test]
fn each_direction_and_each_sender_has_its_own_profile() {
    let flows = ["A", "B", "C"]
        .map(|from| stream(from, 200, 0.3..2.3))
        .concat();
    let trial = run(&format!(
        "duration = '3s'\n[medium]\nprofile = 'delay 20ms'\n[topology]\nlinks = [
            {{ link = 'A -> B', profile = 'delay 80ms' }},
            {{ link = 'B -> A', profile = 'loss 50%' }},
            {{ link = 'C -> B', profile = 'rate 100kbit limit 5' }},
            'B -> C',
        ]\n{flows}"
    ));
    for (from, to, delay, loss, within) in [
        ("A", "B", 80.0, 0.0, 0.0),
        ("B", "A", 0.0, 0.5, 0.12),
        ("C", "B", 48.0, 0.5, 0.15),
        ("B", "C", 20.0, 0.0, 0.0),
    ] {
        let link = trial.link(from, to);
        assert_near(median(&link.delays_ms()), delay, 8.0);
        assert_near(link.loss(), loss, within);
    }
    assert_eq!(trial.link("A", "C").loss(), 1.0);
}

#[test]
fn a_new_profile_leaves_nothing_of_the_old() {
    let script = events(&[
        (
            1.0,
            "shape A -> B delay 300ms 50ms distribution pareto loss gemodel 20% 20% corrupt 20% reorder 20%",
        ),
        (2.0, "shape A -> B delay 300ms 100ms"),
        (4.0, "shape A -> B rate 500kbit slot 20ms duplicate 100%"),
        (5.0, "shape A -> B rate 50kbit slot 20ms limit 5"),
        (6.0, "shape A -> B delay 10ms"),
    ]);
    let flow = stream("A", 200, 0.2..7.0);
    let trial = run(&format!(
        "duration = '7.5s'\n[topology]\nlinks = ['A -- B']\n{flow}{script}"
    ));
    let link = trial.link("A", "B");
    assert_near(median(&link.delays_ms_during(0.0..0.9)), 0.0, 3.0);
    assert_near(link.loss_during(1.2..1.9), 0.6, 0.35);
    assert_quantiles(
        &link.delays_ms_during(2.2..3.5),
        [220.0, 300.0, 380.0],
        30.0,
    );
    assert_eq!(link.loss_during(2.2..3.5), 0.0);
    let sent = link.sent.iter().filter(|(at, _)| (4.3..4.8).contains(at));
    assert_eq!(link.delays_ms_during(4.3..4.8).len(), 2 * sent.count());
    assert_eq!(link.loss_during(4.3..4.8), 0.0);
    assert_near(link.loss_during(5.3..5.9), 0.75, 0.15);
    assert_near(median(&link.delays_ms_during(6.3..7.0)), 10.0, 3.0);
    assert_eq!(link.loss_during(6.3..7.0), 0.0);
}

#[test]
fn frames_on_their_way_outlast_a_new_profile_but_not_their_link() {
    let script = events(&[
        (1.0, "shape A -> B delay 600ms"),
        (2.5, "down A -- B"),
        (2.7, "shape A -> B delay 100ms"),
        (3.0, "up A -- B"),
    ]);
    let flow = stream("A", 100, 0.2..4.0);
    let topology = "[topology]\nlinks = [{ link = 'A -- B', profile = 'delay 500ms' }]";
    let link = run(&format!("duration = '4.5s'\n{topology}\n{flow}{script}")).link("A", "B");
    assert_eq!(link.loss_during(0.0..1.7), 0.0);
    assert_near(median(&link.delays_ms_during(0.6..0.9)), 500.0, 10.0);
    assert_near(median(&link.delays_ms_during(1.2..1.7)), 600.0, 10.0);
    assert_eq!(link.loss_during(2.15..2.95), 1.0);
    assert_eq!(link.loss_during(3.25..4.0), 0.0);
    assert_near(median(&link.delays_ms_during(3.25..4.0)), 100.0, 10.0);
}

#[test]
fn a_delayed_unicast_is_overheard_through_the_listeners_own_profile() {
    let flow = stream("A", 100, 0.2..1.2).replace("'all'\ngroup = '239.1.1.1'", "'B'");
    let trial = run(&format!(
        "duration = '1.6s'\n[medium]\nprofile = 'delay 30ms'\n[topology]\n\
         links = ['A -- B -- D', {{ link = 'A -- C', profile = 'delay 90ms' }}]\n{flow}"
    ));
    assert_near(median(&trial.link("A", "B").delays_ms()), 30.0, 8.0);
    assert_near(median(&trial.link("A", "C").delays_ms()), 90.0, 8.0);
    assert_eq!(trial.link("A", "D").loss(), 1.0);
}

/// Many kernels' netem cannot duplicate on a port that has other netems.
#[test]
fn auto_finds_an_engine_that_duplicates_on_all_of_a_nodes_links() {
    let network = "[topology]\nlinks = ['A -- B -- C']\n[medium]\nprofile = 'duplicate 100%'";
    let flow = stream("A", 20, 0.2..0.7);
    let ran = Lab::default().run(
        &format!("duration = '1.5s'\n{network}\n{flow}{PATIENT}"),
        &[],
    );
    assert_eq!(
        number(&ran.exits(0).json(), "flows.A.receivers.B.duplicates"),
        10.0
    );
}
