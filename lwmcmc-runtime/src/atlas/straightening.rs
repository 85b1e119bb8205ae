//! A change of coordinates that takes the corners out of a ridge.
//!
//! Data often fixes a sum of rates, such as a + b. In their logarithms that ridge has a corner and two long
//! arms, which take many charts. One shear by ln(1 + eᵗ), with t = ln a − ln b, makes it straight.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::dot::dot;

/// The map x ↦ x − `shift` · ln(1 + eᵗ), where t = `normal` · x + `offset`. The two vectors are orthogonal, so
/// t stays as it is, the inverse adds the same back, and volumes are kept (compare the planar flows of Rezende
/// and Mohamed, 2015).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hinge {
    pub normal: Vec<f64>,
    pub offset: f64,
    pub shift: Vec<f64>,
}

impl Hinge {
    #[inline]
    fn shear(&self, position: &mut [f64], sign: f64) {
        let t = dot(&self.normal, position) + self.offset;
        // Only the absolute error counts, and `ln_1p` is much slower.
        let amount = sign * (t.max(0.0) + (1.0 + (-t.abs()).exp()).ln());
        position.iter_mut().zip(&self.shift).for_each(|(x, shift)| *x += amount * shift);
    }
}

/// Hinges, applied one after another. With none it changes nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Straightening(pub Vec<Hinge>);

impl Straightening {
    #[inline]
    pub fn apply(&self, position: &mut [f64]) {
        self.0.iter().for_each(|hinge| hinge.shear(position, -1.0));
    }

    #[inline]
    pub fn undo(&self, position: &mut [f64]) {
        self.0.iter().rev().for_each(|hinge| hinge.shear(position, 1.0));
    }

    /// The derivatives of the straightened coordinates by those of `position`.
    pub(super) fn jacobian(&self, position: &[f64]) -> DMatrix<f64> {
        let mut jacobian = DMatrix::identity(position.len(), position.len());
        let mut position = position.to_vec();
        for hinge in &self.0 {
            let slope = 1.0 / (1.0 + (-dot(&hinge.normal, &position) - hinge.offset).exp());
            let along = jacobian.tr_mul(&DVector::from_row_slice(&hinge.normal));
            jacobian.ger(-slope, &DVector::from_row_slice(&hinge.shift), &along, 1.0);
            hinge.shear(&mut position, -1.0);
        }
        jacobian
    }
}
