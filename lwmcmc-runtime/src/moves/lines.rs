//! A step along a *compensated line*: one parameter moves, and as few others as can keep the residuals where they
//! are. The lines are learned at *anchors*, which are points of the posterior. Each anchor is a kernel, whose weight
//! is large where the state lies in the anchor's valley.

use std::ops::RangeInclusive;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Traits};
use super::compensation::sparsest;
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::codec::packed;
use crate::lanes::{keep_lanes, vectorised};
use crate::random::Random;

/// A step's length is multiplied by a factor that is log-uniform over this ratio, since valleys differ in length.
const LENGTH_RATIO: f64 = 10.0;
/// The anchors whose distances are computed together.
const TOGETHER: usize = 32;

/// The parts of a direction that are not zero.
type Line = Vec<(usize, f64)>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Anchor {
    /// In spreads, as is `root`.
    #[serde(with = "packed")]
    centre: Vec<f64>,
    /// The rows of U from the diagonal on, where UᵀU is the precision.
    #[serde(with = "packed")]
    root: Vec<f64>,
    lines: Vec<Line>,
}

impl Anchor {
    /// `information` is that at `position` along `coordinates`, in their `units`.
    pub fn new(
        position: &[f64],
        information: &DMatrix<f64>,
        coordinates: &[usize],
        units: &[f64],
    ) -> Option<Self> {
        let size = coordinates.len();
        let precision = information + DMatrix::identity(size, size);
        let lower = precision.clone().cholesky()?.unpack();
        let line = |moved: usize| {
            let direction = sparsest(information, moved)?;
            let length = direction.dot(&(&precision * &direction)).sqrt();
            let parts = coordinates.iter().zip(&direction).filter(|(_, part)| **part != 0.0);
            Some(parts.map(|(&at, part)| (at, part * units[at] / length)).collect())
        };
        Some(Self {
            centre: coordinates.iter().map(|&at| position[at] / units[at]).collect(),
            root: (0..size)
                .flat_map(|row| (row..size).map(move |at| (at, row)))
                .map(|entry| lower[entry])
                .collect(),
            lines: (0..size).map(line).collect::<Option<_>>()?,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Fields {
    coordinates: Vec<usize>,
    /// Of every coordinate.
    units: Vec<f64>,
    anchors: Vec<Anchor>,
}

/// One number of each of several anchors. Weights need few digits, and take half the time with them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
struct Abreast([f32; TOGETHER]);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Fields", into = "Fields")]
pub(crate) struct Lines {
    fields: Fields,
    /// For each set of anchors and each row of U: that row times the centre, and then the row.
    table: Vec<Abreast>,
}

impl From<Lines> for Fields {
    fn from(lines: Lines) -> Self {
        lines.fields
    }
}

impl From<Fields> for Lines {
    fn from(fields: Fields) -> Self {
        let numbers = |anchor: &Anchor| {
            // Single precision could not tell points apart that lie far from 0 beside their spread.
            let centre = Vec::from_iter(
                anchor.centre.iter().zip(&fields.anchors[0].centre).map(|(own, first)| own - first),
            );
            let mut numbers = Vec::new();
            let mut rest = &anchor.root[..];
            for diagonal in 0..centre.len() {
                let row = rest.split_off(..centre.len() - diagonal).unwrap_or_default();
                numbers.push(row.iter().zip(&centre[diagonal..]).map(|(entry, x)| entry * x).sum());
                numbers.extend(row);
            }
            numbers
        };
        let mut table = Vec::new();
        for set in fields.anchors.chunks(TOGETHER) {
            let numbers: Vec<Vec<f64>> = set.iter().map(numbers).collect();
            let number = |anchor: usize, at: usize| {
                numbers.get(anchor).and_then(|own| own.get(at)).map_or(0.0, |&it| it as f32)
            };
            table.extend(
                (0..numbers[0].len()).map(|at| Abreast(std::array::from_fn(|anchor| number(anchor, at)))),
            );
        }
        Self { fields, table }
    }
}

impl Lines {
    /// The anchors must have been made with these `coordinates` and `units`.
    pub fn new(anchors: Vec<Anchor>, coordinates: &[usize], units: &[f64]) -> Option<Self> {
        let fields = Fields { coordinates: coordinates.to_vec(), units: units.to_vec(), anchors };
        (!fields.anchors.is_empty()).then(|| fields.into())
    }
}

vectorised! {
    fn weigh(table: &[Abreast], offsets: &[f32], share: f64, weights: &mut [f64]) {
        let mut rest = table;
        let mut sums = [0.0; TOGETHER];
        for weights in weights.chunks_mut(TOGETHER) {
            let mut distances = [offsets.len() as f32; TOGETHER];
            for diagonal in 0..offsets.len() {
                let (row, later) = rest.split_at(1 + offsets.len() - diagonal);
                rest = later;
                let mut gaps = row[0].0;
                for (entries, offset) in row[1..].iter().zip(&offsets[diagonal..]) {
                    gaps.iter_mut().zip(&entries.0).for_each(|(gap, entry)| *gap -= entry * offset);
                    keep_lanes();
                }
                distances.iter_mut().zip(&gaps).for_each(|(distance, gap)| *distance += gap * gap);
            }
            for ((weight, sum), distance) in weights.iter_mut().zip(&mut sums).zip(distances) {
                let nearness = f64::from(1.0 / distance.min(1e30));
                *weight = nearness * nearness * nearness;
                *sum += *weight;
            }
        }
        let factor = share / sums.iter().sum::<f64>();
        weights.iter_mut().for_each(|weight| *weight *= factor);
    }
}

impl BuiltIn for Lines {
    const NAME: &str = "lines";
    const TRAITS: Traits = Traits { has_anchors: true, wraps: true, is_for_ridges: true, ..Traits::PLAIN };

    fn kernels(&self) -> usize {
        self.fields.anchors.len()
    }

    /// As the inverse cube of the dimension plus the squared distance from each.
    fn share_out(&self, position: &[f64], share: f64, weights: &mut [f64]) {
        let Fields { coordinates, units, anchors } = &self.fields;
        let offset = |(&at, first): (&usize, &f64)| (position[at] / units[at] - first) as f32;
        let offsets = Vec::from_iter(coordinates.iter().zip(&anchors[0].centre).map(offset));
        weigh(&self.table, &offsets, share, weights);
    }
}

impl Proposer for Lines {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let lines = &self.fields.anchors[setting.kernel].lines;
        let line = &lines[random.below(lines.len())];
        let length = setting.scale * (LENGTH_RATIO.ln() * (random.uniform() - 0.5)).exp() * random.normal();
        let position = to.copy_of(from.position());
        line.iter().for_each(|&(at, part)| position[at] += length * part);
        0.0
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        0.3..=3.0
    }
}
