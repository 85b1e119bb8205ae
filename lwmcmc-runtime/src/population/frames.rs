//! Measures a group's frame: the slope and the curvature of its likelihood, and how the parent changes them.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::surroundings::{Station, Surroundings};
use crate::atlas::{Atlas, Chart};
use crate::error::Result;
use crate::evaluate::Probe;
use crate::order::Order;
use crate::random::Random;
use crate::sweep::{Frame, FrameScratch, Knot, Response, Whitening};
use crate::target::Given;

/// A chart with this share has a say in a group's frame.
const FRAMING_SHARE: f64 = 0.009;
/// The times that a knot is measured, each where the last has put the group.
const MOST_PASSES: usize = 3;
/// It is measured again if that has moved the group by this many variances.
const MOVED: f64 = 0.3;
/// The draws over which an atlas's curvature is averaged, and its differences, in a frame's standard deviations.
const ATLAS_DRAWS: usize = 200;
const DIFFERENCE: f64 = 1e-3;
/// The most that one draw's slope counts for.
const STEEPEST: f64 = 15.0;
/// The ratio of an atlas's curvature to a frame's that its fit and those draws cannot explain.
const CLEARLY_MORE: f64 = 1.5;
/// The charts that give a peak each, and the peaks that differ from those in one whole number.
const MOST_PEAKS: usize = 3;
const MOST_NEIGHBOURS: usize = 8;

