//! netem's grammar, as `tc` reads it.

use std::time::Duration;

use super::words::{Parsed, Words, rounded};
use super::{Chance, Distribution, Loss, Profile, Rate, Slot, SlotSpacing};
use crate::input::{quoted, suggest};

/// The kernel keeps jitter in 31 bits of nanoseconds.
const MAX_JITTER: Duration = Duration::from_nanos(i32::MAX as u64);

type Reader = fn(&mut Words, &mut Profile) -> Parsed<()>;

/// A keyword may be cut to any prefix, and the first match in this order wins.
#[rustfmt::skip]
const OPTIONS: [(&str, Reader); 14] = [
    ("limit", |words, profile| words.size().map(|frames| profile.limit = Some(frames))),
    ("latency", delay),
    ("delay", delay),
    ("loss", loss),
    ("drop", loss),
    ("seed", |words, profile| words.seed().map(|seed| profile.seed = Some(seed))),
    ("ecn", ecn),
    ("reorder", |words, profile| chance(words, &mut profile.reorder)),
    ("corrupt", |words, profile| chance(words, &mut profile.corrupt)),
    ("gap", |words, profile| words.count().map(|gap| profile.gap = gap)),
    ("duplicate", |words, profile| chance(words, &mut profile.duplicate)),
    ("distribution", |words, profile| words.distribution().map(|shape| profile.distribution = shape)),
    ("rate", rate),
    ("slot", slot),
];

pub fn profile(text: &str, warnings: &mut Vec<String>) -> Parsed<Profile> {
    let mut words = Words::new(text, warnings);
    let mut profile = Profile::default();
    let mut given = Vec::new();
    words.take_if(|word| word == "netem" || word == "none");
    while let Some(word) = words.take_if(|_| true) {
        let Some(&(option, read)) = OPTIONS.iter().find(|(name, _)| name.starts_with(word)) else {
            return Err(words.error(unknown(word, words.option)));
        };
        words.option = option;
        given.push((option, words.line));
        read(&mut words, &mut profile)?;
    }
    if let Some((option, need)) = unmet_need(&profile) {
        let last = given.iter().rfind(|(name, _)| *name == option);
        words.line = last.map_or(1, |&(_, line)| line);
        return Err(words.error(format!("`{option}` needs {need}")));
    }
    Ok(settled(profile, words.warnings))
}

fn unknown(word: &str, previous: &str) -> String {
    let shown = quoted(word);
    if word.starts_with(|c: char| c.is_ascii_digit()) && !previous.is_empty() {
        return format!("{shown} is one value more than `{previous}` takes");
    }
    let advice = suggest(word, OPTIONS.map(|(name, _)| name));
    let cased = word.contains(char::is_uppercase);
    let note = if cased { ", which are lower case" } else { "" };
    format!("{shown} is not one of netem's options{note}; {advice}")
}

fn delay(words: &mut Words, profile: &mut Profile) -> Parsed<()> {
    profile.delay = words.time()?;
    if let Some(jitter) = words.optional(Words::time)? {
        profile.jitter = capped(words, jitter);
        let correlation = words.optional(Words::share)?;
        profile.delay_correlation = correlation.unwrap_or(profile.delay_correlation);
    }
    Ok(())
}

fn capped(words: &mut Words, jitter: Duration) -> Duration {
    if jitter > MAX_JITTER {
        let warning = "jitter is cut to netem's limit of 2.147s";
        words.warnings.push(warning.to_owned());
    }
    jitter.min(MAX_JITTER)
}

fn chance(words: &mut Words, chance: &mut Chance) -> Parsed<()> {
    chance.share = words.share()?;
    chance.correlation = words.optional(Words::share)?.unwrap_or(chance.correlation);
    Ok(())
}

fn ecn(_: &mut Words, profile: &mut Profile) -> Parsed<()> {
    profile.ecn = true;
    Ok(())
}

fn loss(words: &mut Words, profile: &mut Profile) -> Parsed<()> {
    if profile.loss.is_some() {
        return Err(words.bad("a profile has one loss model, and this is its second"));
    }
    profile.loss = if words.accept("state") {
        Some(four_states(words)?)
    } else if words.accept("gemodel") {
        Some(gilbert_elliott(words)?)
    } else {
        words.accept("random");
        let mut random = Chance::default();
        chance(words, &mut random)?;
        (random.share > 0.0).then_some(Loss::Random(random))
    };
    Ok(())
}

fn share_or(words: &mut Words, default: f64) -> Parsed<f64> {
    Ok(words.optional(Words::share)?.unwrap_or(rounded(default)))
}

