//! The study's page: one file with no script, which works offline.

use super::{escape, grid, plot, plot_file};
use crate::study::{Experiment, Store, Study, Summary};

const STYLE: &str = "
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 82rem; margin: 2rem auto; padding: 0 1rem }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 30rem), 1fr)); gap: 1rem }
svg { width: 100%; height: auto; border-radius: 6px }
.table { overflow-x: auto; margin-top: 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #8884 }
";

pub fn render(study: &Study, summary: &Summary) -> String {
    let title = escape(&study.title);
    let sections: String = study
        .experiments
        .iter()
        .map(|experiment| section(experiment, summary))
        .collect();
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>{STYLE}</style>\n<h1>{title}</h1>\n\
         <p>Means over the seeds, with 95% confidence intervals. \
         As CSV: <a href=\"points.csv\">each point</a>, <a href=\"runs.csv\">each run</a>.</p>\n{}{sections}</html>\n",
        left_out(summary)
    )
}

fn left_out(summary: &Summary) -> String {
    let items = summary.left_out().map(|row| {
        let (run, folder) = (escape(&row.job.run.to_string()), Store::relative(row.job));
        format!(
            "<li><b>{}</b>: {run} (<a href=\"{folder}/results.json\">{folder}</a>)</li>\n",
            row.end()
        )
    });
    match items.collect::<String>() {
        items if items.is_empty() => items,
        items => format!("<h2>Runs that are not averaged</h2>\n<ul>\n{items}</ul>\n"),
    }
}

fn section(experiment: &Experiment, summary: &Summary) -> String {
    let figure = |(index, it)| {
        format!(
            "<a href=\"{}\">{}</a>\n",
            plot_file(experiment, index),
            plot::render(experiment, it, summary)
        )
    };
    let plots: String = experiment.plots.iter().enumerate().map(figure).collect();
    let line = |(index, cells): (usize, Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cells = cells
            .iter()
            .map(|cell| format!("<{tag}>{}</{tag}>", escape(cell)));
        format!("<tr>{}</tr>\n", cells.collect::<String>())
    };
    let rows: String = grid(experiment, summary)
        .into_iter()
        .enumerate()
        .map(line)
        .collect();
    let name = escape(&experiment.name);
    format!(
        "<h2>{name}</h2>\n<div class=\"plots\">\n{plots}</div>\n<div class=\"table\"><table>\n{rows}</table></div>\n"
    )
}
