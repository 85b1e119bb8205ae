//! The explicit method by `Dopri5` of ode_solvers, for a system sized at run time with nothing but a
//! right-hand side and an absolute tolerance. The crate has one such tolerance for all states and no
//! way to look into a step, so it cannot serve the default tolerance or triggers.
//!
//! That crate extrapolates the last point of its dense output, and mishandles negative times. So it
//! runs from time 0 to just past the end, and is read only through its continuous model.

use std::cell::Cell;

use ode_solvers::continuous_output_model::ContinuousOutputModel;
use ode_solvers::dop_shared::IntegrationError;
use ode_solvers::{DVector, Dopri5, OutputType, System};

use crate::OdeError;
use crate::leg::{Leg, Outcome};
use crate::span::Span;
use crate::state::{SliceFunction, all_finite};

const END_PADDING: f64 = 1.0 + 1e-12;
const EVALUATIONS_PER_STEP: usize = 6;
// The controller's defaults, which `from_param` needs spelled out.
const SAFETY: f64 = 0.9;
const STABILISATION: f64 = 0.04;
const LEAST_FACTOR: f64 = 0.2;
const GREATEST_FACTOR: f64 = 10.0;

/// The right-hand side on a clock that starts at 0.
struct Shifted<'a> {
    rhs: SliceFunction<'a>,
    span: Span,
    began_at: f64,
    evaluations: Cell<usize>,
    met_non_finite: Cell<bool>,
}

impl System<f64, DVector<f64>> for &Shifted<'_> {
    fn system(&self, offset: f64, y: &DVector<f64>, slope: &mut DVector<f64>) {
        (self.rhs)(self.span.time(self.began_at + offset), y.as_slice(), slope.as_mut_slice());
        self.evaluations.set(self.evaluations.get() + 1);
        self.met_non_finite.set(!all_finite(slope.as_slice()));
    }
}

pub(crate) fn advance(rhs: SliceFunction, leg: &mut Leg<Vec<f64>>) -> Result<Outcome, OdeError> {
    leg.check_step(false)?;
    let (span, began_at) = (leg.span, leg.elapsed);
    let system = Shifted { rhs, span, began_at, evaluations: Cell::new(0), met_non_finite: Cell::new(false) };
    let remaining = span.length - began_at;
    let steps = leg.steps_before_trial().min(leg.budget - leg.steps_taken);
    let mut solver = Dopri5::from_param(
        &system,
        0.0,
        remaining * END_PADDING,
        remaining,
        DVector::from_column_slice(&leg.y),
        leg.accuracy.tolerance.relative,
        leg.accuracy.tolerance.absolute,
        SAFETY,
        STABILISATION,
        LEAST_FACTOR,
        GREATEST_FACTOR,
        remaining,
        leg.step,
        // It takes one step more than its limit.
        u32::try_from(steps - 1).unwrap_or(u32::MAX - 1),
        // The number of steps between tests for stiffness.
        u32::try_from(leg.reluctance).unwrap_or(u32::MAX),
        OutputType::Continuous,
    );
    let mut model = ContinuousOutputModel::default();
    let result = solver.integrate_with_continuous_output_model(&mut model);
    leg.steps_taken += system.evaluations.get() / EVALUATIONS_PER_STEP;

    while let Some(y) = leg.next_output().and_then(|output| model.evaluate(output - began_at)) {
        leg.record(y.data.into());
    }
    if let Some(y) = model.evaluate(remaining) {
        (leg.y, leg.elapsed) = (y.data.into(), span.length);
        return Ok(Outcome::Arrived);
    }
    if let (Some(offset), Some(y)) = (solver.x_out().last(), solver.y_out().last()) {
        leg.y.copy_from_slice(y.as_slice());
        leg.elapsed = began_at + offset;
        leg.step = offset - solver.x_out().iter().nth_back(1).unwrap_or(&0.0);
    }
    match result {
        Err(IntegrationError::StepSizeUnderflow { .. }) => Err(leg.stuck(system.met_non_finite.get())),
        _ => Ok(Outcome::Switch),
    }
}
