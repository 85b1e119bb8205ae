//! What one round shows of the atlas that it ran under. Its states are new to that atlas, so every
//! round is a trial of it.

use serde::{Deserialize, Serialize};

use super::ensemble::Ensemble;
use super::evidence::{Evidence, bridge};
use super::frozen::Trial;
use super::particle::{Particle, locate, total_weight};
use super::schedule::{HOLE, OUTSIDE};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Assessment {
    /// The steps of all chains.
    pub size: f64,
    /// The steps for one effective draw, with those lost in holes.
    pub cost: f64,
    /// The steps that a chain loses in holes, for each that it takes.
    pub stickiness: f64,
    /// The share of the mass that is known to lie where the chains do not go.
    pub missed: f64,
    /// The share that may lie in modes that no search has reached.
    pub unseen: f64,
    pub evidence: Evidence,
    pub jump_acceptance: f64,
    pub trial: Trial,
    /// Of each coordinate.
    pub spreads: Vec<f64>,
}

impl Assessment {
    pub fn of(ensemble: &Ensemble) -> Self {
        let (states, (ratios, _)) =
            (&ensemble.trace.states, locate(&ensemble.plan.atlas, &ensemble.trace.states));
        let evidence = bridge(ensemble, &ratios);
        // A chain waits about π/q steps for a jump to be accepted.
        let wait = |(state, ratio): (&Particle, &f64)| match ratio - evidence.value {
            coverage if coverage > HOLE => state.weight * coverage.min(OUTSIDE).exp(),
            _ => 0.0,
        };
        let stickiness = states.iter().zip(&ratios).map(wait).sum::<f64>() / total_weight(states);
        let steps = 2.0 / ensemble.efficiency().max(1e-6) - 1.0;
        Self {
            size: (ensemble.trace.steps * ensemble.chains.len()) as f64,
            // Local moves get a chain out of a hole as fast as they cross the posterior.
            cost: steps + 2.0 * stickiness.min(steps),
            stickiness,
            missed: 0.0,
            unseen: 0.0,
            evidence,
            jump_acceptance: ensemble.jump_acceptance(),
            trial: Trial::measured(
                ensemble.plan.atlas.charts().len(),
                &ensemble.trace.distances,
                ensemble.trace.steps,
            ),
            spreads: Vec::new(),
        }
    }
}
