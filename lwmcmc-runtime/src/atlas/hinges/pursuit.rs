//! Finds where one more hinge should go, by projection pursuit (Friedman and Stuetzle, 1981).

use nalgebra::DVector;

use super::points::{Gaussian, Straight, whitened};
use crate::atlas::cloud::total;
use crate::atlas::straightening::Hinge;
use crate::lanes::{Lanes, keep_lanes, vectorised};

/// The slope and the places of the hinges that the pursuit tries, in standard deviations.
const SLOPE: f64 = 2.5;
const KNOTS: [f64; 4] = [-1.4, -0.3, 0.3, 1.4];
/// The points that the pursuit looks at, in blocks. It only has to rank.
const PURSUED_BLOCKS: usize = 100;

impl Straight {
    /// Of the hinges on one coordinate, and on the sum or difference of two, that which explains most.
    pub fn pursue(&self) -> Option<Hinge> {
        let dimension = self.gaussian.mean.len();
        let blocks = self.points.chunks_exact(dimension).zip(&self.weights);
        let (points, weights): (Vec<&[Lanes]>, Vec<Lanes>) =
            blocks.step_by(self.weights.len().div_ceil(PURSUED_BLOCKS)).unzip();
        let points = points.concat();
        let gaussian = Gaussian::of(&points, &weights)?;
        let Gaussian { mean, root, .. } = &gaussian;
        let white = whitened(&gaussian, &points);
        let mut best: Option<(f64, Hinge)> = None;
        let pairs = (0..dimension).flat_map(|a| (0..a).flat_map(move |b| [(a, b, 1.0), (a, b, -1.0)]));
        for (a, b, sign) in (0..dimension).map(|a| (a, a, 0.0)).chain(pairs) {
            let mut normal = DVector::zeros(dimension);
            normal[a] = root.row(a).norm().recip();
            normal[b] += sign / root.row(b).norm();
            let axis = root.tr_mul(&normal);
            let normal = normal / axis.norm();
            let axis = axis.normalize();
            let along = |block: &[Lanes]| {
                (block[a] - mean[a]) * normal[a] + (block[b] - mean[b]) * (normal[b] * sign.abs())
            };
            let along: Vec<Lanes> = points.chunks_exact(dimension).map(along).collect();
            for knot in KNOTS {
                // It opens away from the middle, and so leaves most points where they are.
                let slope = SLOPE * knot.signum();
                let (variance, covariances) = hinge_moments(&white, &weights, &along, slope, knot);
                let linear = axis.dot(&covariances);
                let variance = variance - linear * linear;
                let covariances = covariances - linear * &axis;
                let explained = covariances.norm_squared() / variance;
                if variance > 1e-6 && best.as_ref().is_none_or(|(most, _)| explained > *most) {
                    let offset = -slope * (normal.dot(mean) + knot);
                    let normal = slope * &normal;
                    let shift = root * covariances / variance;
                    best = Some((
                        explained,
                        Hinge { normal: normal.data.into(), offset, shift: shift.data.into() },
                    ));
                }
            }
        }
        best.map(|(_, hinge)| hinge)
    }
}

/// Within 0.08 of ln(1 + eᵗ), by a parabola between its two straight ends.
#[inline(always)]
fn rough_opening(t: Lanes) -> Lanes {
    const REACH: f64 = 4.0 * std::f64::consts::LN_2;
    let within = (Lanes::splat(REACH) - t.map(f64::abs)).max(Lanes::ZERO);
    t.max(Lanes::ZERO) + within * within * (0.25 / REACH)
}

vectorised! {
    // The variance of a hinge's opening, and its covariance with each of the `white` coordinates.
    fn hinge_moments(white: &[Lanes], weights: &[Lanes], along: &[Lanes], slope: f64, knot: f64) -> (f64, DVector<f64>) {
        let dimension = white.len() / weights.len();
        let whole = total(weights);
        let mut sum = Lanes::ZERO;
        let mut squares = Lanes::ZERO;
        let mut products = vec![Lanes::ZERO; dimension];
        for ((block, &weight), &along) in white.chunks_exact(dimension).zip(weights).zip(along) {
            let opened = rough_opening((along - knot) * slope);
            let weighted = weight * opened;
            (sum, squares) = (sum + weighted, squares + weighted * opened);
            for (product, &z) in products.iter_mut().zip(block) {
                keep_lanes();
                *product += weighted * z;
            }
        }
        let covariances = DVector::from_iterator(dimension, products.iter().map(|it| it.sum() / whole));
        (squares.sum() / whole - (sum.sum() / whole).powi(2), covariances)
    }
}
