//! How the chains of a frozen sampler step: alone, as ladders, or in sweeps over the groups of a population.

mod ladders;
mod lagging;
mod scheme;
mod steps;
mod sweeps;

pub(super) use lagging::{draws_of, lags};
use scheme::Stepping;
pub(super) use scheme::{Block, Kept, Setting, Transition};

use crate::frozen::Scheme;

pub(super) fn stepping(scheme: &Scheme) -> &dyn Stepping {
    match scheme {
        Scheme::Steps(plan) => &**plan,
        Scheme::Ladders(plan) => &**plan,
        Scheme::Sweeps(plan) => plan,
    }
}
