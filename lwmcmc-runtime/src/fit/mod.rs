//! Draws, summary and verdict.

mod arrays;
mod columns;
mod combinations;
mod digits;
mod display;
mod effects;
mod formula;
mod given;
mod group_verdict;
mod kind;
mod limits;
mod logarithms;
mod loo;
mod merge;
mod misfit;
mod modes;
mod pooled;
mod predict;
mod predictions;
mod preview;
mod record;
mod result;
mod rows;
mod shape;
mod verdict;
#[cfg(test)]
mod verdict_tests;
mod warnings;

pub(crate) use columns::{Columns, OUTSIDE, SAMPLER_COLUMNS};
#[cfg(feature = "report")]
pub(crate) use digits::significant;
#[cfg(feature = "report")]
pub(crate) use display::MODE_COLUMNS;
#[cfg(feature = "report")]
pub(crate) use effects::Effect;
pub use kind::WarningKind;
#[cfg(feature = "report")]
pub(crate) use limits::MOST_R_HAT;
pub use loo::{Comparison, Loo};
pub use modes::{Best, Mode};
pub(crate) use pooled::{Bin, Covariate, Pooled, PooledField, PooledPoint};
pub(crate) use predict::check_additions;
pub use predictions::Predictions;
pub(crate) use preview::Preview;
pub(crate) use preview::{Band, BandPoint};
pub(crate) use record::{Bound, ChainRecord, Ending, Origin, Record, Remark};
pub use result::Fit;
pub(crate) use result::{DrawFile, Judgement};
pub(crate) use verdict::{USUAL_ESS, Verdict};
pub(crate) use warnings::{failure_remark, listed};
