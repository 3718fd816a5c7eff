//! One plot as a standalone SVG: means with their intervals, and a line for each series.

use indexmap::IndexMap;

use super::{brief, escape};
use crate::study::statistics::Estimate;
use crate::study::{Experiment, Plot, Summary};

const WIDTH: f64 = 560.0;
/// The edges of the area that holds the data.
const LEFT: f64 = 62.0;
const RIGHT: f64 = WIDTH - 16.0;
const TOP: f64 = 38.0;
const BOTTOM: f64 = 270.0;
const LEGEND_TOP: f64 = BOTTOM + 60.0;
const LEGEND_ROW: f64 = 18.0;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333",
];
/// Marks around 0,0, so that series differ in print too.
const MARKS: [&str; 4] = [
    "M-3.5-3.5h7v7h-7z",
    "M0-5l5 5-5 5-5-5z",
    "M0-5l4.5 8h-9z",
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
];

/// Each series by name, with the place of each of its points on the x axis.
type Series = IndexMap<String, Vec<(usize, Estimate)>>;

pub fn render(experiment: &Experiment, plot: &Plot, summary: &Summary) -> String {
    let series = series(experiment, plot, summary);
    let (x, y) = (XAxis::new(experiment, plot), YAxis::around(&series));
    let height = LEGEND_TOP + LEGEND_ROW * series.len().div_ceil(2) as f64;
    let drawn = series.iter().enumerate().map(|(index, (name, points))| {
        // Apart by a little, so that one interval does not hide another.
        let shift =
            (index as f64 - (series.len() - 1) as f64 / 2.0) * if x.ordered { 1.5 } else { 10.0 };
        let placed: Vec<_> = points
            .iter()
            .map(|&(level, it)| (x.places[level] + shift, it))
            .collect();
        let (colour, mark) = (COLOURS[index % COLOURS.len()], MARKS[index % MARKS.len()]);
        format!(
            "<g fill=\"{colour}\" stroke=\"{colour}\">{}{}</g>\n",
            curve(&placed, &y, mark, x.ordered),
            key(index, name, mark)
        )
    });
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" width=\"{WIDTH}\" height=\"{height}\" \
         role=\"img\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#222\">\n<title>{title}</title>\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n\
         <text x=\"{LEFT}\" y=\"22\" font-size=\"14\" font-weight=\"bold\">{title}</text>\n{}{}{}</svg>\n",
        y.draw(),
        x.draw(),
        drawn.collect::<String>(),
        title = escape(&plot.title),
    )
}

fn series(experiment: &Experiment, plot: &Plot, summary: &Summary) -> Series {
    let mut series = Series::new();
    for measured in summary.of(experiment) {
        let others = measured
            .point
            .iter()
            .enumerate()
            .filter(|&(axis, _)| Some(axis) != plot.x);
        let name = others
            .map(|(_, level)| &*level.label)
            .collect::<Vec<_>>()
            .join(", ");
        let place = |axis: usize| {
            experiment.axes[axis]
                .levels
                .iter()
                .position(|level| level.label == measured.point[axis].label)
        };
        let level = plot.x.and_then(place).unwrap_or_default();
        series
            .entry(name)
            .or_default()
            .extend(measured.estimate(plot.y).map(|it| (level, it)));
    }
    series
}

fn curve(points: &[(f64, Estimate)], y: &YAxis, mark: &str, joined: bool) -> String {
    let mut corners: Vec<_> = points
        .iter()
        .filter(|_| joined)
        .map(|(x, it)| (*x, y.place(it.mean)))
        .collect();
    corners.sort_by(|a, b| a.0.total_cmp(&b.0));
    let corners: String = corners
        .iter()
        .map(|(x, y)| format!("{x:.1},{y:.1} "))
        .collect();
    let marks = points.iter().map(|(x, it)| {
        let bar = it.interval().map(|(low, high)| {
            format!(
                "<path d=\"M{x:.1} {:.1}m-3 0h6m-3 0V{:.1}m-3 0h6\"/>",
                y.place(low),
                y.place(high)
            )
        });
        format!(
            "{}<path transform=\"translate({x:.1} {:.1})\" d=\"{mark}\"/>",
            bar.unwrap_or_default(),
            y.place(it.mean)
        )
    });
    format!(
        "<polyline fill=\"none\" stroke-width=\"1.8\" points=\"{corners}\"/>{}",
        marks.collect::<String>()
    )
}

