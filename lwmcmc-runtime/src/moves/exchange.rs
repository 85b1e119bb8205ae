//! An *exchange* moves a few positive parameters along a straight line in their values, or in the reciprocals of
//! those. Where the data fixes a sum of rates, or of waiting times, that line is the ridge. In the logarithms it has a
//! corner, where one term takes over from another, and no other move gets round that in one step.

use std::ops::RangeInclusive;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Traits};
use super::compensation::sparsest;
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::random::Random;

/// A step's length is multiplied by a factor that is log-uniform over this ratio.
const LENGTH_RATIO: f64 = 6.0;

/// One parameter of an exchange.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Party {
    coordinate: usize,
    /// How fast its power changes along the line, as a part of itself, when the coordinate is at `reference`.
    rate: f64,
    reference: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Exchange {
    /// 1 or −1.
    power: f64,
    /// The leader first.
    parties: Vec<Party>,
}

impl Exchange {
    /// The one that makes up for a change of `coordinates[leader]`, which alone would move the residuals by `reach`
    /// standard deviations. `information` is that at `position` along `coordinates`, which are taken for logarithms.
    pub fn new(
        position: &[f64],
        information: &DMatrix<f64>,
        coordinates: &[usize],
        leader: usize,
        reach: f64,
        power: f64,
    ) -> Option<Self> {
        // The leader may grow from next to nothing, but the others have only what they are to give.
        let unit = |at: usize| {
            let for_reach = reach / information[(at, at)].sqrt();
            if at == leader { for_reach } else { for_reach.min(1.0) }
        };
        let units = Vec::from_iter((0..coordinates.len()).map(unit));
        if !units[leader].is_finite() {
            return None;
        }
        let scaled =
            DMatrix::from_fn(units.len(), units.len(), |a, b| information[(a, b)] * units[a] * units[b]);
        let direction = sparsest(&scaled, leader)?;
        let party = |at: usize| {
            let coordinate = coordinates[at];
            Party { coordinate, rate: direction[at] * units[at], reference: position[coordinate] }
        };
        let others = (0..units.len()).filter(|&at| at != leader && direction[at] != 0.0);
        let parties = Vec::from_iter([leader].into_iter().chain(others).map(party));
        (parties.len() > 1).then_some(Self { power, parties })
    }

    pub fn leader(&self) -> usize {
        self.parties[0].coordinate
    }

    /// Moves `position` at random, and returns the Hastings term. The line ends where a parameter or its reciprocal
    /// is 0. The step is in the logit of the place between the ends, in which a prior that spans decades is level.
    pub fn step(&self, position: &mut [f64], scale: f64, random: &mut Random) -> f64 {
        let rate =
            |party: &Party| party.rate * (self.power * (party.reference - position[party.coordinate])).exp();
        let rates = Vec::from_iter(self.parties.iter().map(rate));
        let fastest_rise = rates.iter().fold(0.0, |most: f64, rate| most.max(*rate));
        let fastest_fall = rates.iter().fold(0.0, |most: f64, rate| most.max(-rate));
        let length = scale * (LENGTH_RATIO.ln() * (random.uniform() - 0.5)).exp();
        let odds = (length * random.normal()).exp();
        let distance = (odds - 1.0) / (fastest_rise + odds * fastest_fall);
        let mut log_hastings = ((1.0 + fastest_rise * distance) * (1.0 - fastest_fall * distance)).ln();
        for (party, rate) in self.parties.iter().zip(rates) {
            let change = (rate * distance).ln_1p();
            position[party.coordinate] += self.power * change;
            log_hastings -= change;
        }
        if log_hastings.is_finite() { log_hastings } else { f64::NEG_INFINITY }
    }
}

/// At least one, each as likely. One may stand several times.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Exchanges(pub Vec<Exchange>);

impl Exchanges {
    pub const USUAL_SCALE: f64 = 3.0;
}

impl BuiltIn for Exchanges {
    const NAME: &str = "exchanges";
    const TRAITS: Traits = Traits { is_for_ridges: true, ..Traits::PLAIN };
}

impl Proposer for Exchanges {
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        self.0[random.below(self.0.len())].step(to.copy_of(from.position()), setting.scale, random)
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        2.0..=4.0
    }
}
