//! The warm-up of a population, and what else needs its groups' atlases. The ordinary search finds the parent's
//! modes, the ordinary warm-up gives each group an atlas under each, and rounds of sweeps tune the parent's moves.

mod adaptation;
mod candidate;
mod cross_validation;
mod draws;
mod evidence;
mod extension;
mod fitting;
mod frames;
mod freeze;
mod group_fit;
mod marginal;
mod moves;
mod peaks;
mod pooled;
mod redraw;
mod rounds;
mod schedule;
mod stencil;
mod surroundings;
mod tasks;
mod warmup;

pub(crate) use cross_validation::leave_groups_out;
pub(crate) use draws::Draws;
pub(crate) use evidence::{evidence, evidence_budget};
pub(crate) use redraw::{most_evaluations_of_a_redraw, redraw, sway_the_parent};
pub(crate) use warmup::{PopulationWarmup, lags_behind};
