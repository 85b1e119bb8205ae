//! Observations grouped by the distribution that they share, prepared once for many evaluations.

use super::special::{ln_factorial, poisson_term};
use super::validity::is_whole;
use crate::lanes::{Lanes, WIDTH};

/// The most groups in a [`Chunk`].
pub(super) const CHUNK: usize = 128;

/// Groups of observations. The members of a group follow one distribution.
#[derive(Clone, Debug, Default)]
pub struct Groups {
    len: usize,
    chunks: Vec<Chunk>,
    /// All values if each group has one, and else none.
    singles: Vec<f64>,
}

impl Groups {
    /// Each group holds at least one value, and no NaN.
    #[doc(hidden)]
    pub fn new(groups: &[Vec<f64>]) -> Self {
        let singles = if groups.iter().all(|group| group.len() == 1) { groups.concat() } else { Vec::new() };
        Self { len: groups.len(), chunks: groups.chunks(CHUNK).map(Chunk::new).collect(), singles }
    }

    #[inline]
    #[doc(hidden)]
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    #[doc(hidden)]
    pub fn values(&self, group: usize) -> &[f64] {
        self.chunks[group / CHUNK].values(group % CHUNK)
    }

    #[inline]
    pub(super) fn singles(&self) -> &[f64] {
        &self.singles
    }

    #[inline]
    pub(super) fn chunks(&self) -> &[Chunk] {
        &self.chunks
    }
}

/// Consecutive groups, with all that the likelihoods need of the data alone.
#[derive(Clone, Debug)]
pub(super) struct Chunk {
    values: Vec<f64>,
    ends: Vec<usize>,
    /// The number of values.
    pub count: f64,
    /// Whether every group holds one value.
    pub is_single: bool,
    pub least: f64,
    pub moments: Vec<Moments>,
    pub log_moments: Vec<Moments>,
    /// Σ ln x; not finite unless every value is positive.
    pub log_sum: f64,
    /// Present when every value is a count.
    pub tally: Option<Tally>,
}

/// The statistics of eight groups. Lanes past the last group are 0.
#[derive(Clone, Debug, Default)]
pub(super) struct Moments {
    pub count: Lanes,
    pub mean: Lanes,
    /// What rounding took from the mean, which matters for data far from 0.
    pub mean_rest: Lanes,
    /// Σ (x − mean)².
    pub squares: Lanes,
}

/// The statistics of counts.
#[derive(Clone, Debug)]
pub(super) struct Tally {
    pub greatest: f64,
    /// Each distinct value but 0, and how often it occurs.
    pub frequencies: Vec<(f64, f64)>,
    /// Σ ln x!.
    pub ln_factorials: f64,
    /// The Poisson log likelihood when each group's rate is its mean.
    pub poisson_peak: f64,
    /// 1 / mean for each group, or 1 where the mean is 0.
    pub inverse_means: Vec<Lanes>,
}

impl Chunk {
    fn new(groups: &[Vec<f64>]) -> Self {
        let values = groups.concat();
        let ends = groups.iter().scan(0, |end, group| {
            *end += group.len();
            Some(*end)
        });
        let moments: Vec<_> = groups.chunks(WIDTH).map(|block| Moments::new(block, |x| x)).collect();
        let are_counts = values.iter().all(|&x| x >= 0.0 && is_whole(x));
        Self {
            ends: ends.collect(),
            count: values.len() as f64,
            is_single: values.len() == groups.len(),
            least: values.iter().copied().fold(f64::INFINITY, f64::min),
            log_moments: groups.chunks(WIDTH).map(|block| Moments::new(block, f64::ln)).collect(),
            log_sum: values.iter().map(|x| x.ln()).sum(),
            tally: are_counts.then(|| Tally::new(groups, &moments)),
            moments,
            values,
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn values(&self, group: usize) -> &[f64] {
        let start = if group == 0 { 0 } else { self.ends[group - 1] };
        &self.values[start..self.ends[group]]
    }
}

impl Moments {
    fn new(groups: &[Vec<f64>], transform: fn(f64) -> f64) -> Self {
        let mut moments = Self::default();
        for (lane, group) in groups.iter().enumerate() {
            let values = || group.iter().copied().map(transform);
            let count = group.len() as f64;
            let mean = values().sum::<f64>() / count;
            let rest = values().map(|x| x - mean).sum::<f64>() / count;
            // The first sum's rounding grows with the count, so part of the rest fits in the mean.
            let (mean, rest) = (mean + rest, rest - ((mean + rest) - mean));
            moments.count.0[lane] = count;
            moments.mean.0[lane] = mean;
            moments.mean_rest.0[lane] = rest;
            moments.squares.0[lane] = values().map(|x| (x - mean - rest).powi(2)).sum();
        }
        moments
    }
}

impl Tally {
    fn new(groups: &[Vec<f64>], moments: &[Moments]) -> Self {
        let mut sorted: Vec<f64> = groups.iter().flatten().copied().filter(|&x| x > 0.0).collect();
        sorted.sort_by(f64::total_cmp);
        let means = moments.iter().flat_map(|block| block.mean.0);
        let peaks = groups
            .iter()
            .zip(means)
            .flat_map(|(group, mean)| group.iter().map(move |&x| poisson_term(x, mean)));
        let invert = |mean: f64| if mean > 0.0 { 1.0 / mean } else { 1.0 };
        Self {
            greatest: sorted.last().copied().unwrap_or(0.0),
            frequencies: sorted.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as f64)).collect(),
            ln_factorials: sorted.iter().map(|&x| ln_factorial(x)).sum(),
            poisson_peak: peaks.sum(),
            inverse_means: moments.iter().map(|block| block.mean.map(invert)).collect(),
        }
    }
}
