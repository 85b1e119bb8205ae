//! Measures a group's frame: the slope and the curvature of its likelihood, and how the parent changes them.

use nalgebra::{DMatrix, DVector};

use super::schedule::FRAMING_SHARE;
use crate::atlas::Atlas;
use crate::error::Result;
use crate::evaluate::Probe;
use crate::order::Order;
use crate::sweep::{Frame, Response, Whitening};
use crate::target::{Given, Layout};

/// The parent that groups are fitted for.
pub(super) struct Surroundings {
    pub position: Vec<f64>,
    pub givens: Vec<Given>,
    /// For each coordinate that enters the likelihoods, what it gives a little below and above, and how far
    /// those lie apart.
    pub nearby: Vec<(usize, [Vec<Given>; 2], f64)>,
}

/// A point of a group's posterior, with a step along each of the frame's axes.
struct Stencil<'s> {
    centre: Vec<f64>,
    axes: &'s [usize],
    steps: Vec<f64>,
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

    /// The gradient and minus the Hessian, in steps. Without `is_whole`, only the diagonal.
    fn derivatives(&self, is_whole: bool, probe: &mut Probe) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let size = self.axes.len();
        let middle = probe.evaluate(&self.centre)?;
        let mut slope = DVector::zeros(size);
        let mut curvature = DMatrix::zeros(size, size);
        for a in (0..size).filter(|_| middle.total().is_finite()) {
            (slope[a], curvature[(a, a)]) = self.along(&[a], middle.log_likelihood, probe)?;
            for b in (0..a).filter(|_| is_whole) {
                let both = self.along(&[a, b], middle.log_likelihood, probe)?.1;
                curvature[(a, b)] =
                    if both == 0.0 { 0.0 } else { 0.5 * (both - curvature[(a, a)] - curvature[(b, b)]) };
                curvature[(b, a)] = curvature[(a, b)];
            }
        }
        Ok((slope, curvature))
    }
}

/// The frame of a group of the given `kind` whose posterior `atlas` covers. It averages over the heavy
/// charts, so that where there are several modes, none is moved further than it can bear.
pub(super) fn measure(
    atlas: &Atlas,
    layout: &Layout,
    probe: &mut Probe,
    (parent, kind): (&Surroundings, usize),
) -> Result<Frame> {
    let mut charts = Vec::from_iter(atlas.parts());
    let given = &parent.givens[kind];
    charts.sort_descending(|it| it.0);
    charts.truncate(charts.partition_point(|(share, _)| *share >= FRAMING_SHARE).max(1));
    let centres = charts.iter().map(|(_, chart)| {
        let mut centre = vec![0.0; layout.dimension()];
        chart.restore(&mut atlas.location().scratch, &mut centre);
        centre
    });
    let centres: Vec<Vec<f64>> = centres.collect();
    let prior = probe.prior_gaussian(&centres[0], layout.blocks.len() - 1, Some(given))?;
    let axes: Vec<usize> =
        (0..layout.dimension()).filter(|&at| prior.is_some_and(|it| it.spreads[at].is_finite())).collect();
    let size = axes.len();
    let total = charts.iter().map(|(share, _)| share).sum::<f64>();
    if size == 0 {
        return Ok(Frame::default());
    }
    let mut anchor = centres[0].clone();
    let mut slope = DVector::zeros(size);
    let mut curvature = DMatrix::zeros(size, size);
    let mut responses = Vec::new();
    axes.iter().for_each(|&axis| anchor[axis] = 0.0);
    for (number, ((share, chart), centre)) in charts.iter().zip(centres).enumerate() {
        let jacobian = chart.jacobian();
        let stencil = Stencil {
            steps: axes.iter().map(|&axis| jacobian.column(axis).norm().recip()).collect(),
            axes: &axes,
            centre,
        };
        let (own_slope, own_curvature) = stencil.derivatives(true, probe)?;
        let steps = DVector::from_row_slice(&stencil.steps);
        if let Some(mut eigen) = own_curvature.try_symmetric_eigen(1e-12, 100 * size) {
            eigen.eigenvalues.apply(|value| *value = value.max(0.0));
            curvature += eigen.recompose().component_div(&(&steps * steps.transpose())) * (share / total);
        }
        slope += own_slope.component_div(&steps) * (share / total);
        axes.iter().for_each(|&axis| anchor[axis] += share / total * stencil.centre[axis]);
        if number == 0 {
            responses = respond(&stencil, &own_slope, probe, (parent, kind))?;
        }
    }
    let slope = slope.as_slice().to_vec();
    let curvature = curvature.as_slice().to_vec();
    let frame = Frame { axes, anchor, slope, curvature, responses, ..Frame::default() };
    let mut home = Whitening::default();
    frame.whiten((probe, layout), given, Some(&parent.position), &mut home)?;
    Ok(if home.mean.is_empty() { Frame::default() } else { Frame { home, ..frame } })
}

fn respond(
    stencil: &Stencil,
    slope: &DVector<f64>,
    probe: &mut Probe,
    (parent, kind): (&Surroundings, usize),
) -> Result<Vec<Response>> {
    let mut responses = Vec::new();
    for &(coordinate, ref givens, gap) in &parent.nearby {
        let mut under = |givens: &[Given]| {
            probe.given = Some(givens[kind].clone());
            stencil.derivatives(false, probe)
        };
        let below = under(&givens[0])?;
        let above = under(&givens[1])?;
        let sharpening = |at: usize| {
            Some((above.1[(at, at)] / below.1[(at, at)]).ln()).filter(|it| it.abs() < 2.0).unwrap_or(0.0)
        };
        let shift =
            |at: usize| (above.0[at] - below.0[at] - sharpening(at) * slope[at]) / (gap * stencil.steps[at]);
        responses.push(Response {
            coordinate,
            value: parent.position[coordinate],
            sharpening: (0..slope.len()).map(|at| sharpening(at) / gap).collect(),
            shift: (0..slope.len()).map(shift).collect(),
        });
    }
    probe.given = Some(parent.givens[kind].clone());
    Ok(responses)
}
