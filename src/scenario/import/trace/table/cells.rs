//! Cuts delimited text into rows of cells. Each is a slice of the text, so errors can point at it.

use crate::scenario::import::source::unquoted;

/// A space stands for any run of blanks.
pub const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// Further cells of a row are not kept.
pub const MAX_COLUMNS: usize = 1000;

pub struct Row<'a> {
    pub text: &'a str,
    /// Trimmed and without quotes. Empty cells at the end are left out.
    pub cells: Vec<&'a str>,
}

impl<'a> Row<'a> {
    /// A cell whose quote never closes, and which so took in the rest of the file.
    pub fn runaway_cell(&self) -> Option<&'a str> {
        let last = self.cells.last().copied();
        last.filter(|cell| cell.starts_with('"') && cell.matches('"').count() % 2 == 1)
    }

    pub fn cell(&self, column: usize) -> &'a str {
        let end = &self.text[self.text.len()..];
        self.cells.get(column).copied().unwrap_or(end)
    }
}

/// The rows that have a cell, comments left out.
pub fn rows(mut text: &str, delimiter: u8) -> impl Iterator<Item = Row<'_>> {
    std::iter::from_fn(move || {
        while !text.is_empty() {
            if is_comment(text) {
                text = text.split_once('\n').unwrap_or_default().1;
                continue;
            }
            let (row, rest) = first_row(text, delimiter);
            text = rest;
            if !row.cells.is_empty() {
                return Some(row);
            }
        }
        None
    })
}

/// A spreadsheet's `#N/A` is a damaged row, which must not vanish as a comment.
fn is_comment(text: &str) -> bool {
    const ERRORS: [&str; 7] = ["N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!"];
    let comment = text.trim_start_matches([' ', '\t']).strip_prefix('#');
    comment.is_some_and(|comment| !ERRORS.iter().any(|error| comment.starts_with(error)))
}

pub fn first_row(text: &str, delimiter: u8) -> (Row<'_>, &str) {
    let mut cells = Vec::new();
    let mut start = 0;
    let end = loop {
        let end = start + cell_length(&text[start..], delimiter);
        let cell = text[start..end].trim();
        if cells.len() <= MAX_COLUMNS && (delimiter != b' ' || !cell.is_empty()) {
            cells.push(unquoted(cell).trim());
        }
        if matches!(text.as_bytes().get(end), None | Some(b'\n')) {
            break end;
        }
        start = end + 1;
    };
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    let rest = text.get(end + 1..).unwrap_or_default();
    let text = &text[..end];
    (Row { text, cells }, rest)
}

/// Quotes count only in a cell that starts with one. There they hide delimiters and line ends.
fn cell_length(text: &str, delimiter: u8) -> usize {
    let ends = |byte| byte == delimiter || byte == b'\n' || (delimiter == b' ' && byte == b'\t');
    let first = text.bytes().find(|&byte| byte != b' ' || delimiter == b' ');
    let mut in_quotes = false;
    let end = text.bytes().position(|byte| {
        in_quotes ^= byte == b'"' && first == Some(b'"');
        !in_quotes && ends(byte)
    });
    end.unwrap_or(text.len())
}
