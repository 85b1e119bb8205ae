//! The kernel of a population. A sweep moves each group alone, given the parent, and then the parent.

mod frame;
mod group;
mod plan;
mod sweeper;
mod tally;

pub(crate) use frame::{Frame, Response, Whitening};
pub(crate) use plan::MOST_EXTRA_STEPS;
pub(crate) use plan::{Carry, GroupPlan, ParentMove, ParentStep, SweepPlan};
pub(crate) use sweeper::{State, Sweeper, over_chains};
pub(crate) use tally::{MoveTally, Tally};
