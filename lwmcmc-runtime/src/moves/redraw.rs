//! A fresh draw of a few coordinates from one chart, given the rest. It leaves alone the many in
//! which the chart may be wrong, and so is accepted where a jump is not.
//!
//! A bent chart has no Gaussian conditional, so the draw comes from its tangent at the present point,
//! and the way back from its tangent at the new one.

use std::ops::RangeInclusive;

use nalgebra::{SMatrix, SVector};
use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Setup, Traits, Untuned};
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::atlas::{Chart, ChartScratch};
use crate::random::Random;
use crate::target::Move;

const MOST: usize = 6;
/// Wider than the chart, so that the tails are not sticky.
const WIDENING: f64 = 1.15;

/// Its scale is the mean number of coordinates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Redraw;

/// A Gaussian over the chosen coordinates' changes. Unused places are standard.
struct Conditional {
    mean: SVector<f64, MOST>,
    /// U, where UᵀU is the precision.
    factor: SMatrix<f64, MOST, MOST>,
}

impl Conditional {
    fn at(chart: &Chart, position: &[f64], chosen: &[usize], scratch: &mut ChartScratch) -> Option<Self> {
        chart.standardise_straight(position, scratch);
        let (standard, tangents) = chart.tangents(chosen, scratch);
        let tangent = |at: usize| &tangents[at * standard.len()..][..standard.len()];
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let (mut precision, mut slope) =
            (SMatrix::<f64, MOST, MOST>::identity(), SVector::<f64, MOST>::zeros());
        for a in 0..chosen.len() {
            slope[a] = -dot(tangent(a), standard);
            (0..=a).for_each(|b| precision[(a, b)] = dot(tangent(a), tangent(b)));
        }
        let cholesky = precision.cholesky()?;
        Some(Self { mean: cholesky.solve(&slope), factor: cholesky.unpack().transpose() / WIDENING })
    }

    fn log_density(&self, change: SVector<f64, MOST>) -> f64 {
        self.factor.diagonal().product().ln() - 0.5 * (self.factor * (change - self.mean)).norm_squared()
    }
}

impl BuiltIn for Redraw {
    const NAME: &str = "redraw";
    const TRAITS: Traits = Traits { is_per_chart: true, ..Traits::PLAIN };

    fn for_round(_: &Setup) -> Option<Untuned<Self>> {
        Some(Untuned { proposer: Self, label: Move::ChartRedraw { index: 0 }, scale: 1.5, share: 1.0 })
    }
}

impl Proposer for Redraw {
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let chart = &setting.atlas.charts()[setting.kernel];
        let dimension = from.position().len();
        let count = (1 + (2.0 * setting.scale * random.uniform()) as usize).min(MOST).min(dimension);
        let mut chosen = [usize::MAX; MOST];
        for at in 0..count {
            while chosen[at] == usize::MAX || chosen[..at].contains(&chosen[at]) {
                chosen[at] = random.below(dimension);
            }
        }
        let chosen = &chosen[..count];
        let (position, scratch) = to.rewrite();
        position.copy_from_slice(from.position());
        setting.atlas.straightening().apply(position);
        let noise = SVector::<f64, MOST>::from_fn(|at, _| if at < count { random.normal() } else { 0.0 });
        let mut log_hastings = || {
            let forth = Conditional::at(chart, position, chosen, scratch)?;
            let change = forth.mean + forth.factor.solve_upper_triangular(&noise)?;
            chosen.iter().zip(&change).for_each(|(&coordinate, change)| position[coordinate] += change);
            let back = Conditional::at(chart, position, chosen, scratch)?;
            setting.atlas.straightening().undo(position);
            setting.atlas.reaches(position).then(|| back.log_density(-change) - forth.log_density(change))
        };
        log_hastings().filter(|term| term.is_finite()).unwrap_or(f64::NEG_INFINITY)
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        0.5..=MOST as f64 / 2.0
    }
}
