//! The words of a profile, and the kinds of value that `tc` reads from them.

use std::fmt::Display;
use std::time::Duration;

use super::{Distribution, ProfileError};
use crate::input::{quoted, suggest};
use crate::units::{is_bytes_per_second, parse_bit_rate, parse_duration, parse_number, split_unit};

/// Shares are kept to this many parts of 1, so that one that is printed reads back the same.
pub const SHARE_STEPS: f64 = 1e12;

pub type Parsed<T> = Result<T, ProfileError>;

#[rustfmt::skip]
const SIZE_UNITS: [(&str, f64); 11] = [
    ("", 1.0), ("b", 1.0), ("k", 1024.0), ("kb", 1024.0), ("m", 1048576.0), ("mb", 1048576.0),
    ("g", 1073741824.0), ("gb", 1073741824.0), ("kbit", 128.0), ("mbit", 131072.0), ("gbit", 134217728.0),
];

/// A cursor over the words of a text, less its comments.
pub struct Words<'a> {
    rest: std::iter::Peekable<std::vec::IntoIter<(usize, &'a str)>>,
    /// The line of the word last taken.
    pub line: usize,
    /// The option whose values are being read.
    pub option: &'static str,
    pub warnings: &'a mut Vec<String>,
}

impl<'a> Words<'a> {
    pub fn new(text: &'a str, warnings: &'a mut Vec<String>) -> Self {
        let on_line = |(line, text): (usize, &'a str)| {
            let code = text.split('#').next().unwrap_or_default();
            code.split_whitespace().map(move |word| (line, word))
        };
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
        // A backslash is what is left of a shell command that spanned lines.
        let words = lines.flat_map(on_line).filter(|(_, word)| *word != "\\");
        Self {
            rest: words.collect::<Vec<_>>().into_iter().peekable(),
            line: 1,
            option: "",
            warnings,
        }
    }

    pub fn error(&self, cause: impl Display) -> ProfileError {
        ProfileError {
            line: self.line,
            cause: cause.to_string(),
        }
    }

    /// An error in a value of the current option.
    pub fn bad(&self, cause: impl Display) -> ProfileError {
        self.error(format!("`{}`: {cause}", self.option))
    }

    pub fn take_if(&mut self, wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let (line, word) = self.rest.next_if(|(_, word)| wanted(word))?;
        self.line = line;
        Some(word)
    }

    /// Takes the next word if it is the whole of `keyword`.
    pub fn accept(&mut self, keyword: &str) -> bool {
        self.take_if(|word| word == keyword).is_some()
    }

    /// Takes the next word if it is `keyword` or a prefix of it.
    pub fn accept_prefix(&mut self, keyword: &str) -> bool {
        self.take_if(|word| keyword.starts_with(word)).is_some()
    }

    /// Reads a value if a number comes next.
    pub fn optional<T>(&mut self, read: fn(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        let numeric = |c: char| c.is_ascii_digit() || c == '-' || c == '.';
        let next = self.rest.peek();
        let present = next.is_some_and(|(_, word)| word.starts_with(numeric));
        present.then(|| read(self)).transpose()
    }

    fn value(&mut self, example: &str) -> Parsed<&'a str> {
        let missing = |words: &Self| words.bad(format!("a value such as `{example}` must follow"));
        let word = self.take_if(|_| true).ok_or_else(|| missing(self))?;
        if word.starts_with('.') {
            let (word, mended) = (quoted(word), quoted(&format!("0{word}")));
            return Err(self.bad(format!("{word} must start with a digit, as in {mended}")));
        }
        Ok(word)
    }

    /// A bare number is refused: `tc` reads it as microseconds or nanoseconds, by its version.
    pub fn time(&mut self) -> Parsed<Duration> {
        let word = self.value("10ms")?;
        if let (number, "") = split_unit(word)
            && parse_number(number).is_some_and(|number| number >= 0.0)
        {
            let (word, mended) = (quoted(word), quoted(&format!("{word}ms")));
            return Err(self.bad(format!("{word} has no unit; write it like {mended}")));
        }
        parse_duration(word).map_err(|error| self.bad(error))
    }

