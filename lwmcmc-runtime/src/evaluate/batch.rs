//! A batch of points in, and an outcome for each out. No outcome depends on the other points.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use crate::codec::packed;
use crate::dist::terms::Term;
use crate::error::Result;
use crate::lanes::WIDTH;
use crate::target::{Evaluation, Posterior};
use crate::workers::Workers;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Density,
    /// With the likelihood's terms, for Fisher scoring.
    Terms,
}

#[derive(Clone, PartialEq)]
pub(super) struct Request {
    pub position: Vec<f64>,
    pub wanted: Wanted,
    pub floor: Floor,
}

impl Request {
    pub fn new(position: Vec<f64>, wanted: Wanted) -> Self {
        Self { position, wanted, floor: Floor::NONE }
    }
}

/// A point will be rejected if its log density is below `least`, with its likelihood to the power `beta`. A solve in
/// lanes can then stop early.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Floor {
    pub least: f64,
    pub beta: f64,
}

impl Floor {
    const NONE: Self = Self { least: f64::NEG_INFINITY, beta: 1.0 };

    /// The least log-likelihood of a point with this `prior`.
    pub(super) fn of_likelihood(self, prior: Evaluation) -> f64 {
        (self.least - prior.total()) / self.beta
    }
}

/// All that one evaluation leaves in a probe.
#[derive(Serialize, Deserialize)]
pub(super) struct Outcome {
    /// A rejected point has a density of zero. An error stops the run.
    pub evaluation: Result<Evaluation>,
    #[serde(with = "packed")]
    pub row: Vec<f64>,
    pub terms: Vec<Term>,
    pub impossible_field: Option<usize>,
    pub ledger: Ledger,
}

pub(super) struct Evaluated {
    pub outcomes: Vec<Outcome>,
    /// Of all workers together.
    pub seconds: f64,
}

/// Workers take single points. A model's own batch function takes all the points of its process, unless
/// it may run on several threads.
pub(super) fn evaluate(requests: &[Request], posterior: &Posterior, workers: &Workers) -> Result<Evaluated> {
    let length = match posterior.takes_batches() {
        true if posterior.outline.is_in_lanes => requests.len().div_ceil(workers.count()).max(WIDTH),
        true => requests.len().div_ceil(workers.rank_count()),
        false => 1,
    };
    let parts: Vec<&[Request]> = requests.chunks(length.max(1)).collect();
    let answered = workers.map(parts.len(), |part| {
        let started = Instant::now();
        let outcomes = posterior.probe().answer(parts[part])?;
        Ok((outcomes, started.elapsed().as_secs_f64()))
    })?;
    let seconds = answered.iter().map(|(_, seconds)| seconds).sum();
    let outcomes = answered.into_iter().flat_map(|(outcomes, _)| outcomes).collect();
    Ok(Evaluated { outcomes, seconds })
}
