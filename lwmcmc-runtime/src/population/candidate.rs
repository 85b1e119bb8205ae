//! One mode of the parent, with its groups' atlases and its chains.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::evidence::Mass;
use super::fitting::Pass;
use super::group_fit::{GroupFit, bulk_variance};
use super::moves::{first_moves, moments};
use super::rounds::Round;
use super::schedule::CHAINS;
use super::surroundings::Station;
use crate::atlas::Atlas;
use crate::sweep::{GroupPlan, ModePlan, State};
use crate::target::{Layout, Population};

/// Two guesses are one if their centres differ by less than this many of their summed spreads.
const SAME_MODE: f64 = 2.0;

/// About where a mode of the parent lies.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Guess {
    pub centre: Vec<f64>,
    pub spreads: Vec<f64>,
}

impl Guess {
    /// From a `sample`. A coordinate that has not moved in it was given steps that are far too long, and gets a
    /// tenth of the spread that it had `before`.
    pub fn of(sample: &[Vec<f64>], before: &[f64]) -> Self {
        let (mean, covariance) = moments(sample);
        let spread = |(at, before): (usize, &f64)| {
            Some(covariance[(at, at)].sqrt())
                .filter(|it| *it > 1e-12 * mean[at].abs())
                .unwrap_or(0.1 * before)
        };
        Self { centre: mean.as_slice().to_vec(), spreads: before.iter().enumerate().map(spread).collect() }
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let is_near = |at: usize| {
            (self.centre[at] - other.centre[at]).abs() <= SAME_MODE * (self.spreads[at] + other.spreads[at])
        };
        (0..self.centre.len()).all(is_near)
    }

    /// In spreads. The `position` may go on with those of groups.
    pub fn squared_distance(&self, position: &[f64]) -> f64 {
        let offsets = self.centre.iter().zip(position).map(|(centre, x)| x - centre);
        offsets.zip(&self.spreads).map(|(offset, spread)| (offset / spread).powi(2)).sum()
    }
}

/// Each round has the number of those before it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(super) enum Phase {
    /// One chain, for which each group has the charts at the ends of a few climbs.
    Rough(usize),
    /// All chains. The groups have their full warm-ups after the first round, which tells where the parent lies.
    Tuning(usize),
    Tuned,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub phase: Phase,
    pub plan: ModePlan,
    pub fits: Vec<GroupFit>,
    /// The groups that are to be fitted before the next round.
    pub pass: Pass,
    /// For each chain the position of the parent, and then of each group. Those are empty until they are fitted.
    pub chains: Vec<Vec<Vec<f64>>>,
    /// Where the chains stood a round earlier.
    pub earlier: Vec<State>,
    /// From the sample.
    pub place: Guess,
    /// The parent's draws in the last round or two, and an atlas of them.
    pub sample: Vec<Vec<f64>>,
    pub atlas: Option<Atlas>,
    /// Where its groups' responses to the parent are measured.
    pub stations: Vec<Station>,
    /// Roughly, from the last fit of all its groups, and up to a term that all candidates share.
    pub log_mass: f64,
    /// Once it is tuned, if it has rivals.
    pub mass: Option<Mass>,
    /// Whether the search has run on the marginal that its groups' fits give.
    pub is_searched: bool,
    /// Of each move, for the tuning of its scale.
    pub tries: Vec<f64>,
    /// The one under way, and the one before.
    pub round: Round,
    pub last: Round,
}

impl Candidate {
    pub fn new(place: Guess, population: &Population) -> Self {
        let count = population.members.len();
        let groups = (0..count).map(GroupPlan::blank).collect();
        let mut chain = vec![Vec::new(); 1 + count];
        chain[0].clone_from(&place.centre);
        Self {
            phase: Phase::Rough(0),
            plan: ModePlan { groups, moves: first_moves(population, &place.spreads) },
            fits: vec![GroupFit::default(); count],
            pass: Pass::over((0..count).collect()),
            chains: vec![chain],
            earlier: Vec::new(),
            place,
            sample: Vec::new(),
            atlas: None,
            stations: Vec::new(),
            log_mass: f64::MIN,
            mass: None,
            is_searched: false,
            tries: Vec::new(),
            round: Round::default(),
            last: Round::default(),
        }
    }

    /// Before tuning round number `round`, with some `positions` of the whole model that a run gave in this mode.
    pub fn resuming(plan: ModePlan, positions: &[Vec<f64>], layout: &Layout, round: usize) -> Self {
        let parent = 0..layout.groups[0].coordinates.start;
        let parts =
            || [parent.clone()].into_iter().chain(layout.groups.iter().map(|it| it.coordinates.clone()));
        let fit = |coordinates: Range<usize>, plan: &GroupPlan| GroupFit {
            variances: coordinates.map(|at| bulk_variance(positions, at)).collect(),
            // Any efficiency is then as good as was promised.
            efficiency: Some(0.0),
            least_steps: plan.steps,
            ..GroupFit::default()
        };
        let chain = |number: usize| {
            let position = &positions[positions.len() * (2 * number + 1) / (2 * CHAINS)];
            parts().map(|part| position[part].to_vec()).collect()
        };
        let sample: Vec<Vec<f64>> = positions.iter().map(|it| it[parent.clone()].to_vec()).collect();
        Self {
            phase: Phase::Tuning(round),
            fits: parts().skip(1).zip(&plan.groups).map(|(part, plan)| fit(part, plan)).collect(),
            pass: Pass::default(),
            chains: (0..CHAINS).map(chain).collect(),
            earlier: Vec::new(),
            place: Guess::of(&sample, &vec![1.0; parent.len()]),
            atlas: None,
            stations: Vec::new(),
            log_mass: 0.0,
            mass: None,
            is_searched: true,
            tries: vec![f64::MAX; plan.moves.len()],
            round: Round::default(),
            last: Round { draws: vec![sample.clone()], ..Round::default() },
            sample,
            plan,
        }
    }

    /// Positions of the whole model that its chains have had. It must have had a round.
    pub fn states(&self) -> Vec<Vec<f64>> {
        let now = self.chains.iter().map(|chain| chain.concat());
        now.chain(self.earlier.iter().map(|state| state.0.clone())).collect()
    }
}
