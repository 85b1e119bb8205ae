//! The warm-up: one loop of growing rounds over one archive. It ends in a frozen sampler.

mod approximation;
mod archive;
mod arrivals;
mod assessment;
mod chains;
mod declared;
mod ensemble;
mod fitting;
mod freeze;
mod particle;
mod ridge_moves;
mod rounds;
mod schedule;
mod search;
mod sources;
mod state;
mod statistics;
mod stopping;
#[cfg(test)]
mod tests;

pub(crate) use fitting::fit_atlas;
pub(crate) use schedule::{Limits, most_handed};
pub(crate) use sources::Handover;
pub(crate) use state::Warmup;
pub(crate) use stopping::should_return;
