//! The protocols that ship, and one of them with its options set.

use std::fmt;
use std::sync::Arc;

use super::options::{Key, Options, Setting};
use super::{Protocol, affinity, aodv, dsdv, dvmrp, fgmp, flood, maodv, odmrp, spm};
use crate::input::{quoted, suggest};

/// How to make a protocol.
#[derive(Debug)]
pub struct Spec {
    pub name: &'static str,
    /// Its own keys, and those of any protocol that it is built on.
    pub keys: &'static [&'static [Key]],
    pub build: fn(&Options) -> Box<dyn Protocol>,
}

/// Every protocol that ships.
pub const PROTOCOLS: &[Spec] = &[
    flood::SPEC,
    odmrp::SPEC,
    dvmrp::SPEC,
    maodv::SPEC,
    fgmp::RECEIVER_ADVERTISING,
    fgmp::SENDER_ADVERTISING,
    spm::SPEC,
    affinity::SPEC,
    affinity::MULTI_UNICAST,
    aodv::SPEC,
    dsdv::SPEC,
];

impl Spec {
    pub fn keys(&self) -> impl Iterator<Item = &'static Key> + use<> {
        self.keys.iter().copied().flatten()
    }
}

/// Why a protocol or an option cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ConfigError {
    #[error("there is no protocol {name}; {advice}")]
    UnknownProtocol { name: String, advice: String },
    #[error("{protocol} has no option {key}; {advice}")]
    UnknownKey {
        protocol: &'static str,
        key: String,
        advice: String,
    },
    #[error("option `{key}`: {cause}")]
    BadValue { key: &'static str, cause: String },
}

type Maker = dyn Fn(&Options) -> Box<dyn Protocol> + Send + Sync;

/// A protocol with a value for each of its options.
#[derive(Clone)]
pub struct Config {
    name: &'static str,
    options: Options,
    make: Arc<Maker>,
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(self.name).field(&self.options).finish()
    }
}

impl Config {
    /// The protocol with its defaults.
    pub fn new(name: &str) -> Result<Self, ConfigError> {
        let spec = PROTOCOLS
            .iter()
            .find(|spec| spec.name.eq_ignore_ascii_case(name.trim()));
        let spec = spec.ok_or_else(|| ConfigError::UnknownProtocol {
            name: quoted(name),
            advice: suggest(name, PROTOCOLS.iter().map(|spec| spec.name)),
        })?;
        let settings = spec.keys().map(|key| setting(key, key.default));
        Ok(Self {
            name: spec.name,
            options: Options(settings.collect::<Result<_, _>>()?),
            make: Arc::new(spec.build),
        })
    }

    /// A library user's protocol. It has no options, and no daemon can run it.
    pub fn custom<P: Protocol + 'static>(make: impl Fn() -> P + Send + Sync + 'static) -> Self {
        Self {
            name: "custom",
            options: Options(Vec::new()),
            make: Arc::new(move |_| Box::new(make())),
        }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn set(&mut self, name: &str, text: &str) -> Result<(), ConfigError> {
        let Some(old) = self
            .options
            .0
            .iter_mut()
            .find(|setting| setting.key.name == name)
        else {
            return Err(ConfigError::UnknownKey {
                protocol: self.name,
                key: quoted(name),
                advice: suggest(name, self.settings().map(|(key, _)| key.name)),
            });
        };
        *old = setting(old.key, text)?;
        Ok(())
    }

    /// Each key, with text that [`Self::set`] reads back.
    pub fn settings(&self) -> impl Iterator<Item = (&'static Key, &str)> {
        self.options
            .0
            .iter()
            .map(|setting| (setting.key, &*setting.text))
    }

    /// One node's protocol.
    pub fn build(&self) -> Box<dyn Protocol> {
        (self.make)(&self.options)
    }

    /// Whether its daemons want the feed of positions and signal strengths.
    pub fn needs_sensors(&self) -> bool {
        self.build().needs_sensors()
    }
}

fn setting(key: &'static Key, text: &str) -> Result<Setting, ConfigError> {
    let value = key
        .kind
        .parse(text)
        .map_err(|cause| ConfigError::BadValue {
            key: key.name,
            cause,
        })?;
    Ok(Setting {
        key,
        text: text.trim().to_owned(),
        value,
    })
}
