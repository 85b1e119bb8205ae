//! The Gaussian approximation to some coordinates, given the rest.

use nalgebra::{DMatrix, DVector};

use super::bounds::Ends;
use super::fisher::{Axis, Scoring};
use crate::error::Result;
use crate::evaluate::Probe;
use crate::random::Random;

/// A solve that needs more Jacobians than this has started too far from any crest.
const ROUNDS: usize = 8;
/// The log density that a solve may leave ungained. It costs as much in acceptance.
const TOLERANCE: f64 = 0.1;

pub(crate) struct Conditional {
    pub(super) mean: DVector<f64>,
    /// The log density there.
    pub(super) height: f64,
    /// U, where UᵀU is the precision.
    factor: DMatrix<f64>,
}

impl Conditional {
    /// Climbs from `from` by Fisher scoring along the `solved` coordinates, whose spreads are in `units`.
    /// It is `None` unless the climb gets above `floor`. The same arguments always give the same result.
    pub fn find(
        from: &[f64],
        solved: &[usize],
        units: &[f64],
        floor: f64,
        probe: &mut Probe,
    ) -> Result<Option<Self>> {
        let axis = |&coordinate: &usize| Axis {
            coordinate,
            ends: Ends::NONE,
            spread: units[coordinate],
            is_flat: false,
        };
        let axes: Vec<Axis> = solved.iter().map(axis).collect();
        let mut scoring = Scoring::new(&axes, from, false, probe)?;
        scoring.climb(ROUNDS, TOLERANCE, |height, gain| height + gain < floor)?;
        let top = scoring.site().clone();
        if top.height <= floor {
            return Ok(None);
        }
        let mean = DVector::from_iterator(solved.len(), solved.iter().map(|&at| top.position[at]));
        Ok(scoring.precision()?.cholesky().map(|it| Self {
            mean,
            height: top.height,
            factor: it.unpack().transpose(),
        }))
    }

    pub fn most_evaluations(solved: usize) -> u64 {
        Scoring::most_evaluations(solved, ROUNDS)
    }

    pub(super) fn covariance(&self) -> Option<DMatrix<f64>> {
        self.factor.clone().try_inverse().map(|root| &root * root.transpose())
    }

    pub fn draw(&self, random: &mut Random) -> DVector<f64> {
        let noise = DVector::from_fn(self.mean.len(), |_, _| random.normal());
        &self.mean + self.factor.solve_upper_triangular_unchecked(&noise)
    }

    /// Up to a constant.
    pub fn log_density(&self, values: &DVector<f64>) -> f64 {
        self.factor.diagonal().map(f64::ln).sum()
            - 0.5 * (&self.factor * (values - &self.mean)).norm_squared()
    }
}
