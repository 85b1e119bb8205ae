//! Chains that are each made of several ladders, which take turns to give a draw. Ladders never meet, so the chains
//! are independent.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::scheme::{Block, Kept, Setting, Stepping, Transition};
use crate::ensemble::{Ladder, walker_at};
use crate::error::Result;
use crate::evaluate::{Evaluator, Ledger};
use crate::fit::{SAMPLER_COLUMNS, Verdict};
use crate::frozen::{Frozen, LADDERS_IN_A_CHAIN, LadderPlan};
use crate::kernel::Chance;
use crate::moves::Added;
use crate::random::{Purpose, Random};
use crate::sampler::chain::{Chain, LadderState, Rows, lost_density};
use crate::sampler::learner::Learner;
use crate::target::Posterior;

/// Ladders that take this many times the steps that the warm-up promised are getting nowhere.
const SLOWEST_LADDERS: f64 = 20.0;

/// What one ladder did in a block.
#[derive(Serialize, Deserialize)]
struct Outcome {
    state: LadderState,
    rows: Rows,
    /// Its steps that ended somewhere else than they began.
    moves: u64,
    ledger: Ledger,
}

/// The ladder that takes a chain's step. Each goes on until it has given a draw.
fn taker(step: usize, thin: usize) -> usize {
    step.div_ceil(thin) % LADDERS_IN_A_CHAIN
}

fn first_state(
    plan: &LadderPlan,
    chain: usize,
    ladder: usize,
    seed: u64,
    evaluator: Evaluator,
) -> Result<(LadderState, Ledger)> {
    let mut probe = evaluator.probe();
    let mut walkers = Vec::new();
    let first = ((chain - 1) * LADDERS_IN_A_CHAIN + ladder) % plan.starts.len();
    // The last choice of the solver's tolerance may have cost a start its density. The next then takes its place.
    for position in plan.starts[first..].iter().chain(&plan.starts[..first]).flatten() {
        walkers.extend(walker_at(position, &mut probe)?);
        if walkers.len() == plan.heat.betas.len() {
            break;
        }
    }
    if walkers.len() < plan.heat.betas.len() && probe.ledger.interruption.is_none() {
        return Err(lost_density(&probe.ledger));
    }
    let random = Random::stream(seed, Purpose::Chain, &[chain as u64, ladder as u64]);
    Ok((LadderState { walkers, random }, probe.ledger))
}

fn advance_ladder(
    plan: &LadderPlan,
    chain: &Chain,
    number: usize,
    block: &Block,
    Setting { frozen, settings, seed, .. }: Setting,
    evaluator: Evaluator,
) -> Result<Outcome> {
    let (state, mut ledger) = match chain.ladders.get(number) {
        Some(state) => (state.clone(), Ledger::default()),
        None => first_state(plan, chain.record.number, number, seed, evaluator)?,
    };
    let mut rows = Vec::new();
    if ledger.interruption.is_some() {
        return Ok(Outcome { state, rows: Rows(rows), moves: 0, ledger });
    }
    let mut chance = Chance::from(state.random);
    let mut ladder =
        Ladder::new(state.walkers, &plan.heat, &plan.plan, &settings.added, evaluator, &mut chance)?;
    let mut moves = 0;
    for step in block.steps.clone().filter(|&step| taker(step, block.thin) == number) {
        let before = ladder.walkers[0].position.clone();
        ladder.advance(plan.spacing, &mut chance, |_| ())?;
        let position = &ladder.walkers[0].position;
        moves += u64::from(*position != before);
        if step.is_multiple_of(block.thin) {
            // States pass between walkers without their derived values.
            let evaluation = ladder.probe.evaluate(position)?;
            let mode = frozen.findings.mode_of_chart[plan.plan.atlas.place(position).nearest()];
            rows.extend([evaluation.declared(), mode as f64]);
            rows.extend_from_slice(&ladder.probe.row);
        }
    }
    let (walkers, spent) = ladder.finish();
    ledger.absorb(&spent);
    Ok(Outcome {
        state: LadderState { walkers, random: chance.random().clone() },
        rows: Rows(rows),
        moves,
        ledger,
    })
}

impl Stepping for LadderPlan {
    /// The true bound, with a trajectory for every move, is hundreds of times the mean.
    fn most_evaluations_in_a_step(&self) -> u64 {
        (2.0 * self.step_cost) as u64
    }

    fn may_exceed_its_most(&self) -> bool {
        true
    }

    fn most_steps(&self, ess: f64, chains: usize, frozen: &Frozen) -> usize {
        let cost = frozen.choices.rounds.last().map_or(0.0, |last| last.steps_for_a_draw);
        (SLOWEST_LADDERS * ess.max(1_000.0) * cost / (self.step_cost * chains as f64)) as usize
    }

    fn strands(&self) -> usize {
        LADDERS_IN_A_CHAIN
    }

    fn advance<'a>(
        &'a self,
        block: Block,
        setting: Setting<'a>,
        Kept { dispatcher, .. }: &mut Kept<'a>,
    ) -> Result<Vec<(Chain, Rows)>> {
        let advance = |numbers: Range<usize>, evaluator: Evaluator| {
            let chain = &block.chains[numbers.start / LADDERS_IN_A_CHAIN];
            let outcome =
                advance_ladder(self, chain, numbers.start % LADDERS_IN_A_CHAIN, &block, setting, evaluator)?;
            let ledger = outcome.ledger.clone();
            Ok((vec![outcome], ledger))
        };
        let outcomes = dispatcher.map(block.chains.len() * LADDERS_IN_A_CHAIN, 1, &advance)?.0;
        let width = SAMPLER_COLUMNS.len() + setting.posterior.layout.names.len();
        let mut outcomes = outcomes.into_iter();
        let join = |chain: &Chain| {
            let mut chain = chain.clone();
            let mut draws = Vec::with_capacity(LADDERS_IN_A_CHAIN);
            chain.ladders.clear();
            for outcome in outcomes.by_ref().take(LADDERS_IN_A_CHAIN) {
                chain.record.moves += outcome.moves;
                chain.record.ledger.absorb(&outcome.ledger);
                chain.ladders.push(outcome.state);
                draws.push(outcome.rows.0.into_iter());
            }
            let mut rows = Vec::new();
            for step in block.steps.clone().filter(|step| step.is_multiple_of(block.thin)) {
                rows.extend(draws[taker(step, block.thin)].by_ref().take(width));
            }
            (chain, Rows(rows))
        };
        Ok(block.chains.iter().map(join).collect())
    }

    fn relearn(&self, positions: Vec<Vec<f64>>, verdict: &Verdict, setting: Setting) -> Learner {
        self.plan.relearn(positions, verdict, setting)
    }

    /// That of the first walker alone.
    fn transition<'a>(
        &'a self,
        posterior: &'a Posterior<'a>,
        added: &'a Added,
    ) -> Result<Box<dyn Transition + 'a>> {
        self.plan.transition(posterior, added)
    }
}
