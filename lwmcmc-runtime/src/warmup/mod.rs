//! The warm-up: one loop of growing rounds over one archive. It ends in a frozen sampler.

mod archive;
mod assessment;
mod chains;
mod declared;
mod fitting;
mod freeze;
mod returning;
mod review;
mod ridge;
mod ridge_moves;
mod rounds;
mod schedule;
mod state;
mod stopping;
#[cfg(test)]
mod tests;

pub(crate) use returning::should_return;
pub(crate) use schedule::Limits;
pub(crate) use state::Warmup;
