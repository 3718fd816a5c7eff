//! Finds a table's header, and from it the delimiter, the columns and their units.

use super::cells::{DELIMITERS, Row, first_row};
use crate::input::quoted;
use crate::scenario::import::Result;
use crate::scenario::import::source::Source;

/// How many lines of title may come before the header.
const TITLE_LINES: usize = 30;
const MAX_HEADER_BYTES: usize = 1 << 16;

/// A column's names, best first, in lower case and without spaces or punctuation.
type Names = &'static [&'static str];
const TIME: Names = &[
    "time",
    "t",
    "timestamp",
    "timesteptime",
    "simtime",
    "seconds",
    "secs",
    "sec",
];
const NODE: Names = &[
    "node",
    "nodeid",
    "vehicleid",
    "hostid",
    "id",
    "nodename",
    "name",
    "host",
    "vehicle",
];
const X: Names = &[
    "x",
    "posx",
    "xpos",
    "positionx",
    "xposition",
    "xcoord",
    "vehiclex",
];
const Y: Names = &[
    "y",
    "posy",
    "ypos",
    "positiony",
    "yposition",
    "ycoord",
    "vehicley",
];
const Z: Names = &[
    "z",
    "posz",
    "zpos",
    "positionz",
    "zposition",
    "zcoord",
    "vehiclez",
    "altitude",
    "alt",
];
const LONGITUDE: Names = &["longitude", "lon", "lng", "long"];
const LATITUDE: Names = &["latitude", "lat"];

/// Each unit's names, and its size in seconds, metres or degrees.
type Units = &'static [(Names, f64)];
const SECONDS: Units = &[
    (&["", "s", "sec", "secs", "seconds"], 1.0),
    (&["ms"], 1e-3),
    (&["us"], 1e-6),
    (&["ns"], 1e-9),
    (&["min"], 60.0),
    (&["h"], 3600.0),
];
const METRES: Units = &[
    (&["", "m", "metres", "meters"], 1.0),
    (&["km"], 1e3),
    (&["cm"], 1e-2),
    (&["mm"], 1e-3),
    (&["ft"], 0.3048),
];
const DEGREES: Units = &[(&["", "deg", "degrees"], 1.0)];

#[derive(Clone, Copy)]
pub struct Column {
    pub index: usize,
    /// What its numbers are multiplied by.
    pub unit: f64,
}

pub struct Layout<'a> {
    pub delimiter: u8,
    /// The header's cells; none where the file has no header.
    pub titles: Vec<&'a str>,
    pub width: usize,
    /// The text after the header.
    pub body: &'a str,
    pub time: Option<Column>,
    pub node: usize,
    pub x: Column,
    pub y: Column,
    pub z: Option<Column>,
    /// Whether x is longitude and y latitude.
    pub in_degrees: bool,
}

impl<'a> Layout<'a> {
    /// Time, node, x, y, and z if there are five columns.
    pub fn in_default_order(body: &'a str, delimiter: u8, width: usize) -> Self {
        let column = |index| Column { index, unit: 1.0 };
        Self {
            delimiter,
            titles: Vec::new(),
            width,
            body,
            time: Some(column(0)),
            node: 1,
            x: column(2),
            y: column(3),
            z: (width == 5).then(|| column(4)),
            in_degrees: false,
        }
    }

    /// `None` where no line names a node and two coordinates. The header may be a comment.
    pub fn of_header(source: Source<'a>) -> Option<Result<Self>> {
        let mut body = source.text;
        source
            .text
            .split_inclusive('\n')
            .take(TITLE_LINES)
            .find_map(|line| {
                body = &body[line.len()..];
                let line = line.trim_start_matches(['#', ' ']);
                let delimiters = DELIMITERS
                    .into_iter()
                    .filter(|_| line.len() <= MAX_HEADER_BYTES);
                let mut headers = delimiters.map(|delimiter| Header::new(source, line, delimiter));
                let header = headers.find(|header| header.fits(body))?;
                Some(header.layout(body))
            })
    }
}