/// A group's likelihood near one of its modes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Peak {
    pub frame: Frame,
    /// At the frame's anchor.
    pub log_likelihood: f64,
    /// About the most by which it exceeds that.
    pub most_gain: f64,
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

    fn derivatives(&self, probe: &mut Probe) -> Result<Derivatives> {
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
    fn in_own_units(&self, derivatives: &Derivatives) -> (DVector<f64>, DMatrix<f64>) {
        let steps = DVector::from_row_slice(&self.steps);
        let curvature = power(&derivatives.curvature, 1.0).component_div(&(&steps * steps.transpose()));
        (derivatives.slope.component_div(&steps), curvature)
    }

    /// B for this `curvature`, row after row. It is symmetric in steps, and so changes little if that does.
    fn root(&self, curvature: &DMatrix<f64>) -> Vec<f64> {
        let steps = DVector::from_row_slice(&self.steps);
        let root = power(&curvature.component_mul(&(&steps * steps.transpose())), 0.5);
        (DMatrix::from_diagonal(&steps.map(f64::recip)) * root).as_slice().to_vec()
    }

    /// The frame that has these `derivatives` at its centre.
    fn frame(&self, derivatives: &Derivatives) -> Frame {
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
struct Derivatives {
    height: f64,
    slope: DVector<f64>,
    curvature: DMatrix<f64>,
}

/// Heaviest first, each with its share and its centre.
fn heavy_charts(atlas: &Atlas) -> Vec<(f64, &Chart, Vec<f64>)> {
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
fn axes_at(position: &[f64], probe: &mut Probe, given: &Given) -> Result<Vec<usize>> {
    let last_block = probe.posterior().layout.blocks.len() - 1;
    let prior = probe.prior_gaussian(position, last_block, Some(given))?;
    Ok((0..position.len()).filter(|&at| prior.is_some_and(|it| it.spreads[at].is_finite())).collect())
}

fn stencil<'s>(chart: &Chart, centre: Vec<f64>, axes: &'s [usize]) -> Stencil<'s> {
    let jacobian = chart.jacobian();
    Stencil { steps: axes.iter().map(|&axis| jacobian.column(axis).norm().recip()).collect(), axes, centre }
}

fn gaussian(frame: &Frame, probe: &mut Probe, given: &Given, parent: &[f64]) -> Result<Whitening> {
    let mut whitening = Whitening::default();
    let layout = &probe.posterior().layout;
    frame.whiten((probe, layout), given, Some(parent), &mut whitening, &mut FrameScratch::default())?;
    Ok(whitening)
}

/// The frame of a group of the given `kind` whose posterior `atlas` covers: under this `parent`, or else at the home
/// of an `old` frame. It averages over the heavy charts, so that where there are several modes, none is moved
/// further than it can bear.
pub(super) fn measure(
    atlas: &Atlas,
    old: Option<&Frame>,
    probe: &mut Probe,
    parent: &Surroundings,
    kind: usize,
) -> Result<Frame> {
    let given = &parent.givens[kind];
    probe.given = Some(given.clone());
    let mut charts = heavy_charts(atlas);
    let old =
        old.map(|old| gaussian(old, probe, given, &parent.position).map(|now| (old, now))).transpose()?;
    let axes = match &old {
        Some((old, now)) => {
            charts.iter_mut().for_each(|(.., centre)| old.home.carry_to(now, &old.axes, centre));
            old.axes.clone()
        }
        None => axes_at(&charts[0].2, probe, given)?,
    };
    let total = charts.iter().map(|(share, ..)| share).sum::<f64>();
    let size = axes.len();
    let mut anchor = charts[0].2.clone();
    axes.iter().for_each(|&axis| anchor[axis] = 0.0);
    let mut slope = DVector::zeros(size);
    let mut curvature = DMatrix::zeros(size, size);
    let mut stencils = Vec::new();
    for (share, chart, centre) in charts {
        let stencil = stencil(chart, centre, &axes);
        let derivatives = stencil.derivatives(probe)?;
        let (own_slope, own_curvature) = stencil.in_own_units(&derivatives);
        slope += own_slope * (share / total);
        curvature += own_curvature * (share / total);
        axes.iter().for_each(|&axis| anchor[axis] += share / total * stencil.centre[axis]);
        stencils.push((stencil, derivatives));
    }
    let (heaviest, derivatives) = &stencils[0];
    let root = heaviest.root(&curvature);
    let mut frame =
        Frame { axes: axes.clone(), anchor, slope: slope.as_slice().to_vec(), root, ..Frame::default() };
    frame.home = gaussian(&frame, probe, given, &parent.position)?;
    if frame.home.mean.len() != size {
        return Ok(old.map_or_else(Frame::default, |(old, _)| old.clone()));
    }
    let carry = old.as_ref().map(|(old, now)| (&old.home, now));
    if let Some(extra) = extra_curvature(atlas, &frame, carry) {
        let offset = DVector::from_iterator(
            size,
            axes.iter().zip(&frame.home.mean).map(|(&at, mean)| mean - frame.anchor[at]),
        );
        frame.slope = (slope + &extra * offset).as_slice().to_vec();
        frame.root = heaviest.root(&(curvature + extra));
        frame.home = gaussian(&frame, probe, given, &parent.position)?;
    }
    let scratch = &mut FrameScratch::default();
    let mut home_mass = frame.log_mass(probe, &parent.position, &frame.home, f64::INFINITY, scratch)?;
    if let Some((old, now)) = &old {
        let mass = old.log_mass(probe, &parent.position, now, f64::INFINITY, scratch)?;
        home_mass -= mass - old.home_mass.unwrap_or(mass);
    }
    frame.home_mass = Some(home_mass).filter(|it| it.is_finite());
    let own = heaviest.frame(derivatives);
    for (station, givens) in &parent.stations {
        let value = parent.position[station.coordinate];
        let base = Base { stencil: heaviest, frame: &own, height: derivatives.height, value };
        add_knot(&mut frame, &base, station, &givens[kind], probe)?;
    }
    let Some((old, now)) = old else { return Ok(frame) };
    Ok(old.home.rebased(&now, &frame.home).map_or_else(|| old.clone(), |home| Frame { home, ..frame }))
}

/// What `frame` lacks of the mean curvature of `atlas`, which `carry` takes from its home to the frame's parent.
///
/// A shift of a group loses least if it is in inverse proportion to that mean. A thin ridge that bends has much of
/// it in directions along which each chart's centre looks flat.
fn extra_curvature(
    atlas: &Atlas,
    frame: &Frame,
    carry: Option<(&Whitening, &Whitening)>,
) -> Option<DMatrix<f64>> {
    let size = frame.axes.len();
    if size == 0 || matches!(atlas.charts(), [only] if !only.is_bent()) {
        return None;
    }
    let factor = DMatrix::from_row_slice(size, size, &frame.home.factor).upper_triangle();
    let steps = factor.solve_upper_triangular(&DMatrix::identity(size, size))? * DIFFERENCE;
    let mut random = Random::new(0);
    let mut location = atlas.location();
    let mut position = frame.anchor.clone();
    let mut mean = DMatrix::zeros(size, size);
    for _ in 0..ATLAS_DRAWS {
        atlas.draw(&mut position, &mut location.scratch, &mut random);
        carry.iter().for_each(|(home, now)| home.carry_to(now, &frame.axes, &mut position));
        let mut log_density = |column: usize, sign: f64| {
            let mut moved = position.clone();
            frame.axes.iter().zip(&steps.column(column)).for_each(|(&axis, step)| moved[axis] += sign * step);
            carry.iter().for_each(|(home, now)| now.carry_to(home, &frame.axes, &mut moved));
            atlas.locate(&moved, &mut location);
            location.log_density
        };
        let score = DVector::from_fn(size, |at, _| {
            (log_density(at, 1.0) - log_density(at, -1.0)) / (2.0 * DIFFERENCE)
        });
        if score.sum().is_finite() {
            // A chart's far tail may bend wildly, where the posterior is not.
            mean += &score
                * score.transpose()
                * ((STEEPEST / score.norm()).min(1.0).powi(2) / ATLAS_DRAWS as f64);
        }
    }
    let mut eigen = mean.try_symmetric_eigen(1e-12, 100 * size)?;
    eigen.eigenvalues.apply(|value| *value = if *value > CLEARLY_MORE { *value - 1.0 } else { 0.0 });
    (eigen.eigenvalues.sum() > 0.0).then(|| factor.tr_mul(&(eigen.recompose() * &factor)))
}

/// The likelihood at the heaviest chart, where the coordinate of a response has its central `value`.
struct Base<'b> {
    stencil: &'b Stencil<'b>,
    frame: &'b Frame,
    height: f64,
    value: f64,
}

