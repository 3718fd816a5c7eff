//! Tables of time, node, x, y and perhaps z: CSV as spreadsheets save it, and ONE's movement files.
//!
//! Rows may come in any order. A node moves straight from each of its rows to the next.

mod cells;
mod header;

use super::{Recording, bonnmotion};
use crate::mobility::Point;
use crate::scenario::import::Result;
use crate::scenario::import::geo::{Degrees, LATITUDE, LONGITUDE};
use crate::scenario::import::source::{Kind, Source, is_digits, words};
use cells::Row;
pub use header::missing_column;
use header::{Column, Layout};

const HEADER_HINT: &str = "start the file with a header such as `time,node,x,y`";

pub fn has_header(source: Source) -> bool {
    Layout::of_header(source).is_some()
}

/// Whether this is a table with no names for its columns.
pub fn is_bare(source: Source) -> bool {
    bare_layout(source).is_some()
}

fn bare_layout(source: Source<'_>) -> Option<Layout<'_>> {
    one_movement(source).or_else(|| {
        b";,".iter().find_map(|&delimiter| {
            let row = cells::rows(source.text, delimiter).next()?;
            let starts_with_time = row.cells[0].replace(',', ".").parse::<f64>().is_ok();
            let layout = Layout::in_default_order(source.text, delimiter, row.cells.len());
            (starts_with_time && matches!(layout.width, 4 | 5)).then_some(layout)
        })
    })
}

/// ONE starts with the bounds of time, x and y, and goes on with `t id x y`.
fn one_movement(source: Source<'_>) -> Option<Layout<'_>> {
    let mut lines = source.lines();
    let (bounds, row) = (lines.next()?, lines.next()?);
    let numbers = words(bounds, 7).into_iter().map(str::parse::<f64>);
    let fits = numbers.map(|number| number.is_ok()).eq([true; 6]) && words(row, 5).len() == 4;
    let body = source.text.split_once(bounds)?.1;
    (fits && !bonnmotion::is_marked_3d(source.text))
        .then(|| Layout::in_default_order(body, b' ', 4))
}

struct Reader<'a> {
    recording: Recording<'a>,
    layout: Layout<'a>,
    /// The first place in a table of degrees.
    origin: Option<Degrees>,
    /// The first number with a point, and the first with a comma.
    point: Option<&'a str>,
    comma: Option<&'a str>,
    /// Whether some comma cannot have separated thousands.
    comma_is_decimal: bool,
}

pub fn read(source: Source<'_>) -> Result<Recording<'_>> {
    let layout = Layout::of_header(source).or_else(|| bare_layout(source).map(Ok));
    let layout = layout.ok_or_else(|| source.file_error(HEADER_HINT))??;
    let mut reader = Reader {
        recording: Recording::new(source),
        origin: None,
        point: None,
        comma: None,
        comma_is_decimal: layout.delimiter == b';',
        layout,
    };
    for row in cells::rows(reader.layout.body, reader.layout.delimiter) {
        reader.row(&row)?;
    }
    reader.check_decimal_mark()?;
    reader.note_columns();
    Ok(reader.recording)
}

impl<'a> Reader<'a> {
    fn row(&mut self, row: &Row<'a>) -> Result<()> {
        let (source, layout) = (self.recording.source, &self.layout);
        let id = row.cell(layout.node);
        if row.cells == layout.titles {
            self.recording.notes.count("repeated headers ignored");
            return Ok(());
        }
        if let Some(cell) = row.runaway_cell() {
            return Err(source.error(cell, "this quote is never closed"));
        }
        if row.cells.len() > layout.width {
            let cause = format!("this row has more than the table's {} cells", layout.width);
            let fix = "with decimal commas, separate the cells by semicolons";
            return Err(source.error(row.text, cause).with_fix(fix));
        }
        let is_blank = |index| row.cell(index).is_empty();
        let is_bare_time = [layout.node, layout.x.index, layout.y.index].map(is_blank) == [true; 3];
        let seconds = layout
            .time
            .map(|time| self.number(row, time, Kind::Time))
            .transpose()?;
        if is_bare_time && seconds.is_some() {
            self.recording.notes.count("rows with only a time ignored");
            return Ok(());
        }
        let point = self.point(row)?;
        let node = self.recording.node(whole_number(id), id)?;
        if seconds.is_none() && !self.recording.tracks[node].waypoints.is_empty() {
            let cause = "this node has a second row, but no column is called `time`";
            return Err(source.error(id, cause).with_fix(HEADER_HINT));
        }
        self.recording
            .add_waypoint(node, seconds.unwrap_or(0.0), point, row.text)
    }

    fn point(&mut self, row: &Row<'a>) -> Result<Point> {
        let Layout { x, y, z, .. } = self.layout;
        let z = z.filter(|z| !row.cell(z.index).is_empty());
        let z = z.map_or(Ok(0.0), |z| self.number(row, z, Kind::Coordinate))?;
        if !self.layout.in_degrees {
            let x = self.number(row, x, Kind::Coordinate)?;
            let y = self.number(row, y, Kind::Coordinate)?;
            return Ok(Point { x, y, z });
        }
        let degrees = Degrees {
            latitude: self.number(row, y, LATITUDE)?,
            longitude: self.number(row, x, LONGITUDE)?,
        };
        Ok(degrees.project(*self.origin.get_or_insert(degrees), z))
    }

    fn number(&mut self, row: &Row<'a>, column: Column, kind: Kind) -> Result<f64> {
        let (source, cell) = (self.recording.source, row.cell(column.index));
        if cell.is_empty() {
            let cause = format!("this row has no number in column {}", column.index + 1);
            return Err(source.error(row.text, cause));
        }
        let mut value = kind.parse(cell);
        if cell.contains('.') {
            self.point.get_or_insert(cell);
        } else if let Some((whole, fraction)) = cell.split_once(',') {
            self.comma.get_or_insert(cell);
            let whole_digits = whole.trim_start_matches('-');
            self.comma_is_decimal |=
                fraction.len() != 3 || whole_digits.len() > 3 || whole_digits.starts_with('0');
            value = kind.parse(&format!("{whole}.{fraction}"));
        }
        if column.unit != 1.0 {
            // The limits are those of the converted value: nanoseconds since 1970 are a fair time.
            let number = cell.replace(',', ".").parse::<f64>();
            value = number.map_or(value, |number| {
                kind.parse(&(number * column.unit).to_string())
            });
        }
        value.map_err(|cause| source.error(cell, cause))
    }

    fn check_decimal_mark(&self) -> Result<()> {
        let (at, cause) = match (self.comma, self.point) {
            (Some(comma), Some(_)) => (comma, "this number has a comma, and others have a point"),
            (Some(comma), None) if !self.comma_is_decimal => {
                (comma, "this comma could mark decimals or thousands")
            }
            _ => return Ok(()),
        };
        let error = self.recording.source.error(at, cause);
        Err(error.with_fix("save the numbers with one decimal mark and no thousands separator"))
    }

    fn note_columns(&mut self) {
        let (layout, notes) = (&self.layout, &mut self.recording.notes);
        if layout.titles.is_empty() && layout.delimiter != b' ' {
            notes.remark("there is no header, so the columns are taken as time, node, x, y, z");
        }
        let used = 3 + layout.time.iter().chain(&layout.z).count();
        notes.add("columns ignored", layout.width.saturating_sub(used));
    }
}

/// Data frames write node 7 as `7.0`.
fn whole_number(id: &str) -> &str {
    id.strip_suffix(".0")
        .filter(|id| is_digits(id))
        .unwrap_or(id)
}
