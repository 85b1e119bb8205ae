//! The tuned sampler of an earlier fit.

use serde::{Deserialize, Serialize};

use crate::frozen::RoundReport;
use crate::moves::Plan;

/// From a fit that converged, on the same scales.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Precedent {
    pub plan: Plan,
    pub last_round: RoundReport,
    /// Some of its draws, and the declared log density that each had.
    pub positions: Vec<Vec<f64>>,
    pub log_densities: Vec<f64>,
}
