//! What the sampling loop asks of a scheme.

use std::ops::Range;
use std::rc::Rc;

use crate::error::Result;
use crate::evaluate::{Dispatcher, Ledger};
use crate::fit::{Columns, Verdict};
use crate::frozen::{Evidence, Frozen, Options};
use crate::kernel::{Chance, Step};
use crate::moves::{Added, Executor};
use crate::sampler::chain::{Chain, Rows};
use crate::sampler::learner::Learner;
use crate::sampler::settings::Settings;
use crate::sweep::PopulationChain;
use crate::target::Posterior;
use crate::workers::Workers;

/// What stays the same throughout a run.
#[derive(Clone, Copy)]
pub(in crate::sampler) struct Setting<'a> {
    pub posterior: &'a Posterior<'a>,
    pub frozen: &'a Frozen,
    pub workers: &'a Workers<'a>,
    pub settings: &'a Settings<'a>,
    pub options: Options,
    pub seed: u64,
}

/// Some steps of every chain.
pub(in crate::sampler) struct Block<'a> {
    pub chains: &'a [Chain],
    pub steps: Range<usize>,
    pub thin: usize,
}

/// What is dear to set up, and so is kept from block to block. It holds nothing that changes the draws.
pub(in crate::sampler) struct Kept<'a> {
    pub dispatcher: Dispatcher<'a>,
    /// One for each of a population's chains that have run at the same time.
    pub populations: Vec<PopulationChain<'a>>,
}

/// Draws that were replaced.
pub(in crate::sampler) struct Redrawn {
    pub groups: usize,
    pub ledger: Ledger,
}

pub(super) fn usual_most_steps(ess: f64) -> usize {
    ((500.0 * ess) as usize).max(500_000)
}

pub(in crate::sampler) trait Stepping {
    fn most_evaluations_in_a_step(&self) -> u64;

    /// Whether that is only what a block of steps can be expected to keep to, so that a cap must count them all.
    fn may_exceed_its_most(&self) -> bool {
        false
    }

    /// The steps of each of `chains` chains after which a run that seeks this `ess` is getting nowhere.
    fn most_steps(&self, ess: f64, _chains: usize, _frozen: &Frozen) -> usize {
        usual_most_steps(ess)
    }

    /// The independent sequences that take turns to give a chain's draws.
    fn strands(&self) -> usize {
        1
    }

    /// Each chain after `block`, with its draws. How a run is cut into blocks must change nothing.
    fn advance<'a>(
        &'a self,
        block: Block,
        setting: Setting<'a>,
        kept: &mut Kept<'a>,
    ) -> Result<Vec<(Chain, Rows)>>;

    /// Replaces any part of the draws that lags behind the rest, if the evaluations that are `left` allow it.
    fn mend(
        &self,
        _columns: &mut Rc<Columns>,
        _verdict: &mut Verdict,
        _left: f64,
        _setting: Setting,
    ) -> Result<Option<Redrawn>> {
        Ok(None)
    }

    /// The evidence, if the warm-up has none. It takes at most `allowance` evaluations, after a run of `spent`.
    fn evidence(
        &self,
        _: &Columns,
        _: &Verdict,
        _spent: u64,
        _allowance: u64,
        _: &mut Executor,
    ) -> Result<Option<Evidence>> {
        Ok(None)
    }

    /// The warm-up that learns on from a run that went badly, and that visited `positions`.
    fn relearn(&self, positions: Vec<Vec<f64>>, verdict: &Verdict, setting: Setting) -> Learner;

    /// One chain that the user steps.
    fn transition<'a>(
        &'a self,
        posterior: &'a Posterior<'a>,
        added: &'a Added,
    ) -> Result<Box<dyn Transition + 'a>>;
}

pub(in crate::sampler) trait Transition: Send {
    fn place(&mut self, position: &[f64], log_density: f64, chance: &mut Chance) -> Result<()>;

    /// Takes one step, and writes the declared values to `values` if they have changed.
    fn step(&mut self, values: &mut [f64], chance: &mut Chance) -> Result<Step>;
}
