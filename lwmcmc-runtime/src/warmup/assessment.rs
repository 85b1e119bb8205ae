//! What one round shows of the atlas that it ran under. Its states are new to that atlas, so every
//! round is a trial of it.

use serde::{Deserialize, Serialize};

use crate::diagnostics::{Ratio, bridge, median};
use crate::ensemble::{Ensemble, FADE, HOLE, OUTSIDE, Particle, locate, total_weight};
use crate::frozen::{Evidence, Trial};
use crate::target::Move;

/// Below this acceptance of jumps, coverage means little.
const ATLAS_PAYS: f64 = 0.02;
/// Below this acceptance in two rounds running, the moves for ridges come in.
const RIDGES_PAY: f64 = 0.2;
/// Runs of neighbouring chains that count as independent replicates. With 32, an error is itself
/// known to an eighth.
pub(super) const REPLICATES: usize = 32;
/// With this many points a spread is known to 5%.
pub(super) const SPREAD_POINTS: usize = 256;
/// What a state counts for in the evidence, beside a jump's proposal. Chains start from the points that the
/// atlas was fitted to, and so flatter it.
const STATE_TRUST: f64 = 0.2;
/// With this part of the mixing, slides cross the posterior every few effective draws.
const BY_SLIDES: f64 = 0.2;
/// Above this acceptance of jumps the atlas needs no further fit, unless chains stick.
pub(super) const EASY_ACCEPTANCE: f64 = 0.6;
/// Below this they do not.
const EASY_STICKINESS: f64 = 0.05;
/// A round whose chains had reached less than this part of the mass had an easier task, and is no yardstick.
const COMPARABLE: f64 = 0.8;
/// Fits that are equally good differ by up to this factor in the cost that a round measures.
pub(super) const SCATTER_OF_FITS: f64 = 1.3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Assessment {
    /// The evaluations of all chains.
    pub size: f64,
    /// The evaluations for one effective draw, with those lost in holes.
    pub cost: f64,
    /// The steps that a chain loses in holes, for each that it takes.
    pub stickiness: f64,
    /// The share of the mass that is known to lie where the chains do not go.
    pub missed: f64,
    /// Whether the atlas alone refused most jumps, or left out much mass.
    pub is_fit_poor: bool,
    /// Whether slides did much of the mixing, so that chains get beyond the charts as well.
    pub is_sliding: bool,
    /// The share that may lie in modes that no search has reached.
    pub unseen: f64,
    pub evidence: Evidence,
    /// ln of the mass that candidates and holes are held against. It is the evidence, if that can be trusted.
    pub log_mass: f64,
    /// The highest log density that the chains reached.
    pub highest: f64,
    pub jump_acceptance: f64,
    pub trial: Trial,
    /// Of each coordinate.
    pub spreads: Vec<f64>,
}

impl Assessment {
    /// Whether the atlas fitted well enough for coverage to mean something.
    pub fn has_meaningful_coverage(&self) -> bool {
        self.jump_acceptance > ATLAS_PAYS
    }

    /// Whether it is easy, or about as cheap as an earlier fit that took `earlier_cost` evaluations for an effective draw.
    pub fn matches(&self, earlier_cost: Option<f64>) -> bool {
        earlier_cost.is_some_and(|cost| self.is_easy() || self.cost < SCATTER_OF_FITS * cost)
    }

    pub fn is_comparable_with(&self, later: &Self) -> bool {
        self.log_mass > later.log_mass + COMPARABLE.ln()
    }

    pub fn is_easy(&self) -> bool {
        self.jump_acceptance > EASY_ACCEPTANCE && self.stickiness < EASY_STICKINESS
    }

    /// `claimed` is ln of the mass that the atlas was thought to hold.
    pub fn of(ensemble: &Ensemble, claimed: f64) -> Self {
        let trace = &ensemble.trace;
        let atlas = &ensemble.plan.atlas;
        let states = &trace.states;
        let (ratios, _) = locate(atlas, &trace.states);
        let evidence = evidence(ensemble, &ratios);
        // Where jumps seldom land on the posterior, the bridge is far too low and π/q at the states too high.
        let is_meaningful = ensemble.jump_acceptance() > ATLAS_PAYS;
        let least = if is_meaningful { f64::MIN } else { (claimed + FADE.ln()).min(median(ratios.clone())) };
        let log_mass = evidence.value.max(least);
        // A chain waits about π/q steps for a jump to be accepted.
        let wait = |(state, ratio): (&Particle, &f64)| match ratio - log_mass {
            coverage if coverage > HOLE => state.weight * coverage.min(OUTSIDE).exp(),
            _ => 0.0,
        };
        let stickiness = states.iter().zip(&ratios).map(wait).sum::<f64>() / total_weight(states);
        let is_slide = |group: usize| ensemble.plan.groups[group].label == Move::Slide;
        let by_slides = trace.statistics.efficiency(&ensemble.scales.watched(), is_slide);
        let steps = 2.0 / ensemble.efficiency().max(1e-6) - 1.0;
        // Local moves get a chain out of a hole as fast as they cross the posterior.
        let cost = steps + 2.0 * stickiness.min(steps);
        let is_sliding = 0.5 * by_slides * (cost + 1.0) > BY_SLIDES;
        Self {
            size: trace.statistics.evaluations(),
            cost,
            stickiness,
            missed: 0.0,
            is_fit_poor: ensemble.jump_acceptance() < RIDGES_PAY || is_sliding,
            is_sliding,
            unseen: 0.0,
            evidence,
            log_mass,
            highest: states.iter().map(Particle::log_posterior).fold(f64::MIN, f64::max),
            jump_acceptance: ensemble.jump_acceptance(),
            trial: Trial::measured(atlas.charts().len(), &trace.distances, trace.steps),
            spreads: Vec::new(),
        }
    }
}

/// From the states, whose ln π/q are given, and the jumps that were proposed, which are independent draws
/// from the atlas. Runs of neighbouring chains are the replicates.
fn evidence(ensemble: &Ensemble, ratios: &[f64]) -> Evidence {
    let trace = &ensemble.trace;
    let chains = ensemble.chains.len();
    let point =
        |chain, weight, log_ratio| Ratio { replicate: chain * REPLICATES / chains, weight, log_ratio };
    let jumps = Vec::from_iter(trace.jumps.iter().map(|&(chain, ratio)| point(chain, 1.0, ratio)));
    let states =
        Vec::from_iter(trace.states.iter().zip(ratios).map(|(it, &own)| point(it.chain, it.weight, own)));
    let worth = STATE_TRUST * (chains as f64 * (0.5 * ensemble.progress()).max(1.0)).min(states.len() as f64);
    let (value, error) = bridge(&jumps, &states, worth / (worth + jumps.len() as f64), REPLICATES);
    Evidence { value, error }
}
