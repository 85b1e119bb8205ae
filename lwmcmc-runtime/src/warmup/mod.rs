//! The warm-up: one loop of growing rounds over one archive. It ends in a frozen sampler.

mod adoption;
mod archive;
mod assessment;
mod beyond;
mod chains;
mod declared;
mod fitting;
mod freeze;
mod ladders;
mod precedent;
mod returning;
mod review;
mod ridge;
mod ridge_moves;
mod rounds;
mod schedule;
mod state;
mod stopping;
mod tails;
#[cfg(test)]
mod tests;

pub(crate) use precedent::Precedent;
pub(crate) use returning::should_return;
pub(crate) use schedule::Limits;
pub(crate) use state::Warmup;
