//! The sizes that first steps are given.

use nalgebra::DMatrix;

use crate::atlas::Atlas;

/// How wide a posterior is along a direction, with all else held, by its atlas.
pub(crate) struct Widths(Vec<(f64, DMatrix<f64>)>);

impl Widths {
    pub fn of(atlas: &Atlas) -> Self {
        Self(atlas.parts().map(|(share, chart)| (share, chart.jacobian())).collect())
    }

    /// Each chart's share, and its squared width in multiples of `direction`.
    fn squared(&self, direction: &[(usize, f64)]) -> impl Iterator<Item = (f64, f64)> {
        self.0.iter().map(move |(share, jacobian)| {
            let image =
                |row: usize| direction.iter().map(|&(at, part)| jacobian[(row, at)] * part).sum::<f64>();
            (*share, (0..jacobian.nrows()).map(|row| image(row).powi(2)).sum::<f64>().recip())
        })
    }

    /// The typical width: the geometric mean over the charts.
    pub fn along(&self, direction: &[(usize, f64)]) -> f64 {
        usable(self.squared(direction).map(|(share, squared)| 0.5 * share * squared.ln()).sum::<f64>().exp())
    }

    /// The root mean square over the charts. A kernel earns its ESJD where the posterior is wide.
    pub(super) fn reach_along(&self, direction: &[(usize, f64)]) -> f64 {
        usable(self.squared(direction).map(|(share, squared)| share * squared).sum::<f64>().sqrt())
    }

    /// Each chart's share and dz/dx.
    pub fn charts(&self) -> &[(f64, DMatrix<f64>)] {
        &self.0
    }
}

fn usable(width: f64) -> f64 {
    if width.is_normal() { width } else { 1.0 }
}
