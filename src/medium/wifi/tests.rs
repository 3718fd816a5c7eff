use std::collections::BTreeSet;

use bytes::Bytes;
use proptest::prelude::*;

use crate::medium::rig::{Rig, along, assert_near, bytes, joined, micros, profile, wifi};
use crate::medium::{Cause, Config, Fate, Propagation, Reception, Sense, Standard, Wifi};
use crate::mobility::{Command, Layout};
use crate::node::NodeId;
use crate::wire::ethernet::BROADCAST;

/// In microseconds.
const DIFS: u64 = 50;
const DATA: u64 = 2392;
const ACK: u64 = 248;
const TRIALS: u64 = 2000;
/// Long enough for a channel to forget a trial.
const APART: u64 = 100_000;

fn line(nodes: u32) -> Layout {
    joined(
        nodes as usize,
        &Vec::from_iter((1..nodes).map(|node| (node - 1, node))),
    )
}

fn triangle() -> Layout {
    joined(3, &[(0, 1), (1, 2), (0, 2)])
}

fn plain(layout: &Layout) -> Rig {
    Rig::new(layout, &wifi(Wifi::default()))
}

/// `first` broadcasts, then `second` does `lag` microseconds later, over and over.
fn race(layout: &Layout, settings: Wifi, (first, second): (u32, u32), lag: u64) -> Rig {
    let mut rig = Rig::new(layout, &wifi(settings));
    for trial in 0..TRIALS {
        rig.broadcast(trial * APART, first);
        rig.broadcast(trial * APART + lag, second);
    }
    rig.finish();
    rig
}

fn share_heard(rig: &Rig, from: u32, at: u32) -> f64 {
    let heard = rig.heard(at);
    heard
        .iter()
        .filter(|(_, frame)| frame.sender() == NodeId(from))
        .count() as f64
        / TRIALS as f64
}

/// How long after DIFS and `busy_until` a node began in each trial.
fn waits(rig: &Rig, node: u32, busy_until: u64) -> BTreeSet<i64> {
    let wait = |(start, _): &(u64, u64)| (start % APART) as i64 - (busy_until + DIFS) as i64;
    rig.on_air(node).iter().map(wait).collect()
}

fn whole_window() -> BTreeSet<i64> {
    (0..=31).map(|slots| slots * 20).collect()
}

#[test]
fn a_broadcast_waits_difs_and_gets_no_answer() {
    let mut rig = plain(&line(3));
    rig.broadcast(1000, 0);
    assert_eq!(rig.finish().on_air(0), [(1000 + DIFS, DATA)]);
    assert_eq!(rig.heard_at(1), [1000 + DIFS + DATA]);
    assert!(rig.on_air(1).is_empty() && rig.heard(2).is_empty() && rig.lost(2).is_empty());
}

#[test]
fn a_unicast_is_acknowledged_at_the_basic_rate_and_overheard() {
    let settings = Wifi {
        rate: 11e6,
        rts: true,
        ..Wifi::default()
    };
    let mut rig = Rig::new(&triangle(), &wifi(settings));
    rig.unicast(0, 0, 1);
    assert_eq!(rig.finish().on_air(0), [(50, 272), (590, 592)]);
    assert_eq!(rig.on_air(1), [(332, ACK), (1192, ACK)]);
    assert_eq!([rig.heard_at(1), rig.heard_at(2)], [[1182], [1182]]);
    assert!(rig.on_air(2).is_empty() && rig.dropped(0).is_empty());
}

#[test]
fn a_station_that_senses_a_carrier_backs_off_after_it() {
    let rig = race(&triangle(), Wifi::default(), (0, 1), 1000);
    assert_eq!(waits(&rig, 1, DIFS + DATA), whole_window());
    assert_eq!(rig.heard(2).len() as u64, 2 * TRIALS);
}

