//! Everything that defines a population's kernel, apart from the model.

use serde::{Deserialize, Serialize};

use super::frame::Frame;
use super::pull::UnevenPull;
use super::regions::Regions;
use crate::moves::{Combination, Plan};
use crate::random::Random;
use crate::target::Layout;

/// Of a group in one sweep.
pub(crate) const MOST_EXTRA_STEPS: usize = 256;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SweepPlan {
    /// For each mode of the parent, heaviest first.
    pub modes: Vec<ModePlan>,
    /// There is one if there are several modes.
    pub crossing: Option<Crossing>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ModePlan {
    pub groups: Vec<GroupPlan>,
    pub moves: Vec<ParentMove>,
}

/// The move between the parent's modes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Crossing {
    pub regions: Regions,
    /// Of each group, at either end.
    pub draws: usize,
    /// The chance that a sweep tries one.
    pub rate: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GroupPlan {
    /// Its place among all the population's groups.
    pub index: usize,
    /// It works at the frame's home. There is none for a group with no parameter.
    pub plan: Option<Plan>,
    pub frame: Frame,
    /// In one sweep.
    pub steps: usize,
}

impl GroupPlan {
    /// One that leaves the group where it is.
    pub fn blank(index: usize) -> Self {
        Self { index, plan: None, frame: Frame::default(), steps: 0 }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ParentMove {
    pub step: ParentStep,
    pub carry: Carry,
    pub scale: f64,
    /// Its mean number of tries in a sweep.
    pub rate: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum ParentStep {
    /// Along a direction, whose first entry is the coordinate that it is meant for.
    Along(Vec<(usize, f64)>),
    /// A jump or a pull, from an atlas of the parent's marginal posterior.
    Charted(Box<Combination>),
    Uneven(Box<UnevenPull>),
}

/// What the groups do while the parent moves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Carry {
    /// They stay, and so do their likelihoods, so the move costs no evaluation.
    Free,
    /// They stay.
    Centred,
    /// They keep their places in their priors.
    NonCentred,
    /// They keep their places in their frames.
    Joint,
}

/// A step is this far to one side, give or take the rest of a unit variance. That mixes half as fast again as
/// a normal step, which wastes many tries near zero (Yang and Rodríguez, 2013).
const HUMP: f64 = 0.95;
/// The share of much shorter steps, which free a chain where the usual one is always refused.
const SHORT_STEPS: f64 = 0.15;

impl ParentMove {
    /// Changes `position` to a proposal, and returns the Hastings term.
    pub(super) fn propose(&self, position: &mut [f64], layout: &Layout, random: &mut Random) -> f64 {
        let draw = random.uniform();
        let shortening = if draw < SHORT_STEPS { (-4.0 * draw / SHORT_STEPS).exp() } else { 1.0 };
        let direction = match &self.step {
            ParentStep::Charted(charted) => return charted.step(position, self.scale, random),
            ParentStep::Uneven(pull) => return pull.step(position, shortening.sqrt() * self.scale, random),
            ParentStep::Along(direction) => direction,
        };
        let hump = HUMP.copysign(random.uniform() - 0.5);
        let step = shortening * self.scale * (hump + (1.0 - HUMP * HUMP).sqrt() * random.normal());
        direction.iter().for_each(|&(at, part)| position[at] += step * part);
        layout
            .periodic
            .iter()
            .filter(|it| it.coordinate == direction[0].0)
            .for_each(|it| position[it.coordinate] = it.wrap(position[it.coordinate]));
        0.0
    }

    /// What users are shown.
    pub fn name(&self, layout: &Layout) -> String {
        let carry = match self.carry {
            Carry::Free => "centred, free",
            Carry::Centred => "centred",
            Carry::NonCentred => "non-centred",
            Carry::Joint => "joint",
        };
        match &self.step {
            ParentStep::Along(direction) => {
                format!("step in {} ({carry})", layout.coordinate_name(direction[0].0))
            }
            ParentStep::Charted(_) => format!("jump or pull of the parent ({carry})"),
            ParentStep::Uneven(_) => format!("pull in the parent's slow directions ({carry})"),
        }
    }
}

impl SweepPlan {
    /// The most evaluations of one sweep.
    pub fn most_evaluations(&self) -> u64 {
        let of_crossing = self.crossing.as_ref().map_or(0, |it| 2 * it.draws as u64);
        self.modes.iter().map(ModePlan::most_evaluations).max().unwrap_or(0) + of_crossing
    }

    /// The mode that holds the `parent`.
    pub fn mode_at(&self, parent: &[f64]) -> usize {
        self.crossing.as_ref().map_or(0, |it| it.regions.nearest(parent))
    }
}

impl ModePlan {
    fn most_evaluations(&self) -> u64 {
        let steps = self.groups.iter().map(|group| group.steps).sum::<usize>().div_ceil(self.groups.len());
        // A parent with data of its own counts as one more group.
        let own = |tries: f64| tries / self.groups.len() as f64;
        let cost = |it: &ParentMove| {
            own(it.rate.ceil()) + if it.carry == Carry::Free { 0.0 } else { it.rate.ceil() }
        };
        (steps + MOST_EXTRA_STEPS) as u64 + 1 + self.moves.iter().map(cost).sum::<f64>().ceil() as u64
    }
}
