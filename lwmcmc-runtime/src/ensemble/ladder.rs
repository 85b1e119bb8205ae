//! A *ladder* is a few *walkers* at different temperatures, which now and then swap their states (parallel
//! tempering). The first has the posterior's. All use one plan, and their proposals are evaluated together.

use super::particle::Particle;
use crate::error::Result;
use crate::evaluate::{Evaluator, Ledger, Probe};
use crate::kernel::{Chance, Offer, Step};
use crate::moves::{Added, Engine, Plan, Temperature};
use crate::random::Random;
use crate::target::Evaluation;

/// The steps of each walker in a *sweep*, which ends with the swaps. A swap needs the weights at both states again.
pub(crate) const STEPS_IN_A_SWEEP: usize = 8;

pub(crate) struct Ladder<'a> {
    /// The power of the likelihood for each walker.
    betas: &'a [f64],
    engines: Vec<Engine<'a>>,
    pub walkers: Vec<Particle>,
    pub probe: Probe<'a>,
    /// Each with the stream that will decide on it.
    offers: Vec<(Offer, Random)>,
}

/// A step that a walker has just taken.
pub(crate) struct Taken<'s, 'a> {
    pub step: Step,
    pub engine: &'s Engine<'a>,
    pub beta: f64,
    /// As it was before the step.
    pub walker: &'s Particle,
}

/// A walker at `position`, if there is a density.
pub(crate) fn walker_at(position: &[f64], probe: &mut Probe) -> Result<Option<Particle>> {
    let evaluation = probe.evaluate(position)?;
    let parts = Temperature::POSTERIOR.parts(position, evaluation);
    Ok(evaluation.total().is_finite().then(|| Particle::new(position.to_vec(), parts)))
}

impl<'a> Ladder<'a> {
    pub fn new(
        walkers: Vec<Particle>,
        betas: &'a [f64],
        plan: &'a Plan,
        added: &'a Added,
        evaluator: Evaluator<'a>,
        chance: &mut Chance,
    ) -> Result<Self> {
        let engine =
            |&beta: &f64| Engine::new(evaluator, plan, added, Temperature { reference: &[], beta }, false);
        let engines = betas.iter().map(engine).collect::<Result<_>>()?;
        let mut ladder = Self { betas, engines, walkers, probe: evaluator.probe(), offers: Vec::new() };
        (0..betas.len()).try_for_each(|rung| ladder.place(rung, chance))?;
        Ok(ladder)
    }

    fn place(&mut self, rung: usize, chance: &mut Chance) -> Result<()> {
        let Particle { position, log_prior, log_likelihood, .. } = &self.walkers[rung];
        self.engines[rung].place(position, log_prior + self.betas[rung] * log_likelihood, chance)
    }

    /// Makes `sweeps` sweeps, unless the run is interrupted. `note` is told of each step.
    pub fn advance(&mut self, sweeps: usize, chance: &mut Chance, mut note: impl FnMut(Taken)) -> Result<()> {
        for _ in 0..sweeps {
            if self.probe.ledger.interruption.is_some() {
                break;
            }
            for _ in 0..STEPS_IN_A_SWEEP {
                self.step(chance, &mut note)?;
            }
            self.swap(chance)?;
        }
        Ok(())
    }

    fn swap(&mut self, chance: &mut Chance) -> Result<()> {
        for hot in (1..self.betas.len()).rev() {
            let cold = hot - 1;
            let gain = self.walkers[hot].log_likelihood - self.walkers[cold].log_likelihood;
            if chance.accept(((self.betas[cold] - self.betas[hot]) * gain).exp()) {
                self.walkers.swap(cold, hot);
                self.place(cold, chance)?;
                self.place(hot, chance)?;
            }
        }
        Ok(())
    }

    fn step(&mut self, chance: &mut Chance, note: &mut impl FnMut(Taken)) -> Result<()> {
        let Self { betas, engines, walkers, probe, offers } = self;
        for engine in engines.iter_mut() {
            offers.push((engine.propose(chance)?, chance.random().fork()));
        }
        let moves = engines.iter().zip(&*offers).filter(|(_, (offer, _))| offer.is_move);
        probe.request_above(moves.map(|(engine, (offer, random))| {
            (engine.ends()[1].0.position().to_vec(), engine.floor(*offer, random))
        }))?;
        for (((engine, (offer, random)), walker), &beta) in
            engines.iter_mut().zip(offers.drain(..)).zip(walkers).zip(*betas)
        {
            let evaluation = match offer.is_move {
                true => probe.evaluate(engine.ends()[1].0.position())?,
                false => Evaluation::REJECTED,
            };
            let step = engine.decide(offer, evaluation, &mut random.into())?;
            note(Taken { step, engine, beta, walker });
            if step.accepted {
                walker.follow(engine);
            }
        }
        Ok(())
    }

    /// Its walkers, and all its evaluations.
    pub fn finish(self) -> (Vec<Particle>, Ledger) {
        let mut ledger = self.probe.ledger;
        self.engines.into_iter().for_each(|engine| ledger.absorb(&engine.finish()));
        (self.walkers, ledger)
    }
}
