//! Many short chains under one plan, and the weighted points that they leave. Both the warm-up's rounds and
//! the search's tempering are made of these.

mod chains;
mod coverage;
mod first_fit;
mod ladder;
mod particle;
mod statistics;

pub(crate) use chains::{Ensemble, FADE, LEARNING_RESERVE, Trace};
pub(crate) use coverage::{BEYOND, HOLE, OUTSIDE, POOR, WORTH_WORK, deepest_holes, locate};
pub(crate) use first_fit::{FIRST_REVISIONS, chains_in, fit_atlas, is_held_out, weighted};
pub(crate) use ladder::{Ladder, STEPS_IN_A_SWEEP, walker_at};
pub(crate) use particle::{Particle, Scales, number_chains, resample, resample_by, thin, total_weight};
pub(crate) use statistics::{GroupStatistics, Statistics, WANTED_ACCEPTANCE, fastest_shares, scale_factor};
