//! The points and charts of an earlier run, which may have had other data.

use serde::{Deserialize, Serialize};

use crate::atlas::Atlas;
use crate::error::Result;
use crate::moves::{Executor, Temperature};
use crate::warmup::approximation::Find;
use crate::warmup::fitting::fit_atlas;
use crate::warmup::particle::{Particle, number_chains};
use crate::warmup::schedule::most_handed;

/// What one run leaves to the warm-up of another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Handover {
    pub positions: Vec<Vec<f64>>,
    /// Without any, one is fitted to the positions.
    pub atlases: Vec<Atlas>,
}

impl Handover {
    /// Evaluates the positions again. Returns those that have a density, and the finds of each atlas.
    pub(in crate::warmup) fn evaluate(
        &self,
        executor: &mut Executor,
    ) -> Result<(Vec<Particle>, Vec<Vec<Find>>)> {
        let spacing = self.positions.len().div_ceil(most_handed(executor.failures.evaluations) * 6 / 5);
        let positions: Vec<&Vec<f64>> = self.positions.iter().step_by(spacing.max(1)).collect();
        let tasks: Vec<&[&Vec<f64>]> = positions.chunks(positions.len().isqrt().max(1)).collect();
        let evaluated = executor.probing(tasks.len(), |task, probe, _| {
            let again = |&x: &&Vec<f64>| {
                probe.lookahead().expect(1.0);
                Ok(Particle::new(x.clone(), Temperature::POSTERIOR.parts(x, probe.evaluate(x)?)))
            };
            tasks[task].iter().map(again).collect::<Result<Vec<_>>>()
        })?;
        let mut particles = evaluated.concat();
        particles.retain(|particle| particle.log_posterior().is_finite());
        number_chains(&mut particles);
        let mut atlases = self.atlases.clone();
        if atlases.is_empty() && particles.len() > 1 {
            let positions: Vec<&[f64]> = particles.iter().map(|it| it.position.as_slice()).collect();
            let (count, mut random) = (particles.len() as f64, executor.random());
            atlases.push(fit_atlas(&positions, count, executor.layout(), executor.workers, &mut random));
        }
        let finds = atlases.iter().map(|atlas| Find::of_each_chart(atlas, &particles)).collect();
        Ok((particles, finds))
    }
}
