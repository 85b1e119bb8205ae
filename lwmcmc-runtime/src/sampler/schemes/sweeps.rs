//! The chains of a population, each of whose steps is a sweep over the parent and every group.

use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

use super::lagging::{draw_again, draws_of, few_that_lag, lags};
use super::scheme::{Block, Kept, Redrawn, Setting, Stepping, Transition, usual_most_steps};
use crate::error::Result;
use crate::fit::{Columns, Verdict};
use crate::frozen::{Evidence, Frozen};
use crate::kernel::{Chance, Step};
use crate::moves::{Added, Executor};
use crate::population::{PopulationWarmup, evidence, evidence_budget};
use crate::sampler::chain::{Chain, Rows};
use crate::sampler::learner::Learner;
use crate::sweep::{PopulationChain, SweepPlan, over_chains};
use crate::target::Posterior;
use crate::workers::Workers;

impl Stepping for SweepPlan {
    fn most_evaluations_in_a_step(&self) -> u64 {
        self.most_evaluations()
    }

    /// A sweep of many groups takes long, and seldom needs to be repeated so often.
    fn most_steps(&self, ess: f64, _: usize, _: &Frozen) -> usize {
        usual_most_steps(ess) / (self.modes[0].groups.len() / 10).clamp(1, 25)
    }

    fn advance<'a>(
        &'a self,
        block: Block,
        setting: Setting<'a>,
        kept: &mut Kept<'a>,
    ) -> Result<Vec<(Chain, Rows)>> {
        let idle = Mutex::new(&mut kept.populations);
        let take = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        over_chains(setting.workers, block.chains.len(), |at, workers| {
            let spare = take().pop();
            let mut own = spare.map_or_else(|| PopulationChain::new(setting.posterior, self), Ok)?;
            let mut chain = block.chains[at].clone();
            let rows =
                chain.sweep(block.steps.clone(), block.thin, &setting.posterior.layout, &mut own, workers)?;
            take().push(own);
            Ok((chain, rows))
        })
    }

    fn evidence(
        &self,
        columns: &Columns,
        verdict: &Verdict,
        spent: u64,
        allowance: u64,
        executor: &mut Executor,
    ) -> Result<Option<Evidence>> {
        let (usual, most) = evidence_budget(spent as f64);
        evidence(self, draws_of(columns), verdict.parent_ess, (usual, most.min(allowance as f64)), executor)
    }

    fn mend(
        &self,
        columns: &mut Rc<Columns>,
        verdict: &mut Verdict,
        left: f64,
        setting: Setting,
    ) -> Result<Option<Redrawn>> {
        let lags = lags(verdict, setting.settings.wanted_ess());
        let (groups, is_parent_sound) = setting
            .workers
            .lead(|| Ok((few_that_lag(&lags, columns.len(), left), verdict.is_parent_sound)))?;
        if groups.is_empty() || !is_parent_sound {
            // They can wait until the parent has its draws.
            groups.iter().for_each(|&at| verdict.lacks[at] = 0.0);
            return Ok(None);
        }
        let ledger = draw_again(&groups, Rc::make_mut(columns), setting)?;
        Ok(Some(Redrawn { groups: groups.len(), ledger }))
    }

    fn relearn(&self, positions: Vec<Vec<f64>>, verdict: &Verdict, setting: Setting) -> Learner {
        let lags = lags(verdict, setting.settings.wanted_ess());
        let warmup =
            PopulationWarmup::returning(setting.frozen, self, positions, &lags, &setting.posterior.layout);
        Learner::Population(Box::new(warmup))
    }

    fn transition<'a>(
        &'a self,
        posterior: &'a Posterior<'a>,
        _: &'a Added,
    ) -> Result<Box<dyn Transition + 'a>> {
        Ok(Box::new(PopulationChain::new(posterior, self)?))
    }
}

impl Transition for PopulationChain<'_> {
    fn place(&mut self, position: &[f64], _: f64, _: &mut Chance) -> Result<()> {
        self.sweeper().place(position, Workers::serial()).map(drop)
    }

    fn step(&mut self, values: &mut [f64], chance: &mut Chance) -> Result<Step> {
        let before = values.to_vec();
        self.sweep(chance, Workers::serial())?;
        self.sweeper().write_row(values);
        Ok(Step::new(0, before != values))
    }
}
