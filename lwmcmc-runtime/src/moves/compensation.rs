//! Finds the fewest parameters that can make up for a change in one.

use nalgebra::{DMatrix, DVector};

/// What a line pays for moving another parameter by its spread, in squared residuals.
const SPARSITY: f64 = 0.3;
const REWEIGHTINGS: usize = 6;
/// A parameter leaves a line when holding it would change the squared residuals by less than this.
const NEGLIGIBLE: f64 = 1e-4;

/// The v with a 1 at `moved` that minimises vᵀGv + λ Σ|vᵢ|, where G is the `information`, by reweighted least squares.
pub(super) fn sparsest(information: &DMatrix<f64>, moved: usize) -> Option<DVector<f64>> {
    let mut direction = DVector::<f64>::repeat(information.nrows(), 1.0);
    let mut others = Vec::from_iter((0..information.nrows()).filter(|&at| at != moved));
    for _ in 0..REWEIGHTINGS {
        let mut matrix = information.select_rows(&others).select_columns(&others);
        for (row, &at) in others.iter().enumerate() {
            // The second term keeps the matrix positive under rounding.
            matrix[(row, row)] += 0.5 * SPARSITY / direction[at].abs() + 1e-13 * information[(at, at)];
        }
        let solution = matrix.cholesky()?.solve(&-information.column(moved).select_rows(&others));
        for (&at, &part) in others.iter().zip(&solution) {
            let matters = part * part * (1.0 + information[(at, at)]) > NEGLIGIBLE;
            direction[at] = if matters { part } else { 0.0 };
        }
        others.retain(|&at| direction[at] != 0.0);
    }
    Some(direction)
}
