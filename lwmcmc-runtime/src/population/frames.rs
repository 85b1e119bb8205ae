//! Measures a group's frame: the slope and the curvature of its likelihood, and how the parent changes them.

use nalgebra::{DMatrix, DVector};

use super::stencil::{Stencil, axes_at, gaussian, heavy_charts, stencil};
use super::surroundings::{Station, Surroundings};
use crate::atlas::Atlas;
use crate::error::Result;
use crate::evaluate::Probe;
use crate::random::Random;
use crate::sweep::{Frame, FrameScratch, Knot, Response, Whitening};
use crate::target::Given;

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
