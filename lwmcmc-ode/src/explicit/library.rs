//! A second opinion on a stretch that was not stiff, by `Dopri5` of ode_solvers.
//!
//! That crate has one absolute tolerance, so it is given each state in units of its peak. It extrapolates
//! the last point of its dense output, and mishandles negative times. So it runs from time 0 to just past
//! the end, and is read only through its continuous model.

use std::cell::RefCell;

use ode_solvers::continuous_output_model::ContinuousOutputModel;
use ode_solvers::{DVector, Dopri5, OutputType, System};

use crate::leg::Leg;
use crate::span::Span;
use crate::state::{Rhs, State, all_finite};

const END_PADDING: f64 = 1.0 + 1e-12;
/// Below this share of its peak a state keeps the first solver's value, which has more digits.
const SMALL: f64 = 1e-4;
/// So that it steps over no input, its steps are at most this many times the first solver's mean step, and
/// at least so many.
const LONGEST_STEP: f64 = 2.0;
const FEWEST_STEPS: f64 = 64.0;
// The controller's defaults, which `from_param` needs spelled out.
const SAFETY: f64 = 0.9;
const STABILISATION: f64 = 0.04;
const LEAST_FACTOR: f64 = 0.2;
const GREATEST_FACTOR: f64 = 10.0;
const STEPS_BETWEEN_STIFFNESS_TESTS: u32 = 1000;

/// The right-hand side on a clock that starts at 0, and in units of the peaks.
struct Scaled<'a, Y> {
    rhs: Rhs<'a, Y>,
    span: Span,
    units: &'a [f64],
    /// A state and its slope.
    scratch: RefCell<[Y; 2]>,
}

impl<Y: State> System<f64, DVector<f64>> for Scaled<'_, Y> {
    fn system(&self, elapsed: f64, scaled: &DVector<f64>, scaled_slope: &mut DVector<f64>) {
        let [y, slope] = &mut *self.scratch.borrow_mut();
        for (i, unit) in self.units.iter().enumerate() {
            y.as_mut()[i] = scaled[i] * unit;
        }
        (self.rhs)(self.span.time(elapsed), y, slope);
        for (i, unit) in self.units.iter().enumerate() {
            scaled_slope[i] = slope.as_ref()[i] / unit;
        }
    }
}

/// What the first solver started a stretch with.
pub(crate) struct Beginning<'a, Y> {
    pub state: Y,
    pub outputs: &'a [f64],
    pub steps_taken: usize,
}

/// Solves again what the leg has just covered of its span, and replaces the outputs on the way. The
/// state is replaced too if the span has ended, since at a crossing it must stay past the root.
pub(crate) fn repeat<Y: State>(leg: &mut Leg<Y>, beginning: Beginning<Y>) {
    let length = leg.elapsed;
    let units: Vec<f64> =
        leg.accuracy.peak.as_ref().iter().map(|&peak| peak.max(f64::MIN_POSITIVE)).collect();
    let steps = leg.steps_taken - beginning.steps_taken;
    let tolerance = leg.accuracy.tolerance.relative;
    let scaled = beginning.state.as_ref().iter().zip(&units).map(|(value, unit)| value / unit);
    let scratch = RefCell::new([leg.y.clone(), leg.y.clone()]);
    let mut solver = Dopri5::from_param(
        Scaled { rhs: leg.rhs, span: leg.span, units: &units, scratch },
        0.0,
        length * END_PADDING,
        length,
        DVector::from_iterator(units.len(), scaled),
        tolerance,
        SMALL * tolerance,
        SAFETY,
        STABILISATION,
        LEAST_FACTOR,
        GREATEST_FACTOR,
        length * (LONGEST_STEP / steps as f64).min(1.0 / FEWEST_STEPS),
        1e-6 * length,
        u32::try_from(4 * steps + 2 * FEWEST_STEPS as usize).unwrap_or(u32::MAX - 1),
        STEPS_BETWEEN_STIFFNESS_TESTS,
        OutputType::Continuous,
    );
    let mut model = ContinuousOutputModel::default();
    let end =
        solver.integrate_with_continuous_output_model(&mut model).ok().and_then(|_| model.evaluate(length));
    let Some(end) = end.filter(|end| all_finite(end.as_slice())) else { return };
    // That crate does not know that a state cannot pass zero.
    let has_passed_zero =
        |(own, second): (&f64, &f64)| own.signum() != second.signum() && second.abs() > SMALL;
    if leg.y.as_ref().iter().zip(&end).any(has_passed_zero) {
        return;
    }
    let replace = |own: &mut Y, second: &DVector<f64>| {
        for (i, own) in own.as_mut().iter_mut().enumerate().filter(|(i, own)| own.abs() > SMALL * units[*i]) {
            *own = second[i] * units[i];
        }
    };
    let recorded = beginning.outputs.len() - leg.pending.len();
    let first = leg.path.len() - recorded;
    for (own, time) in leg.path[first..].iter_mut().zip(beginning.outputs) {
        model.evaluate(time - leg.span.start).inspect(|second| replace(own, second));
    }
    if length >= leg.span.length {
        replace(&mut leg.y, &end);
    }
}
