//! Weighted points of the posterior, and the units in which they are compared.

use std::borrow::Borrow;

use serde::{Deserialize, Serialize};

use crate::atlas::Atlas;
use crate::codec::packed;
use crate::diagnostics::robust_spread;
use crate::moves::Engine;
use crate::optimise::Site;
use crate::random::Random;
use crate::target::Layout;

/// A squared jump counts for at most this many variances, so that heavy tails do not decide.
const LONGEST_JUMP: f64 = 25.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Particle {
    #[serde(with = "packed")]
    pub position: Vec<f64>,
    /// The tempered log density is `log_prior` + β `log_likelihood`.
    pub log_prior: f64,
    pub log_likelihood: f64,
    pub weight: f64,
    /// Neighbouring chains are the closest relatives.
    pub chain: usize,
}

impl Particle {
    pub fn new(position: Vec<f64>, (log_prior, log_likelihood): (f64, f64)) -> Self {
        Self { position, log_prior, log_likelihood, weight: 1.0, chain: 0 }
    }

    pub fn log_posterior(&self) -> f64 {
        self.log_prior + self.log_likelihood
    }

    /// Moves to where `engine` has just stepped.
    #[inline]
    pub fn follow(&mut self, engine: &Engine) {
        self.position.copy_from_slice(engine.ends()[0].0.position());
        (self.log_prior, self.log_likelihood) = engine.proposed_parts();
    }

    pub fn site(&self) -> Site {
        Site { position: self.position.clone(), height: self.log_posterior() }
    }
}

/// Makes each a chain of its own.
pub(crate) fn number_chains(particles: &mut [Particle]) {
    particles.iter_mut().enumerate().for_each(|(number, particle)| particle.chain = number);
}

pub(crate) fn total_weight(particles: &[impl Borrow<Particle>]) -> f64 {
    particles.iter().map(|particle| particle.borrow().weight).sum()
}

/// `count` particles in proportion to the weights, by systematic resampling, with relatives together.
pub(crate) fn resample(particles: &[Particle], count: usize, random: &mut Random) -> Vec<Particle> {
    resample_by(particles, |at| particles[at].weight, count, random)
}

/// The same, with another `weight` for each.
pub(crate) fn resample_by(
    particles: &[Particle],
    weight: impl Fn(usize) -> f64,
    count: usize,
    random: &mut Random,
) -> Vec<Particle> {
    let mut ordered = Vec::from_iter(particles.iter().enumerate().map(|(at, it)| (it.chain, weight(at), it)));
    ordered.sort_by_key(|it| it.0);
    let spacing = ordered.iter().map(|it| it.1).sum::<f64>() / count as f64;
    let mut ahead = spacing * random.uniform();
    let mut chosen = Vec::with_capacity(count);
    for (_, weight, particle) in ordered {
        ahead -= weight;
        while ahead < 0.0 && chosen.len() < count {
            chosen.push(Particle { weight: 1.0, chain: chosen.len(), ..particle.clone() });
            ahead += spacing;
        }
    }
    chosen
}

/// The spreads in which jumps and widths are measured, so that units do not matter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scales {
    /// Of each coordinate.
    pub units: Vec<f64>,
    /// One over the spread of each measure: the coordinates, with discrete ones rounded, and last
    /// the log-likelihood. Zero for one that hardly varies.
    reciprocals: Vec<f64>,
    is_discrete: Vec<bool>,
    /// For each measure, how much more it needs moving than its jumps suggest. It is empty where that is not known.
    pub drags: Vec<f64>,
}

impl Scales {
    /// `particles` have equal weights. Where they do not vary, `fallback` gives the unit.
    pub fn of(particles: &[Particle], layout: &Layout, fallback: impl Fn(usize) -> f64) -> Self {
        let reciprocal = |spread: f64| if spread.is_normal() { 1.0 / spread } else { 0.0 };
        let mut scales = Self::default();
        for axis in 0..layout.dimension() {
            let values = || particles.iter().map(|particle| particle.position[axis]);
            let unit = robust_spread(values().collect());
            let is_discrete = layout.block_of(axis).is_discrete();
            let varies = unit.is_normal() && unit > 1e-15 * particles[0].position[axis].abs();
            let unit = if varies { unit } else { fallback(axis) };
            let whole =
                || Some(robust_spread(values().map(f64::round).collect())).filter(|&spread| spread > 0.2);
            let watched = if is_discrete { whole() } else { Some(unit) };
            scales.reciprocals.push(watched.map_or(0.0, reciprocal));
            scales.units.push(unit);
            scales.is_discrete.push(is_discrete);
        }
        let heights = robust_spread(particles.iter().map(|particle| particle.log_likelihood).collect());
        let varies = heights > 1e-9 * particles[0].log_likelihood.abs();
        scales.reciprocals.push(if varies { reciprocal(heights) } else { 0.0 });
        scales
    }

    /// For chains that have yet to spread.
    pub fn of_atlas(atlas: &Atlas, layout: &Layout) -> Self {
        let units: Vec<f64> = (0..layout.dimension()).map(|axis| atlas.spread(axis)).collect();
        let is_discrete: Vec<bool> =
            (0..units.len()).map(|axis| layout.block_of(axis).is_discrete()).collect();
        let reciprocal =
            |(unit, is_discrete): (&f64, &bool)| if *is_discrete && *unit < 0.5 { 0.0 } else { unit.recip() };
        let reciprocals = units.iter().zip(&is_discrete).map(reciprocal).chain([0.0]).collect();
        Self { reciprocals, units, is_discrete, drags: Vec::new() }
    }

    pub fn drag(&self, measure: usize) -> f64 {
        self.drags.get(measure).copied().unwrap_or(1.0)
    }

    /// The measures that vary.
    pub fn watched(&self) -> Vec<usize> {
        (0..self.reciprocals.len()).filter(|&measure| self.reciprocals[measure] > 0.0).collect()
    }

    #[inline]
    pub fn squared(&self, measure: usize, change: f64) -> f64 {
        (change * self.reciprocals[measure]).powi(2).min(LONGEST_JUMP)
    }

    /// Each coordinate's squared jump.
    #[inline]
    pub fn jumps(&self, from: &[f64], to: &[f64]) -> impl Iterator<Item = f64> {
        from.iter().zip(to).enumerate().map(|(axis, (from, to))| {
            self.squared(axis, if self.is_discrete[axis] { to.round() - from.round() } else { to - from })
        })
    }
}

/// Keeps at most about `room` of `states`, evenly spaced, with weights that stand for the rest.
pub(crate) fn thin(states: &mut Vec<Particle>, room: f64) {
    let kept = (room / states.len() as f64).min(1.0);
    let mut due = 0.5;
    states.retain_mut(|state| {
        (state.weight, due) = (state.weight / kept, due % 1.0 + kept);
        due >= 1.0
    });
}
