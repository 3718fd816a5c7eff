//! The text of an imported file. Readers cut it into slices, and a slice is enough to place an error.

use std::fmt::Display;
use std::path::Path;

use super::Result;
use super::limits::{MAX_METRES, MAX_SECONDS};
use crate::input::{InputError, Place, quoted};

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

/// What a number stands for, which decides the values that it may have.
#[derive(Clone, Copy)]
pub enum Kind {
    Time,
    Coordinate,
    Speed,
    /// Any finite number, and what to call it.
    Signed(&'static str),
    /// As `Signed`, and not negative.
    Amount(&'static str),
    /// From the first bound to the second.
    Within(&'static str, f64, f64),
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Coordinate => "coordinate",
            Self::Speed => "speed",
            Self::Signed(name) | Self::Amount(name) | Self::Within(name, ..) => name,
        }
    }

    /// The value of `word`, or the cause for refusing it.
    pub fn parse(self, word: &str) -> std::result::Result<f64, String> {
        let fault = match (word.parse::<f64>(), self) {
            (Err(_), _) => "is not a number".to_owned(),
            (Ok(value), _) if !value.is_finite() => "is not a finite number".to_owned(),
            (Ok(value), Self::Speed | Self::Amount(_)) if value < 0.0 => "is negative".to_owned(),
            (Ok(value), Self::Time) if value.abs() > MAX_SECONDS => {
                format!("is past the limit of {MAX_SECONDS:e} s")
            }
            (Ok(value), Self::Coordinate) if value.abs() > MAX_METRES => {
                format!("is past the limit of {MAX_METRES:e} m")
            }
            (Ok(value), Self::Within(_, least, most)) if !(least..=most).contains(&value) => {
                format!("is outside its limits, {least} to {most}")
            }
            // Adding zero turns -0 into 0, so that the two sort as one time.
            (Ok(value), _) => return Ok(value + 0.0),
        };
        Err(format!("the {} {} {fault}", self.name(), quoted(word)))
    }
}

impl<'a> Source<'a> {
    /// An error that underlines `at` if that is a slice of the text, and else names only the file.
    pub fn error(self, at: &str, cause: impl Display) -> InputError {
        let start = at.as_ptr().addr().checked_sub(self.text.as_ptr().addr());
        match start.filter(|start| start + at.len() <= self.text.len()) {
            Some(start) => Place::span(self.path, self.text, start..start + at.len()).error(cause),
            None => self.file_error(cause),
        }
    }

    pub fn file_error(self, cause: impl Display) -> InputError {
        Place::file(self.path).error(cause)
    }

    /// The lines that say something, trimmed and without their `#` comments.
    pub fn lines(self) -> impl Iterator<Item = &'a str> + Clone {
        let lines = self.text.lines().map(|line| uncommented(line).trim());
        lines.filter(|line| !line.is_empty())
    }

    pub fn number(self, word: &str, kind: Kind) -> Result<f64> {
        kind.parse(word).map_err(|cause| self.error(word, cause))
    }
}

/// What is between the quotes, or all of a word that has none.
pub fn unquoted(word: &str) -> &str {
    let inside = word.strip_prefix('"').and_then(|w| w.strip_suffix('"'));
    inside.unwrap_or(word)
}

/// A `#` inside a word, as in a vehicle's name, starts no comment.
fn uncommented(line: &str) -> &str {
    let starts_comment = |&(at, _): &(usize, &str)| {
        at == 0 || line[..at].ends_with(|c: char| c.is_whitespace() || c == ';' || c == '"')
    };
    let comment = line.match_indices('#').find(starts_comment);
    comment.map_or(line, |(at, _)| &line[..at])
}

/// The first `most` words. Asking for one more than a line may have bounds the work on a huge line.
pub fn words(line: &str, most: usize) -> Vec<&str> {
    line.split_whitespace().take(most).collect()
}

pub fn is_digits(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}
