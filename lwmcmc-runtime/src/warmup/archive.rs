//! The weighted states of all rounds, which together are the best sample of the posterior so far.

use serde::{Deserialize, Serialize};

use crate::atlas::Atlas;
use crate::diagnose::{Modes, has_valley};
use crate::diagnostics::median;
use crate::ensemble::{FADE, Particle, locate, thin, total_weight};
use crate::error::Result;
use crate::moves::Executor;
use crate::search::Margins;

/// Rounds have different numbers of chains, so lineages are counted on one scale that is finer than any.
const LINEAGES: usize = 1_024;
/// More points than this only slow a fit.
pub(super) const LARGEST_ARCHIVE: usize = 30_000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Archive {
    /// Oldest first. A state's chain is its place among `LINEAGES` runs of relatives.
    pub states: Vec<Particle>,
    /// About how many independent draws they are worth.
    pub independent: f64,
    /// How many of them came in the last round.
    pub fresh: usize,
}

impl Archive {
    /// Adds the states of `chains` chains, and points that are weighted by their share of the mass.
    pub fn add(&mut self, mut states: Vec<Particle>, chains: usize, independent: f64, beyond: Vec<Particle>) {
        self.states.iter_mut().for_each(|state| state.weight *= FADE);
        // Neighbours in a chain are much alike, so thinning loses far less than dropping the oldest round would.
        let old_part = total_weight(&self.states) / (total_weight(&self.states) + total_weight(&states));
        thin(&mut self.states, LARGEST_ARCHIVE as f64 * old_part);
        thin(&mut states, (LARGEST_ARCHIVE - self.states.len()) as f64);
        (self.independent, self.fresh) = (FADE * self.independent + independent, states.len() + beyond.len());
        self.states.extend(
            states.into_iter().map(|state| Particle { chain: state.chain * LINEAGES / chains, ..state }),
        );
        // A few heavy points would leave a fit too few effective ones.
        let whole = total_weight(&self.states);
        let heaviest = 2.0 / self.states.len() as f64;
        let weighted = |(number, point): (usize, Particle)| Particle {
            weight: whole * point.weight.min(heaviest),
            chain: 37 * number % LINEAGES,
            ..point
        };
        self.states.extend(beyond.into_iter().enumerate().map(weighted));
    }

    /// Each position with its weight.
    pub fn weighted(&self) -> Vec<(&[f64], f64)> {
        self.states.iter().map(|state| (state.position.as_slice(), state.weight)).collect()
    }

    /// The modes of its states, as groups of the charts of `atlas` with a valley between them.
    pub fn modes(&self, atlas: &Atlas, units: &[f64], executor: &mut Executor) -> Result<Modes> {
        let states = self.states.iter().map(|it| (it.position.as_slice(), it.log_posterior(), it.weight));
        let states = Vec::from_iter(states);
        let mut modes = Modes::find(atlas, executor.layout(), &states);
        let pairs = modes.doubtful_pairs(&states, units);
        let are_apart = executor.probing(pairs.len(), |at, probe, _| {
            has_valley(&self.states[pairs[at].0].site(), &self.states[pairs[at].1].position, probe)
        })?;
        modes.join_states(pairs.into_iter().zip(are_apart).filter(|(_, is_apart)| !is_apart).map(|it| it.0));
        Ok(modes)
    }

    /// Drops the states of charts that hold next to none of the mass. Chains that start in a poor
    /// local mode stay there for as long as jumps to the better one are refused.
    pub fn prune(&mut self, atlas: &Atlas) {
        let margins = Margins::of(atlas.charts()[0].centre().len());
        let (ratios, owners) = locate(atlas, &self.states);
        let mut by_chart = vec![Vec::new(); atlas.charts().len()];
        owners.iter().zip(ratios).for_each(|(&owner, ratio)| by_chart[owner].push(ratio));
        let typical: Vec<(usize, f64)> =
            by_chart.into_iter().map(|ratios| (ratios.len(), median(ratios))).collect();
        let masses: Vec<f64> =
            atlas.parts().zip(&typical).map(|((share, _), (_, ratio))| share.ln() + ratio).collect();
        let heights = || self.states.iter().map(Particle::log_posterior);
        let mut highest = vec![f64::NEG_INFINITY; masses.len()];
        owners.iter().zip(heights()).for_each(|(&owner, height)| highest[owner] = highest[owner].max(height));
        // A chart that fits badly misstates its mass, so only one that is also far higher counts against another.
        let is_beaten = |own: usize| {
            (0..masses.len()).any(|other| {
                typical[other].0 >= 4
                    && highest[other] > highest[own] + 0.5 * margins.bulk
                    && masses[other] > masses[own] + margins.negligible
            })
        };
        let is_beaten = Vec::from_iter((0..masses.len()).map(is_beaten));
        let first_fresh = self.states.len() - self.fresh;
        self.fresh = owners[first_fresh..].iter().filter(|&&owner| !is_beaten[owner]).count();
        let before = total_weight(&self.states);
        let mut owners = owners.into_iter();
        self.states.retain(|_| owners.next().is_some_and(|owner| !is_beaten[owner]));
        self.independent *= total_weight(&self.states) / before;
    }
}
