//! A *ladder* is a few *walkers* at different temperatures, which now and then swap their states (parallel
//! tempering). The first has the posterior's. All use one plan, and their proposals are evaluated together.

use super::particle::Particle;
use crate::error::Result;
use crate::evaluate::{Evaluator, Ledger, Probe, Wanted};
use crate::kernel::{Chance, Offer, Step};
use crate::moves::{Added, Engine, Heat, Plan, Temperature};
use crate::random::Random;
use crate::target::Evaluation;

/// The steps of each walker in a *sweep*, which ends with the swaps. A swap needs the weights at both states again.
pub(crate) const STEPS_IN_A_SWEEP: usize = 8;

pub(crate) struct Ladder<'a> {
    heat: &'a Heat,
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
        heat: &'a Heat,
        plan: &'a Plan,
        added: &'a Added,
        evaluator: Evaluator<'a>,
        chance: &mut Chance,
    ) -> Result<Self> {
        let engine =
            |&beta: &f64| Engine::new(evaluator, plan, added, Temperature { reference: &[], beta }, false);
        let engines = heat.betas.iter().map(engine).collect::<Result<_>>()?;
        let mut ladder = Self { heat, engines, walkers, probe: evaluator.probe(), offers: Vec::new() };
        (0..heat.betas.len()).try_for_each(|rung| ladder.place(rung, chance))?;
        Ok(ladder)
    }

    fn place(&mut self, rung: usize, chance: &mut Chance) -> Result<()> {
        let Particle { position, log_prior, log_likelihood, .. } = &self.walkers[rung];
        self.engines[rung].place(position, log_prior + self.heat.betas[rung] * log_likelihood, chance)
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
            // A run may be cut into blocks after any sweep.
            self.engines.iter_mut().for_each(Engine::forget);
        }
        Ok(())
    }

    fn swap(&mut self, chance: &mut Chance) -> Result<()> {
        let betas = &self.heat.betas;
        for hot in (1..betas.len()).rev() {
            let cold = hot - 1;
            let gain = self.walkers[hot].log_likelihood - self.walkers[cold].log_likelihood;
            let lift = self.heat.log_lift(&self.walkers[cold].position, &self.walkers[hot].position);
            if chance.accept(((betas[cold] - betas[hot]) * gain + lift).exp()) {
                self.walkers.swap(cold, hot);
                self.place(cold, chance)?;
                self.place(hot, chance)?;
            }
        }
        Ok(())
    }

    fn step(&mut self, chance: &mut Chance, note: &mut impl FnMut(Taken)) -> Result<()> {
        let Self { heat, engines, walkers, probe, offers } = self;
        for engine in engines.iter_mut() {
            offers.push((engine.propose(chance)?, chance.random().fork()));
        }
        let references =
            engines.iter().zip(&*offers).flat_map(|(engine, (offer, _))| engine.references(*offer));
        probe.request_all(references, Wanted::Terms)?;
        for (rung, (engine, (offer, _))) in engines.iter_mut().zip(&mut *offers).enumerate() {
            *offer = engine.follow(*offer, Some(probe))?;
            if rung > 0 && offer.is_move {
                let [(from, _), (to, _)] = engine.ends();
                *offer = offer.with_log_factor(rung as f64 * heat.log_lift(to.position(), from.position()));
            }
        }
        let moves = engines.iter().zip(&*offers).filter(|(_, (offer, _))| offer.is_move);
        probe.request_above(moves.map(|(engine, (offer, random))| {
            (engine.ends()[1].0.position().to_vec(), engine.floor(*offer, random))
        }))?;
        for (((engine, (offer, random)), walker), &beta) in
            engines.iter_mut().zip(offers.drain(..)).zip(walkers).zip(&heat.betas)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::atlas::Atlas;
    use crate::diagnostics::summarise;
    use crate::dist::{Distribution, Normal};
    use crate::moves::{Flattening, Group, Marginal};
    use crate::proposal::GaussianStep;
    use crate::target::{FnModel, Move, Posterior, Weights};

    #[test]
    fn each_walker_keeps_its_own_density() {
        let model = FnModel::new()
            .parameter("x", Normal(0.0, 3.0))
            .log_likelihood(|x| Normal(0.0, 1.0).log_density(x[0]));
        let posterior = Posterior::new(&model).unwrap();
        let step = Group::new(Move::Other, GaussianStep::new([[1.0]]), 1.0);
        let plan = Plan::new(Atlas::diagonal(&[0.0], &[1.0]), vec![step], Weights::Uniform, 0.0);
        let marginals = vec![Marginal { coordinate: 0, low: -1.0, bin_width: 1.0, factors: vec![1.0, 9.0] }];
        let heat = Heat { betas: vec![1.0, 0.5, 0.25], flattening: Flattening { marginals } };
        let walkers = vec![walker_at(&[0.1], &mut posterior.probe()).unwrap().unwrap(); 3];
        let mut chance = Chance::new(1);
        let mut ladder = Ladder::new(walkers, &heat, &plan, &[], (&posterior).into(), &mut chance).unwrap();
        let mut is_positive = [const { Vec::new() }; 3];
        for _ in 0..8_000 {
            ladder.advance(1, &mut chance, |_| ()).unwrap();
            is_positive
                .iter_mut()
                .zip(&ladder.walkers)
                .for_each(|(own, it)| own.push(f64::from(it.position[0] > 0.0)));
        }
        for (draws, share) in is_positive.iter().zip([0.5, 0.75, 0.9]) {
            let summary = summarise(draws, 1);
            assert!((summary.mean - share).abs() < 4.0 * summary.mcse_mean, "{summary:?}, not {share}");
        }
    }
}
