//! The linear part of a chart.

use nalgebra::DMatrix;

use crate::order::Order;

/// A rotation and a scaling: R and its inverse, by rows.
pub(super) struct Frame {
    pub rotation: Vec<f64>,
    pub unrotation: Vec<f64>,
    pub log_determinant: f64,
}

impl Frame {
    pub fn scaling(spread: &[f64]) -> Self {
        let dimension = spread.len();
        let mut rotation = vec![0.0; dimension * dimension];
        let mut unrotation = vec![0.0; dimension * dimension];
        for (axis, &spread) in spread.iter().enumerate() {
            rotation[axis * (dimension + 1)] = 1.0 / spread;
            unrotation[axis * (dimension + 1)] = spread;
        }
        Self { rotation, unrotation, log_determinant: -spread.iter().map(|spread| spread.ln()).sum::<f64>() }
    }

    /// The principal axes, widest first, of a covariance that is given in units of `units`.
    pub fn principal(covariance: DMatrix<f64>, units: &[f64]) -> Option<Self> {
        let dimension = units.len();
        if !covariance.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let eigen = covariance.try_symmetric_eigen(f64::EPSILON, 100 * dimension)?;
        let mut order: Vec<usize> = (0..dimension).collect();
        order.sort_descending(|&it| eigen.eigenvalues[it]);
        let least = 1e-15 * eigen.eigenvalues[order[0]];
        let mut frame = Self::scaling(units);
        for (axis, &column) in order.iter().enumerate() {
            let spread = eigen.eigenvalues[column].max(least).sqrt();
            frame.log_determinant -= spread.ln();
            for (coordinate, &unit) in units.iter().enumerate() {
                let part = eigen.eigenvectors[(coordinate, column)];
                frame.rotation[axis * dimension + coordinate] = part / (spread * unit);
                frame.unrotation[coordinate * dimension + axis] = part * spread * unit;
            }
        }
        frame.log_determinant.is_finite().then_some(frame)
    }
}
