//! Shows how far some work has come: a bar on a terminal, and elsewhere a plain line now and then.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::output;

/// Often enough that a CI log shows life, seldom enough that it stays short.
const LINE_INTERVAL: Duration = Duration::from_secs(10);
const BAR_STEPS: u64 = 1000;

pub struct Progress {
    label: String,
    bar: Option<ProgressBar>,
    began: Instant,
    last_line: Instant,
}

impl Progress {
    pub fn new(label: &str) -> Self {
        let capable =
            stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|term| term != "dumb");
        let style = ProgressStyle::with_template("{prefix} [{wide_bar}] {msg}")
            .ok()
            .filter(|_| capable);
        let bar = style.map(|style| {
            ProgressBar::new(BAR_STEPS)
                .with_style(style.progress_chars("=> "))
                .with_prefix(label.to_owned())
        });
        Self {
            label: label.to_owned(),
            bar,
            began: Instant::now(),
            last_line: Instant::now(),
        }
    }

    /// `share` is the part of the work that is done, from 0 to 1.
    pub fn show(&mut self, share: f64, state: impl FnOnce() -> String) {
        let left = self.began.elapsed().as_secs_f64() * (1.0 - share).max(0.0) / share;
        let message = || {
            if share > 0.0 {
                format!("{}, about {left:.0} s left", state())
            } else {
                state()
            }
        };
        if let Some(bar) = &self.bar {
            bar.set_position((share * BAR_STEPS as f64) as u64);
            bar.set_message(message());
        } else if self.last_line.elapsed() >= LINE_INTERVAL {
            self.last_line = Instant::now();
            output::note(format_args!("{}: {}", self.label, message()));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
