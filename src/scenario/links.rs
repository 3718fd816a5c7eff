//! Links as they are written: `A -- B`, `A -> B`, and chains of them.

use super::names::Names;
use crate::input::quoted;
use crate::node::NodeId;

/// The most pairs that a scenario may list or generate.
pub const MAX_LINKS: usize = 2_000_000;

/// Each arrow, with whether it leads rightwards and leftwards.
const ARROWS: [(&str, bool, bool); 4] = [
    ("<->", true, true),
    ("--", true, true),
    ("->", true, false),
    ("<-", false, true),
];

/// A chain of nodes with arrows between them.
#[derive(Debug, PartialEq, Eq)]
pub struct Chain<'a> {
    pub nodes: Vec<&'a str>,
    directions: Vec<(bool, bool)>,
}

impl<'a> Chain<'a> {
    /// Reads a text that is a chain and nothing more.
    pub fn parse(text: &'a str, known: &Names) -> Result<Self, String> {
        match Self::parse_start(text, known)? {
            (chain, "") => Ok(chain),
            (_, rest) => Err(format!("expected `--` or `->` before {}", quoted(rest))),
        }
    }

    /// Reads the chain that starts a text, and returns what follows it.
    pub fn parse_start(text: &'a str, known: &Names) -> Result<(Self, &'a str), String> {
        let mut chain = Self {
            nodes: Vec::new(),
            directions: Vec::new(),
        };
        let mut rest = text.trim();
        loop {
            let (name, after) = rest.split_at(name_length(rest, known));
            chain.nodes.push(name);
            rest = after.trim_start();
            let Some(&(arrow, right, left)) = arrow_at(rest) else {
                break;
            };
            chain.directions.push((right, left));
            rest = rest[arrow.len()..].trim_start();
        }
        if chain.directions.is_empty() || chain.nodes.contains(&"") {
            return Err(format!(
                "{} is not a link; write `A -- B` for both ways or `A -> B` for one",
                quoted(text)
            ));
        }
        Ok((chain, rest))
    }

    /// The directed links, each (from, to).
    pub fn links(&self, names: &Names) -> Result<Vec<(NodeId, NodeId)>, String> {
        let mut links = Vec::new();
        for (ends, &(right, left)) in self.nodes.windows(2).zip(&self.directions) {
            let (a, b) = (names.find(ends[0])?, names.find(ends[1])?);
            if a == b {
                return Err(format!("{} cannot be linked to itself", quoted(ends[0])));
            }
            links.extend(
                right
                    .then_some((a, b))
                    .into_iter()
                    .chain(left.then_some((b, a))),
            );
        }
        Ok(links)
    }
}

fn arrow_at(text: &str) -> Option<&'static (&'static str, bool, bool)> {
    ARROWS.iter().find(|arrow| text.starts_with(arrow.0))
}

/// A name ends at a space or an arrow, unless the whole word is a known name such as `a--b`.
fn name_length(text: &str, known: &Names) -> usize {
    let word = || text.split(char::is_whitespace).next().unwrap_or_default();
    let ends = |&(at, c): &(usize, char)| c.is_whitespace() || arrow_at(&text[at..]).is_some();
    let short = text
        .char_indices()
        .find(ends)
        .map_or(text.len(), |(at, _)| at);
    // Looking no further than the longest name keeps a long chain with no spaces linear.
    let spaced = text.len() <= 64 || text.bytes().take(65).any(|byte| byte.is_ascii_whitespace());
    if spaced && known.get(word()).is_some() {
        word().len()
    } else {
        short
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn links(text: &str) -> Result<Vec<(u32, u32)>, String> {
        let names = Names::of(&["A", "B", "C", "x--y"].map(String::from));
        let links = Chain::parse(text, &names)?.links(&names)?;
        Ok(links.iter().map(|(from, to)| (from.0, to.0)).collect())
    }

    #[test]
    fn chains_read_with_or_without_spaces() {
        assert_eq!(links("A -- B\t-> C"), Ok(vec![(0, 1), (1, 0), (1, 2)]));
        assert_eq!(links("A--B<-C"), Ok(vec![(0, 1), (1, 0), (2, 1)]));
        assert_eq!(links("x--y -> A"), Ok(vec![(3, 0)]));
    }

    #[test]
    fn what_is_no_link_is_refused() {
        for text in [
            "", "A", "A --", "-- A", "A - B", "A -- B C", "A -- A", "A -- Z",
        ] {
            assert!(links(text).is_err(), "{text}");
        }
    }
}
