//! `runs.csv` and `points.csv`. Both have a column for each axis of any experiment.

use std::io;

use indexmap::IndexSet;

use crate::study::summary::Measured;
use crate::study::{Store, Study, Summary};
use crate::units;

/// A row for each run, with a column for each metric.
pub fn runs(study: &Study, summary: &Summary) -> io::Result<Vec<u8>> {
    let metrics: IndexSet<&str> = study
        .experiments
        .iter()
        .flat_map(|it| &it.metrics)
        .map(String::as_str)
        .collect();
    let mut table = Table::new(
        study,
        ["seed", "verdict"]
            .into_iter()
            .chain(metrics.iter().copied())
            .chain(["folder"]),
    )?;
    for measured in &summary.points {
        for row in &measured.runs {
            let own = |metric: &&str| {
                measured
                    .experiment
                    .metrics
                    .iter()
                    .position(|own| own == metric)
            };
            let values = metrics
                .iter()
                .map(|metric| number(own(metric).and_then(|index| row.values[index])));
            let cells = [row.job.run.seed.to_string(), row.end()]
                .into_iter()
                .chain(values);
            table.add(measured, cells.chain([Store::relative(row.job)]))?;
        }
    }
    table.finish()
}

/// A row for each metric at each point.
pub fn points(study: &Study, summary: &Summary) -> io::Result<Vec<u8>> {
    let mut table = Table::new(
        study,
        [
            "metric",
            "mean",
            "ci95_low",
            "ci95_high",
            "samples",
            "left_out",
        ]
        .into_iter(),
    )?;
    for measured in &summary.points {
        for (index, metric) in measured.experiment.metrics.iter().enumerate() {
            let estimate = measured.estimate(index);
            let (low, high) = estimate.and_then(|it| it.interval()).unzip();
            let figures = [estimate.map(|it| it.mean), low, high].map(number);
            let counts = [estimate.map_or(0, |it| it.samples), measured.left_out()]
                .map(|count| count.to_string());
            table.add(
                measured,
                [metric.clone()].into_iter().chain(figures).chain(counts),
            )?;
        }
    }
    table.finish()
}

struct Table<'a> {
    axes: IndexSet<&'a str>,
    writer: csv::Writer<Vec<u8>>,
}

impl<'a> Table<'a> {
    fn new(study: &'a Study, headings: impl Iterator<Item = &'a str>) -> io::Result<Self> {
        let axes: IndexSet<&str> = study
            .experiments
            .iter()
            .flat_map(|it| &it.axes)
            .map(|axis| &*axis.name)
            .collect();
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(
            ["experiment"]
                .into_iter()
                .chain(axes.iter().copied())
                .chain(headings)
                .map(as_text),
        )?;
        Ok(Self { axes, writer })
    }

    fn add(&mut self, measured: &Measured, cells: impl Iterator<Item = String>) -> io::Result<()> {
        let label = |name: &&str| {
            let index = measured
                .experiment
                .axes
                .iter()
                .position(|axis| axis.name == *name);
            index.map_or("", |index| &measured.point[index].label)
        };
        let labels = [&*measured.experiment.name]
            .into_iter()
            .chain(self.axes.iter().map(label));
        Ok(self.writer.write_record(labels.map(as_text).chain(cells))?)
    }

    fn finish(self) -> io::Result<Vec<u8>> {
        self.writer
            .into_inner()
            .map_err(csv::IntoInnerError::into_error)
    }
}

fn number(value: Option<f64>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}

/// Keeps a spreadsheet from taking a user's label for a formula.
fn as_text(cell: &str) -> String {
    let is_formula =
        cell.trim_start().starts_with(['=', '+', '-', '@']) && units::parse_number(cell).is_none();
    format!("{}{cell}", if is_formula { "'" } else { "" })
}