/// The one column that keeps `line` from being a header.
pub fn missing_column(source: Source, line: &str) -> Option<&'static str> {
    let delimiters = DELIMITERS
        .into_iter()
        .filter(|_| line.len() <= MAX_HEADER_BYTES);
    delimiters
        .map(|delimiter| Header::new(source, line, delimiter))
        .find_map(|header| {
            let mut missing = [NODE, X, Y]
                .into_iter()
                .filter(|names| header.find(names).is_none());
            missing
                .next()
                .filter(|_| missing.next().is_none())
                .map(|names| names[0])
        })
}

struct Header<'a> {
    source: Source<'a>,
    delimiter: u8,
    row: Row<'a>,
    /// Each cell's words, in lower case.
    words: Vec<Vec<String>>,
}

impl<'a> Header<'a> {
    fn new(source: Source<'a>, line: &'a str, delimiter: u8) -> Self {
        let (mut row, _) = first_row(line, delimiter);
        if delimiter == b' ' && line.contains([',', ';']) {
            row.cells.clear();
        }
        let words = |cell: &&str| {
            let words = cell.split(|c: char| !c.is_alphanumeric());
            words
                .filter(|w| !w.is_empty())
                .map(str::to_lowercase)
                .collect()
        };
        Self {
            source,
            delimiter,
            words: row.cells.iter().map(words).collect(),
            row,
        }
    }

    /// A title may have the right words too, but then no row of numbers follows it.
    fn fits(&self, body: &str) -> bool {
        let has = |names| self.find(names).is_some();
        let has_number = |row: Row| row.text.contains(|c: char| c.is_ascii_digit());
        has(NODE)
            && ((has(X) && has(Y)) || (has(LONGITUDE) && has(LATITUDE)))
            && (self.delimiter != b' '
                || super::cells::rows(body, b' ').next().is_none_or(has_number))
    }

    /// The columns with the best of the `names`, each with the word after the name, if any.
    fn find(&self, names: Names) -> Option<Vec<(usize, &str)>> {
        let named = |name: &str, with_unit: bool| {
            let columns = self.words.iter().enumerate().filter_map(|(index, words)| {
                let (name_words, unit) = match words.split_last() {
                    Some((unit, rest)) if with_unit => (rest, unit.as_str()),
                    _ => (&words[..], ""),
                };
                (name_words.concat() == name).then_some((index, unit))
            });
            Some(columns.collect::<Vec<_>>()).filter(|columns| !columns.is_empty())
        };
        let best = |with_unit| names.iter().find_map(|name| named(name, with_unit));
        best(false).or_else(|| best(true))
    }

    /// With no `units`, the column holds no numbers.
    fn column(&self, names: Names, units: Units) -> Result<Option<Column>> {
        let (index, unit) = match self.find(names).as_deref() {
            None | Some([]) => return Ok(None),
            Some(&[only]) => only,
            Some(&[_, (second, _), ..]) => {
                let cause = format!("two columns could be `{}`", names[0]);
                return Err(self.source.error(self.row.cell(second), cause));
            }
        };
        match units.iter().find(|(names, _)| names.contains(&unit)) {
            Some(&(_, unit)) => Ok(Some(Column { index, unit })),
            None if units.is_empty() => Ok(Some(Column { index, unit: 1.0 })),
            None => {
                let cause = format!("{} is no known unit of `{}`", quoted(unit), names[0]);
                Err(self.source.error(self.row.cell(index), cause))
            }
        }
    }

    fn required(&self, names: Names, units: Units) -> Result<Column> {
        let cause = || format!("no column is called `{}`", names[0]);
        let column = self.column(names, units)?;
        column.ok_or_else(|| self.source.error(self.row.text, cause()))
    }

    fn layout(self, body: &'a str) -> Result<Layout<'a>> {
        let in_degrees = self.find(X).is_none() || self.find(Y).is_none();
        let (x, y, units) = match in_degrees {
            true => (LONGITUDE, LATITUDE, DEGREES),
            false => (X, Y, METRES),
        };
        Ok(Layout {
            delimiter: self.delimiter,
            width: self.row.cells.len(),
            body,
            time: self.column(TIME, SECONDS)?,
            node: self.required(NODE, &[])?.index,
            x: self.required(x, units)?,
            y: self.required(y, units)?,
            z: self.column(Z, METRES)?,
            in_degrees,
            titles: self.row.cells,
        })
    }
}
