//! Draws, summary and verdict.

mod columns;
mod display;
mod loo;
mod merge;
mod modes;
mod predict;
mod preview;
mod record;
mod result;
mod shape;
mod verdict;
#[cfg(test)]
mod verdict_tests;
mod warnings;

pub(crate) use columns::{Columns, OUTSIDE, SAMPLER_COLUMNS};
#[cfg(feature = "report")]
pub(crate) use display::significant;
pub use loo::{Comparison, Loo};
pub use modes::{Best, Mode};
pub(crate) use predict::check_additions;
pub(crate) use preview::Preview;
pub(crate) use preview::{Band, BandPoint};
pub(crate) use record::{ChainRecord, Ending, Record, Remark};
pub use result::Fit;
pub(crate) use result::{DrawFile, Judgement};
pub(crate) use verdict::Verdict;
pub(crate) use warnings::{failure_remark, listed};
