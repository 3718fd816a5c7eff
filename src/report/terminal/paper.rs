//! The testbed paper's table: control overhead, unwanted streams and effective data.

use indexmap::IndexSet;

use super::format::{columns, fixed, percent, words};
use crate::analysis::Results;
use crate::analysis::results::Table;
use crate::scenario::{Reference, Scenario};

const MOST_NODES: usize = 3;
const ROWS: [&str; 5] = [
    "Control overhead",
    "Unwanted streams",
    "Effective data",
    "Total",
    "Repeats (not in total)",
];

/// The figures under one heading, in the order of `ROWS`.
pub struct Column {
    heading: String,
    kbps: [Option<f64>; 5],
}

impl Column {
    pub fn of(heading: &str, table: &Table) -> Self {
        Self {
            heading: heading.to_owned(),
            kbps: [
                table.control_kbps,
                table.unwanted_kbps,
                table.data_kbps,
                table.total_kbps,
                table.repeat_kbps,
            ],
        }
    }

    fn published(reference: &Reference) -> Self {
        let parts = [
            reference.control_kbps,
            reference.unwanted_kbps,
            reference.data_kbps,
        ];
        let [control, unwanted, data] = parts.map(Some);
        Self {
            heading: "published".to_owned(),
            kbps: [control, unwanted, data, Some(parts.iter().sum()), None],
        }
    }

    fn cells(&self, row: usize) -> [String; 2] {
        let [.., total, _] = self.kbps;
        let share = self.kbps[row].zip(total.filter(|&total| total > 0.0));
        let in_total = row + 1 < ROWS.len();
        let share = in_total.then(|| percent(share.map(|(part, total)| part / total)));
        [fixed(self.kbps[row], 2), share.unwrap_or_default()]
    }
}

/// The table, with kb/s and a percentage under each heading.
pub fn lines(shown: &[Column]) -> Vec<String> {
    columns(rows(shown), 1)
}

/// The cells of [`lines`].
pub fn rows(shown: &[Column]) -> Vec<Vec<String>> {
    let mut head = words(&[""]);
    for column in shown {
        head.extend([format!("{} kb/s", column.heading), "share".to_owned()]);
    }
    let rows = ROWS.iter().enumerate().map(|(row, &name)| {
        let cells = shown.iter().flat_map(|column| column.cells(row));
        [name.to_owned()].into_iter().chain(cells).collect()
    });
    [head].into_iter().chain(rows).collect()
}

/// The table at the first receivers, or with no flows at the first nodes.
pub fn block(results: &Results, scenario: &Scenario) -> Vec<String> {
    let reference = scenario.reference.as_ref();
    let compared = reference.map(|reference| scenario.name_of(reference.node));
    let receivers = results.flows.values().flat_map(|it| it.receivers.keys());
    let mut names: IndexSet<&str> = receivers.map(String::as_str).collect();
    if names.is_empty() {
        names.extend(results.nodes.keys().map(String::as_str));
    }
    let count = names.len();
    names.retain(|&name| Some(name) != compared);
    names.truncate(MOST_NODES - 2 * usize::from(compared.is_some()));
    names.extend(compared);
    let tables = (names.iter()).filter_map(|&name| Some((name, &results.nodes.get(name)?.table)));
    let mut shown: Vec<_> = tables.map(|(name, it)| Column::of(name, it)).collect();
    shown.extend(reference.map(Column::published));

    let mut title = "Sent and heard".to_owned();
    if !scenario.flows.is_empty() {
        title += " while flows were active";
    }
    if count > names.len() {
        title += &format!(" ({} of {count} nodes)", names.len());
    }
    let source = reference.zip(compared).map(|(reference, node)| {
        let source = super::format::inert(&reference.source);
        format!("  published, to compare with {node}: {source}")
    });
    let lines = [title].into_iter().chain(lines(&shown));
    lines.chain(source).collect()
}
