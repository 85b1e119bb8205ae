//! The multivariate normal distribution.

use std::cmp::Ordering;

use nalgebra::DMatrixViewMut;

use super::Multivariate;
use super::arguments::{Matrix, Vector};
use super::special::LN_ROOT_TAU;
use super::terms::Term;
use super::validity::is_positive;
use crate::random::Random;

/// `MvNormal(mean, covariance)`, with a symmetric, positive definite covariance.
///
/// The mean is an array, `Vec`, slice or nalgebra vector. The covariance is a sequence of such rows,
/// or a nalgebra matrix. References to any of them serve too. Up to 16 dimensions nothing is allocated.
///
/// ```
/// # use lwmcmc_dist::distributions::*;
/// let pair = MvNormal([0.0, 0.0], [[1.0, 0.9], [0.9, 1.0]]);
/// assert!(pair.log_density(&[1.0, 1.0]) > pair.log_density(&[1.0, -1.0]));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MvNormal<M, C>(pub M, pub C);

/// `MvNormalCholesky(mean, factor)`, where `factor` is the lower triangular L whose LLᵀ is the
/// covariance. It takes the same types as [`MvNormal`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MvNormalCholesky<M, L>(pub M, pub L);

/// A normal distribution's mean, and the matrix that gives its covariance.
trait Factored {
    fn arguments(&self) -> (&impl Vector, &impl Matrix);

    /// Writes the upper triangular U whose UᵀU is the covariance, if the matrix is valid.
    fn factorise(&self, factor: &mut DMatrixViewMut<f64>) -> bool;

    /// Calls `work` with that factor, and a vector to spare. Gives `None` if the arguments are invalid
    /// or their dimension is not `size`.
    fn with_factor<T>(
        &self,
        size: usize,
        work: impl FnOnce(&DMatrixViewMut<f64>, &mut [f64]) -> T,
    ) -> Option<T> {
        let (mean, matrix) = self.arguments();
        if !(mean.length() == size
            && matrix.is_square_of(size)
            && (0..size).all(|index| mean.element(index).is_finite()))
        {
            return None;
        }
        let (mut small, mut modest, mut large);
        let space: &mut [f64] = if size <= 4 {
            small = [0.0; 4 * 5];
            &mut small
        } else if size <= 16 {
            modest = [0.0; 16 * 17];
            &mut modest
        } else {
            large = vec![0.0; size * (size + 1)];
            &mut large
        };
        let (spare, entries) = space.split_at_mut(size);
        let mut factor = DMatrixViewMut::from_slice(entries, size, size);
        self.factorise(&mut factor).then(|| work(&factor, spare))
    }
}

impl<M: Vector, L: Matrix> Factored for MvNormalCholesky<M, L> {
    fn arguments(&self) -> (&impl Vector, &impl Matrix) {
        (&self.0, &self.1)
    }

    fn factorise(&self, factor: &mut DMatrixViewMut<f64>) -> bool {
        let size = factor.ncols();
        (0..size).flat_map(|row| (0..size).map(move |column| (row, column))).all(|(row, column)| {
            let entry = self.1.entry(row, column);
            factor[(column, row)] = entry;
            match column.cmp(&row) {
                Ordering::Less => entry.is_finite(),
                Ordering::Equal => is_positive(entry),
                Ordering::Greater => entry == 0.0,
            }
        })
    }
}

impl<M: Vector, C: Matrix> Factored for MvNormal<M, C> {
    fn arguments(&self) -> (&impl Vector, &impl Matrix) {
        (&self.0, &self.1)
    }

    /// Cholesky's method. nalgebra's own allocates for a size that is known only at run time.
    fn factorise(&self, factor: &mut DMatrixViewMut<f64>) -> bool {
        let covariance = |row, column| self.1.entry(row, column);
        for column in 0..factor.ncols() {
            for row in 0..=column {
                let explained: f64 = (0..row).map(|k| factor[(k, row)] * factor[(k, column)]).sum();
                let rest = covariance(row, column) - explained;
                let is_sound = if row == column {
                    factor[(row, row)] = rest.sqrt();
                    is_positive(rest)
                } else {
                    factor[(row, column)] = rest / factor[(row, row)];
                    let asymmetry = (covariance(row, column) - covariance(column, row)).abs();
                    asymmetry == 0.0
                        || asymmetry <= 1e-8 * covariance(row, row).sqrt() * covariance(column, column).sqrt()
                };
                if !is_sound {
                    return false;
                }
            }
        }
        true
    }
}

macro_rules! normals {
    ($($name:ident),+) => {$(
        impl<M: Vector, C: Matrix> Multivariate for $name<M, C> {
            #[inline]
            fn dimension(&self) -> usize {
                self.0.length()
            }

            fn log_density(&self, x: &[f64]) -> f64 {
                let density = self.with_factor(x.len(), |factor, z| {
                    let mut sum = 0.0;
                    for (index, value) in x.iter().enumerate() {
                        let explained: f64 = (0..index).map(|k| factor[(k, index)] * z[k]).sum();
                        z[index] = (value - self.0.element(index) - explained) / factor[(index, index)];
                        sum -= 0.5 * z[index] * z[index] + factor[(index, index)].ln() + LN_ROOT_TAU;
                    }
                    // An infinite distance turns into NaN on its way through the substitution.
                    if sum.is_nan() && !x.iter().any(|value| value.is_nan()) { f64::NEG_INFINITY } else { sum }
                });
                density.unwrap_or(f64::NAN)
            }

            fn each_gaussian_row(&self, row: &mut dyn FnMut(f64, &[f64])) {
                self.with_factor(self.0.length(), |factor, entries| {
                    for index in 0..entries.len() {
                        (0..=index).for_each(|k| entries[k] = factor[(k, index)]);
                        row(self.0.element(index), &entries[..=index]);
                    }
                });
            }

            fn add_fisher_terms(&self, x: &[f64], terms: &mut Vec<Term>) -> bool {
                let add = |factor: &DMatrixViewMut<f64>, z: &mut [f64]| {
                    for (index, value) in x.iter().enumerate() {
                        let explained = (0..index).map(|k| factor[(k, index)] * z[k]).sum::<f64>();
                        let sd = factor[(index, index)];
                        let mean = self.0.element(index) + explained;
                        z[index] = (value - mean) / sd;
                        terms.push(Term::linear(mean, z[index] / sd, sd.powi(-2)));
                        terms.push(Term::logarithm(sd.ln(), z[index] * z[index] - 1.0, 2.0));
                    }
                };
                self.with_factor(x.len(), add).is_some()
            }

            fn draw(&self, random: &mut Random, x: &mut [f64]) {
                let drawn = self.with_factor(x.len(), |factor, z| {
                    for (index, value) in x.iter_mut().enumerate() {
                        z[index] = random.normal();
                        *value = self.0.element(index) + (0..=index).map(|k| factor[(k, index)] * z[k]).sum::<f64>();
                    }
                });
                if drawn.is_none() {
                    x.fill(f64::NAN);
                }
            }
        }
    )+};
}
normals!(MvNormal, MvNormalCholesky);
