//! Fits a straightening, so that each mode's points come as close to a Gaussian as they can. Hinges are added one
//! at a time, by projection pursuit, and all are then refined together. Held-out points decide which stay.

mod points;
mod pursuit;
mod refinement;
#[cfg(test)]
mod tests;

use self::points::{FREEDOM, Straight, squared_radii, through};
use self::refinement::refined;
use super::cloud::{Cloud, total, weighted_sum};
use super::straightening::Straightening;
use crate::lanes::Lanes;
use crate::random::Random;

/// Each costs an exponential and a logarithm at every step.
const MOST_HINGES: usize = 12;
/// What a hinge must gain, in nats for each held-out point.
const LEAST_GAIN: f64 = 0.04;
/// The same for the first, which commits every later fit to refining it.
const LEAST_FIRST_GAIN: f64 = 0.12;
/// The points of one mode.
pub(super) struct Split {
    pub train: Cloud,
    pub test: Cloud,
}

impl Cloud {
    pub(super) fn straightened(&self, straightening: &Straightening) -> Self {
        self.at(through(straightening, self, &mut Vec::new()))
    }
}

impl Straightening {
    /// One that fits `modes` clearly better than this, if there is one.
    pub(super) fn improved(&self, modes: &[Split], random: &mut Random) -> Option<Self> {
        let before = misfit(self, modes)?;
        let mut best = self.clone();
        let mut least = before;
        let mut offer = |trial: Self, margin: f64, best: &mut Self| {
            let better = misfit(&trial, modes).filter(|misfit| *misfit < least - margin);
            better.map(|misfit| (*best, least) = (trial, misfit)).is_some()
        };
        offer(refined(best.clone(), modes), 0.0, &mut best);
        for at in (0..best.0.len()).rev() {
            let mut fewer = best.clone();
            fewer.0.remove(at);
            offer(fewer, -0.5 * LEAST_GAIN, &mut best);
        }
        let masses: Vec<f64> = modes.iter().map(|mode| total(&mode.train.weights)).collect();
        while best.0.len() < MOST_HINGES {
            let mode = &modes[random.choose(&masses, masses.iter().sum())];
            let Some(hinge) = Straight::of(&best, &mode.train).and_then(|it| it.pursue()) else { break };
            let margin = if best.0.is_empty() { LEAST_FIRST_GAIN } else { LEAST_GAIN };
            if !offer(refined(Self([&best.0[..], &[hinge]].concat()), modes), margin, &mut best) {
                break;
            }
        }
        (least < before - LEAST_GAIN).then_some(best)
    }
}

/// Minus the mean log density of the held-out points, up to a constant.
fn misfit(straightening: &Straightening, modes: &[Split]) -> Option<f64> {
    let mut sum = 0.0;
    let mut weight = 0.0;
    for Split { train, test } in modes {
        let gaussian = Straight::of(straightening, train)?.gaussian;
        let radii = squared_radii(&gaussian, &through(straightening, test, &mut Vec::new()));
        let logs: Vec<Lanes> = radii.iter().map(|radius| radius.map(|it| (it / FREEDOM).ln_1p())).collect();
        sum += 0.5 * (FREEDOM + test.dimension() as f64) * weighted_sum(&logs, &test.weights)
            + gaussian.log_volume * total(&test.weights);
        weight += total(&test.weights);
    }
    Some(sum / weight).filter(|it| it.is_finite())
}
