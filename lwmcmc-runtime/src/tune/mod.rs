//! The warm-up: starts, tempering, scales and counts. It ends in a frozen sampler.

mod climb;
mod crew;
mod declared;
mod engine;
mod ensemble;
mod evidence;
mod frozen;
mod holes;
mod identify;
mod laplace;
mod modes;
mod outreach;
mod pilot;
mod pool;
mod population;
mod reference;
mod refine;
mod refit;
mod scout;
mod seeds;
mod tally;
mod warmup;

pub(crate) use climb::find_mode;
pub(crate) use crew::Crew;
pub(crate) use engine::{Engine, Plan};
pub use evidence::Evidence;
pub use frozen::Trial;
pub(crate) use frozen::{Choices, Concern, Findings, Frozen, KernelUse, Mode};
pub(crate) use pilot::MINOR;
pub(crate) use warmup::{Handover, Options, Warmup};
