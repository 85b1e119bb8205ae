//! How far the chains may go, and the blocks in which they do.

use std::time::{Duration, Instant};

use super::{FIRST_CHECK, Run};
use crate::error::Result;
use crate::frozen::Concern;
use crate::sampler::chain::{Chain, Rows};
use crate::sampler::checkpoint::Standing;
use crate::sampler::schemes::{Block, Setting, stepping};
use crate::sampler::settings::Goal;
use crate::target::Interruption;

/// Chains meet this often, to show progress and to store their draws.
const BLOCK_TIME: Duration = Duration::from_millis(200);
/// Chains that run in step leave workers idle at the end of a block, for about five evaluations.
const STEPS_FOR_A_WORKER: usize = 64;
const MOST_VALUES_IN_A_BLOCK: usize = 500_000;

impl Run<'_> {
    /// The most steps of each chain.
    pub(super) fn budget(&self) -> usize {
        let settings = &self.tuned.settings;
        let concerns = &self.frozen.findings.concerns;
        match settings.goal {
            Goal::Draws(draws) => draws,
            Goal::Ess(_)
                if concerns
                    .iter()
                    .any(|it| matches!(it, Concern::Improper(_) | Concern::Rushed | Concern::Unmixed(_))) =>
            {
                settings.max_draws.unwrap_or(usize::MAX).min(FIRST_CHECK)
            }
            Goal::Ess(ess) => {
                let most = stepping(&self.frozen.scheme).most_steps(ess, settings.chains.len(), self.frozen);
                settings.max_draws.unwrap_or(most.max(FIRST_CHECK))
            }
        }
    }

    /// The steps that each chain can take, whatever they cost, within the cap on evaluations.
    pub(super) fn affordable_steps(&self) -> usize {
        let settings = &self.tuned.settings;
        if settings.max_evaluations.is_none() {
            return usize::MAX;
        }
        let Standing { chains, steps, thin, .. } = &self.standing;
        let spent: u64 = chains.iter().map(|chain| chain.record.ledger.evaluations.max(1)).sum();
        let left =
            settings.working_cap(self.posterior).saturating_sub(self.frozen.ledger.evaluations + spent);
        let for_a_draw = settings.for_a_draw() as f64;
        let for_chain = (left / chains.len() as u64) as f64 - for_a_draw * (steps / thin + 1) as f64;
        (for_chain
            / (stepping(&self.frozen.scheme).most_evaluations_in_a_step() as f64 + for_a_draw / *thin as f64))
            as usize
    }

    /// One block of every chain, toward step `goal`. An interrupted block is dropped whole.
    pub(super) fn advance(&mut self, goal: usize) -> Result<Result<Vec<Rows>, Interruption>> {
        let started = Instant::now();
        let setting = self.setting();
        let Setting { posterior, workers, .. } = setting;
        let Standing { chains, steps, thin, .. } = &self.standing;
        // Every strand has as much to do, so that all fill the batches.
        let turn = match self.strands {
            1 => 1,
            strands => strands.saturating_mul(*thin),
        };
        let end = goal.min(steps.saturating_add(self.pace.next_multiple_of(turn)));
        let spent = self.counted().evaluations;
        self.tuned.settings.allow(posterior, spent);
        let block = Block { chains, steps: *steps..end, thin: *thin };
        let advanced = stepping(&self.frozen.scheme).advance(block, setting, &mut self.kept)?;
        let (chains, rows): (Vec<Chain>, Vec<Rows>) = advanced.into_iter().unzip();
        if let Some(interruption) = chains.iter().find_map(|chain| chain.record.ledger.interruption) {
            return Ok(Err(interruption));
        }
        let wanted = BLOCK_TIME.min(self.tuned.settings.checkpoint_every.max(BLOCK_TIME / 20));
        let timely = (end - steps) as f64 * wanted.div_duration_f64(started.elapsed());
        let roomy = (MOST_VALUES_IN_A_BLOCK / (chains.len() * self.record.width())).saturating_mul(*thin);
        let is_shared = chains.len() < workers.count()
            && !posterior.halt.is_capped
            && self.kept.dispatcher.makes_batches(chains.len())?;
        let least = if is_shared { STEPS_FOR_A_WORKER * workers.count() / chains.len() } else { 1 };
        self.pace = workers
            .lead(|| Ok((timely as usize).min(self.pace.saturating_mul(16)).max(least).min(roomy).max(1)))?;
        self.standing.chains = chains;
        self.standing.steps = end;
        self.keep(&rows, goal);
        Ok(Ok(rows))
    }
}
