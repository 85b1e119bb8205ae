//! The kernel of a population. A sweep moves each group alone, given the parent, and then the parent.

mod chain;
mod frame;
mod group;
mod plan;
mod pull;
mod regions;
mod sweeper;
mod tally;

pub(crate) use chain::PopulationChain;
pub(crate) use frame::{Frame, FrameScratch, Knot, Response, Whitening};
pub(crate) use plan::{
    Carry, Crossing, GroupPlan, MOST_EXTRA_STEPS, ModePlan, ParentMove, ParentStep, SweepPlan,
};
pub(crate) use pull::{Stretch, UnevenPull};
pub(crate) use regions::Regions;
pub(crate) use sweeper::{State, Sweeper, over_chains};
pub(crate) use tally::{GroupTally, MoveTally, Tally};
