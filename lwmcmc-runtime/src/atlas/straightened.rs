//! Charts that lie in straightened coordinates, and how they pass from one straightening to another.

use std::sync::Arc;

use super::basis::Form;
use super::chart::{Chart, ChartScratch, Straightened};
use super::frame::Frame;
use super::straightening::Straightening;

/// How many standard deviations out a chart's axes are followed, to measure its spreads.
const PROBE: f64 = 1.7;

impl Chart {
    /// This chart of straightened coordinates, as one of the coordinates that were straightened.
    pub(crate) fn behind(mut self, straightening: &Arc<Straightening>) -> Self {
        self.straightened = (!straightening.0.is_empty()).then(|| {
            let own = self.parts().0;
            let dimension = self.basis.dimension();
            let along = |axis: usize, distance: f64| {
                let mut point: Vec<f64> = (0..dimension)
                    .map(|at| own[at] + distance * self.unrotation[at * dimension + axis])
                    .collect();
                straightening.undo(&mut point);
                point
            };
            let centre = along(0, 0.0);
            let mut spreads = vec![0.0; dimension];
            for point in (0..dimension).flat_map(|axis| [along(axis, PROBE), along(axis, -PROBE)]) {
                for ((spread, x), centre) in spreads.iter_mut().zip(point).zip(&centre) {
                    *spread = f64::hypot(*spread, (x - centre) / (PROBE * std::f64::consts::SQRT_2));
                }
            }
            Straightened { straightening: Arc::clone(straightening), centre, spreads }
        });
        self
    }

    /// The same patch as a chart of the coordinates that `straightening` gives. Unless that is its own, it is
    /// exact only at its middle.
    pub(crate) fn within(&self, straightening: &Straightening) -> Self {
        if self.straightening().map_or(straightening.0.is_empty(), |own| **own == *straightening) {
            return Self { straightened: None, ..self.clone() };
        }
        let mut middle = vec![0.0; self.basis.dimension()];
        self.restore(&mut ChartScratch::new(&self.basis), &mut middle);
        let unrotation =
            self.jacobian().try_inverse().map(|tangents| straightening.jacobian(&middle) * tangents);
        straightening.apply(&mut middle);
        let frame = unrotation.and_then(|unrotation| {
            Some(Frame {
                rotation: unrotation.clone().try_inverse()?.transpose().as_slice().to_vec(),
                unrotation: unrotation.transpose().as_slice().to_vec(),
                log_determinant: self.log_jacobian,
            })
        });
        let tangent = frame.map(|frame| Self::unbent(Form::Flat, &middle, frame)).filter(Self::is_sound);
        tangent.unwrap_or_else(|| Self { straightened: None, ..self.clone() })
    }
}
