//! The stiff method's loop over steps.

use std::cell::LazyCell;

use super::jacobian::Jacobian;
use super::rosenbrock::Stepper;
use crate::OdeError;
use crate::barrier::Verdict;
use crate::control::Controller;
use crate::crossing::Precision;
use crate::leg::{Assessment, Leg, Outcome};
use crate::state::{State, all_finite};
use crate::steady::Linearisation;

/// A step shorter than this many of the fastest time scale is well within the explicit method's reach.
const MILD_STEP: f64 = 1.0;
/// The mild steps in a row after which the explicit method takes over.
const MILD_STEPS: usize = 8;

/// Steps end on the output times. On a very stiff problem a step is accurate at its end however
/// long it is, and an interpolant within it would not be.
#[inline(never)]
pub(crate) fn advance<Y: State>(jacobian: impl Jacobian<Y>, leg: &mut Leg<Y>) -> Result<Outcome, OdeError> {
    let mut stepper = Stepper::new(leg.rhs, leg.span, jacobian, &leg.y);
    stepper.trusts_formula = leg.budget.settings.is_jacobian_exact;
    let mut controller = Controller::default();
    let mut mild_steps = 0;
    leg.barriers.is_any_erratic = false;
    while mild_steps < MILD_STEPS.saturating_mul(leg.reluctance) {
        let began_at = leg.elapsed;
        stepper.linearise(began_at, &leg.y, leg.step, leg.accuracy);
        if !all_finite(stepper.slope.as_ref()) {
            return Err(leg.stuck(true));
        }
        if is_steady(&stepper, leg) {
            return Ok(Outcome::Steady);
        }
        let stop = leg.next_output().unwrap_or(leg.span.length);
        let size = step_toward(stop, &mut stepper, &mut controller, leg)?;
        if leg.must_repeat {
            return Ok(Outcome::Repeat);
        }
        if leg.watch.is_some() && stop_at_crossing(&mut stepper, began_at, size, leg)? {
            return Ok(Outcome::Crossed);
        }
        leg.accuracy.raise_peaks(&leg.y);
        leg.record_reached();
        if leg.elapsed >= leg.span.length {
            return Ok(Outcome::Arrived);
        }
        // A search for a steady state must not leave this method when all has come to rest.
        let is_resting = leg.settling.is_some() && leg.step > 2.0 * size;
        let is_mild = leg.step * stepper.jacobian.fastest_rate() < MILD_STEP && !is_resting;
        mild_steps = if is_mild { mild_steps + 1 } else { 0 };
    }
    Ok(Outcome::Switch)
}

/// Tries ever shorter steps until one is accepted, and returns its size.
fn step_toward<Y: State, J: Jacobian<Y>>(
    stop: f64,
    stepper: &mut Stepper<Y, J>,
    controller: &mut Controller,
    leg: &mut Leg<Y>,
) -> Result<f64, OdeError> {
    loop {
        leg.prepare_step(controller.met_non_finite())?;
        let remaining = stop - leg.elapsed;
        let lands = 1.05 * leg.step >= remaining;
        let size = if lands { remaining } else { leg.step };
        stepper.attempt(leg.elapsed, size);
        let Assessment { squared_error, verdict } = assess(stepper, size, leg);
        let (accepted, factor) = controller.judge(squared_error, &verdict);
        if accepted && lands {
            // The output time chose this step, so it neither costs budget nor shortens the next.
            leg.step = leg.step.max(size * factor);
        } else {
            leg.step = size * factor;
            leg.steps_taken += 1;
        }
        if accepted {
            leg.elapsed = if lands { stop } else { leg.elapsed + size };
            leg.y.clone_from(if let Verdict::Corrected(end) = &verdict { end } else { &stepper.end });
            return Ok(size);
        }
    }
}

fn assess<Y: State, J: Jacobian<Y>>(stepper: &Stepper<Y, J>, size: f64, leg: &mut Leg<Y>) -> Assessment<Y> {
    let (y, end, error) = (leg.y.as_ref(), stepper.end.as_ref(), stepper.error().as_ref());
    let squares = (0..y.len()).map(|i| (error[i] / leg.accuracy.allowed(i, y[i], end[i])).powi(2));
    let plain = squares.sum::<f64>() / y.len().max(1) as f64;
    let nudges_moved = LazyCell::new(|| stepper.nudges_moved());
    let noise_gain = |state| stepper.noise_gain(state, size, *nudges_moved);
    leg.assess(plain, size, [&stepper.slope, &stepper.end, stepper.error()], &noise_gain)
}

/// The interpolant only raises the suspicion of a crossing. It is located by shorter steps.
fn stop_at_crossing<Y: State, J: Jacobian<Y>>(
    stepper: &mut Stepper<Y, J>,
    began_at: f64,
    size: f64,
    leg: &mut Leg<Y>,
) -> Result<bool, OdeError> {
    // A shorter step overwrites the stages that the interpolant needs.
    let mut has_interpolant = true;
    leg.stop_at_crossing(began_at, &mut |fraction, precision, y| match precision {
        Precision::Rough if has_interpolant => stepper.interpolate(fraction, y),
        _ => {
            has_interpolant = false;
            stepper.attempt(began_at, fraction * size);
            y.clone_from(&stepper.end);
        }
    })
}

fn is_steady<Y: State, J: Jacobian<Y>>(stepper: &Stepper<Y, J>, leg: &mut Leg<Y>) -> bool {
    let Some(settling) = &mut leg.settling else { return false };
    let linearisation = Linearisation {
        rhs: &|y, slope| (leg.rhs)(leg.span.time(leg.elapsed), y, slope),
        slope: &stepper.slope,
        drift: &stepper.drift,
        diagonal: &|state| stepper.jacobian.diagonal(state),
        absolute_product: &|vector, product| stepper.jacobian.product(vector, product, f64::abs),
    };
    let is_event_ahead = leg.watch.as_ref().is_some_and(|watch| watch.is_approaching);
    settling.has_ended(leg.elapsed, &mut leg.y, &linearisation, leg.accuracy, is_event_ahead)
}
