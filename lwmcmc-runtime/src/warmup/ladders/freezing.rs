//! From the last round of ladders to the plan of a frozen run.

use super::state::{LADDERS, Ladders};
use crate::ensemble::{Ensemble, Particle};
use crate::frozen::LadderPlan;
use crate::moves::Executor;
use crate::warmup::assessment::Assessment;
use crate::warmup::review::Review;
use crate::warmup::state::{Step, Warmup};
use crate::warmup::stopping::Stop;

/// A step of a frozen chain is at most this many sweeps, so that draws keep coming.
const LONGEST_STEP: f64 = 200.0;
/// Otherwise it is so long that about this many give an effective draw.
const STEPS_FOR_A_DRAW: f64 = 8.0;
/// With fewer accepted jumps than this, a round says too little of the evidence.
const JUMPS_FOR_EVIDENCE: f64 = 100.0;

impl Warmup {
    pub(super) fn freeze_ladders(
        &mut self,
        ladders: &Ladders,
        ensemble: &Ensemble,
        review: &Review,
        stop: &Stop,
        executor: &mut Executor,
    ) {
        let Assessment { size, cost, jump_acceptance, .. } = review.assessment;
        let sweep_cost = size / (LADDERS as f64 * ensemble.trace.steps as f64 / ladders.steps_in_a_sweep());
        let spacing = (cost / (STEPS_FOR_A_DRAW * sweep_cost)).clamp(1.0, LONGEST_STEP).floor();
        let positions =
            |walkers: &Vec<Particle>| walkers.iter().map(|walker| walker.position.clone()).collect();
        let mut freezing = self.freezing(ensemble, review, stop, executor);
        let accepted_jumps = jump_acceptance * ensemble.trace.jumps.len() as f64;
        if accepted_jumps < JUMPS_FOR_EVIDENCE || *stop != Stop::Mixed {
            freezing.findings.evidence = None;
        }
        freezing.put_on_ladders(LadderPlan {
            plan: ensemble.plan.clone(),
            heat: ladders.heat.clone(),
            spacing: spacing as usize,
            step_cost: 1.0 + spacing * sweep_cost,
            starts: ladders.walkers.iter().map(positions).collect(),
        });
        self.step = Step::Freeze(Box::new(freezing));
    }
}
