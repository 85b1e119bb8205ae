//! What replicated chains say of one sampler, and how two samplers compare.

use super::Estimate;

/// One sampler's asymptotic variances for `N` test functions, and its cost.
/// [`Replicas::variances`](super::Replicas::variances) measures them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variances<const N: usize> {
    /// For each function, the limit of T times the variance of its mean over T steps.
    pub estimates: [Estimate; N],
    /// False if some function was still correlated across half a chain. Its estimate is then too
    /// low, and more steps are needed.
    pub long_enough: bool,
    /// The time of one step on one thread: the median over many short stretches, so that other work
    /// on the machine matters little. It is the only field that a seed does not fix.
    pub seconds_per_step: f64,
}

impl<const N: usize> Variances<N> {
    /// These variances over those of `baseline`, for equal numbers of steps. Below 1, this sampler
    /// is the better. The errors take the two runs as independent, so give them different seeds.
    /// A ratio is not finite where the baseline's function never changed.
    pub fn ratios(&self, baseline: &Self) -> [Estimate; N] {
        std::array::from_fn(|function| self.estimates[function].over(baseline.estimates[function]))
    }

    /// The same for equal time. The errors leave out that of the timing.
    pub fn ratios_for_equal_time(&self, baseline: &Self) -> [Estimate; N] {
        self.ratios(baseline).map(|ratio| ratio.times(self.seconds_per_step / baseline.seconds_per_step))
    }
}
