//! R-hat and the effective sample size, given the variances and autocovariances of half-chains.

/// Shorter halves leave Geyer's sequence no lag to look at.
const SHORTEST_FOR_ESS: usize = 5;

#[derive(Clone, Copy)]
pub(super) struct Variances {
    length: usize,
    draws: f64,
    /// The mean of the halves' variances.
    within: f64,
    /// The estimate of the posterior variance, which adds the variance between the halves.
    pooled: f64,
}

impl Variances {
    /// For two or more halves of `length` draws, at least 2, with these `means`.
    pub fn new(means: &[f64], length: usize, covariance_at_0: f64) -> Self {
        let halves = means.len() as f64;
        let shift = means.iter().map(|mean| mean - means[0]).sum::<f64>() / halves;
        let squares: f64 = means.iter().map(|mean| mean - means[0] - shift).map(|gap| gap * gap).sum();
        let within = covariance_at_0 * length as f64 / (length - 1) as f64;
        Self {
            length,
            draws: halves * length as f64,
            within,
            pooled: covariance_at_0 + squares / (halves - 1.0),
        }
    }

    pub fn is_constant(&self) -> bool {
        self.pooled == 0.0
    }

    /// NaN for a constant series, and infinite for halves that are constant at different values.
    pub fn r_hat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    /// The ESS of a series that is constant although its variable is not, as ArviZ counts it.
    pub fn nominal_ess(&self) -> f64 {
        if self.length < SHORTEST_FOR_ESS { f64::NAN } else { self.draws }
    }

    pub fn correlation(&self, covariance: f64) -> f64 {
        1.0 - (self.within - covariance) / self.pooled
    }

    /// The ESS by Geyer's initial monotone sequence, unless `covariance` gives up before it ends.
    pub fn ess(&self, mut covariance: impl FnMut(usize) -> Option<f64>) -> Option<f64> {
        if self.length < SHORTEST_FOR_ESS || self.is_constant() {
            return Some(f64::NAN);
        }
        let mut correlation = |lag| covariance(lag).map(|value| self.correlation(value));
        let mut even = 1.0;
        let mut odd = correlation(1)?;
        let mut sum = 0.0;
        let mut least_pair = f64::INFINITY;
        let mut lag = 2;
        while lag + 2 < self.length && even + odd > 0.0 {
            least_pair = least_pair.min(even + odd);
            sum += least_pair;
            (even, odd) = (correlation(lag)?, correlation(lag + 1)?);
            lag += 2;
        }
        let last = if even + odd >= 0.0 { even } else { even.max(0.0) };
        // The floor keeps the estimate for antithetic chains positive and stable.
        Some(self.draws / (2.0 * sum - 1.0 + last).max(1.0 / libm::log10(self.draws)))
    }
}
