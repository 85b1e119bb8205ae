//! Draws, summary and verdict.

mod columns;
mod display;
mod loo;
mod merge;
mod predict;
mod preview;
mod record;
mod result;
mod verdict;
#[cfg(test)]
mod verdict_tests;
mod warnings;

pub(crate) use columns::{Columns, OUTSIDE, SAMPLER_COLUMNS};
#[cfg(feature = "report")]
pub(crate) use display::significant;
pub use loo::{Comparison, Loo};
pub(crate) use preview::Preview;
#[cfg(feature = "report")]
pub(crate) use preview::{Band, BandPoint};
pub(crate) use record::{ChainRecord, Ending, Record};
pub use result::Fit;
pub(crate) use verdict::Verdict;
