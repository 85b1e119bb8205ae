//! Starts a warm-up from the tuned sampler of an earlier fit.

use super::ladders::EarlierLadders;
use super::precedent::Precedent;
use super::state::Warmup;
use crate::dist::special::log_sum_exp;
use crate::ensemble::{Ensemble, Particle, Scales, Statistics};
use crate::error::Result;
use crate::moves::{Executor, Flattening, Group, Plan, Temperature};
use crate::search::Inheritance;

/// If reweighting keeps this share of the earlier draws' effective number, the posterior has hardly moved.
const KEPT_ESS: f64 = 0.5;
/// The effective draws of a round that tries the earlier sampler. They give its cost to about a tenth.
const TRIAL_DRAWS: f64 = 400.0;

impl Warmup {
    /// Evaluates the earlier draws again. If they are still a fair sample, the earlier atlas and moves count as this
    /// warm-up's own. If not, its charts are candidates like any other.
    pub(super) fn adopt(&mut self, precedent: Precedent, executor: &mut Executor) -> Result<Inheritance> {
        let Precedent { plan, last_round, positions, log_densities } = precedent;
        let evaluations = executor.evaluate_all(&positions)?;
        let tried = positions.len() as f64;
        let mut particles = Vec::new();
        let mut changes = Vec::new();
        for ((position, evaluation), before) in positions.into_iter().zip(evaluations).zip(log_densities) {
            if evaluation.total().is_finite() {
                let parts = Temperature::POSTERIOR.parts(&position, evaluation);
                particles.push(Particle { chain: particles.len(), ..Particle::new(position, parts) });
                changes.push(evaluation.declared() - before);
            }
        }
        let mean_change = log_sum_exp(&changes) - tried.ln();
        let weights = Vec::from_iter(changes.iter().map(|change| (change - mean_change).exp()));
        let effective = tried.powi(2) / weights.iter().map(|weight| weight * weight).sum::<f64>();
        let is_fair = !particles.is_empty() && effective > KEPT_ESS * tried;
        if is_fair && plan.groups.iter().any(Group::has_anchors) {
            self.earlier_ladders =
                Some(EarlierLadders { size: last_round.size as f64, flattening: Flattening::default() });
        } else if let Some(log_mass) = plan.log_mass.filter(|_| is_fair) {
            particles.iter_mut().zip(weights).for_each(|(particle, weight)| particle.weight = weight);
            self.search.known.replace(plan.atlas.clone(), log_mass + mean_change, f64::MIN);
            self.earlier_cost = Some(last_round.steps_for_a_draw);
            self.size = (TRIAL_DRAWS * last_round.steps_for_a_draw).min(last_round.size as f64);
            self.take_moves(&plan, &particles, executor);
        }
        Ok(Inheritance::of(particles, &[plan.atlas]))
    }

    /// The first round's moves take the scales and shares of `plan`.
    fn take_moves(&mut self, plan: &Plan, particles: &[Particle], executor: &Executor) {
        let layout = executor.layout();
        let has_residuals = self.search.climber.is_scored;
        let for_ridges = plan.groups.iter().filter(|group| group.is_for_ridges());
        self.ridge_moves =
            for_ridges.filter(|group| has_residuals || !group.calls_the_model()).cloned().collect();
        let scales = Scales::of(particles, layout, |axis| plan.atlas.spread(axis));
        let mut ensemble = Ensemble::new(plan.clone(), particles.to_vec(), scales);
        ensemble.memory = Statistics::new(plan.groups.len(), layout.dimension(), 0);
        self.ensemble = Some(ensemble);
    }
}
