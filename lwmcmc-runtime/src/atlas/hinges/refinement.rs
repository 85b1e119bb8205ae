//! Refines all hinges together, by L-BFGS on the volume that the straightened points take up.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use nalgebra::{DMatrix, DVector};

use super::Split;
use super::points::{Gaussian, Straight, through, whitened};
use crate::atlas::chart::combine;
use crate::atlas::cloud::{Cloud, total};
use crate::atlas::straightening::{Hinge, Straightening};
use crate::lanes::{Lanes, keep_lanes, vectorised};

/// The gradients in one run of the optimiser, and the runs, each with fresh scales and weights.
const GRADIENTS: usize = 40;
const RUNS: usize = 2;
/// After a run that gains less than this, in nats for each point, the scales and weights have hardly changed.
const WORTH_A_RUN: f64 = 0.1;

/// One hinge as a function of numbers near zero, each of which matters about as much as the others.
struct Scaled {
    start: Hinge,
    /// Of the points that come to it.
    mean: DVector<f64>,
    normal_steps: DMatrix<f64>,
    offset_step: f64,
    shift_steps: DMatrix<f64>,
    /// The direction in which the shift is made orthogonal to the normal.
    slack: DVector<f64>,
}

impl Scaled {
    fn around(start: &Hinge, before: &Gaussian, last: &Gaussian) -> Self {
        let normal = DVector::from_row_slice(&start.normal);
        let shift = DVector::from_row_slice(&start.shift);
        let offset_step = 1.0 / (&last.whitening * shift).norm().max(1.0);
        let along = before.root.tr_mul(&normal);
        let spreads = DVector::from_iterator(normal.len(), before.root.row_iter().map(|row| row.norm()));
        Self {
            start: start.clone(),
            mean: before.mean.clone(),
            normal_steps: DMatrix::from_diagonal(&spreads.map(|spread| offset_step / spread)),
            offset_step,
            shift_steps: &last.root / along.norm().max(1.0),
            slack: &before.root * along,
        }
    }

    fn hinge(&self, numbers: &[f64]) -> Hinge {
        let (turn, push) = numbers[1..].split_at(self.mean.len());
        let turn = &self.normal_steps * DVector::from_row_slice(turn);
        let offset = self.start.offset + self.offset_step * numbers[0] - turn.dot(&self.mean);
        let normal = DVector::from_row_slice(&self.start.normal) + turn;
        let shift =
            DVector::from_row_slice(&self.start.shift) + &self.shift_steps * DVector::from_row_slice(push);
        let excess = normal.dot(&shift) / normal.dot(&self.slack);
        Hinge { normal: normal.data.into(), offset, shift: (shift - excess * &self.slack).data.into() }
    }

    /// From the derivatives `by` each number of `hinge`.
    fn gradient(&self, hinge: &Hinge, by: &Hinge) -> Vec<f64> {
        let [normal, shift, by_normal, by_shift] =
            [&hinge.normal, &hinge.shift, &by.normal, &by.shift].map(|it| DVector::from_row_slice(it));
        let by_excess = by_shift.dot(&self.slack) / normal.dot(&self.slack);
        let by_turn = self.normal_steps.tr_mul(&(by_normal - by_excess * shift - by.offset * &self.mean));
        let by_push = self.shift_steps.tr_mul(&(by_shift - by_excess * normal));
        [&[self.offset_step * by.offset], by_turn.as_slice(), by_push.as_slice()].concat()
    }
}

/// Numbers, with the value and the gradient there.
type Seen = (DVector<f64>, f64, DVector<f64>);

/// The mean log volume of the modes' Gaussians.
struct Volume<'a> {
    hinges: Vec<Scaled>,
    /// Each mode's points, their weights, and its share.
    modes: Vec<(&'a Cloud, Vec<Lanes>, f64)>,
    /// The optimiser asks for a value and its gradient apart.
    seen: RefCell<Vec<Seen>>,
}

impl Volume<'_> {
    fn straightening(&self, numbers: &DVector<f64>) -> Straightening {
        let own = numbers.as_slice().chunks_exact(numbers.len() / self.hinges.len());
        Straightening(self.hinges.iter().zip(own).map(|(scaled, numbers)| scaled.hinge(numbers)).collect())
    }

    /// An error ends the run.
    fn at(&self, numbers: &DVector<f64>) -> Result<(f64, DVector<f64>), Error> {
        let seen = &mut *self.seen.borrow_mut();
        if let Some((_, value, gradient)) = seen.iter().rfind(|(at, ..)| at == numbers) {
            return Ok((*value, gradient.clone()));
        }
        if seen.len() >= GRADIENTS {
            return Err(Error::msg("enough"));
        }
        let straightening = self.straightening(numbers);
        let mut value = 0.0;
        let mut gradient = numbers.map(|_| 0.0);
        for (cloud, weights, share) in &self.modes {
            let mut openings = Vec::new();
            let points = through(&straightening, cloud, &mut openings);
            let gaussian = Gaussian::of(&points, weights).ok_or_else(|| Error::msg("no volume"))?;
            let by = backward(&straightening, &gaussian, &points, weights, &openings);
            let each = self.hinges.iter().zip(&straightening.0).zip(&by);
            let own = each.flat_map(|((scaled, hinge), by)| scaled.gradient(hinge, by));
            gradient.iter_mut().zip(own).for_each(|(sum, own)| *sum += share * own);
            value += share * gaussian.log_volume;
        }
        seen.push((numbers.clone(), value, gradient.clone()));
        Ok((value, gradient))
    }
}

