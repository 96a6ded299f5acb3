//! The progress bar of a headless run, on standard error.

use std::io::IsTerminal;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::program::Calls;
use crate::studies::Session;
use crate::text::number;

/// A run shorter than this shows no progress bar.
const QUIET_TIME: Duration = Duration::from_millis(500);
/// The resolution of the bar, fine enough for a smooth estimate of the time left.
const BAR_STEPS: u64 = 1000;

pub struct Progress {
    /// When the run began, if there is a terminal to draw on.
    began: Option<Instant>,
    bar: OnceLock<ProgressBar>,
}

impl Progress {
    pub fn new() -> Self {
        Self { began: std::io::stderr().is_terminal().then(Instant::now), bar: OnceLock::new() }
    }

    pub fn show_steps(&self, session: &Session) {
        let share = session.share_done();
        let template = match share {
            Some(_) => "[{bar:28}] {msg}, {eta} left (Ctrl-C: the result so far)",
            None => "{msg} in {elapsed} (Ctrl-C: the result so far)",
        };
        self.show(template, share, || {
            let progress = session.progress();
            format!("{} {}", number::compact(progress.steps as f64), progress.unit)
        });
    }

    pub fn show_calls(&self, calls: Calls) {
        let share = calls.share_done();
        let template = match share {
            Some(_) => "[{bar:12}] {msg} (Ctrl-C: the result so far)",
            None => "{msg} (Ctrl-C: the result so far)",
        };
        self.show(template, share, || format!("{}, {}", calls.count(), calls.outlook()));
    }

    fn show(&self, template: &str, share: Option<f64>, message: impl Fn() -> String) {
        if self.began.is_none_or(|began| began.elapsed() < QUIET_TIME) {
            return;
        }
        let bar = self.bar.get_or_init(|| {
            let style = ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(BAR_STEPS).with_style(style.progress_chars("=> "))
        });
        bar.set_message(message());
        bar.set_position((share.unwrap_or(0.0) * BAR_STEPS as f64) as u64);
    }

    pub fn clear(&self) {
        self.bar.get().into_iter().for_each(ProgressBar::finish_and_clear);
    }
}
