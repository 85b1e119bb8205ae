//! Finds the modes and the best point of a fit.

use std::sync::Arc;

use super::modes::{Best, Mode, Names};
use super::result::Fit;
use crate::diagnostics::summarise;
use crate::order::Order;

/// A mode with a smaller share has too few draws in a default run to describe.
const LEAST_SHARE: f64 = 0.002;

impl Fit {
    /// The number, the share of the draws and the peak of each mode, heaviest first.
    pub(crate) fn peaks(&self) -> Vec<(usize, f64, &[f64])> {
        let modes = self.record.findings.modes.iter().enumerate();
        let mut peaks: Vec<_> = modes
            .map(|(number, mode)| (number, self.columns.share_of(number as f64), mode.peak.as_slice()))
            .collect();
        peaks.retain(|(_, share, peak)| *share >= LEAST_SHARE && !peak.is_empty());
        peaks.sort_descending(|it| it.1);
        peaks
    }

    /// The separate modes that hold at least 0.2% of the draws, heaviest first.
    pub fn modes(&self) -> &[Mode] {
        self.modes.get_or_init(|| {
            let count = self.record.layout.names.len();
            let names = Arc::new(self.first_names(count));
            let describe = |(number, share, peak): (usize, f64, &[f64])| {
                let within = |(at, column): (usize, &Vec<f64>)| {
                    let own =
                        column.iter().zip(self.columns.modes()).filter(|(_, mode)| **mode == number as f64);
                    let own: Vec<f64> = own.map(|(value, _)| *value).collect();
                    self.record
                        .layout
                        .circle_of(at)
                        .map_or_else(|| summarise(&own, 1), |it| it.summarise(&own, 1))
                };
                let summaries = self.columns.scalars()[..count].iter().enumerate().map(within).collect();
                Mode { share, peak: peak.to_vec(), names: Arc::clone(&names), summaries }
            };
            self.peaks().into_iter().map(describe).collect()
        })
    }

    fn first_names(&self, count: usize) -> Names {
        Names { names: self.record.layout.names[..count].to_vec(), labels: self.record.labels.clone() }
    }

    /// The point of highest posterior density that the run saw, also if it was cut short. It is
    /// `None` if no point with a density was evaluated.
    pub fn best(&self) -> Option<Best> {
        let count = self.record.layout.parameter_count();
        let mut all = self.record.warmup.clone();
        all.absorb(&self.record.sampling());
        let (values, log_posterior, log_likelihood) = match all.best {
            Some((evaluation, values)) => (values, evaluation.declared(), evaluation.log_likelihood),
            None => {
                let heights = self.columns.log_density().iter().enumerate().filter(|(_, it)| !it.is_nan());
                let (draw, height) = heights.max_by(|a, b| a.1.total_cmp(b.1))?;
                (self.columns.draw(draw, count), *height, f64::NAN)
            }
        };
        Some(Best { values, log_posterior, log_likelihood, names: self.first_names(count) })
    }
}
