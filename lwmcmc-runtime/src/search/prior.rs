//! Draws from the prior, with a wide logistic distribution standing in for each flat part.

use serde::{Deserialize, Serialize};

use crate::atlas::Atlas;
use crate::ensemble::{Particle, number_chains};
use crate::error::Result;
use crate::evaluate::Probe;
use crate::moves::{Executor, Temperature};
use crate::optimise::Site;
use crate::random::Random;
use crate::target::Layout;

/// A stand-in for a flat prior is this many times as wide as any known mode. Tempering costs only
/// the logarithm of that, and a mode outside it may never be found.
const REFERENCE_MARGIN: f64 = 25.0;
/// It is also this many times as wide as the modes lie apart, so that it favours none of them.
const REFERENCE_REACH: f64 = 4.0;
/// Scales within this factor are taken to be in the same units.
const SIMILAR_SCALES: f64 = 100.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Prior {
    /// For each coordinate whose prior is flat, a centre and a scale.
    reference: Vec<(usize, f64, f64)>,
    /// Of the known charts, where a prior is flat.
    centres: Vec<Vec<f64>>,
}

impl Prior {
    /// Wide enough for `start` and for every chart of `atlas`.
    pub fn around(start: &Site, atlas: Option<&Atlas>, layout: &Layout) -> Self {
        let heaviest = atlas.and_then(|atlas| atlas.parts().max_by(|a, b| a.0.total_cmp(&b.0)));
        let flat = |at: usize| {
            let centre = heaviest.map_or(start.position[at], |(_, chart)| chart.marginal(at).0);
            let marginals = atlas.iter().flat_map(|atlas| atlas.charts()).map(|chart| chart.marginal(at));
            let need = |(middle, spread): (f64, f64)| {
                (REFERENCE_MARGIN * spread).max(REFERENCE_REACH * (middle - centre).abs())
            };
            let scale = marginals.chain([(start.position[at], 0.0)]).map(need).fold(0.0, f64::max);
            (at, centre, if scale.is_normal() { scale } else { 1.0 + centre.abs() })
        };
        let mut reference: Vec<(usize, f64, f64)> =
            layout.coordinates_where(|block| block.is_flat).into_iter().map(flat).collect();
        // A part of the posterior that stretches along a narrow side would be passed over, so scales that
        // are near enough to share their units are made equal.
        let scales: Vec<f64> = reference.iter().map(|flat| flat.2).collect();
        for (_, _, own) in &mut reference {
            *own =
                scales.iter().copied().filter(|&scale| scale <= SIMILAR_SCALES * *own).fold(*own, f64::max);
        }
        let charts = atlas.iter().flat_map(|atlas| atlas.charts()).filter(|_| !reference.is_empty());
        Self { centres: charts.map(|chart| chart.centre().to_vec()).collect(), reference }
    }

    /// With each stand-in `stretch` times as wide. Unlike a stretch of one `draw`, this keeps importance weights right.
    pub fn stretched(mut self, stretch: f64) -> Self {
        self.reference.iter_mut().for_each(|(_, _, scale)| *scale *= stretch);
        self
    }

    pub fn at(&self, beta: f64) -> Temperature<'_> {
        Temperature { reference: &self.reference, beta }
    }

    /// One try at a position, with each stand-in `stretch` times as wide. A narrower one lies around any known
    /// chart, since a small basin is most often next to a known one.
    pub fn try_position(
        &self,
        stretch: f64,
        probe: &mut Probe,
        random: &mut Random,
    ) -> Result<Option<Vec<f64>>> {
        let posterior = probe.posterior();
        let near = (stretch < 1.0 && !self.centres.is_empty())
            .then(|| &self.centres[random.below(self.centres.len())]);
        let guess = |value: usize| {
            let at = self.reference.partition_point(|flat| posterior.layout.value_of(flat.0) < value);
            self.reference.get(at).map_or((0.0, 1.0), |&(axis, centre, scale)| {
                (near.map_or(centre, |near| near[axis]), stretch * scale)
            })
        };
        // Sorting is not an exact draw, but nothing here is an estimate.
        let Some(values) = posterior.draw(&guess, false, true, random)? else { return Ok(None) };
        probe.place_draw(&values, random).map(Some)
    }

    /// Those of `count` such tries that have a density.
    pub fn try_draws(
        &self,
        count: usize,
        stretch: f64,
        probe: &mut Probe,
        random: &mut Random,
    ) -> Result<Vec<Particle>> {
        let mut positions = Vec::with_capacity(count);
        for _ in 0..count {
            positions.extend(self.try_position(stretch, probe, random)?);
        }
        let evaluations = probe.evaluate_all(&positions)?;
        let draws = positions.into_iter().zip(evaluations).map(|(position, evaluation)| {
            let parts = self.at(0.0).parts(&position, evaluation);
            Particle::new(position, parts)
        });
        Ok(draws.filter(|draw| draw.log_posterior().is_finite()).collect())
    }

    /// The same on all workers, with each draw a chain of its own.
    pub fn draws(&self, count: usize, executor: &mut Executor) -> Result<Vec<Particle>> {
        let tasks = count.isqrt().max(1);
        let drawn = executor.probing(tasks, |task, probe, random| {
            self.try_draws((count + task) / tasks, 1.0, probe, random)
        })?;
        let mut draws = Vec::from_iter(drawn.into_iter().flatten());
        number_chains(&mut draws);
        Ok(draws)
    }
}