#[test]
fn a_backoff_freezes_and_goes_on_where_it_stopped() {
    let mut rig = plain(&triangle());
    for start in (0..TRIALS).map(|trial| trial * APART) {
        rig.broadcast(start, 0);
        rig.broadcast(start + 1000, 1);
        rig.broadcast(start + 1000, 2);
    }
    let (ones, twos) = (rig.finish().on_air(1), rig.on_air(2));
    let pairs = ones.iter().zip(&twos).filter(|(one, two)| one != two);
    let idle = pairs.map(|(one, two)| one.0.max(two.0) % APART - 3 * DIFS - 2 * DATA);
    assert_eq!(idle.max(), Some(31 * 20));
    assert_near(rig.lost(1).len() as f64 / TRIALS as f64, 1.0 / 32.0, 0.01);
}

#[test]
fn stations_that_start_together_hear_nothing() {
    let rig = race(&triangle(), Wifi::default(), (0, 1), 3);
    assert_eq!(rig.lost(0), [Cause::HalfDuplex; TRIALS as usize]);
    assert_eq!(rig.lost(1), rig.lost(0));
    assert_eq!(rig.lost(2), [Cause::Collision; 2 * TRIALS as usize]);
}

#[test]
fn of_two_hidden_frames_the_first_may_survive_by_sinr_and_neither_by_capture() {
    let sinr = race(&line(3), Wifi::default(), (0, 2), DATA / 2);
    assert_near(
        share_heard(&sinr, 0, 1),
        (1.0 - 1.94e-4_f64).powi(DATA as i32),
        0.03,
    );
    assert_eq!(share_heard(&sinr, 2, 1), 0.0);
    let capture = Wifi {
        reception: Reception::Capture,
        ..Wifi::default()
    };
    assert!(
        race(&line(3), capture, (0, 2), DATA - 1)
            .heard(1)
            .is_empty()
    );
}

#[test]
fn a_garbled_frame_is_followed_by_eifs() {
    let mut rig = Rig::new(
        &line(3),
        &wifi(Wifi {
            reception: Reception::Capture,
            ..Wifi::default()
        }),
    );
    for start in (0..TRIALS).map(|trial| trial * APART) {
        rig.broadcast(start, 0);
        rig.broadcast(start, 2);
        rig.broadcast(start + 1000, 1);
    }
    assert_eq!(waits(rig.finish(), 1, DATA + 364), whole_window());
}

#[test]
fn a_carrier_is_sensed_so_far_and_no_farther() {
    let spaced = along(&[0.0, 200.0, 400.0, 600.0]);
    for (layout, sense, propagation) in [
        (&line(4), Sense::Hops(2), Propagation::Disk),
        (&spaced, Sense::Metres(550.0), Propagation::Disk),
        (&spaced, Sense::Metres(550.0), Propagation::FreeSpace),
        (&spaced, Sense::Hops(2), Propagation::TwoRay),
    ] {
        let settings = Wifi {
            sense,
            propagation,
            ..Wifi::default()
        };
        let near = race(layout, settings.clone(), (0, 2), 1000);
        assert_eq!(waits(&near, 2, DIFS + DATA), whole_window());
        let far = race(layout, settings, (0, 3), 1000);
        assert_eq!(waits(&far, 3, 1000), BTreeSet::from([0]));
        assert_eq!(share_heard(&far, 0, 1), 1.0);
        assert!(far.lost(0).is_empty() && far.heard(0).is_empty());
    }
}

#[test]
fn sensing_by_hops_follows_the_links() {
    let script = vec![(
        micros(APART / 2),
        Command::Down(vec![(NodeId(1), NodeId(2))]),
    )];
    let settings = Wifi {
        sense: Sense::Hops(2),
        ..Wifi::default()
    };
    let starts = race(&Layout { script, ..line(3) }, settings, (0, 2), 1000).on_air(2);
    assert!(starts[0].0 > DATA);
    assert_eq!(starts[1].0, APART + 1000 + DIFS);
}

#[test]
fn a_frame_is_captured_only_from_10_db_above_a_later_one() {
    let settings = Wifi {
        reception: Reception::Capture,
        propagation: Propagation::TwoRay,
        ..Wifi::default()
    };
    // At the fourth power, 10 dB is 1.78 times as far.
    for (other, order, share) in [
        (280.0, (0, 2), 1.0),
        (275.0, (0, 2), 0.0),
        (280.0, (2, 0), 0.0),
    ] {
        let rig = race(&along(&[0.0, 100.0, other]), settings.clone(), order, 1000);
        assert_eq!(share_heard(&rig, 0, 1), share);
    }
}