fn four_states(words: &mut Words) -> Parsed<Loss> {
    let p13 = words.share()?;
    Ok(Loss::State {
        p13,
        p31: share_or(words, 1.0 - p13)?,
        p32: share_or(words, 0.0)?,
        p23: share_or(words, 1.0)?,
        p14: share_or(words, 0.0)?,
    })
}

fn gilbert_elliott(words: &mut Words) -> Parsed<Loss> {
    let to_bad = words.share()?;
    Ok(Loss::GilbertElliott {
        to_bad,
        to_good: share_or(words, 1.0 - to_bad)?,
        loss_when_bad: share_or(words, 1.0)?,
        loss_when_good: share_or(words, 0.0)?,
    })
}

fn rate(words: &mut Words, profile: &mut Profile) -> Parsed<()> {
    let rate = Rate {
        bytes_per_second: words.rate()?,
        packet_overhead: words.optional(Words::integer)?.unwrap_or(0),
        cell_size: words.optional(Words::count)?.unwrap_or(0),
        cell_overhead: words.optional(Words::integer)?.unwrap_or(0),
    };
    profile.rate = (rate.bytes_per_second > 0).then_some(rate);
    Ok(())
}

fn slot(words: &mut Words, profile: &mut Profile) -> Parsed<()> {
    let spacing = if words.accept("distribution") {
        drawn_spacing(words)?
    } else {
        even_spacing(words)?
    };
    let packets = words.accept_prefix("packets").then(|| words.count());
    let packets = packets.transpose()?.unwrap_or(0);
    let bytes = words.accept_prefix("bytes").then(|| words.size());
    let slot = Slot {
        spacing,
        packets,
        bytes: bytes.transpose()?.unwrap_or(0),
    };
    let always_open = SlotSpacing::Between(Duration::ZERO, Duration::ZERO);
    profile.slot = (spacing != always_open).then_some(slot);
    Ok(())
}

fn even_spacing(words: &mut Words) -> Parsed<SlotSpacing> {
    let least = words.time()?;
    match words.optional(Words::time)?.unwrap_or(least) {
        most if most < least => Err(words.bad("the second time may not be less than the first")),
        most => Ok(SlotSpacing::Between(least, most)),
    }
}

fn drawn_spacing(words: &mut Words) -> Parsed<SlotSpacing> {
    let (distribution, delay, jitter) = (words.distribution()?, words.time()?, words.time()?);
    if jitter.is_zero() {
        return Err(words.bad("a distribution needs a jitter above zero"));
    }
    Ok(SlotSpacing::Drawn {
        distribution,
        delay,
        jitter: capped(words, jitter),
    })
}

/// An option that makes no sense without another, and what it lacks.
fn unmet_need(profile: &Profile) -> Option<(&'static str, &'static str)> {
    let (reorders, delays) = (profile.reorder.share > 0.0, !profile.delay.is_zero());
    let varies = delays && !profile.jitter.is_zero();
    if reorders && !delays {
        Some(("reorder", "a `delay`, for frames to overtake"))
    } else if profile.gap > 0 && !reorders {
        Some(("gap", "a `reorder` above 0%"))
    } else if profile.ecn && profile.loss.is_none() {
        Some(("ecn", "a `loss`, to say which packets to mark"))
    } else if profile.distribution != Distribution::Uniform && !varies {
        Some(("distribution", "a delay and a jitter: `delay 10ms 2ms`"))
    } else {
        None
    }
}

/// Fills in what `tc` implies, takes out what it ignores, and warns of both surprises.
fn settled(mut profile: Profile, warnings: &mut Vec<String>) -> Profile {
    if profile.reorder.share > 0.0 {
        profile.gap = profile.gap.max(1);
    }
    let loss_correlation = match profile.loss {
        Some(Loss::Random(chance)) => chance.correlation,
        _ => 0.0,
    };
    if loss_correlation > 0.0 {
        let warning = "a correlation moves netem's mean loss far from the share given; \
                       for bursts use `loss gemodel`";
        warnings.push(warning.to_owned());
    }
    let others = profile.delay_correlation
        + loss_correlation
        + profile.reorder.correlation
        + profile.corrupt.correlation;
    if profile.duplicate.correlation > 0.0 && others == 0.0 {
        let warning = "as in tc, the correlation of `duplicate` is ignored \
                       unless another option has one too";
        warnings.push(warning.to_owned());
        profile.duplicate.correlation = 0.0;
    }
    profile
}