impl CostFunction for &Volume<'_> {
    type Param = DVector<f64>;
    type Output = f64;

    fn cost(&self, numbers: &DVector<f64>) -> Result<f64, Error> {
        Ok(self.at(numbers)?.0)
    }
}

impl Gradient for &Volume<'_> {
    type Param = DVector<f64>;
    type Gradient = DVector<f64>;

    fn gradient(&self, numbers: &DVector<f64>) -> Result<DVector<f64>, Error> {
        Ok(self.at(numbers)?.1)
    }
}

pub(super) fn refined(mut straightening: Straightening, modes: &[Split]) -> Straightening {
    for _ in 0..RUNS {
        let Some((better, gain)) = optimised(&straightening, modes) else { break };
        straightening = better;
        if gain < WORTH_A_RUN {
            break;
        }
    }
    straightening
}

/// One run of L-BFGS, with what it gained. The first mode sets the scales.
fn optimised(start: &Straightening, modes: &[Split]) -> Option<(Straightening, f64)> {
    let straight: Vec<Straight> =
        modes.iter().map(|it| Straight::of(start, &it.train)).collect::<Option<_>>()?;
    let scaled = |(at, hinge): (usize, &Hinge)| {
        let before = through(&Straightening(start.0[..at].to_vec()), &modes[0].train, &mut Vec::new());
        Some(Scaled::around(hinge, &Gaussian::of(&before, &straight[0].weights)?, &straight[0].gaussian))
    };
    let hinges: Vec<Scaled> = start.0.iter().enumerate().map(scaled).collect::<Option<_>>()?;
    let count = hinges.len() * (1 + 2 * hinges.first()?.mean.len());
    let mass: f64 = modes.iter().map(|mode| total(&mode.train.weights)).sum();
    let modes =
        modes.iter().zip(straight).map(|(it, own)| (&it.train, own.weights, total(&it.train.weights) / mass));
    let volume = Volume { hinges, modes: modes.collect(), seen: RefCell::default() };
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 12).with_tolerance_cost(1e-4).ok()?;
    // However it ends, the best that it saw is taken.
    _ = Executor::new(&volume, solver)
        .configure(|state| state.param(DVector::zeros(count)).max_iters(200))
        .timer(false)
        .run();
    let seen = volume.seen.take();
    let (numbers, least, _) = seen.iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some((volume.straightening(numbers), seen[0].1 - least))
}

vectorised! {
    // The derivatives of the log volume by the numbers of each hinge, by the chain rule from the last back.
    fn backward(
        straightening: &Straightening,
        gaussian: &Gaussian,
        points: &[Lanes],
        weights: &[Lanes],
        openings: &[[Lanes; 2]],
    ) -> Vec<Hinge> {
        let dimension = gaussian.mean.len();
        let whole = total(weights);
        let white = whitened(gaussian, points);
        let (mut points, mut pulls) = (points.to_vec(), Vec::with_capacity(points.len()));
        for (block, &weight) in white.chunks_exact(dimension).zip(weights) {
            for (at, column) in gaussian.whitening.as_slice().chunks_exact(dimension).enumerate() {
                pulls.push(combine(&block[at..], &column[at..]) * (weight / whole));
            }
        }
        let mut derivatives = Vec::new();
        for (hinge, openings) in straightening.0.iter().zip(openings.chunks_exact(weights.len())).rev() {
            let mut by_offset = Lanes::ZERO;
            let mut by = vec![[Lanes::ZERO; 2]; dimension];
            let blocks = points.chunks_exact_mut(dimension).zip(pulls.chunks_exact_mut(dimension));
            for ((block, pulls), &[opened, slope]) in blocks.zip(openings) {
                let by_t = combine(pulls, &hinge.shift) * slope * -1.0;
                by_offset += by_t;
                for (at, ((x, pull), [by_normal, by_shift])) in block.iter_mut().zip(pulls).zip(&mut by).enumerate() {
                    keep_lanes();
                    *x += opened * hinge.shift[at];
                    *by_normal += by_t * *x;
                    *by_shift -= opened * *pull;
                    *pull += by_t * hinge.normal[at];
                }
            }
            let [normal, shift] = [0, 1].map(|part| by.iter().map(|it| it[part].sum()).collect());
            derivatives.insert(0, Hinge { normal, offset: by_offset.sum(), shift });
        }
        derivatives
    }
}
