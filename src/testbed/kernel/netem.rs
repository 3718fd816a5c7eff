//! A profile as netem's options, laid out as in `linux/pkt_sched.h`.
//!
//! A netem that is changed keeps whatever the change does not name, so every option is always named.

use std::time::Duration;

use netlink_packet_core::{DefaultNla, Emitable};

use crate::medium::Profile;
use crate::medium::profile::{Chance, Distribution, Loss, Rate, Slot, SlotSpacing};

/// netem keeps jitter in 31 bits of nanoseconds.
const MOST_JITTER: Duration = Duration::from_nanos(i32::MAX as u64);
const DEFAULT_LIMIT: u32 = 1000;

const CORRELATIONS: u16 = 1;
const DELAY_TABLE: u16 = 2;
const REORDER: u16 = 3;
const CORRUPT: u16 = 4;
const LOSS_MODEL: u16 = 5;
const RATE: u16 = 6;
const ECN: u16 = 7;
const RATE_64: u16 = 8;
const DELAY_64: u16 = 10;
const JITTER_64: u16 = 11;
const SLOT: u16 = 12;
const SLOT_TABLE: u16 = 13;
/// Kernels before 6.6 ignore it.
const SEED: u16 = 14;
const FOUR_STATES: u16 = 1;
const GILBERT_ELLIOTT: u16 = 2;

/// Whether netem would cut the profile's jitter short.
pub fn has_too_much_jitter(profile: &Profile) -> bool {
    profile.jitter.max(spacing(profile.slot).spread) > MOST_JITTER
}

/// `changed` says that the netem exists, and so may hold a table, which only another can replace.
pub fn options(profile: &Profile, seed: u64, changed: bool) -> Vec<u8> {
    let loss = match profile.loss {
        Some(Loss::Random(chance)) => chance,
        _ => Chance::default(),
    };
    let limit = profile.limit.unwrap_or(DEFAULT_LIMIT);
    let duplicate = profile.duplicate;
    let fixed = [
        0,
        limit,
        scaled(loss.share),
        profile.gap,
        scaled(duplicate.share),
        0,
    ];
    let correlations = [
        profile.delay_correlation,
        loss.correlation,
        duplicate.correlation,
    ];
    let jitter = (profile.distribution, profile.jitter);
    [
        words(&fixed),
        attribute(CORRELATIONS, shares(&correlations)),
        attribute(REORDER, chance(profile.reorder)),
        attribute(CORRUPT, chance(profile.corrupt)),
        attribute(ECN, words(&[profile.ecn.into()])),
        attribute(DELAY_64, nanos(&[profile.delay])),
        attribute(JITTER_64, nanos(&[profile.jitter])),
        attribute(SEED, seed.to_ne_bytes().into()),
        table(DELAY_TABLE, jitter, changed),
        loss_model(profile.loss),
        rate(profile.rate),
        slot(profile.slot, changed),
    ]
    .concat()
}

fn loss_model(loss: Option<Loss>) -> Vec<u8> {
    let model = match loss {
        None | Some(Loss::Random(_)) => return Vec::new(),
        Some(Loss::State {
            p13,
            p31,
            p32,
            p23,
            p14,
        }) => attribute(FOUR_STATES, shares(&[p13, p31, p32, p14, p23])),
        Some(Loss::GilbertElliott {
            to_bad,
            to_good,
            loss_when_bad,
            loss_when_good,
        }) => {
            let fields = [to_bad, to_good, 1.0 - loss_when_bad, loss_when_good];
            attribute(GILBERT_ELLIOTT, shares(&fields))
        }
    };
    attribute(LOSS_MODEL, model)
}

fn rate(rate: Option<Rate>) -> Vec<u8> {
    let Some(rate) = rate else {
        return attribute(RATE, words(&[0; 4]));
    };
    let short = u32::try_from(rate.bytes_per_second).unwrap_or(u32::MAX);
    let fields = [
        short,
        rate.packet_overhead as u32,
        rate.cell_size,
        rate.cell_overhead as u32,
    ];
    let long = rate.bytes_per_second.to_ne_bytes().into();
    [attribute(RATE, words(&fields)), attribute(RATE_64, long)].concat()
}

/// The time between slots, in both of the forms that netem may use.
#[derive(Default)]
struct Spacing {
    bounds: [Duration; 2],
    distribution: Distribution,
    middle: Duration,
    spread: Duration,
}

fn spacing(slot: Option<Slot>) -> Spacing {
    match slot.map(|slot| slot.spacing) {
        None => Spacing::default(),
        Some(SlotSpacing::Between(least, most)) => Spacing {
            bounds: [least, most],
            distribution: Distribution::Uniform,
            middle: (least + most) / 2,
            spread: most.saturating_sub(least) / 2,
        },
        Some(SlotSpacing::Drawn {
            distribution,
            delay,
            jitter,
        }) => Spacing {
            bounds: Default::default(),
            distribution,
            middle: delay,
            spread: jitter,
        },
    }
}

fn slot(slot: Option<Slot>, changed: bool) -> Vec<u8> {
    let Spacing {
        bounds,
        distribution,
        middle,
        spread,
    } = spacing(slot);
    let room = slot.map_or([0; 2], |slot| [slot.packets, slot.bytes]);
    let room = room.map(|most| most.min(i32::MAX as u32));
    let fields = [nanos(&bounds), words(&room), nanos(&[middle, spread])].concat();
    [
        attribute(SLOT, fields),
        table(SLOT_TABLE, (distribution, spread), changed),
    ]
    .concat()
}

fn table(kind: u16, (distribution, spread): (Distribution, Duration), changed: bool) -> Vec<u8> {
    const SCALE: i16 = Distribution::SCALE as i16;
    let values = match distribution.table() {
        _ if spread.is_zero() => return Vec::new(),
        Some(values) => values.to_vec(),
        None if changed => (-SCALE..=SCALE).step_by(16).collect(),
        None => return Vec::new(),
    };
    attribute(
        kind,
        values.into_iter().flat_map(i16::to_ne_bytes).collect(),
    )
}

pub fn attribute(kind: u16, value: Vec<u8>) -> Vec<u8> {
    let attribute = DefaultNla::new(kind, value);
    let mut bytes = vec![0; attribute.buffer_len()];
    attribute.emit(&mut bytes);
    bytes
}

pub fn words(values: &[u32]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_ne_bytes())
        .collect()
}

fn nanos(spans: &[Duration]) -> Vec<u8> {
    let field = |span: &Duration| {
        i64::try_from(span.as_nanos())
            .unwrap_or(i64::MAX)
            .to_ne_bytes()
    };
    spans.iter().flat_map(field).collect()
}

fn chance(chance: Chance) -> Vec<u8> {
    shares(&[chance.share, chance.correlation])
}

fn shares(values: &[f64]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|&share| scaled(share).to_ne_bytes())
        .collect()
}

fn scaled(share: f64) -> u32 {
    (share * f64::from(u32::MAX)).round() as u32
}
