//! The densities of the hot walkers of a ladder. Their likelihood has a power below 1, and a *flattening* lifts their
//! density where the slowest coordinates are rare. They then pass through necks and along side arms far more often, and
//! hand those states down by swaps.
//!
//! Its factor is a mean over some coordinates of one over each one's marginal density (umbrella sampling). A product
//! would count an arm twice if two coordinates mark it.

use serde::{Deserialize, Serialize};

use crate::order::Order;

const BINS: usize = 24;
/// A marginal density counts as at least this part of its peak.
const LEAST_DENSITY: f64 = 0.01;
const MOST_MARGINALS: usize = 6;

/// One coordinate's part of the factor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Marginal {
    pub coordinate: usize,
    pub low: f64,
    pub bin_width: f64,
    /// For each bin. The first and the last stand for all beyond.
    pub factors: Vec<f64>,
}

impl Marginal {
    #[inline]
    fn bin(&self, position: &[f64]) -> usize {
        (((position[self.coordinate] - self.low) / self.bin_width) as usize).min(self.factors.len() - 1)
    }

    /// Its mean factor over the weighted `states` is `share`.
    fn of(coordinate: usize, states: &[&[f64]], weights: &[f64], share: f64) -> Option<Self> {
        let values = || states.iter().map(|state| state[coordinate]);
        let low = values().fold(f64::INFINITY, f64::min);
        let bin_width = (values().fold(f64::NEG_INFINITY, f64::max) - low) / BINS as f64;
        let mut marginal = Self { coordinate, low, bin_width, factors: vec![0.0; BINS] };
        let mut masses = [0.0; BINS];
        states.iter().zip(weights).for_each(|(state, weight)| masses[marginal.bin(state)] += weight);
        let least = LEAST_DENSITY * masses.into_iter().fold(0.0, f64::max);
        let lifted: f64 = masses.iter().map(|mass| mass / mass.max(least)).sum();
        let total: f64 = masses.iter().sum();
        marginal.factors = masses.iter().map(|mass| share * total / (mass.max(least) * lifted)).collect();
        bin_width.is_normal().then_some(marginal)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Flattening {
    pub marginals: Vec<Marginal>,
}

impl Flattening {
    /// For the hottest walker.
    #[inline]
    fn factor(&self, position: &[f64]) -> f64 {
        match self.marginals.is_empty() {
            true => 1.0,
            false => self.marginals.iter().map(|marginal| marginal.factors[marginal.bin(position)]).sum(),
        }
    }

    /// The next one, from `states` of the hottest walkers under this one. Coordinates get shares by their `needs`.
    pub fn refitted(&self, states: &[&[f64]], needs: &[f64]) -> Self {
        let weights = Vec::from_iter(states.iter().map(|state| self.factor(state).recip()));
        let mut neediest = Vec::from_iter(0..needs.len());
        neediest.sort_descending(|&coordinate| needs[coordinate]);
        neediest.truncate(MOST_MARGINALS);
        let total: f64 = neediest.iter().map(|&coordinate| needs[coordinate]).sum();
        let marginal =
            |coordinate: usize| Marginal::of(coordinate, states, &weights, needs[coordinate] / total);
        Self { marginals: neediest.into_iter().filter(|&at| needs[at] > 0.0).filter_map(marginal).collect() }
    }
}

/// How the densities of the walkers differ from the posterior's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Heat {
    /// The power of the likelihood for each, from 1 down. There are at least two.
    pub betas: Vec<f64>,
    pub flattening: Flattening,
}

impl Heat {
    /// ln of the ratio of the flattening at two positions, as neighbouring walkers differ in it.
    pub fn log_lift(&self, to: &[f64], from: &[f64]) -> f64 {
        (self.flattening.factor(to) / self.flattening.factor(from)).ln() / (self.betas.len() - 1) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn a_rare_arm_gets_as_much_of_the_lifted_mass_as_its_length_has() {
        let mut random = Random::new(1);
        // A tenth of the mass lies on five sixths of the range.
        let mut draw =
            |at: usize| if at.is_multiple_of(10) { 1.0 + 5.0 * random.uniform() } else { random.uniform() };
        let states = Vec::from_iter((0..20_000).map(|at| [0.0, draw(at)]));
        let states = Vec::from_iter(states.iter().map(|state| &state[..]));
        let flattening = Flattening::default().refitted(&states, &[0.0, 1.0]);
        let mass = |from: f64| {
            let beyond = states.iter().filter(|state| state[1] >= from);
            beyond.map(|state| flattening.factor(state)).sum::<f64>() / states.len() as f64
        };
        assert!((mass(0.0) - 1.0).abs() < 1e-9 && (mass(1.0) - 5.0 / 6.0).abs() < 0.01);
    }
}