/// Measures the likelihood where `frame` expects the group at `station`, and gives `frame` the change from `base`.
fn add_knot(
    frame: &mut Frame,
    base: &Base,
    station: &Station,
    given: &Given,
    probe: &mut Probe,
) -> Result<()> {
    let Station { coordinate, ref position } = *station;
    let size = frame.axes.len();
    let less = |own: &[f64], base: &[f64]| Vec::from_iter(own.iter().zip(base).map(|(own, base)| own - base));
    probe.given = Some(given.clone());
    let mut expected = gaussian(frame, probe, given, position)?;
    for _ in 0..MOST_PASSES {
        let mut centre = base.stencil.centre.clone();
        frame.home.carry_to(&expected, &frame.axes, &mut centre);
        let stencil = Stencil { centre, axes: base.stencil.axes, steps: base.stencil.steps.clone() };
        let derivatives = stencil.derivatives(probe)?;
        let own = stencil.frame(&derivatives);
        let knot = Knot {
            value: position[coordinate],
            log_likelihood: derivatives.height - base.height,
            shift: own.axes.iter().map(|&axis| own.anchor[axis] - base.frame.anchor[axis]).collect(),
            slope: less(&own.slope, &base.frame.slope),
            root: less(&own.root, &base.frame.root),
        };
        if !knot.log_likelihood.is_finite() || knot.value == base.value {
            break;
        }
        if frame.responses.last().is_none_or(|last| last.coordinate != coordinate) {
            let zeros = |count: usize| vec![0.0; count];
            let middle = Knot {
                value: base.value,
                log_likelihood: 0.0,
                shift: zeros(size),
                slope: zeros(size),
                root: zeros(size * size),
            };
            frame.responses.push(Response { coordinate, knots: vec![middle] });
        }
        for Response { knots, .. } in frame.responses.last_mut().into_iter() {
            knots.retain(|it| it.value != knot.value);
            knots.insert(knots.partition_point(|it| it.value < knot.value), knot.clone());
        }
        let before = std::mem::replace(&mut expected, gaussian(frame, probe, given, position)?);
        if before.distance(&expected) < MOVED {
            break;
        }
    }
    Ok(())
}

/// Those of the heaviest charts of a group's `atlas`, if it has one, under a parent that gives it `given`.
pub(super) fn peaks(atlas: Option<&Atlas>, probe: &mut Probe, given: &Given) -> Result<Vec<Peak>> {
    let layout = &probe.posterior().layout;
    probe.given = Some(given.clone());
    let mut peaks = Vec::new();
    for (number, (_, chart, centre)) in atlas.into_iter().flat_map(heavy_charts).take(MOST_PEAKS).enumerate()
    {
        let mut centres = vec![centre.clone()];
        // A label that is wrong under this parent is right under one whose components have changed places.
        let discrete = layout.coordinates_where(|block| block.is_discrete() && number == 0);
        let steps =
            [1.0, -1.0, 2.0, -2.0].into_iter().flat_map(|step| discrete.iter().map(move |&at| (at, step)));
        for (at, step) in steps.take(MOST_NEIGHBOURS) {
            let mut neighbour = centre.clone();
            neighbour[at] += step;
            centres.push(neighbour);
        }
        for centre in centres {
            let axes = axes_at(&centre, probe, given)?;
            peaks.extend(peak(&stencil(chart, centre, &axes), probe, given)?);
        }
    }
    Ok(peaks)
}

fn peak(stencil: &Stencil, probe: &mut Probe, given: &Given) -> Result<Option<Peak>> {
    let derivatives = stencil.derivatives(probe)?;
    let mut frame = stencil.frame(&derivatives);
    let home = gaussian(&frame, probe, given, &[])?;
    if derivatives.height.is_nan() || home.mean.len() != frame.axes.len() {
        return Ok(None);
    }
    frame.home = home;
    // Where the curvature is weak, the Gaussian would rise without end.
    let mut gain: f64 = 0.0;
    for length in (0..6).map(|power| 4f64.powi(power)) {
        let mut position = stencil.centre.clone();
        let steps = stencil.steps.iter().zip(&derivatives.slope).map(|(step, slope)| length * step * slope);
        stencil.axes.iter().zip(steps).for_each(|(&axis, step)| position[axis] += step);
        let there = probe.evaluate(&position)?;
        if !there.total().is_finite() || there.log_likelihood - derivatives.height <= gain {
            break;
        }
        gain = there.log_likelihood - derivatives.height;
    }
    Ok(Some(Peak { frame, log_likelihood: derivatives.height, most_gain: 2.0 * (1.0 + gain) }))
}
