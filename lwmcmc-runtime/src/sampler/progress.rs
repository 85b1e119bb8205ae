//! Progress: for the program, and on standard error as a bar on a terminal, and a few plain lines elsewhere.

use std::io::Write;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::evaluate::Ledger;

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The round of the warm-up, from 1. While the chains run, it is the last.
    pub round: usize,
    /// Of the whole run.
    pub evaluations: u64,
    /// At the point of highest posterior density so far; −∞ before there is one.
    pub best_log_likelihood: f64,
    /// The least effective sample size when the chains were last judged; 0 before that.
    pub least_ess: f64,
}

pub(super) type Listener<'a> = &'a mut dyn FnMut(&Progress);

impl Progress {
    pub(super) fn new(round: usize, counted: &Ledger, least_ess: f64) -> Self {
        let best_log_likelihood =
            counted.best.as_ref().map_or(f64::NEG_INFINITY, |(best, _)| best.log_likelihood);
        Self { round, evaluations: counted.evaluations, best_log_likelihood, least_ess }
    }
}

/// The end of a message, for a run that has about `seconds` to go if it mixes as it has.
pub(super) fn outlook(slowest: &str, seconds: f64) -> String {
    let left = HumanDuration(Duration::try_from_secs_f64(seconds.max(1.0)).unwrap_or(Duration::MAX / 2));
    format!("; `{slowest}` is slowest, and about {left} to go")
}

const TICKS: f64 = 1_000.0;

pub(super) enum Meter {
    Silent,
    Bar(ProgressBar),
    /// Each line waits twice as long as the one before, so a run of any length prints few.
    Lines {
        title: &'static str,
        started: Instant,
        next: Duration,
    },
}

impl Meter {
    pub fn new(title: &'static str, shown: bool) -> Self {
        if !shown {
            return Self::Silent;
        }
        // That is so for a file or a pipe, and also for a terminal whose `TERM` is unset or `dumb`.
        if ProgressDrawTarget::stderr().is_hidden() {
            return Self::Lines { title, started: Instant::now(), next: Duration::ZERO };
        }
        let style = ProgressStyle::with_template("{prefix:>8} [{bar:30}] {elapsed:>4} {wide_msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        let bar = ProgressBar::new(TICKS as u64).with_style(style).with_prefix(title);
        // The ticker is a thread, and panics if it cannot start.
        if std::thread::Builder::new().spawn(|| ()).is_ok_and(|thread| thread.join().is_ok()) {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Self::Bar(bar)
    }

    pub fn show(&mut self, fraction: f64, message: impl FnOnce() -> String) {
        match self {
            Self::Bar(bar) => {
                bar.set_position((fraction * TICKS) as u64);
                bar.set_message(message());
            }
            Self::Lines { title, started, next } if started.elapsed() >= *next => {
                // A closed pipe must not end the run.
                _ = writeln!(std::io::stderr(), "{title}: {}", message());
                *next = (2 * started.elapsed()).max(Duration::from_secs(5));
            }
            Self::Silent | Self::Lines { .. } => {}
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Self::Bar(bar) = self {
            bar.finish_and_clear();
        }
    }
}
