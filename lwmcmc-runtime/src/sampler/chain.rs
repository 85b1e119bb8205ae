//! One chain of the frozen sampler.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::atlas::Atlas;
use crate::codec::packed;
use crate::diagnostics::RunningBridge;
use crate::ensemble::Particle;
use crate::error::{Error, Result};
use crate::evaluate::{Evaluator, Ledger};
use crate::fit::{ChainRecord, OUTSIDE, SAMPLER_COLUMNS};
use crate::frozen::Frozen;
use crate::kernel::Chance;
use crate::moves::{Engine, Point};
use crate::random::{Purpose, Random};
use crate::stored::{Stored, schema};
use crate::sweep::PopulationChain;
use crate::target::Layout;
use crate::workers::Workers;

/// Draws one after another, each with the sampler's columns first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Rows(#[serde(with = "packed")] pub Vec<f64>);

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Chain {
    pub record: ChainRecord,
    position: Vec<f64>,
    /// Of the position.
    log_density: f64,
    /// The current draw, with NaN for a mode that has not been looked up. Empty before the first step.
    row: Vec<f64>,
    stall: u64,
    random: Random,
    /// Of a population: the parts of each group's log density, and the evaluations of groups that do not yet
    /// make a whole one.
    #[serde(with = "packed")]
    terms: Vec<f64>,
    remainder: u64,
    /// Under a scheme of ladders, once it has taken a step.
    pub ladders: Vec<LadderState>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct LadderState {
    pub walkers: Vec<Particle>,
    pub random: Random,
}

pub(super) fn lost_density(ledger: &Ledger) -> Error {
    ledger.outage().unwrap_or_else(|| Error::model(
        "a point that had a finite density in the warm-up has none now; a model must give the same density \
         for the same parameters",
    ))
}

/// `guess` is near ln of the posterior's mass.
#[inline]
fn bridge_term((point, log_density): (&Point, f64), atlas: &Atlas, guess: f64) -> f64 {
    match log_density.is_finite() {
        true => RunningBridge::term(log_density - point.location(atlas).log_density - guess),
        false => 0.0,
    }
}

impl Chain {
    pub fn new(number: usize, seed: u64, frozen: &Frozen) -> Self {
        Self {
            record: ChainRecord { number, ..ChainRecord::default() },
            position: frozen.starts[(number - 1) % frozen.starts.len()].clone(),
            log_density: f64::NAN,
            row: Vec::new(),
            stall: 0,
            terms: Vec::new(),
            remainder: 0,
            ladders: Vec::new(),
            random: Random::stream(seed, Purpose::Chain, &[number as u64]),
        }
    }

    /// Evaluates its first state, unless it has done so.
    pub fn start(&mut self, evaluator: Evaluator) -> Result<()> {
        if !self.row.is_empty() {
            return Ok(());
        }
        let mut probe = evaluator.probe();
        let evaluation = probe.evaluate(&self.position)?;
        if !evaluation.total().is_finite() && probe.ledger.interruption.is_none() {
            return Err(lost_density(&probe.ledger));
        }
        self.log_density = evaluation.total();
        self.row = [&[evaluation.declared(), f64::NAN], probe.row.as_slice()].concat();
        self.record.ledger.absorb(&probe.ledger);
        Ok(())
    }

    /// Makes the steps numbered `steps`, and returns the draws of those that `thin` divides, with the
    /// evaluations. How a run is cut into calls changes nothing.
    pub fn advance(
        &mut self,
        steps: Range<usize>,
        thin: usize,
        mut engine: Engine,
        frozen: &Frozen,
        atlas: &Atlas,
    ) -> Result<(Rows, Ledger)> {
        let findings = &frozen.findings;
        let lives_by_jumps = frozen.lives_by_jumps();
        let mut chance = Chance::from(self.random.clone());
        engine.place(&self.position, self.log_density, &mut chance)?;
        engine.will_take(steps.len(), &mut chance);
        let mut rows = Vec::with_capacity((steps.len() / thin + 1) * self.row.len());
        let mut until_kept = steps.start.next_multiple_of(thin) - steps.start;
        let guess = findings.evidence.map(|evidence| evidence.value);
        let mut state_term = guess.map(|guess| bridge_term(engine.ends()[0], atlas, guess));
        for _ in steps {
            let step = engine.advance(&mut chance)?;
            let is_jump = engine.member(step).group.is_jump();
            if let Some((guess, state_term)) = guess.zip(state_term.as_mut()) {
                let [here, other] = engine.ends();
                let (from, to) = if step.accepted { (other, here) } else { (here, other) };
                let is_from_atlas = is_jump && atlas.reaches(from.0.position());
                let term = (step.accepted || is_from_atlas).then(|| bridge_term(to, atlas, guess));
                *state_term = term.filter(|_| step.accepted).unwrap_or(*state_term);
                self.record.bridge.add(*state_term, term.filter(|_| is_from_atlas));
            }
            if step.accepted {
                let (scalars, evaluation) = engine.proposed();
                self.row[SAMPLER_COLUMNS.len()..].copy_from_slice(scalars);
                (self.row[0], self.row[1]) = (evaluation.declared(), f64::NAN);
            }
            let has_moved = step.accepted && (!lives_by_jumps || is_jump);
            self.count_step(has_moved);
            if until_kept == 0 {
                if self.row[1].is_nan() {
                    let (point, log_density) = engine.ends()[0];
                    let location = point.location(atlas);
                    let is_outside = findings
                        .outside_above
                        .is_some_and(|limit| log_density - location.log_density > limit);
                    self.row[1] =
                        if is_outside { OUTSIDE } else { findings.mode_of_chart[location.nearest()] as f64 };
                }
                rows.extend_from_slice(&self.row);
                until_kept = thin;
            }
            until_kept -= 1;
        }
        let (point, log_density) = engine.ends()[0];
        self.position.copy_from_slice(point.position());
        (self.log_density, self.random) = (log_density, chance.random().clone());
        let ledger = engine.finish();
        self.record.ledger.absorb(&ledger);
        Ok((Rows(rows), ledger))
    }

    #[inline]
    fn count_step(&mut self, has_moved: bool) {
        self.stall = if has_moved { 0 } else { self.stall + 1 };
        self.record.moves += u64::from(has_moved);
        self.record.longest_stall = self.record.longest_stall.max(self.stall);
    }

    /// The same for a population, whose steps are sweeps.
    pub fn sweep(
        &mut self,
        steps: Range<usize>,
        thin: usize,
        layout: &Layout,
        chain: &mut PopulationChain,
        workers: &Workers,
    ) -> Result<Rows> {
        let sweeper = chain.sweeper();
        if !self.row.is_empty() {
            sweeper.resume(&self.position, &self.row[SAMPLER_COLUMNS.len()..], &self.terms)?;
        } else if !sweeper.place(&self.position, workers)? && sweeper.ledger.interruption.is_none() {
            return Err(lost_density(&sweeper.ledger));
        }
        self.row.resize(SAMPLER_COLUMNS.len() + layout.names.len(), 0.0);
        let mut chance = Chance::from(self.random.clone());
        let mut rows = Vec::new();
        let mut before = Vec::new();
        for step in steps {
            chain.sweeper().parent().clone_into(&mut before);
            chain.sweep(&mut chance, workers)?;
            self.row[1] = chain.mode() as f64;
            let sweeper = chain.sweeper();
            if sweeper.ledger.interruption.is_some() {
                break;
            }
            self.count_step(before.is_empty() || before != sweeper.parent());
            sweeper.note_best();
            if step.is_multiple_of(thin) {
                self.row[0] = sweeper.evaluation().declared();
                sweeper.write_row(&mut self.row[SAMPLER_COLUMNS.len()..]);
                rows.extend_from_slice(&self.row);
            }
        }
        let sweeper = chain.sweeper();
        sweeper.write_row(&mut self.row[SAMPLER_COLUMNS.len()..]);
        self.position = sweeper.state().0;
        self.terms = sweeper.terms();
        self.random = chance.random().clone();
        let ledger = std::mem::take(&mut sweeper.ledger);
        self.record.ledger.absorb_parts(&ledger, layout.groups.len() as u64, &mut self.remainder);
        Ok(Rows(rows))
    }
}

impl Stored for Chain {
    type Plain = schema::Chain;

    fn store(&self) -> schema::Chain {
        let Self { record, position, log_density, row, stall, random, terms, remainder, ladders } =
            self.clone();
        schema::Chain {
            record: record.store(),
            position,
            log_density,
            row,
            stall,
            random: random.store(),
            terms,
            remainder,
            ladders: ladders.store(),
        }
    }

    fn restore(
        schema::Chain { record, position, log_density, row, stall, random, terms, remainder, ladders }: schema::Chain,
    ) -> Result<Self> {
        Ok(Self {
            record: Stored::restore(record)?,
            position,
            log_density,
            row,
            stall,
            random: Stored::restore(random)?,
            terms,
            remainder,
            ladders: Stored::restore(ladders)?,
        })
    }
}

impl Stored for LadderState {
    type Plain = schema::Ladder;

    fn store(&self) -> schema::Ladder {
        let walker = |Particle { position, log_prior, log_likelihood, .. }| schema::Walker {
            position,
            log_prior,
            log_likelihood,
        };
        schema::Ladder {
            walkers: self.walkers.iter().cloned().map(walker).collect(),
            random: self.random.store(),
        }
    }

    fn restore(schema::Ladder { walkers, random }: schema::Ladder) -> Result<Self> {
        let walker = |it: schema::Walker| Particle::new(it.position, (it.log_prior, it.log_likelihood));
        Ok(Self { walkers: walkers.into_iter().map(walker).collect(), random: Stored::restore(random)? })
    }
}

impl Stored for Rows {
    type Plain = schema::Packed;

    fn store(&self) -> schema::Packed {
        packed::to_bytes(&self.0).into()
    }

    fn restore(bytes: schema::Packed) -> Result<Self> {
        Ok(Self(packed::from_bytes(&bytes)))
    }
}
