//! How a group's posterior follows its parent. A Gaussian for its prior times one for its likelihood
//! gives it a mean and a covariance for any parent, and the group's place in that Gaussian changes little
//! (the partial non-centring of Papaspiliopoulos, Roberts and Sköld, 2007).
//!
//! The Gaussian depends on the parent alone, so a poor one costs only acceptance.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::evaluate::Probe;
use crate::target::{Given, Layout, PriorGaussian};

/// The likelihood's curvature changes with the parent by at most e to this power.
const MOST_LOG_CHANGE: f64 = 12.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Frame {
    /// The group's coordinates that follow. The others stay as they are.
    pub axes: Vec<usize>,
    /// The position at which the priors are looked up, and the likelihood was measured.
    pub anchor: Vec<f64>,
    /// The gradient of the log-likelihood along the axes, and minus its Hessian, row after row.
    pub slope: Vec<f64>,
    pub curvature: Vec<f64>,
    pub responses: Vec<Response>,
    /// Under the parent that the group's atlas was fitted for.
    pub home: Whitening,
}

/// What one of the parent's coordinates does to the likelihood, as it moves away from `value`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Response {
    pub coordinate: usize,
    pub value: f64,
    /// For each axis, the derivative of the log of its curvature, and that of its slope apart from that factor.
    pub sharpening: Vec<f64>,
    pub shift: Vec<f64>,
}

/// The map z = U(x − mean) along a frame's axes, with U upper triangular.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Whitening {
    pub mean: Vec<f64>,
    /// U, row after row.
    pub factor: Vec<f64>,
    /// ln |U|.
    pub log_determinant: f64,
}

/// Calls `work` with `size`, as a constant if it is small. Most groups have a few parameters, and loops so short
/// cost more than their arithmetic.
#[inline(always)]
fn unrolled<T>(size: usize, mut work: impl FnMut(usize) -> T) -> T {
    match size {
        1 => work(1),
        2 => work(2),
        3 => work(3),
        4 => work(4),
        _ => work(size),
    }
}

impl Whitening {
    /// Takes `position` to the same place in `other`. The log Jacobian is the difference of their determinants.
    pub fn carry_to(&self, other: &Self, axes: &[usize], position: &mut [f64]) {
        unrolled(
            axes.len(),
            #[inline(always)]
            |size| {
                let axes = &axes[..size];
                let [from, to] = [self, other].map(|it| it.parts(size));
                let row =
                    |(mean, factor): (&[f64], &[f64]), at: usize, position: &[f64], from: usize| -> f64 {
                        (from..size).map(|k| factor[at * size + k] * (position[axes[k]] - mean[k])).sum()
                    };
                for at in 0..size {
                    position[axes[at]] = row(from, at, position, at);
                }
                for at in (0..size).rev() {
                    position[axes[at]] = to.0[at]
                        + (position[axes[at]] - row(to, at, position, at + 1)) / to.1[at * size + at];
                }
            },
        );
    }

    /// The mean and the factor.
    #[inline(always)]
    fn parts(&self, size: usize) -> (&[f64], &[f64]) {
        (&self.mean[..size], &self.factor[..size * size])
    }

    #[inline(always)]
    fn parts_mut(&mut self, size: usize) -> (&mut [f64], &mut [f64]) {
        (&mut self.mean[..size], &mut self.factor[..size * size])
    }

    /// The mean square by which a place in it moves when it is taken for one in `other`.
    pub fn distance(&self, other: &Self) -> f64 {
        let size = self.mean.len();
        let square = |at: usize| {
            let shift: f64 =
                (at..size).map(|k| self.factor[at * size + k] * (other.mean[k] - self.mean[k])).sum();
            shift * shift + (self.factor[at * size + at] / other.factor[at * size + at]).ln().powi(2)
        };
        (0..size).map(square).sum::<f64>() / size.max(1) as f64
    }

    /// From a precision in `factor` and a gradient in `mean`, to the Gaussian's factor and its step from
    /// there. nalgebra's own Cholesky would allocate.
    #[inline(always)]
    fn solve(&mut self, size: usize) -> bool {
        let (mean, factor) = self.parts_mut(size);
        let mut determinant = (1.0, 0.0);
        for at in 0..size {
            for column in at..size {
                let rest = factor[at * size + column]
                    - (0..at).map(|k| factor[k * size + at] * factor[k * size + column]).sum::<f64>();
                factor[at * size + column] =
                    if column == at { rest.sqrt() } else { rest / factor[at * size + at] };
            }
            mean[at] = (mean[at] - (0..at).map(|k| factor[k * size + at] * mean[k]).sum::<f64>())
                / factor[at * size + at];
            determinant.0 *= factor[at * size + at];
            if !(1e-100..1e100).contains(&determinant.0) {
                determinant = (1.0, determinant.1 + determinant.0.ln());
            }
        }
        for at in (0..size).rev() {
            mean[at] = (mean[at] - (at + 1..size).map(|k| factor[at * size + k] * mean[k]).sum::<f64>())
                / factor[at * size + at];
        }
        self.log_determinant = determinant.1 + determinant.0.ln();
        (self.log_determinant + self.mean.iter().sum::<f64>()).is_finite()
    }
}

