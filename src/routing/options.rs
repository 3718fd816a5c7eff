//! A protocol's options: what each may be, and typed access to its value.
//!
//! They are text on the daemon's command line and in a scenario alike, so one parser serves both.

use std::net::Ipv4Addr;
use std::time::Duration;

use crate::input::{quoted, suggest};
use crate::units;

/// One option of a protocol.
#[derive(Debug)]
pub struct Key {
    pub name: &'static str,
    pub kind: Kind,
    pub default: &'static str,
    /// One sentence, for the schema and the daemon's help.
    pub help: &'static str,
}

/// What an option's value may be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A time, which may be 0.
    Delay,
    /// A time of at least 1 ms, since something repeats at it.
    Period,
    /// A whole number from the first to the second.
    Count(u32, u32),
    Flag,
    Choice(&'static [&'static str]),
    /// `all`, `none`, or addresses with commas between. A scenario names nodes instead.
    Nodes,
    Distance,
    Speed,
    BitRate,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Time(Duration),
    Count(u32),
    Flag(bool),
    Choice(&'static str),
    Nodes(NodeSet),
    Amount(f64),
}

/// The value of a [`Kind::Nodes`] option.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NodeSet {
    All,
    These(Vec<Ipv4Addr>),
}

impl NodeSet {
    pub fn contains(&self, address: Ipv4Addr) -> bool {
        match self {
            Self::All => true,
            Self::These(addresses) => addresses.contains(&address),
        }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let address = |word: &str| {
            word.trim()
                .parse()
                .map_err(|_| format!("{} is not an IPv4 address", quoted(word)))
        };
        match text {
            "all" => Ok(Self::All),
            "none" | "" => Ok(Self::These(Vec::new())),
            _ => text
                .split(',')
                .map(address)
                .collect::<Result<_, _>>()
                .map(Self::These),
        }
    }
}

impl Kind {
    pub(super) fn parse(self, text: &str) -> Result<Value, String> {
        let text = &*text.trim().to_lowercase();
        let amount = |parse: fn(&str) -> Result<f64, units::QuantityError>| {
            parse(text)
                .map(Value::Amount)
                .map_err(|error| error.to_string())
        };
        match self {
            Self::Delay | Self::Period => match units::parse_duration(text) {
                Ok(span) if self == Self::Period && span < Duration::from_millis(1) => {
                    Err(format!("{} is below the limit of 1ms", quoted(text)))
                }
                parsed => parsed.map(Value::Time).map_err(|error| error.to_string()),
            },
            Self::Count(least, most) => match text.parse() {
                Ok(count) if (least..=most).contains(&count) => Ok(Value::Count(count)),
                _ => Err(format!(
                    "{} is not a whole number within the limits of {least} and {most}",
                    quoted(text)
                )),
            },
            Self::Flag => text
                .parse()
                .map(Value::Flag)
                .map_err(|_| format!("{} is not true or false", quoted(text))),
            Self::Choice(choices) => match choices.iter().find(|&&choice| choice == text) {
                Some(choice) => Ok(Value::Choice(choice)),
                None => Err(format!(
                    "{} is not a choice; {}",
                    quoted(text),
                    suggest(text, choices.iter().copied())
                )),
            },
            Self::Nodes => NodeSet::parse(text).map(Value::Nodes),
            Self::Distance => amount(units::parse_distance),
            Self::Speed => amount(units::parse_speed),
            Self::BitRate => amount(units::parse_bit_rate),
        }
    }
}

/// A value for each key of one protocol. Asking for a key that it did not declare, or as another
/// kind, is a bug in the protocol and panics.
#[derive(Clone, Debug)]
pub struct Options(pub(super) Vec<Setting>);

#[derive(Clone, Debug)]
pub(super) struct Setting {
    pub key: &'static Key,
    pub text: String,
    pub value: Value,
}

macro_rules! getter {
    ($(#[$doc:meta])* $name:ident, $variant:ident, $type:ty) => {
        $(#[$doc])*
        pub fn $name(&self, key: &str) -> $type {
            match self.0.iter().find(|setting| setting.key.name == key).map(|setting| setting.value.clone()) {
                Some(Value::$variant(value)) => value,
                other => panic!("option `{key}` is declared as {other:?}"),
            }
        }
    };
}

impl Options {
    getter!(duration, Time, Duration);
    getter!(count, Count, u32);
    getter!(flag, Flag, bool);
    getter!(choice, Choice, &'static str);
    getter!(nodes, Nodes, NodeSet);
    getter!(
        /// Metres, metres a second, or bits a second.
        amount, Amount, f64
    );
}
