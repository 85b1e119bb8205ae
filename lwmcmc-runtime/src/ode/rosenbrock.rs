//! The stiff method: Steinebach's Rodas5P, an L-stable Rosenbrock pair of orders 5 and 4, with
//! derivatives by forward differences.
//!
//! Stage s solves (I/(γh) − J) kₛ = f(t + cₛh, y + Σ aₛⱼkⱼ) + Σ Cₛⱼkⱼ/h + dₛh ∂f/∂t.

use super::OdeError;
use super::control::{Controller, Tolerance};
use super::leg::{Leg, Outcome, Span};
use super::lu::Lu;
use super::state::{Rhs, State, add_scaled, all_finite};

const STAGES: usize = 8;
const GAMMA: f64 = 0.21193756319429014;
const NODES: [f64; STAGES] =
    [0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1.0, 1.0, 1.0];
const DRIFT_WEIGHTS: [f64; STAGES] =
    [GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0.0, 0.0, 0.0];
/// Each later stage, and then the solution, adds the newest k to the state before it.
#[rustfmt::skip]
const STATE_WEIGHTS: [&[f64]; 6] = [
    &[],
    &[3.0],
    &[2.849394379747939, 0.45842242204463923],
    &[-6.954028509809101, 2.489845061869568, -10.358996098473584],
    &[2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    &[-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946],
];
#[rustfmt::skip]
const COUPLINGS: [&[f64]; STAGES] = [
    &[],
    &[-14.155112264123755],
    &[-17.97296035885952, -2.859693295451294],
    &[147.12150275711716, -1.41221402718213, 71.68940251302358],
    &[165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    &[24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471],
    &[30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
      -28.087943162872662],
    &[37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
      -54.66780262877968, -9.48861652309627],
];

/// A step shorter than this many of the fastest time scale is well within the explicit method's reach.
const MILD_STEP: f64 = 1.0;
/// The mild steps in a row after which the explicit method takes over.
const MILD_STEPS: usize = 8;
const ROOT_EPSILON: f64 = 1.4901161193847656e-8;

/// Steps end on the output times. On a very stiff problem a step is accurate at its end however
/// long it is, and an interpolant within it would not be.
#[inline(never)]
pub(super) fn advance<Y: State>(rhs: Rhs<Y>, leg: &mut Leg<Y>) -> Result<Outcome, OdeError> {
    let mut stepper = Stepper::new(rhs, leg.span, leg.tolerance, &leg.y);
    let mut controller = Controller::default();
    let mut mild_steps = 0;
    while mild_steps < MILD_STEPS.saturating_mul(leg.reluctance) {
        stepper.linearise(leg.elapsed, &leg.y, leg.step);
        if !all_finite(stepper.slope.as_ref()) {
            return Err(leg.stuck(true));
        }
        let stop = leg.next_output().unwrap_or(leg.span.length);
        step_toward(stop, &mut stepper, &mut controller, leg)?;
        leg.record_reached();
        if leg.elapsed >= leg.span.length {
            return Ok(Outcome::Arrived);
        }
        mild_steps = if leg.step * stepper.fastest_rate() < MILD_STEP { mild_steps + 1 } else { 0 };
    }
    Ok(Outcome::Switch)
}

/// Tries ever shorter steps until one is accepted.
fn step_toward<Y: State>(
    stop: f64,
    stepper: &mut Stepper<Y>,
    controller: &mut Controller,
    leg: &mut Leg<Y>,
) -> Result<(), OdeError> {
    loop {
        leg.check_step(controller.met_non_finite())?;
        let remaining = stop - leg.elapsed;
        let lands = 1.05 * leg.step >= remaining;
        let size = if lands { remaining } else { leg.step };
        let (accepted, factor) = controller.judge(stepper.attempt(leg.elapsed, &leg.y, size));
        if accepted && lands {
            // The output time chose this step, so it neither costs budget nor shortens the next.
            leg.step = leg.step.max(size * factor);
        } else {
            leg.step = size * factor;
            leg.steps_taken += 1;
        }
        if accepted {
            leg.elapsed = if lands { stop } else { leg.elapsed + size };
            leg.y.clone_from(&stepper.end);
            return Ok(());
        }
    }
}

struct Stepper<'a, Y: State> {
    rhs: Rhs<'a, Y>,
    span: Span,
    tolerance: Tolerance,
    slope: Y,
    /// The derivative of the right-hand side by time.
    drift: Y,
    jacobian_columns: Y::Each<Y>,
    lu: Lu<Y>,
    increments: [Y; STAGES],
    right_side: Y,
    end: Y,
}

impl<'a, Y: State> Stepper<'a, Y> {
    fn new(rhs: Rhs<'a, Y>, span: Span, tolerance: Tolerance, y: &Y) -> Self {
        Self {
            rhs,
            span,
            tolerance,
            slope: y.clone(),
            drift: y.clone(),
            jacobian_columns: y.each(y.clone()),
            lu: Lu::sized_like(y),
            increments: std::array::from_fn(|_| y.clone()),
            right_side: y.clone(),
            end: y.clone(),
        }
    }

    /// Takes the slope and its derivatives at `y`, for a step of about `size`.
    fn linearise(&mut self, elapsed: f64, y: &Y, size: f64) {
        let time = self.span.time(elapsed);
        (self.rhs)(time, y, &mut self.slope);
        let slope = self.slope.as_ref();

        // The geometric mean of the step and the rounding of the time balances the two errors.
        let later = self.span.time(elapsed + ROOT_EPSILON * size.sqrt() * time.abs().max(size).sqrt());
        (self.rhs)(later, y, &mut self.drift);
        to_quotient(self.drift.as_mut(), slope, later - time);

        let nudged = &mut self.end;
        nudged.clone_from(y);
        for (j, column) in self.jacobian_columns.as_mut().iter_mut().enumerate() {
            let value = y.as_ref()[j];
            // A state near 0 has no size to go by, so its coming change and the tolerance stand in.
            let by_change = (ROOT_EPSILON * size * slope[j].abs()).min(self.tolerance.allowed(value, value));
            let nudge = (ROOT_EPSILON * value.abs()).max(by_change).max(1e-3 * self.tolerance.absolute);
            // A state may sit on the edge of the right-hand side's domain.
            for nudge in [nudge.copysign(value), -nudge.copysign(value)] {
                nudged.as_mut()[j] = value + nudge;
                (self.rhs)(time, nudged, column);
                if all_finite(column.as_ref()) {
                    break;
                }
            }
            to_quotient(column.as_mut(), slope, nudged.as_ref()[j] - value);
            nudged.as_mut()[j] = value;
        }
    }

    /// Leaves the new state in `end`, and returns the mean squared error in units of the tolerance.
    fn attempt(&mut self, elapsed: f64, y: &Y, size: f64) -> f64 {
        let per_time = size.recip();
        self.lu.factor(per_time / GAMMA, self.jacobian_columns.as_ref());
        for stage in 0..STAGES {
            let (earlier, later) = self.increments.split_at_mut(stage);
            if let Some(weights) = STATE_WEIGHTS.get(stage) {
                self.end.clone_from(y);
                add_combination(&mut self.end, 1.0, weights, earlier);
            } else {
                add_scaled(self.end.as_mut(), 1.0, earlier[stage - 1].as_ref());
            }
            if stage == 0 {
                self.right_side.clone_from(&self.slope);
            } else {
                (self.rhs)(self.span.time(elapsed + NODES[stage] * size), &self.end, &mut self.right_side);
            }
            add_scaled(self.right_side.as_mut(), size * DRIFT_WEIGHTS[stage], self.drift.as_ref());
            add_combination(&mut self.right_side, per_time, COUPLINGS[stage], earlier);
            self.lu.solve(&self.right_side, &mut later[0]);
        }
        let error = self.increments[STAGES - 1].as_ref();
        add_scaled(self.end.as_mut(), 1.0, error);
        let (y, end) = (y.as_ref(), self.end.as_ref());
        let squares = (0..y.len()).map(|i| (error[i] / self.tolerance.allowed(y[i], end[i])).powi(2));
        squares.sum::<f64>() / y.len() as f64
    }

    /// Roughly the largest eigenvalue of the Jacobian, since the trace of J² is the sum of their
    /// squares. Unlike a norm, it does not depend on the units of the states.
    fn fastest_rate(&self) -> f64 {
        let columns = self.jacobian_columns.as_ref();
        let row_sum = |(j, column): (usize, &Y)| -> f64 {
            column.as_ref().iter().zip(columns).map(|(entry, other)| (entry * other.as_ref()[j]).abs()).sum()
        };
        columns.iter().enumerate().map(row_sum).sum::<f64>().sqrt()
    }
}

#[inline(always)]
fn add_combination<Y: State>(sum: &mut Y, scale: f64, weights: &[f64], terms: &[Y]) {
    for (weight, term) in weights.iter().zip(terms) {
        add_scaled(sum.as_mut(), scale * weight, term.as_ref());
    }
}

/// Turns `nudged` into the difference quotient, which is 0 if rounding swallowed the nudge.
#[inline(always)]
fn to_quotient(nudged: &mut [f64], base: &[f64], nudge: f64) {
    let scale = if nudge.is_normal() { nudge.recip() } else { 0.0 };
    for (nudged, base) in nudged.iter_mut().zip(base) {
        *nudged = (*nudged - base) * scale;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The error at time 2.5 in equal steps, on y' = -2ty² with solution 1 / (1 + t²).
    fn error(steps: u32) -> f64 {
        let rhs = |t: f64, &[y]: &[f64; 1], slope: &mut [f64; 1]| *slope = [-2.0 * t * y * y];
        let tolerance = Tolerance { relative: 1e-6, absolute: 1e-10 };
        let (mut y, size) = ([0.8], 2.0 / f64::from(steps));
        let mut stepper = Stepper::new(&rhs, Span::new(0.5, 2.5), tolerance, &y);
        for step in 0..steps {
            stepper.linearise(f64::from(step) * size, &y, size);
            stepper.attempt(f64::from(step) * size, &y, size);
            y = stepper.end;
        }
        y[0] - 1.0 / 7.25
    }

    #[test]
    fn the_method_has_order_five() {
        let order = (error(8) / error(16)).abs().log2();
        assert!((order - 5.0).abs() < 0.5, "{order}");
    }
}
