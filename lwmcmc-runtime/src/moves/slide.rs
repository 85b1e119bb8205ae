//! A long step along a ridge, however thin or bent that is (compare Zappa, Holmes-Cerfon and Goodman,
//! 2018). It steps the coordinates that the data leaves free, solves for the others with the residuals,
//! and draws those from their Gaussian approximation. The way back is solved as well, so a poor solve
//! costs only acceptance.

use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Traits};
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::atlas::{Atlas, Chart};
use crate::optimise::Conditional;
use crate::random::Random;

/// A coordinate is solved for if, with the free ones held, it keeps less than this of its spread.
const TIED: f64 = 0.25;
/// The part of the posterior's spread by which charts are blurred, so that a step seldom leaves one.
const BLUR: f64 = 0.7;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Slide {
    /// The posterior's spread in each coordinate.
    pub units: Vec<f64>,
    /// The log density below which a solve is given up.
    pub floor: f64,
    /// Their responsibilities choose among the tangents.
    pub regions: Atlas,
    pub tangents: Vec<Tangent>,
}

/// The way that the ridge runs in one region.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tangent {
    pub solved: Vec<usize>,
    /// For each free coordinate, the change in all coordinates when it moves by its spread.
    pub steps: Vec<Vec<f64>>,
}

impl Tangent {
    /// Eliminates the most tightly tied coordinate from `precision`, which is in `units`, until none is left.
    fn of(precision: &DMatrix<f64>, units: &[f64], continuous: &[usize]) -> Option<Self> {
        let mut rest = precision.clone();
        let mut free = continuous.to_vec();
        let mut solved = Vec::new();
        while let Some(&at) = free.iter().max_by(|&&a, &&b| rest[(a, a)].total_cmp(&rest[(b, b)]))
            && rest[(at, at)] * TIED * TIED > 1.0
            && free.len() > 1
        {
            rest -= rest.column(at) * rest.row(at) / rest[(at, at)];
            free.retain(|&other| other != at);
            solved.push(at);
        }
        let tied = precision.select_rows(&solved);
        let slopes = tied.select_columns(&solved).cholesky()?.solve(&tied);
        let step = |&moved: &usize| {
            let mut step = vec![0.0; units.len()];
            step[moved] = units[moved];
            solved.iter().zip(slopes.column(moved)).for_each(|(&at, slope)| step[at] = -slope * units[at]);
            step
        };
        let steps = free.iter().map(step).collect();
        (!solved.is_empty()).then_some(Self { solved, steps })
    }
}

impl Slide {
    /// `None` if no chart of `atlas` ties any of the `continuous` coordinates to the others.
    pub fn along(atlas: &Atlas, units: &[f64], continuous: &[usize], floor: f64) -> Option<Self> {
        let region = |(share, chart): (f64, &Chart)| {
            let whitening = chart.jacobian() * DMatrix::from_diagonal(&DVector::from_row_slice(units));
            let tangent = Tangent::of(&whitening.tr_mul(&whitening), units, continuous)?;
            let spread = whitening.try_inverse()?;
            let mut covariance = &spread * spread.transpose();
            covariance.set_diagonal(&covariance.diagonal().add_scalar(BLUR * BLUR));
            Some(((share, Chart::gaussian(chart.centre(), covariance, units)?), tangent))
        };
        let (regions, tangents): (Vec<_>, Vec<_>) = atlas.parts().filter_map(region).unzip();
        (!regions.is_empty()).then(|| Self {
            units: units.to_vec(),
            floor,
            regions: Atlas::new(regions),
            tangents,
        })
    }
}

impl BuiltIn for Slide {
    const NAME: &str = "slide";
    const TRAITS: Traits = Traits { is_for_ridges: true, calls_the_model: true, ..Traits::PLAIN };

    fn most_evaluations(&self) -> u64 {
        2 * Conditional::most_evaluations(self.tangents.iter().map(|it| it.solved.len()).max().unwrap_or(0))
    }
}

impl Proposer for Slide {
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let here = self.regions.place(from.position());
        let region = here.choose(random);
        let Tangent { solved, steps } = &self.tangents[region];
        let scale = setting.jittered(random);
        let mut change = DVector::zeros(self.units.len());
        steps.iter().for_each(|step| change += DVector::from_row_slice(step) * (scale * random.normal()));
        let solve = |start: &DVector<f64>| {
            setting
                .model
                .probing(|probe| Conditional::find(start.as_slice(), solved, &self.units, self.floor, probe))
        };
        let start = DVector::from_row_slice(from.position());
        let mut end = &start + &change;
        let Some(forth) = solve(&end) else { return f64::NEG_INFINITY };
        let drawn = forth.draw(random);
        solved.iter().zip(&drawn).for_each(|(&at, value)| end[at] = *value);
        let Some(back) = solve(&(&end - &change)) else { return f64::NEG_INFINITY };
        to.copy_of(end.as_slice());
        let odds = self.regions.place(to.position()).responsibility(region) / here.responsibility(region);
        odds.ln() + back.log_density(&start.select_rows(solved)) - forth.log_density(&drawn)
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        1e-3..=3.0
    }
}
