//! The slope and the curvature of a group's likelihood at the charts of its atlas, by differences.

use nalgebra::{DMatrix, DVector};

use crate::atlas::{Atlas, Chart};
use crate::error::Result;
use crate::evaluate::Probe;
use crate::order::Order;
use crate::sweep::{Frame, FrameScratch, Whitening};
use crate::target::Given;

/// A chart with this share has a say in a group's frame.
const FRAMING_SHARE: f64 = 0.009;

/// A point of a group's posterior, with a step along each of the frame's axes.
pub(super) struct Stencil<'s> {
    pub centre: Vec<f64>,
    pub axes: &'s [usize],
    pub steps: Vec<f64>,
}

impl Stencil<'_> {
    /// Half the difference, and minus the second difference, of the log-likelihood along the sum of some steps.
    fn along(&self, moved: &[usize], middle: f64, probe: &mut Probe) -> Result<(f64, f64)> {
        // Beside a bound of the prior, only a short step has room.
        for part in [1.0, 0.05] {
            let mut rise = |sign: f64| {
                let mut position = self.centre.clone();
                moved.iter().for_each(|&at| position[self.axes[at]] += sign * part * self.steps[at]);
                probe
                    .evaluate(&position)
                    .map(|it| if it.total().is_finite() { it.log_likelihood - middle } else { f64::NAN })
            };
            let ahead = rise(1.0)?;
            let behind = rise(-1.0)?;
            if (ahead + behind).is_finite() {
                return Ok((0.5 * (ahead - behind) / part, -(ahead + behind) / (part * part)));
            }
        }
        Ok((0.0, 0.0))
    }

    pub fn derivatives(&self, probe: &mut Probe) -> Result<Derivatives> {
        let size = self.axes.len();
        let middle = probe.evaluate(&self.centre)?;
        let height = if middle.total().is_finite() { middle.log_likelihood } else { f64::NAN };
        let mut slope = DVector::zeros(size);
        let mut curvature = DMatrix::zeros(size, size);
        for a in (0..size).filter(|_| height.is_finite()) {
            (slope[a], curvature[(a, a)]) = self.along(&[a], height, probe)?;
            for b in 0..a {
                let both = self.along(&[a, b], height, probe)?.1;
                curvature[(a, b)] =
                    if both == 0.0 { 0.0 } else { 0.5 * (both - curvature[(a, a)] - curvature[(b, b)]) };
                curvature[(b, a)] = curvature[(a, b)];
            }
        }
        Ok(Derivatives { height, slope, curvature })
    }

    /// The gradient and the curvature of these `derivatives`, less any that is negative, in the group's own units.
    pub fn in_own_units(&self, derivatives: &Derivatives) -> (DVector<f64>, DMatrix<f64>) {
        let steps = DVector::from_row_slice(&self.steps);
        let curvature = power(&derivatives.curvature, 1.0).component_div(&(&steps * steps.transpose()));
        (derivatives.slope.component_div(&steps), curvature)
    }

    /// B for this `curvature`, row after row. It is symmetric in steps, and so changes little if that does.
    pub fn root(&self, curvature: &DMatrix<f64>) -> Vec<f64> {
        let steps = DVector::from_row_slice(&self.steps);
        let root = power(&curvature.component_mul(&(&steps * steps.transpose())), 0.5);
        (DMatrix::from_diagonal(&steps.map(f64::recip)) * root).as_slice().to_vec()
    }

    /// The frame that has these `derivatives` at its centre.
    pub fn frame(&self, derivatives: &Derivatives) -> Frame {
        let (slope, curvature) = self.in_own_units(derivatives);
        Frame {
            axes: self.axes.to_vec(),
            anchor: self.centre.clone(),
            slope: slope.as_slice().to_vec(),
            root: self.root(&curvature),
            ..Frame::default()
        }
    }
}

/// Of the positive part of a symmetric `matrix`.
fn power(matrix: &DMatrix<f64>, exponent: f64) -> DMatrix<f64> {
    let size = matrix.nrows();
    let eigen = (size > 0).then(|| matrix.clone().try_symmetric_eigen(1e-12, 100 * size)).flatten();
    eigen.map_or(DMatrix::zeros(size, size), |mut eigen| {
        eigen.eigenvalues.apply(|value| *value = value.max(0.0).powf(exponent));
        eigen.recompose()
    })
}

/// The log-likelihood, its gradient and minus its Hessian, in the steps of a stencil.
pub(super) struct Derivatives {
    pub height: f64,
    pub slope: DVector<f64>,
    pub curvature: DMatrix<f64>,
}

/// Heaviest first, each with its share and its centre.
pub(super) fn heavy_charts(atlas: &Atlas) -> Vec<(f64, &Chart, Vec<f64>)> {
    let mut charts = Vec::from_iter(atlas.parts());
    charts.sort_descending(|it| it.0);
    charts.truncate(charts.partition_point(|(share, _)| *share >= FRAMING_SHARE).max(1));
    let centred = charts.into_iter().map(|(share, chart)| {
        let mut centre = chart.centre().to_vec();
        chart.restore(&mut atlas.location().scratch, &mut centre);
        (share, chart, centre)
    });
    centred.collect()
}

/// The coordinates whose priors have Gaussians.
pub(super) fn axes_at(position: &[f64], probe: &mut Probe, given: &Given) -> Result<Vec<usize>> {
    let last_block = probe.posterior().layout.blocks.len() - 1;
    let prior = probe.prior_gaussian(position, last_block, Some(given))?;
    Ok((0..position.len()).filter(|&at| prior.is_some_and(|it| it.spreads[at].is_finite())).collect())
}

pub(super) fn stencil<'s>(chart: &Chart, centre: Vec<f64>, axes: &'s [usize]) -> Stencil<'s> {
    let jacobian = chart.jacobian();
    Stencil { steps: axes.iter().map(|&axis| jacobian.column(axis).norm().recip()).collect(), axes, centre }
}

pub(super) fn gaussian(frame: &Frame, probe: &mut Probe, given: &Given, parent: &[f64]) -> Result<Whitening> {
    let mut whitening = Whitening::default();
    let layout = &probe.posterior().layout;
    frame.whiten((probe, layout), given, Some(parent), &mut whitening, &mut FrameScratch::default())?;
    Ok(whitening)
}
