//! The sizes and thresholds that several parts of a population's warm-up share.

// The parent's modes.

/// A mode whose log mass is this far below the heaviest does not show in a summary, even if that figure is
/// off by the unit or two that it can be.
pub(super) const NEGLIGIBLE: f64 = 6.0;
/// The error in the log mass of one group, after a few climbs and after a full warm-up.
pub(super) const ROUGH_ERROR: f64 = 2.0;
pub(super) const FITTED_ERROR: f64 = 0.5;
/// The modes that are followed up in all, at an `effort` of 1. It covers the orders of four labels.
pub(super) const MOST_CANDIDATES: f64 = 48.0;

// Rounds of sweeps.

/// As many as a default run has.
pub(super) const CHAINS: usize = 4;
/// The rounds that let the parent's atlas be tried once after the groups' warm-ups.
pub(super) const FEWEST_ROUNDS: usize = 3;
/// A group that needed this many times the draws that it had is warmed up again when a run goes back to learning.
pub(super) const NEEDS_REFIT: f64 = 0.7;
/// One that needs this many sends the run back.
pub(super) const SENDS_BACK: f64 = 2.0;
/// The most steps of a group in a sweep.
pub(super) const MOST_STEPS: f64 = 24.0;
/// The part of a cap on evaluations that the warm-up may use.
pub(super) const SHARE_OF_A_CAP: f64 = 0.65;
/// A group's warm-up needs no more of an earlier run's points.
pub(super) const MOST_EARLIER: usize = 200;