#[test]
fn a_signal_from_beyond_reach_interferes_unless_the_model_is_a_disk() {
    let layout = along(&[0.0, 240.0, 500.0]);
    for (propagation, share) in [(Propagation::Disk, 1.0), (Propagation::TwoRay, 0.0)] {
        let rig = race(
            &layout,
            Wifi {
                propagation,
                ..Wifi::default()
            },
            (2, 0),
            1000,
        );
        assert_eq!(share_heard(&rig, 0, 1), share);
    }
}

#[test]
fn shadowing_makes_the_edge_of_the_range_soft() {
    // 4 dB is a factor of 1.359 in distance.
    let propagation = Propagation::LogDistance {
        exponent: 3.0,
        shadowing_db: 4.0,
    };
    let layout = along(&[0.0, 250.0 / 1.359, 249.9, 250.0 * 1.359]);
    let rig = race(
        &layout,
        Wifi {
            propagation,
            ..Wifi::default()
        },
        (0, 0),
        APART / 2,
    );
    for (node, share) in [(1, 0.841), (2, 0.5), (3, 0.159)] {
        assert_near(share_heard(&rig, 0, node) / 2.0, share, 0.02);
    }
    assert_eq!(
        rig.lost(2),
        vec![Cause::Fading; 2 * TRIALS as usize - rig.heard(2).len()]
    );
    assert!(rig.lost(3).is_empty());
}

#[test]
fn the_nav_keeps_a_station_quiet_for_an_exchange_that_it_cannot_sense() {
    // Node 2 hears only the data, or only the CTS.
    let cleared = DIFS + 272 + 10 + ACK + 10;
    for (rts, (from, to), data_start) in [(false, (1, 0), DIFS), (true, (0, 1), cleared)] {
        let mut rig = Rig::new(
            &line(3),
            &wifi(Wifi {
                rts,
                ..Wifi::default()
            }),
        );
        for start in (0..TRIALS).map(|trial| trial * APART) {
            rig.unicast(start, from, to);
            rig.broadcast(start + 1000, 2);
        }
        assert_eq!(
            waits(rig.finish(), 2, data_start + DATA + 10 + ACK),
            whole_window()
        );
    }
}

#[test]
fn a_unicast_to_nobody_uses_up_its_retries_and_is_overheard_once() {
    for (rts, overheard) in [(false, 1), (true, 0)] {
        let mut rig = Rig::new(
            &line(2),
            &wifi(Wifi {
                rts,
                ..Wifi::default()
            }),
        );
        rig.send(0, 0, bytes(NodeId(0).mac(), [4; 6], 528));
        assert_eq!(rig.finish().on_air(0).len(), 7);
        assert_eq!(rig.dropped(0), [Cause::RetriesUsedUp]);
        assert_eq!((rig.heard(1).len(), rig.on_air(1).len()), (overheard, 0));
    }
}

#[test]
fn a_retry_is_acknowledged_again_but_not_passed_up_again() {
    let mut rig = plain(&Layout {
        links: vec![(NodeId(0), NodeId(1))],
        ..line(2)
    });
    rig.unicast(0, 0, 1);
    assert_eq!(rig.finish().heard_ids(1), [0]);
    assert_eq!(rig.on_air(1).len(), 7);
}

#[test]
fn a_node_answers_to_an_address_that_it_has_sent_from() {
    let mut rig = plain(&line(2));
    rig.send(0, 1, bytes([4; 6], BROADCAST, 60));
    rig.send(10_000, 0, bytes(NodeId(0).mac(), [4; 6], 60));
    assert_eq!(rig.finish().on_air(0).len(), 1);
}

