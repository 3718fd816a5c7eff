//! `[medium]`: what carries the frames, and how.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::network::NetworkDraft;
use super::reader::{Reader, Result, number, whole};
use super::traces::decibels;
use super::value::Word;
use super::{EngineChoice, profiles};
use crate::medium::{Config, Model, Propagation, Reception, Sense, Standard, Wifi};
use crate::units;

/// The range of ns-2's default radio, which the papers use.
const DEFAULT_RANGE: &str = "250m";

/// What happens to a frame between one node and the others.
#[derive(Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MediumTable {
    /// "links" (default): independent links. "wifi": one shared channel.
    model: Option<Word>,
    /// "auto" (default), "kernel" or "user".
    engine: Option<Word>,
    /// For every link: netem's words, a file or a built-in name.
    profile: Option<Word>,
    /// With positions, how far a frame reaches; "250m" by default.
    range: Option<Word>,
    /// wifi: how far a carrier is sensed, like "2 hops" or "550m"; by default as far as frames reach.
    sense: Option<Word>,
    /// wifi: "802.11b" (default), "802.11a" or "802.11g".
    standard: Option<Word>,
    /// wifi: the bit rate; "2mbit" by default.
    rate: Option<Word>,
    /// wifi: the bit rate of broadcasts and acknowledgements; by default `rate`.
    basic_rate: Option<Word>,
    /// wifi: "sinr" (default), or "capture" for ns-2's 10 dB rule.
    reception: Option<Word>,
    /// wifi: "disk" (default), "free-space", "two-ray" or "log-distance".
    propagation: Option<Word>,
    /// log-distance: the path-loss exponent; 3 by default.
    exponent: Option<Word>,
    /// log-distance: the standard deviation of shadowing; "0dB" by default.
    shadowing: Option<Word>,
    /// wifi: frames that may wait at each radio; 50 by default.
    queue: Option<Word>,
    /// wifi: whether RTS and CTS come before each unicast.
    rts: Option<Word>,
}

impl MediumTable {
    /// The configuration has no shapes yet; they are still in `network`.
    pub fn resolve(
        &mut self,
        reader: &mut Reader,
        network: &mut NetworkDraft,
    ) -> Result<(Config, EngineChoice)> {
        let engines = [
            ("auto", EngineChoice::Auto),
            ("kernel", EngineChoice::Kernel),
            ("user", EngineChoice::User),
        ];
        let engine = reader.choose(&mut self.engine, &engines)?;
        self.resolve_range(reader, network)?;
        let model = if reader.choose(&mut self.model, &[("links", false), ("wifi", true)])? {
            if let (EngineChoice::Kernel, Some(word)) = (engine, &self.engine) {
                return Err(reader
                    .error(
                        word,
                        "the kernel engine has independent links, and cannot run the wifi model",
                    )
                    .with_fix("set engine to \"user\" or \"auto\""));
            }
            Model::Wifi(self.wifi(reader)?)
        } else {
            self.warn_of_wifi_keys(reader);
            Model::Links
        };
        let profile = self
            .profile
            .as_mut()
            .map(|word| profiles::resolve(reader, word))
            .transpose()?;
        Ok((
            Config {
                model,
                profile: profile.unwrap_or_default(),
                shapes: Vec::new(),
            },
            engine,
        ))
    }

    fn resolve_range(&mut self, reader: &mut Reader, network: &mut NetworkDraft) -> Result<()> {
        if network.wants_range && network.range.is_none() {
            self.range.get_or_insert_with(|| DEFAULT_RANGE.into());
        }
        if let Some(word) = &self.range {
            network.range = Some(reader.parse(word, units::parse_distance)?);
            if !network.has_positions() {
                reader.warn(word, "no node has a position, so the range does nothing");
            }
        }
        Ok(())
    }

    fn wifi(&mut self, reader: &mut Reader) -> Result<Wifi> {
        let standards = [
            ("802.11b", Standard::B),
            ("802.11a", Standard::A),
            ("802.11g", Standard::G),
        ];
        let standard = reader.choose(&mut self.standard, &standards)?;
        let default_rate = if standard == Standard::B {
            "2mbit"
        } else {
            "6mbit"
        };
        let rate = reader.bit_rate(self.rate.get_or_insert_with(|| default_rate.into()))?;
        Ok(Wifi {
            standard,
            rate,
            basic_rate: self
                .basic_rate
                .as_ref()
                .map_or(Ok(rate), |word| reader.bit_rate(word))?,
            sense: reader.get(&mut self.sense, "1 hop", parse_sense)?,
            reception: reader.choose(
                &mut self.reception,
                &[("sinr", Reception::Sinr), ("capture", Reception::Capture)],
            )?,
            propagation: self.propagation(reader)?,
            queue: reader.get(&mut self.queue, "50", whole(1..=1_000_000))?,
            rts: reader.flag(&mut self.rts)?,
        })
    }

    fn propagation(&mut self, reader: &Reader) -> Result<Propagation> {
        let laws = [
            ("disk", Some(Propagation::Disk)),
            ("free-space", Some(Propagation::FreeSpace)),
            ("two-ray", Some(Propagation::TwoRay)),
            ("log-distance", None),
        ];
        match reader.choose(&mut self.propagation, &laws)? {
            Some(law) => Ok(law),
            None => Ok(Propagation::LogDistance {
                exponent: reader.get(&mut self.exponent, "3", number(1.0..=10.0))?,
                shadowing_db: reader.get(&mut self.shadowing, "0dB", decibels)?,
            }),
        }
    }

    fn warn_of_wifi_keys(&self, reader: &mut Reader) {
        let keys = [
            &self.rate,
            &self.basic_rate,
            &self.sense,
            &self.standard,
            &self.reception,
            &self.propagation,
            &self.queue,
            &self.rts,
        ];
        if let Some(word) = keys.into_iter().flatten().next() {
            reader.warn(word, "only the wifi model has this key, and the model here is links; for a rate there, use a profile");
        }
    }
}

fn parse_sense(text: &str) -> std::result::Result<Sense, String> {
    match units::split_unit(text) {
        (count, unit) if ["hop", "hops"].contains(&&*unit.to_lowercase()) => {
            whole(1..=64)(count).map(Sense::Hops)
        }
        _ => units::parse_distance(text)
            .map(Sense::Metres)
            .map_err(|error| format!("{error}, or like `2 hops`")),
    }
}
