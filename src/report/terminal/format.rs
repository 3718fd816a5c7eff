//! Numbers, lists and plain columns, as the terminal shows them.

use std::cmp::Reverse;

use comfy_table::{CellAlignment, Table, presets};

use crate::analysis::results::Losses;

const INDENT: &str = "  ";
const NO_VALUE: &str = "-";

/// With a fixed number of decimals.
pub fn fixed(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(
        || NO_VALUE.to_owned(),
        |value| format!("{value:.decimals$}"),
    )
}

/// A share of 1. It reads 0 or 100 only if it is.
pub fn percent(share: Option<f64>) -> String {
    let shown = |share: f64| match share {
        0.0 | 1.0.. => share,
        _ => share.clamp(0.0001, 0.9999),
    };
    share.map_or_else(
        || NO_VALUE.to_owned(),
        |share| format!("{:.2}%", shown(share) * 100.0),
    )
}

/// The first `most` items, and how many more there are.
pub fn listed(items: impl IntoIterator<Item = String>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(most).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// Each cause with its count, the commonest first.
pub fn causes(losses: &Losses) -> String {
    let mut causes: Vec<_> = losses.iter().collect();
    causes.sort_by_key(|&(_, count)| Reverse(count));
    let shown = causes.iter().map(|(cause, n)| format!("{cause} ({n})"));
    listed(shown, causes.len())
}

/// Somebody else's text, with nothing left in it that would drive a terminal.
pub fn inert(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Indented lines of columns with no rules. The first `text_columns` are set left and the rest right.
pub fn columns(rows: impl IntoIterator<Item = Vec<String>>, text_columns: usize) -> Vec<String> {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).add_rows(rows);
    table.discover_columns();
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        if index >= text_columns {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    let lines = table.lines();
    lines.map(|line| indented(line.trim_end())).collect()
}

pub fn indented(line: &str) -> String {
    format!("{INDENT}{line}")
}

/// A row of fixed words.
pub fn words(cells: &[&str]) -> Vec<String> {
    cells.iter().map(|&cell| cell.to_owned()).collect()
}

/// Blocks of lines with a blank line between them. Empty blocks are left out.
pub fn page(blocks: impl IntoIterator<Item = Vec<String>>) -> String {
    let filled = blocks.into_iter().filter(|block| !block.is_empty());
    let blocks: Vec<_> = filled.map(|block| block.join("\n") + "\n").collect();
    blocks.join("\n")
}