/// A series' entry in the legend, which has two columns.
fn key(index: usize, name: &str, mark: &str) -> String {
    if name.is_empty() {
        return String::new();
    }
    let (x, y) = (
        LEFT + 6.0 + (index % 2) as f64 * (RIGHT - LEFT) / 2.0,
        LEGEND_TOP + (index / 2) as f64 * LEGEND_ROW,
    );
    format!(
        "<path transform=\"translate({x} {y})\" d=\"{mark}\"/><text x=\"{}\" y=\"{}\" fill=\"#222\" stroke=\"none\">{}</text>",
        x + 12.0,
        y + 4.0,
        escape(name)
    )
}

struct XAxis<'a> {
    name: &'a str,
    labels: Vec<&'a str>,
    places: Vec<f64>,
    /// Whether its labels are numbers, so that lines between points mean something.
    ordered: bool,
}

impl<'a> XAxis<'a> {
    fn new(experiment: &'a Experiment, plot: &Plot) -> Self {
        let axis = plot.x.map(|axis| &experiment.axes[axis]);
        let labels = axis.map_or(vec![""], |axis| {
            axis.levels.iter().map(|level| &*level.label).collect()
        });
        let numbers = axis
            .and_then(|axis| axis.numbers())
            .filter(|numbers| numbers.iter().any(|&it| it != numbers[0]));
        let ordered = numbers.is_some();
        let mut values =
            numbers.unwrap_or_else(|| (0..labels.len()).map(|index| index as f64).collect());
        if plot.log_x && values.iter().all(|&value| value > 0.0) {
            values.iter_mut().for_each(|value| *value = value.ln());
        }
        let (least, most) = extent(values.iter().copied());
        let margin = if ordered { (most - least) * 0.05 } else { 0.5 };
        let place = |value: f64| {
            LEFT + (value - least + margin) / (most - least + 2.0 * margin) * (RIGHT - LEFT)
        };
        Self {
            name: axis.map_or("", |axis| &axis.name),
            labels,
            places: values.into_iter().map(place).collect(),
            ordered,
        }
    }

    /// A label that would run into the one before is left out.
    fn draw(&self) -> String {
        let (mut text, mut previous) = (String::new(), f64::NEG_INFINITY);
        for (label, &x) in self.labels.iter().zip(&self.places) {
            text += &format!("<path d=\"M{x:.1} {BOTTOM}v5\" stroke=\"#666\"/>");
            if !self.ordered || (x - previous).abs() > 7.0 * label.len() as f64 + 6.0 {
                previous = x;
                text += &centred(x, BOTTOM + 18.0, label);
            }
        }
        format!(
            "<path d=\"M{LEFT} {BOTTOM}H{RIGHT}\" stroke=\"#666\"/>{text}{}\n",
            centred((LEFT + RIGHT) / 2.0, BOTTOM + 38.0, self.name)
        )
    }
}

/// Runs from 0, or below if a mean does, in round steps.
struct YAxis {
    step: f64,
    steps: (i32, i32),
}

impl YAxis {
    fn around(series: &Series) -> Self {
        let estimates = || series.values().flatten().map(|(_, it)| it);
        let (least, most) = extent(estimates().map(|it| it.mean).chain([0.0]));
        // One wide interval may not flatten all the curves.
        let most = estimates()
            .filter_map(Estimate::interval)
            .fold(most, |top, (_, high)| top.max(high.min(1.5 * most)));
        let span = if most > least { most - least } else { 1.0 };
        let power = 10_f64.powf((span / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|size| span / (size * power) <= 6.0)
            .unwrap_or(10.0)
            * power;
        let first = (least / step).floor() as i32;
        Self {
            step,
            steps: (first, ((most / step).ceil() as i32).max(first + 1)),
        }
    }

    fn place(&self, value: f64) -> f64 {
        let (first, last) = (f64::from(self.steps.0), f64::from(self.steps.1));
        BOTTOM - ((value / self.step - first) / (last - first)).clamp(0.0, 1.0) * (BOTTOM - TOP)
    }

    fn draw(&self) -> String {
        let line = |value: f64| {
            let (y, text) = (self.place(value), brief(value));
            let text = if text.contains('.') {
                text.trim_end_matches('0').trim_end_matches('.')
            } else {
                &text
            };
            format!(
                "<path d=\"M{LEFT} {y:.1}H{RIGHT}\" stroke=\"#e4e4e4\"/><text x=\"{}\" y=\"{:.1}\" text-anchor=\"end\">{text}</text>\n",
                LEFT - 8.0,
                y + 4.0
            )
        };
        (self.steps.0..=self.steps.1)
            .map(|step| line(f64::from(step) * self.step))
            .collect()
    }
}

fn centred(x: f64, y: f64, text: &str) -> String {
    format!(
        "<text x=\"{x:.1}\" y=\"{y}\" text-anchor=\"middle\">{}</text>",
        escape(text)
    )
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold(
        (f64::INFINITY, f64::NEG_INFINITY),
        |(least, most), value| (least.min(value), most.max(value)),
    )
}
