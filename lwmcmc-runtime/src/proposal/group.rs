//! Kernels that are tuned together, and the proposal that each of them makes.

use serde::{Deserialize, Serialize};

use super::charts;
use super::gaussian::GaussianStep;
use super::point::Point;
use crate::atlas::Atlas;
use crate::kernel::{Chance, Proposal};
use crate::random::Random;
use crate::target::{Layout, Move};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Shape {
    Gaussian(GaussianStep),
    /// A whole step in one discrete coordinate. With no spread, it flips between 0 and 1.
    Whole {
        coordinate: usize,
        spread: Option<f64>,
    },
    Jump,
    /// One kernel for each chart.
    Pull,
    /// One kernel for each chart.
    Walk,
    /// A step in one of these coordinates, each with its spread.
    Nudge(Vec<(usize, f64)>),
}

/// One kernel, or one for each chart, with one scale. It holds no tuning state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Group {
    /// With chart 0 standing for all charts.
    pub label: Move,
    pub shape: Shape,
    pub scale: f64,
    /// Its learned share of the steps.
    pub share: f64,
    /// How much more than its share it gets in each chart.
    pub affinity: Option<Vec<f64>>,
}

impl Group {
    pub fn new(label: Move, shape: Shape, scale: f64) -> Self {
        Self { label, shape, scale, share: 1.0, affinity: None }
    }

    /// What users are shown.
    pub fn name(&self, layout: &Layout) -> String {
        let continuous = || layout.blocks.iter().filter(|block| !block.is_discrete());
        let subject = match (self.label, &self.shape) {
            (Move::ChartPull { .. }, _) => return "pull in a chart".to_owned(),
            (Move::ChartWalk { .. }, _) => return "walk in a chart".to_owned(),
            (_, Shape::Whole { coordinate, .. }) => Some(layout.coordinate_name(*coordinate)),
            (Move::Block { index }, _) => continuous().nth(index).map(|block| block.name.as_str()),
            (Move::Axis { index }, _) => continuous()
                .flat_map(|block| block.coordinates.clone())
                .nth(index)
                .map(|at| layout.coordinate_name(at)),
            _ => None,
        };
        subject.map_or(self.label.to_string(), |subject| format!("{} ({subject})", self.label))
    }

    pub fn is_per_chart(&self) -> bool {
        matches!(self.shape, Shape::Pull | Shape::Walk)
    }

    /// The range of scales that make sense.
    pub fn scale_range(&self) -> (f64, f64) {
        match self.shape {
            Shape::Jump | Shape::Whole { spread: None, .. } => (1.0, 1.0),
            Shape::Pull => (1e-4, 1.0),
            Shape::Whole { .. } => (1e-3, 10.0),
            Shape::Gaussian(_) | Shape::Walk | Shape::Nudge(_) => (1e-6, 1e4),
        }
    }
}

/// One kernel of a group.
#[derive(Clone, Copy)]
pub(crate) struct Member<'a> {
    pub atlas: &'a Atlas,
    pub group: &'a Group,
    pub group_index: usize,
    pub chart: usize,
}

/// Every kernel of `groups`, in order.
pub(crate) fn members<'a>(groups: &'a [Group], atlas: &'a Atlas) -> Vec<Member<'a>> {
    let mut members = Vec::new();
    for (group_index, group) in groups.iter().enumerate() {
        let count = if group.is_per_chart() { atlas.charts().len() } else { 1 };
        members.extend((0..count).map(|chart| Member { atlas, group, group_index, chart }));
    }
    members
}

impl Member<'_> {
    pub fn label(&self) -> Move {
        match self.group.label {
            Move::ChartPull { .. } => Move::ChartPull { index: self.chart },
            Move::ChartWalk { .. } => Move::ChartWalk { index: self.chart },
            label => label,
        }
    }
}

/// Now and then a much shorter step, which frees a chain where the usual one is always refused.
/// The choice does not depend on the state, so it needs no correction.
#[inline]
fn jittered(scale: f64, random: &mut Random) -> f64 {
    const SHARE: f64 = 0.25;
    let draw = random.uniform();
    if draw < SHARE { scale * (-3.5 * draw / SHARE).exp() } else { scale }
}

impl Proposal<Point> for Member<'_> {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, chance: &mut Chance) -> f64 {
        let (random, scale) = (chance.random(), self.group.scale);
        match &self.group.shape {
            // Refused at both ends, so that the moves that remain keep their reverses.
            Shape::Jump | Shape::Pull | Shape::Walk if !self.atlas.reaches(from.position()) => {
                to.copy_of(from.position());
                return f64::NEG_INFINITY;
            }
            Shape::Jump => return charts::jump(self.atlas, from, to, random),
            Shape::Pull => {
                return charts::pull(self.atlas, self.chart, jittered(scale, random), from, to, random);
            }
            Shape::Walk => {
                return charts::walk(self.atlas, self.chart, jittered(scale, random), from, to, random);
            }
            Shape::Gaussian(step) => step.displace(to.copy_of(from.position()), scale, random),
            Shape::Nudge(spreads) => {
                let (coordinate, spread) = spreads[random.below(spreads.len())];
                to.copy_of(from.position())[coordinate] += jittered(scale, random) * spread * random.normal();
            }
            Shape::Whole { coordinate, spread } => {
                let x = &mut to.copy_of(from.position())[*coordinate];
                *x += match spread {
                    None if *x < 0.5 => 1.0,
                    None => -1.0,
                    Some(spread) => {
                        let step = jittered(scale, random) * spread * random.normal();
                        step.abs().ceil().copysign(step)
                    }
                };
            }
        }
        0.0
    }
}