    /// A percentage, with or without its sign, as a share.
    pub fn share(&mut self) -> Parsed<f64> {
        let word = self.value("5%")?;
        let percent = parse_number(word.strip_suffix('%').unwrap_or(word));
        match percent.filter(|percent| (0.0..=100.0).contains(percent)) {
            Some(percent) => Ok(rounded(percent.abs() / 100.0)),
            None => Err(self.bad(format!(
                "{} is not a percentage from 0% to 100%",
                quoted(word)
            ))),
        }
    }

    /// Whole bytes a second.
    pub fn rate(&mut self) -> Parsed<u64> {
        let word = self.value("2mbit")?;
        let shown = quoted(word);
        let bare = split_unit(word).1.is_empty();
        let with_unit = format!("{word}{}", if bare { "bit" } else { "" });
        let bits = parse_bit_rate(&with_unit).map_err(|error| self.bad(error))?;
        let bytes = bits.round() as u64 / 8;
        if bits > 0.0 && bytes == 0 {
            return Err(self.bad(format!("{shown} is under the lower limit of 8bit")));
        }
        if is_bytes_per_second(word) {
            self.warnings.push(format!(
                "{shown} means bytes a second to netem, which is {}; write `kbit` or `mbit` for bits",
                super::display::BitRate(bytes)
            ));
        } else if bare && bytes > 0 {
            let warning = format!("the rate {shown} has no unit, so it means bits a second");
            self.warnings.push(warning);
        }
        Ok(bytes)
    }

    /// A number that may end in `k`, `m` or `g`, which are powers of 1,024.
    pub fn size(&mut self) -> Parsed<u32> {
        let word = self.value("1000")?;
        let (number, unit) = split_unit(word);
        let named = |(name, _): &&(&str, f64)| name.eq_ignore_ascii_case(unit);
        let size = parse_number(number).zip(SIZE_UNITS.iter().find(named));
        match size.map(|(number, (_, factor))| number * factor) {
            Some(size) if size > f64::from(i32::MAX) => Err(self.too_large(word, i32::MAX)),
            Some(size) if size >= 0.0 => Ok(size as u32),
            _ => Err(self.bad(format!("{} is not a size such as `1000`", quoted(word)))),
        }
    }

    /// A whole number as C reads it: hexadecimal after `0x`, octal after `0`.
    pub fn integer(&mut self) -> Parsed<i32> {
        let word = self.value("5")?;
        let (sign, digits) = word.strip_prefix('-').map_or((1, word), |rest| (-1, rest));
        let magnitude = match digits.as_bytes() {
            [b'0', b'x' | b'X', ..] => u128::from_str_radix(&digits[2..], 16),
            [b'0', ..] => u128::from_str_radix(digits, 8),
            _ => digits.parse(),
        };
        match magnitude.map(i32::try_from) {
            Ok(Ok(magnitude)) => Ok(sign * magnitude),
            Ok(Err(_)) => Err(self.too_large(word, i32::MAX)),
            Err(_) => Err(self.bad(format!("{} is not a whole number", quoted(word)))),
        }
    }

    /// As [`Self::integer`], and not negative.
    pub fn count(&mut self) -> Parsed<u32> {
        let number = self.integer()?;
        u32::try_from(number).map_err(|_| self.bad(format!("`{number}` is negative")))
    }

    pub fn seed(&mut self) -> Parsed<u64> {
        let word = self.value("1")?;
        word.parse().map_err(|_| {
            let (word, most) = (quoted(word), u64::MAX);
            self.bad(format!("{word} is not a whole number from 0 to {most}"))
        })
    }

    pub fn distribution(&mut self) -> Parsed<Distribution> {
        let word = self.value("normal")?;
        match Distribution::NAMED.iter().find(|(name, _)| *name == word) {
            Some(&(_, distribution)) => Ok(distribution),
            None if word == "uniform" => {
                Err(self.bad("netem has no table `uniform`; jitter is uniform when none is named"))
            }
            None => {
                let advice = suggest(word, Distribution::NAMED.map(|(name, _)| name));
                Err(self.bad(format!("{} is unknown; {advice}", quoted(word))))
            }
        }
    }

    fn too_large(&self, word: &str, limit: i32) -> ProfileError {
        self.bad(format!("{} is past the limit of {limit}", quoted(word)))
    }
}

/// The nearest share that prints exactly.
pub fn rounded(share: f64) -> f64 {
    (share * SHARE_STEPS).round() / SHARE_STEPS
}