impl Frame {
    /// Writes the group's Gaussian under the `parent` that gives it `given`. Without the parent's position
    /// it is that of the prior alone. Where there is none, it is the home.
    pub fn whiten(
        &self,
        (probe, layout): (&mut Probe, &Layout),
        given: &Given,
        parent: Option<&[f64]>,
        out: &mut Whitening,
    ) -> Result<()> {
        let size = self.axes.len();
        out.mean.clear();
        out.factor.clear();
        out.mean.resize(size, 0.0);
        out.factor.resize(size * size, 0.0);
        let prior = if size > 0 {
            probe.prior_gaussian(&self.anchor, layout.blocks.len() - 1, Some(given))?
        } else {
            None
        };
        let is_sound = prior.is_some_and(|prior| {
            unrolled(
                size,
                #[inline(always)]
                |size| {
                    if let Some(parent) = parent {
                        self.write_likelihood(parent, out.parts_mut(size));
                    }
                    self.add_prior(prior, out.parts_mut(size));
                    out.solve(size)
                },
            )
        });
        if is_sound {
            out.mean.iter_mut().zip(&self.axes).for_each(|(mean, &axis)| *mean += self.anchor[axis]);
        } else {
            out.clone_from(&self.home);
        }
        Ok(())
    }

    #[inline(always)]
    fn write_likelihood(&self, parent: &[f64], (mean, factor): (&mut [f64], &mut [f64])) {
        let size = mean.len();
        let change = |part: fn(&Response) -> &[f64], at: usize| -> f64 {
            self.responses.iter().map(|it| part(it)[at] * (parent[it.coordinate] - it.value)).sum()
        };
        // The means hold each axis's factor until the curvature is written.
        for (at, root) in mean.iter_mut().enumerate() {
            let log = change(|it| &it.sharpening, at).clamp(-MOST_LOG_CHANGE, MOST_LOG_CHANGE);
            *root = if log == 0.0 { 1.0 } else { (0.5 * log).exp() };
        }
        for at in 0..size {
            for column in at..size {
                factor[at * size + column] = mean[at] * self.curvature[at * size + column] * mean[column];
            }
        }
        for (at, root) in mean.iter_mut().enumerate() {
            *root = root.powi(2) * (self.slope[at] + change(|it| &it.shift, at));
        }
    }

    #[inline(always)]
    fn add_prior(&self, prior: &PriorGaussian, (mean, factor): (&mut [f64], &mut [f64])) {
        let size = mean.len();
        if !prior.slopes.is_empty() {
            return self.add_correlated_prior(prior, (mean, factor));
        }
        for (at, &axis) in self.axes[..size].iter().enumerate() {
            let precision = prior.spreads[axis].powi(-2);
            factor[at * size + at] += precision;
            mean[at] += precision * (prior.centres[axis] - self.anchor[axis]);
        }
    }

    fn add_correlated_prior(&self, prior: &PriorGaussian, (mean, factor): (&mut [f64], &mut [f64])) {
        let size = mean.len();
        // The rows of L⁻¹, one after another.
        let mut inverse = vec![0.0; size * size];
        for (at, &axis) in self.axes.iter().enumerate() {
            inverse[at * size + at] = 1.0;
            for &(_, column, entry) in prior.slopes.iter().filter(|slope| slope.0 == axis) {
                let Ok(earlier) = self.axes.binary_search(&column) else { continue };
                (0..=earlier).for_each(|k| inverse[at * size + k] -= entry * inverse[earlier * size + k]);
            }
            let row = &mut inverse[at * size..][..=at];
            row.iter_mut().for_each(|entry| *entry /= prior.spreads[axis]);
            let offset: f64 = row
                .iter()
                .zip(&self.axes)
                .map(|(entry, &k)| entry * (prior.centres[k] - self.anchor[k]))
                .sum();
            for (a, first) in row.iter().enumerate() {
                mean[a] += first * offset;
                (a..=at).for_each(|b| factor[a * size + b] += first * row[b]);
            }
        }
    }
}
