//! How a group's posterior follows its parent. A Gaussian for its prior times one for its likelihood
//! gives it a mean and a covariance for any parent, and the group's place in that Gaussian changes little
//! (the partial non-centring of Papaspiliopoulos, Roberts and Sköld, 2007).
//!
//! The Gaussian depends on the parent alone, so a poor one costs only acceptance.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::evaluate::Probe;
use crate::target::{Given, Layout, PriorGaussian};

/// A response goes on beyond its last knot for this part of the last gap.
const OVERREACH: f64 = 0.5;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Frame {
    /// The group's coordinates that follow. The others stay as they are.
    pub axes: Vec<usize>,
    /// The position at which the priors are looked up, and the likelihood was measured.
    pub anchor: Vec<f64>,
    /// The gradient of the log-likelihood along the axes.
    pub slope: Vec<f64>,
    /// B, row after row, where BᵀB is minus its Hessian. No response can then make that negative.
    pub root: Vec<f64>,
    pub responses: Vec<Response>,
    /// Under the parent that the group's atlas was fitted for.
    pub home: Whitening,
    /// Its [`log_mass`](Self::log_mass) there, if that is known.
    pub home_mass: Option<f64>,
}

/// What one of the parent's coordinates adds to the likelihood's Gaussian. It is linear between its knots.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Response {
    pub coordinate: usize,
    /// In order, and at least two.
    pub knots: Vec<Knot>,
}

/// What changes in a frame when the coordinate has this `value`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Knot {
    pub value: f64,
    pub log_likelihood: f64,
    /// Of the anchor, along the axes.
    pub shift: Vec<f64>,
    pub slope: Vec<f64>,
    pub root: Vec<f64>,
}

impl Response {
    /// The two knots around the `parent`, each with its weight.
    #[inline(always)]
    fn around(&self, parent: &[f64]) -> [(&Knot, f64); 2] {
        let value = parent[self.coordinate];
        let inner = &self.knots[1..self.knots.len() - 1];
        let first = inner.iter().filter(|knot| knot.value < value).count();
        let [low, high] = [&self.knots[first], &self.knots[first + 1]];
        let part = ((value - low.value) / (high.value - low.value)).clamp(-OVERREACH, 1.0 + OVERREACH);
        [(low, 1.0 - part), (high, part)]
    }
}

/// Room for a frame's arithmetic. It has the likelihood under the last parent, with the fields of a [`Knot`].
#[derive(Default)]
pub(crate) struct FrameScratch {
    log_likelihood: f64,
    shift: Vec<f64>,
    slope: Vec<f64>,
    root: Vec<f64>,
    position: Vec<f64>,
}

/// The map z = U(x − mean) along a frame's axes, with U upper triangular. What lies below its diagonal means nothing.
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

    /// The one from which a position is carried to `new` as it is from this to `old`.
    pub fn rebased(&self, old: &Self, new: &Self) -> Option<Self> {
        let size = self.mean.len();
        let [own, old_factor, new_factor] =
            [self, old, new].map(|it| DMatrix::from_row_slice(size, size, &it.factor).upper_triangle());
        let factor = &new_factor * old_factor.solve_upper_triangular(&own)?;
        let gap = DVector::from_row_slice(&old.mean) - DVector::from_row_slice(&new.mean);
        let mean =
            DVector::from_row_slice(&self.mean) - factor.solve_upper_triangular(&(new_factor * gap))?;
        Some(Self {
            mean: mean.as_slice().to_vec(),
            factor: factor.transpose().as_slice().to_vec(),
            log_determinant: self.log_determinant + new.log_determinant - old.log_determinant,
        })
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

impl FrameScratch {
    /// Writes its gradient at the frame's own anchor, and the upper half of its curvature, over zeros.
    #[inline(always)]
    fn write_likelihood(&self, (slope, curvature): (&mut [f64], &mut [f64])) {
        let size = slope.len();
        slope.copy_from_slice(&self.slope);
        for row in self.root.chunks_exact(size) {
            let shift: f64 = row.iter().zip(&self.shift[..size]).map(|(entry, shift)| entry * shift).sum();
            for at in 0..size {
                slope[at] += row[at] * shift;
                (at..size).for_each(|column| curvature[at * size + column] += row[at] * row[column]);
            }
        }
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
        scratch: &mut FrameScratch,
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
                        self.follow(parent, scratch);
                        scratch.write_likelihood(out.parts_mut(size));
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

    /// Laplace's value for ln of the group's evidence, up to a constant of the frame. `probe` has what the `parent`
    /// gives, and `now` is the Gaussian there. The likelihood rises from the anchor by no more than `most_gain`.
    pub fn log_mass(
        &self,
        probe: &mut Probe,
        parent: &[f64],
        now: &Whitening,
        most_gain: f64,
        scratch: &mut FrameScratch,
    ) -> Result<f64> {
        let size = self.axes.len();
        self.follow(parent, scratch);
        let FrameScratch { log_likelihood, shift, slope, root, position } = scratch;
        position.clone_from(&self.anchor);
        self.axes.iter().zip(&*shift).for_each(|(&axis, shift)| position[axis] += shift);
        let step = |at: usize| now.mean[at] - position[self.axes[at]];
        let along = |row: &[f64]| (0..size).map(|at| row[at] * step(at)).sum::<f64>();
        let gain = along(slope) - 0.5 * root.chunks(size.max(1)).map(|row| along(row).powi(2)).sum::<f64>();
        // A prior with heavy tails leaves the group nearer to the anchor than its Gaussian does.
        let staying = probe.evaluate_prior(position)?.total();
        self.axes.iter().zip(&now.mean).for_each(|(&axis, &mean)| position[axis] = mean);
        let moving = probe.evaluate_prior(position)?.total() + gain.min(most_gain);
        Ok(staying.max(moving) + *log_likelihood - now.log_determinant)
    }

    /// Leaves in `scratch` the likelihood under `parent`.
    #[inline(always)]
    fn follow(&self, parent: &[f64], scratch: &mut FrameScratch) {
        let FrameScratch { log_likelihood, shift, slope, root, .. } = scratch;
        *log_likelihood = 0.0;
        shift.clear();
        shift.resize(self.axes.len(), 0.0);
        slope.clone_from(&self.slope);
        root.clone_from(&self.root);
        for response in &self.responses {
            let [(low, of_low), (high, of_high)] = response.around(parent);
            let add = |sums: &mut [f64], low: &[f64], high: &[f64]| {
                sums.iter_mut()
                    .zip(low)
                    .zip(high)
                    .for_each(|((sum, low), high)| *sum += of_low * low + of_high * high);
            };
            *log_likelihood += of_low * low.log_likelihood + of_high * high.log_likelihood;
            add(shift, &low.shift, &high.shift);
            add(slope, &low.slope, &high.slope);
            add(root, &low.root, &high.root);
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
        let mut on_the_stack = [0.0; 64];
        let mut on_the_heap = Vec::new();
        let inverse = on_the_stack.get_mut(..size * size).unwrap_or_else(|| {
            on_the_heap.resize(size * size, 0.0);
            &mut on_the_heap
        });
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
