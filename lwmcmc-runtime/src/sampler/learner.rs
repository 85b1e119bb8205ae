//! The warm-up that suits a model.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::frozen::{Frozen, Options, RoundReport};
use crate::moves::Executor;
use crate::optimise::Site;
use crate::population::PopulationWarmup;
use crate::search::Handover;
use crate::target::Layout;
use crate::warmup::{Limits, Warmup};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Learner {
    Single(Box<Warmup>),
    Population(Box<PopulationWarmup>),
}

impl From<Warmup> for Learner {
    fn from(warmup: Warmup) -> Self {
        Self::Single(Box::new(warmup))
    }
}

impl Learner {
    /// `has_converged` says that the handover is from a fit that converged.
    pub fn following(handover: Handover, has_converged: bool, layout: &Layout) -> Self {
        if !layout.groups.is_empty() {
            return Self::Population(Box::new(PopulationWarmup::following(handover)));
        }
        let mut warmup = Warmup::following(handover);
        warmup.is_handover_converged = has_converged;
        warmup.into()
    }

    pub fn advance(
        &mut self,
        options: Options,
        limits: Limits,
        executor: &mut Executor,
    ) -> Result<Option<Frozen>> {
        match self {
            Self::Single(warmup) => warmup.advance(options, limits, executor),
            Self::Population(warmup) => warmup.advance(options, limits, executor),
        }
    }

    pub fn handover(&self) -> Handover {
        match self {
            Self::Single(warmup) => warmup.handover(),
            Self::Population(warmup) => warmup.handover(),
        }
    }

    pub fn reports(&self) -> &[RoundReport] {
        match self {
            Self::Single(warmup) => warmup.reports(),
            Self::Population(warmup) => warmup.reports(),
        }
    }

    /// The round that it is in, what it is doing, and roughly how much of the warm-up is done.
    pub fn status(&self) -> (usize, (&'static str, f64)) {
        match self {
            Self::Single(warmup) => (warmup.round(), warmup.status()),
            Self::Population(warmup) => (warmup.reports().len() + 1, warmup.status()),
        }
    }

    pub fn is_on_ladders(&self) -> bool {
        matches!(self, Self::Single(warmup) if warmup.is_on_ladders())
    }

    /// If they are known: the slowest coordinate, and about the evaluations until the run has an ESS of `ess`.
    pub fn outlook(&self, ess: f64) -> Option<(usize, f64)> {
        if let Self::Single(warmup) = self { warmup.outlook(ess) } else { None }
    }

    pub fn rough_sample(&self, count: usize) -> Vec<Site> {
        match self {
            Self::Single(warmup) => warmup.rough_sample(count),
            Self::Population(warmup) => warmup.rough_sample(),
        }
    }
}
