//! Expectations about who can reach whom, and the probes that they call for.

use std::ops::Range;

use crate::input::{quoted, suggest};
use crate::node::NodeId;
use crate::scenario::names::Names;
use crate::scenario::reader::moment;
use crate::scenario::{Family, Probe};
use crate::units::Time;

/// Probes are traffic too: this many pairs send 2,560 a second.
pub const MAX_PROBES: usize = 256;

/// `FROM reaches TO [over IPv6] [by TIME]`, or the same with `cannot reach`.
#[derive(Debug, PartialEq)]
pub struct Sentence {
    pub probes: Vec<Probe>,
    pub can: bool,
    pub by: Option<Time>,
}

impl Sentence {
    /// `None` when the text is no such sentence.
    pub fn parse(text: &str, names: &Names) -> Option<Result<Self, String>> {
        let joined = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
        let words: Vec<_> = joined.split_whitespace().collect();
        let lower: Vec<_> = words.iter().map(|word| word.to_lowercase()).collect();
        let lower: Vec<_> = lower.iter().map(String::as_str).collect();
        let (can, to, rest) = match lower[..] {
            [_, "reaches" | "reach", _, ref rest @ ..] => (true, words[2], rest),
            [_, "can", "reach", _, ref rest @ ..] => (true, words[3], rest),
            [_, "cannot", "reach", _, ref rest @ ..] => (false, words[3], rest),
            _ => return None,
        };
        Some(qualifiers(rest).and_then(|(family, by)| {
            let probes = pairs(&nodes(words[0], names)?, &nodes(to, names)?, family)?;
            Ok(Self { probes, can, by })
        }))
    }

    /// When it must hold: through its window, at its deadline, or else at the end.
    pub fn when(&self, during: Option<Range<Time>>, end: Time) -> Result<Range<Time>, String> {
        match (self.by, during) {
            (Some(_), Some(_)) => Err("give either `by` or `during`, not both".into()),
            (Some(by), None) if by > end => Err(format!("the run ends at {end}, before {by}")),
            (None, Some(window)) => Ok(window.start..window.end.min(end)),
            (by, None) => Ok(by.unwrap_or(end)..by.unwrap_or(end)),
        }
    }
}

fn qualifiers(mut words: &[&str]) -> Result<(Family, Option<Time>), String> {
    let (mut family, mut by) = (Family::Ipv4, None);
    while !words.is_empty() {
        match *words {
            ["over", name, ..] => family = parse_family(name)?,
            ["by", time, ..] => by = Some(moment(time).map_err(|error| error.to_string())?),
            _ => {
                let rest = quoted(&words.join(" "));
                return Err(format!(
                    "{rest} is neither like `over IPv6` nor like `by 10s`"
                ));
            }
        }
        words = &words[2..];
    }
    Ok((family, by))
}

fn parse_family(name: &str) -> Result<Family, String> {
    let known = [Family::Ipv4, Family::Ipv6];
    known
        .into_iter()
        .find(|family| family.key() == name)
        .ok_or_else(|| {
            let advice = suggest(name, known.map(Family::key));
            format!("{} is no version of IP; {advice}", quoted(name))
        })
}

fn nodes(list: &str, names: &Names) -> Result<Vec<NodeId>, String> {
    if list.eq_ignore_ascii_case("all") && names.get(list).is_none() {
        return Ok(NodeId::all(names.len()).collect());
    }
    let spans: Result<Vec<_>, _> = list.split(',').map(|item| names.span(item)).collect();
    Ok(spans?.into_iter().flatten().take(2 * MAX_PROBES).collect())
}

/// One more than the limit at most.
fn pairs(sources: &[NodeId], targets: &[NodeId], family: Family) -> Result<Vec<Probe>, String> {
    let from_one = |&from| targets.iter().map(move |&to| Probe { from, to, family });
    let probes = sources.iter().flat_map(from_one);
    let probes: Vec<_> = probes
        .filter(|it| it.from != it.to)
        .take(MAX_PROBES + 1)
        .collect();
    match probes.is_empty() {
        true => Err("a node always reaches itself; name another".into()),
        false => Ok(probes),
    }
}

/// The probe that a path under `reach` needs; none for any other path.
pub fn probes_of_path(path: &str, names: &Names) -> Result<Vec<Probe>, String> {
    match path.split('.').collect::<Vec<_>>()[..] {
        ["reach", family, from, to, ..] => pairs(
            &[names.find(from)?],
            &[names.find(to)?],
            parse_family(family)?,
        ),
        ["reach", ..] => Err("write the path like `reach.ipv4.A.C.converged_s`".into()),
        _ => Ok(Vec::new()),
    }
}
