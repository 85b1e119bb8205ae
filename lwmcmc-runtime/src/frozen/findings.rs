//! What a warm-up learned of the posterior, and the doubts that it was left with.

use serde::{Deserialize, Serialize};

/// A mode or a region with less than this share does not show in a default run's quantiles.
pub(crate) const MINOR: f64 = 0.02;

/// An estimate of the log evidence, ln p(data).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evidence {
    /// The estimate.
    pub value: f64,
    /// Its standard error.
    pub error: f64,
}

impl Evidence {
    /// Less an independent estimate.
    pub(crate) fn less(self, value: f64, error: f64) -> Self {
        Self { value: self.value - value, error: self.error.hypot(error) }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Findings {
    /// By the warm-up's last round.
    pub evidence: Option<Evidence>,
    /// Heaviest first.
    pub modes: Vec<Mode>,
    pub mode_of_chart: Vec<usize>,
    /// The ln π/q above which a point lies outside the atlas; `None` if the atlas is no guide.
    pub outside_above: Option<f64>,
    /// The interquartile range of each parameter scalar.
    pub spreads: Vec<f64>,
    /// Sets of parameters that are fixed only in combination.
    pub combinations: Vec<Vec<String>>,
    pub concerns: Vec<Concern>,
    /// Whether the density depends on the tolerance of an ODE solver.
    pub solves_odes: bool,
    /// Why the model's `init` could not be used, if it could not.
    pub dropped_init: Option<String>,
    /// Those among which the search looked for small basins.
    pub prior_draws: usize,
    /// The share of the mass that is known to lie where chains do not go.
    pub missed: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mode {
    pub share: f64,
    /// The declared values at the highest point seen.
    pub peak: Vec<f64>,
}

/// A doubt that more work did not remove. Each denies the run a clean verdict.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Concern {
    /// These parameters kept spreading under their flat priors.
    Improper(Vec<String>),
    /// Only from format 1: few populations found a mode with this share.
    Disagreement { finders: usize, populations: usize, share: f64 },
    /// Only from format 1: the tempering did not reach the posterior in its number of steps.
    Rushed,
    /// This share of the mass lies along a ridge beyond the charts.
    Unreached(f64),
    /// The search ended while this share lay in modes that it had seldom reached.
    Unfinished(f64),
    /// The warm-ups of these groups of a population ended in one of the above.
    Groups(Vec<String>),
    /// The parent of a population has another mode, near these declared values.
    OtherMode(Vec<f64>),
    /// Longer rounds did not bring the ladders together in this parameter.
    Unmixed(String),
}

impl Concern {
    /// The parameters that look improper, if that is what it is about.
    pub fn improper(&self) -> &[String] {
        if let Self::Improper(names) = self { names } else { &[] }
    }
}
