//! Chains that never meet, each of whose steps is one move of Algorithm 2.

use std::ops::Range;

use super::scheme::{Block, Kept, Setting, Stepping, Transition};
use crate::error::Result;
use crate::evaluate::Evaluator;
use crate::fit::Verdict;
use crate::kernel::{Chance, Step};
use crate::moves::{Added, Engine, Plan, Temperature};
use crate::sampler::chain::{Chain, Rows};
use crate::sampler::learner::Learner;
use crate::target::Posterior;
use crate::warmup::Warmup;

impl Stepping for Plan {
    fn most_evaluations_in_a_step(&self) -> u64 {
        Plan::most_evaluations_in_a_step(self)
    }

    fn advance<'a>(
        &'a self,
        block: Block,
        setting: Setting<'a>,
        Kept { dispatcher, .. }: &mut Kept<'a>,
    ) -> Result<Vec<(Chain, Rows)>> {
        let Setting { frozen, settings, workers, .. } = setting;
        let advance = |numbers: Range<usize>, evaluator: Evaluator| {
            let mut chain = block.chains[numbers.start].clone();
            let engine =
                Engine::new(evaluator, self, &settings.added, Temperature::POSTERIOR, workers.has_threads())?;
            chain.start(evaluator)?;
            let (rows, ledger) =
                chain.advance(block.steps.clone(), block.thin, engine, frozen, &self.atlas)?;
            Ok((vec![(chain, rows)], ledger))
        };
        Ok(dispatcher.map(block.chains.len(), 1, &advance)?.0)
    }

    fn relearn(&self, positions: Vec<Vec<f64>>, verdict: &Verdict, setting: Setting) -> Learner {
        Warmup::returning(setting.frozen, positions, verdict.is_lost).into()
    }

    fn transition<'a>(
        &'a self,
        posterior: &'a Posterior<'a>,
        added: &'a Added,
    ) -> Result<Box<dyn Transition + 'a>> {
        Ok(Box::new(Engine::new(posterior.into(), self, added, Temperature::POSTERIOR, true)?))
    }
}

impl Transition for Engine<'_> {
    fn place(&mut self, position: &[f64], log_density: f64, chance: &mut Chance) -> Result<()> {
        Engine::place(self, position, log_density, chance)
    }

    fn step(&mut self, values: &mut [f64], chance: &mut Chance) -> Result<Step> {
        let step = self.advance(chance)?;
        if step.accepted {
            values.copy_from_slice(&self.proposed().0[..values.len()]);
        }
        Ok(step)
    }
}
