//! A study's summary as files: tidy CSV, SVG plots and one page. Equal runs give equal bytes.

mod page;
mod plot;
mod tables;

use std::path::Path;
use std::{fs, io};

use super::{Error, Experiment, Study, Summary, cannot};
use crate::report::terminal::format::{columns, inert};

pub const PAGE: &str = "index.html";
const PLOTS: &str = "plots";

pub fn write(study: &Study, summary: &Summary, folder: &Path) -> Result<(), Error> {
    let write_all = || -> io::Result<()> {
        fs::write(folder.join("runs.csv"), tables::runs(study, summary)?)?;
        fs::write(folder.join("points.csv"), tables::points(study, summary)?)?;
        fs::write(folder.join(PAGE), page::render(study, summary))?;
        _ = fs::remove_dir_all(folder.join(PLOTS));
        fs::create_dir(folder.join(PLOTS))?;
        study.experiments.iter().try_for_each(|experiment| {
            let mut plots = experiment.plots.iter().enumerate();
            plots.try_for_each(|(index, it)| {
                fs::write(
                    folder.join(plot_file(experiment, index)),
                    plot::render(experiment, it, summary),
                )
            })
        })
    };
    write_all().map_err(cannot(format!("write the results in {}", folder.display())))
}

/// Each experiment's means, for a terminal.
pub fn text(study: &Study, summary: &Summary) -> String {
    let block = |experiment: &Experiment| {
        let rows = grid(experiment, summary)
            .into_iter()
            .map(|row| row.iter().map(|cell| inert(cell)).collect());
        format!(
            "{}\n{}\n",
            experiment.name,
            columns(rows, experiment.axes.len()).join("\n")
        )
    };
    study
        .experiments
        .iter()
        .map(block)
        .collect::<Vec<_>>()
        .join("\n")
}

/// Headings, and then a row for each point: its labels, each metric's mean and margin, and its runs.
fn grid(experiment: &Experiment, summary: &Summary) -> Vec<Vec<String>> {
    let names = experiment
        .axes
        .iter()
        .map(|axis| &axis.name)
        .chain(&experiment.metrics);
    let mut rows = vec![names.cloned().chain(["runs".to_owned()]).collect()];
    for measured in summary.of(experiment) {
        let cell = |metric| match measured.estimate(metric) {
            Some(it) => {
                brief(it.mean)
                    + &it
                        .margin
                        .map_or_else(String::new, |margin| format!(" ± {}", brief(margin)))
            }
            None => "-".to_owned(),
        };
        let runs = format!(
            "{} of {}",
            measured.runs.len() - measured.left_out(),
            measured.runs.len()
        );
        let labels = measured.point.iter().map(|level| level.label.clone());
        rows.push(
            labels
                .chain((0..experiment.metrics.len()).map(cell))
                .chain([runs])
                .collect(),
        );
    }
    rows
}

fn plot_file(experiment: &Experiment, index: usize) -> String {
    format!("{PLOTS}/{}-{}.svg", experiment.name, index + 1)
}

/// About three significant digits, and never an exponent.
fn brief(value: f64) -> String {
    let decimals = if value == 0.0 {
        0.0
    } else {
        2.0 - value.abs().log10().floor()
    };
    format!("{value:.*}", decimals.clamp(0.0, 5.0) as usize)
}

/// For HTML and SVG alike.
fn escape(text: &str) -> String {
    inert(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
