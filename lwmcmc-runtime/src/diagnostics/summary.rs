//! One variable's moments, quantiles and convergence diagnostics.

use super::autocovariance::Fourier;
use super::halves::{Halves, centre, split};
use super::indicator;
use super::quantiles::quantile_by;
use super::ranks::Ranks;
use crate::lanes::{dot, vectorised};

/// What the draws of one scalar say. A figure that cannot be computed is NaN.
///
/// R-hat needs 4 draws in each chain, and the ESS and the MCSE need 10. None of them exists if all
/// the draws are equal. A NaN draw makes every figure NaN; an infinite one spoils only the moments.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub sd: f64,
    /// The Monte Carlo standard error of the mean.
    pub mcse_mean: f64,
    /// The 5% quantile.
    pub q05: f64,
    /// The median.
    pub q50: f64,
    /// The 95% quantile.
    pub q95: f64,
    /// The effective sample size of the rank-normalised draws.
    pub ess_bulk: f64,
    /// The lesser of the effective sample sizes of the 5% and 95% quantiles.
    pub ess_tail: f64,
    /// The greater of the rank-normalised and the folded split R-hat.
    pub r_hat: f64,
}

impl Summary {
    const UNKNOWN: Self = Self {
        mean: f64::NAN,
        sd: f64::NAN,
        mcse_mean: f64::NAN,
        q05: f64::NAN,
        q50: f64::NAN,
        q95: f64::NAN,
        ess_bulk: f64::NAN,
        ess_tail: f64::NAN,
        r_hat: f64::NAN,
    };
}

/// Summarises one variable after another, keeping its tables and scratch space between them.
#[derive(Default)]
pub struct Summariser {
    halves: Vec<f64>,
    middles: Vec<f64>,
    series: Vec<f64>,
    ranks: Ranks,
    fourier: Fourier,
}

impl Summariser {
    /// A summariser that holds no memory yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same as [`summarise`], to the bit.
    pub fn summarise(&mut self, draws: &[f64], chains: usize) -> Summary {
        if draws.is_empty() || draws.len() > Ranks::CAPACITY || has_nan(draws) {
            return Summary::UNKNOWN;
        }
        let half = split(draws, chains, &mut self.halves, &mut self.middles);
        self.ranks.sort(&self.halves, &self.middles);
        let [q05, q50, q95] =
            [0.05, 0.5, 0.95].map(|p| quantile_by(self.ranks.len(), |rank| self.ranks.at(rank), p));
        let unit = unit_of(draws);
        let (mean, sd) = match unit {
            Some(unit) => self.moments(draws, unit),
            None => (draws.iter().filter(|draw| draw.is_infinite()).sum(), f64::NAN),
        };
        let mut summary = Summary { mean, sd, q05, q50, q95, ..Summary::UNKNOWN };
        if half < 2 || self.halves.iter().all(|&draw| draw == self.halves[0]) {
            return summary;
        }

        self.ranks.normalise(&mut self.series);
        let bulk = Halves::new(&mut self.series, half);
        summary.ess_bulk = bulk.ess(&mut self.fourier);
        summary.r_hat = bulk.r_hat();
        self.ranks.normalise_folded(&mut self.series);
        // `max` passes over the NaN of a constant folded series.
        summary.r_hat = summary.r_hat.max(Halves::new(&mut self.series, half).r_hat());
        summary.ess_tail = self.ess_quantile(0.05, half).min(self.ess_quantile(0.95, half));
        summary.mcse_mean = unit.map_or(f64::NAN, |unit| sd / self.ess_mean(unit, half).sqrt());
        summary
    }

    fn moments(&mut self, draws: &[f64], unit: f64) -> (f64, f64) {
        rescale(draws, unit, &mut self.series);
        let mean = centre(&mut self.series);
        let variance = dot(&self.series, &self.series) / (draws.len() - 1) as f64;
        (mean * unit, variance.sqrt() * unit)
    }

    fn ess_mean(&mut self, unit: f64, half: usize) -> f64 {
        rescale(&self.halves, unit, &mut self.series);
        Halves::new(&mut self.series, half).ess(&mut self.fourier)
    }

    fn ess_quantile(&mut self, p: f64, half: usize) -> f64 {
        // The draw under the quantile cuts in the same place, and is free of rounding.
        let cut = self.ranks.at((p * (self.ranks.len() - 1) as f64) as usize);
        indicator::ess_at_most(cut, &self.halves, half).unwrap_or_else(|| {
            self.series.clear();
            self.series.extend(self.halves.iter().map(|&draw| f64::from(draw <= cut)));
            Halves::new(&mut self.series, half).ess(&mut self.fourier)
        })
    }
}

vectorised! {
    fn has_nan(draws: &[f64]) -> bool {
        draws.iter().fold(false, |any, draw| any | draw.is_nan())
    }

    /// A power of two near the largest draw, if all are finite. Dividing by it is exact, and keeps
    /// squares from overflowing or vanishing.
    fn unit_of(draws: &[f64]) -> Option<f64> {
        const EXPONENT_BITS: u32 = (f64::INFINITY.to_bits() >> 32) as u32;
        let exponent = draws.iter().fold(0, |largest, draw| largest.max((draw.to_bits() >> 32) as u32 & EXPONENT_BITS));
        (exponent != EXPONENT_BITS).then(|| f64::from_bits(u64::from(exponent) << 32).max(f64::MIN_POSITIVE))
    }
}

fn rescale(draws: &[f64], unit: f64, series: &mut Vec<f64>) {
    let factor = unit.recip();
    series.clear();
    series.extend(draws.iter().map(|draw| draw * factor));
}

/// Summarises `chains` chains of equal length, stored one after another.
///
/// For many variables, a [`Summariser`] is faster.
pub fn summarise(draws: &[f64], chains: usize) -> Summary {
    Summariser::new().summarise(draws, chains)
}

/// The effective sample size of the mean. It needs no sort.
pub fn ess_mean(draws: &[f64], chains: usize) -> f64 {
    let mut scratch = Summariser::new();
    let half = split(draws, chains, &mut scratch.halves, &mut scratch.middles);
    unit_of(draws).filter(|_| half >= 2).map_or(f64::NAN, |unit| scratch.ess_mean(unit, half))
}
