//! How a testbed starts a daemon and talks to it, a line at a time.
//!
//! The daemon's standard input is one end of a Unix stream socket. [`Order`]s go in as words, so
//! that a script can also feed a daemon on a real radio. [`Notice`]s come out as JSON.

use std::fmt;
use std::net::Ipv4Addr;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::input::quoted;
use crate::mobility::{Fix, Point};
use crate::node::Mac;
use crate::routing::{Config, State};

/// The arguments of `manetlab` that start a daemon which takes orders on its standard input.
///
/// The daemon mixes `seed` with its address. After a restart it should differ.
pub fn arguments(config: &Config, interface: &str, seed: u64) -> Vec<String> {
    let mut words = vec![
        "daemon".to_owned(),
        config.name().to_owned(),
        "--supervised".to_owned(),
        format!("--interface={interface}"),
        format!("--seed={seed}"),
    ];
    let changed = config.settings().filter(|(key, text)| key.default != *text);
    words.extend(changed.map(|(key, text)| format!("--set={}={text}", key.name)));
    words
}

/// A line to a daemon. `Display` gives it without the line's end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    /// Starts the protocol. Work that is later than `allowed` counts as late.
    Start { allowed: Duration },
    /// Asks for a [`Notice::Report`].
    Report,
    /// Where the node is now and how it moves. It holds until the next one.
    Position(Option<Fix>),
    /// How strong a neighbour's frames are from now on.
    Signal { neighbour: Mac, dbm: Option<f64> },
}

/// A line from a daemon. `Display` gives it without the line's end.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Notice {
    /// Its interface and routes are in place, and it waits for [`Order::Start`].
    Ready,
    /// The first program in the node joined a routed group.
    Joined(Ipv4Addr),
    /// The last one left it.
    Left(Ipv4Addr),
    Report(Report),
}

/// What a daemon knows, and how well it has kept up since it started.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    pub state: State,
    /// Frames and timers handled.
    pub done: u64,
    /// Those that were handled later than allowed.
    pub late: u64,
    pub worst: Duration,
    /// Frames that its sockets had no room for.
    pub dropped: u64,
}

/// A line that is no [`Order`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0} is neither `position X,Y[,Z] [VX,VY[,VZ]]` nor `signal MAC DBM`")]
pub struct BadOrder(String);

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |Point { x, y, z }| format!("{x},{y},{z}");
        match *self {
            Self::Start { allowed } => write!(f, "start {}", allowed.as_micros()),
            Self::Report => f.write_str("report"),
            Self::Position(None) => f.write_str("position none"),
            Self::Position(Some(fix)) => {
                write!(f, "position {} {}", text(fix.position), text(fix.velocity))
            }
            Self::Signal { neighbour, dbm } => {
                let mac = neighbour.map(|byte| format!("{byte:02x}")).join(":");
                match dbm {
                    Some(dbm) => write!(f, "signal {mac} {dbm}"),
                    None => write!(f, "signal {mac} none"),
                }
            }
        }
    }
}

impl FromStr for Order {
    type Err = BadOrder;

    fn from_str(line: &str) -> Result<Self, BadOrder> {
        let lower = line.trim_start_matches('\u{feff}').to_ascii_lowercase();
        let words: Vec<_> = lower.split_whitespace().collect();
        order(&words).ok_or_else(|| BadOrder(quoted(line.trim())))
    }
}

fn order(words: &[&str]) -> Option<Order> {
    let fix = |position, velocity| Order::Position(Some(Fix { position, velocity }));
    Some(match *words {
        ["start", micros] => Order::Start {
            allowed: Duration::from_micros(micros.parse().ok()?),
        },
        ["report"] => Order::Report,
        ["position", "none"] => Order::Position(None),
        ["position", at] => fix(point(at)?, Point::default()),
        ["position", at, velocity] => fix(point(at)?, point(velocity)?),
        ["signal", neighbour, dbm] => Order::Signal {
            neighbour: mac(neighbour)?,
            dbm: match dbm {
                "none" => None,
                _ => Some(number(dbm)?),
            },
        },
        _ => return None,
    })
}

fn number(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number: &f64| number.is_finite())
}

fn point(word: &str) -> Option<Point> {
    match word.split(',').map(number).collect::<Option<Vec<_>>>()?[..] {
        [x, y] => Some(Point::new(x, y, 0.0)),
        [x, y, z] => Some(Point::new(x, y, z)),
        _ => None,
    }
}

fn mac(word: &str) -> Option<Mac> {
    let bytes = word
        .split(':')
        .map(|byte| u8::from_str_radix(byte, 16).ok());
    bytes.collect::<Option<Vec<_>>>()?.try_into().ok()
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

impl FromStr for Notice {
    type Err = serde_json::Error;

    fn from_str(line: &str) -> Result<Self, Self::Err> {
        serde_json::from_str(line)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(100))]

        #[test]
        fn orders_round_trip(x in -1e6..1e6, speed in -1e3..1e3, neighbour: Mac, micros: u32) {
            let fix = Fix { position: Point::new(x, -x, 2.0), velocity: Point::new(speed, 0.0, 0.0) };
            for order in [
                Order::Start { allowed: Duration::from_micros(micros.into()) },
                Order::Report,
                Order::Position(None),
                Order::Position(Some(fix)),
                Order::Signal { neighbour, dbm: Some(speed) },
                Order::Signal { neighbour, dbm: None },
            ] {
                prop_assert_eq!(order.to_string().parse(), Ok(order));
            }
        }
    }

    #[test]
    fn a_typed_line_may_be_short_and_untidy() {
        let tidy = "position 3,4,0 0,0,0".parse::<Order>().unwrap();
        assert_eq!("\u{feff} Position  3,4\r".parse(), Ok(tidy));
    }

    #[test]
    fn nonsense_is_refused_and_quoted() {
        for line in ["position nan,1", "position 1", "signal 02:00 -60", "fly"] {
            let message = line.parse::<Order>().unwrap_err().to_string();
            assert!(message.contains(line), "{message}");
        }
    }
}