#[test]
fn the_queue_is_bounded_and_goes_with_the_power() {
    let radio = |on| Command::Radio {
        node: NodeId(0),
        on,
    };
    let layout = Layout {
        script: vec![(micros(1000), radio(false))],
        ..line(2)
    };
    let mut rig = Rig::new(
        &layout,
        &wifi(Wifi {
            queue: 3,
            ..Wifi::default()
        }),
    );
    for at in [0, 0, 0, 0, 2000] {
        rig.broadcast(at, 0);
    }
    rig.air.apply(micros(9000), &radio(true));
    let last = rig.broadcast(9000, 0);
    let down = Cause::LinkDown;
    assert_eq!(
        rig.finish().dropped(0),
        [Cause::QueueOverflow, down, down, down]
    );
    assert_eq!(
        (rig.lost(1), rig.heard_ids(1)),
        (vec![down], vec![last.id()])
    );
}

#[test]
fn a_profile_applies_after_the_channel() {
    let config = Config {
        profile: profile("delay 3ms"),
        ..wifi(Wifi::default())
    };
    let mut rig = Rig::new(&line(2), &config);
    rig.unicast(0, 0, 1);
    assert_eq!(rig.finish().heard_at(1), [DIFS + DATA + 3000]);
    assert_eq!(rig.on_air(0).len(), 1);
}

fn any_wifi() -> impl Strategy<Value = Wifi> {
    let shadowed = Propagation::LogDistance {
        exponent: 2.7,
        shadowing_db: 6.0,
    };
    (
        prop::sample::select(vec![
            (Standard::B, 11e6, 1e6),
            (Standard::A, 54e6, 54e6),
            (Standard::G, 54e6, 2e6),
        ]),
        prop::sample::select(vec![Sense::Hops(1), Sense::Hops(3), Sense::Metres(400.0)]),
        prop::sample::select(vec![Reception::Sinr, Reception::Capture]),
        prop::sample::select(vec![Propagation::Disk, Propagation::TwoRay, shadowed]),
        any::<bool>(),
    )
        .prop_map(
            |((standard, rate, basic_rate), sense, reception, propagation, rts)| Wifi {
                standard,
                rate,
                basic_rate,
                sense,
                reception,
                propagation,
                rts,
                queue: 4,
            },
        )
}

proptest! {
    #![proptest_config(crate::testing::cases(300))]

    #[test]
    fn every_frame_is_accounted_for_and_no_radio_overlaps_itself(
        settings in any_wifi(),
        metres in prop::collection::vec(0.0..600.0, 5),
        sends in prop::collection::vec((0..400_u64, 0..5_u32, 0..8_u32, 0..300_usize), 1..60),
        crashes in any::<bool>(),
    ) {
        let mut rig = Rig::new(&along(&metres), &wifi(settings));
        let (mut now, mut frames) = (0, Vec::new());
        for (gap, from, to, length) in sends {
            now += gap;
            let destination = if to > 5 { BROADCAST } else { NodeId(to).mac() };
            let whole: Bytes = bytes(NodeId(from).mac(), destination, 300);
            frames.push(rig.send(now, from, whole.slice(..length)));
            if crashes && length % 3 == 0 {
                rig.air.apply(micros(now), &Command::Radio { node: NodeId(to % 5), on: gap % 4 > 0 });
            }
        }
        rig.finish();
        for node in 0..5 {
            let on_air = rig.on_air(node);
            prop_assert!(on_air.windows(2).all(|pair| pair[0].0 + pair[0].1 < pair[1].0));
            let heard = rig.heard_ids(node);
            prop_assert_eq!(BTreeSet::from_iter(&heard).len(), heard.len());
            for frame in frames.iter().filter(|frame| !crashes && frame.sender() != NodeId(node)) {
                let explained = rig.events.iter().any(|event| match &event.fate {
                    Fate::Heard(other) | Fate::Lost(other, _) => other == frame && event.node == NodeId(node),
                    Fate::Dropped(other, _) => other == frame,
                    _ => false,
                });
                let distance = (metres[frame.sender().index()] - metres[node as usize]).abs();
                prop_assert!(explained || distance > 250.0);
            }
        }
    }
}
