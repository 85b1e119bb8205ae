//! One step of Steinebach's Rodas5P, an L-stable Rosenbrock pair of orders 5 and 4.
//!
//! Stage s solves (I/(γh) − J) kₛ = f(t + cₛh, y + Σ aₛⱼkⱼ) + Σ Cₛⱼkⱼ/h + dₛh ∂f/∂t.

use super::jacobian::{Differences, Jacobian, to_quotient};
use super::tableau::{COUPLINGS, DRIFT_WEIGHTS, GAMMA, INTERPOLANT, NODES, STAGES, STATE_WEIGHTS};
use crate::accuracy::{Accuracy, NoiseGain};
use crate::span::Span;
use crate::state::{Rhs, State, add_scaled};
use crate::tolerance::NEGLIGIBLE;

const ROOT_EPSILON: f64 = 1.4901161193847656e-8;
/// The share by which the states are shifted to check a Jacobian, and that by which it may then be off.
const CHECK_SHIFT: f64 = 3e-8;
const CHECK_TOLERANCE: f64 = 1e-5;
/// By about how much the stages amplify noise in the right-hand side.
const NOISE_GAIN: f64 = 30.0;

pub(super) struct Stepper<'a, Y, J> {
    rhs: Rhs<'a, Y>,
    span: Span,
    pub begin: Y,
    pub slope: Y,
    /// The derivative of the right-hand side by time.
    pub drift: Y,
    /// How far the time was moved for it.
    time_nudge: f64,
    pub jacobian: J,
    /// How far each state was moved for the Jacobian, if that came from differences.
    nudges: Y,
    has_differences: bool,
    /// Otherwise the formula for the Jacobian is checked, and dropped if it is wrong.
    pub trusts_formula: bool,
    is_formula_wrong: bool,
    increments: [Y; STAGES],
    right_side: Y,
    pub end: Y,
}

impl<'a, Y: State, J: Jacobian<Y>> Stepper<'a, Y, J> {
    pub fn new(rhs: Rhs<'a, Y>, span: Span, jacobian: J, y: &Y) -> Self {
        let [begin, slope, drift, nudges, right_side, end] = std::array::from_fn(|_| y.clone());
        let increments = std::array::from_fn(|_| y.clone());
        let has_differences = false;
        Self {
            rhs,
            span,
            begin,
            slope,
            drift,
            time_nudge: 0.0,
            jacobian,
            nudges,
            has_differences,
            trusts_formula: false,
            is_formula_wrong: false,
            increments,
            right_side,
            end,
        }
    }

    /// Takes the slope and its derivatives at `y`, for a step of about `size`.
    pub fn linearise(&mut self, elapsed: f64, y: &Y, size: f64, accuracy: &Accuracy<Y>) {
        let time = self.span.time(elapsed);
        self.begin.clone_from(y);
        (self.rhs)(time, y, &mut self.slope);
        let slope = self.slope.as_ref();

        // The geometric mean of the step and the rounding of the time balances the two errors.
        let later = self.span.time(elapsed + ROOT_EPSILON * size.sqrt() * time.abs().max(size).sqrt());
        (self.rhs)(later, y, &mut self.drift);
        self.time_nudge = later - time;
        to_quotient(self.drift.as_mut(), slope, self.time_nudge);

        let has_formula = !self.is_formula_wrong && self.jacobian.evaluate(time, y);
        if has_formula && !self.trusts_formula {
            self.is_formula_wrong = !self.fits_a_difference(time, y);
        }
        self.has_differences = !has_formula || self.is_formula_wrong;
        let slope = self.slope.as_ref();
        if !self.has_differences {
            return;
        }
        let tolerance = accuracy.tolerance;
        for (j, nudge) in self.nudges.as_mut().iter_mut().enumerate() {
            // A state near 0 has no size to go by, so its coming change and the tolerance stand in.
            let (value, change) = (y.as_ref()[j], ROOT_EPSILON * size * slope[j].abs());
            let floor = accuracy.floor(j);
            let by_change = change.min(accuracy.allowed(j, value, value));
            let least = if tolerance.is_unit_free() { floor.max(accuracy.noise(j)) } else { 1e-3 * floor };
            *nudge = (ROOT_EPSILON * value.abs()).max(by_change).max(least);
        }
        self.end.clone_from(y);
        let (slope, nudges, point) = (&self.slope, &mut self.nudges, &mut self.end);
        self.jacobian.take_differences(Differences { rhs: self.rhs, time, y, slope, nudges, point });
    }

    /// Whether the Jacobian foretells the slope at a state nearby.
    fn fits_a_difference(&mut self, time: f64, y: &Y) -> bool {
        let [shift, foretold, size, ..] = &mut self.increments;
        for (j, value) in y.as_ref().iter().enumerate() {
            // Unequal shares keep errors in two entries from cancelling.
            self.end.as_mut()[j] = value * (1.0 - CHECK_SHIFT * (1.0 + 0.37 * (j % 7) as f64));
            shift.as_mut()[j] = self.end.as_ref()[j] - value;
        }
        (self.rhs)(time, &self.end, &mut self.right_side);
        self.jacobian.product(shift, foretold, |entry| entry);
        shift.as_mut().iter_mut().for_each(|shift| *shift = shift.abs());
        self.jacobian.product(shift, size, f64::abs);
        let [base, shifted, foretold, size] = [&self.slope, &self.right_side, foretold, size].map(Y::as_ref);
        let is_off = |i: usize| {
            let doubt = CHECK_TOLERANCE * size[i] + 100.0 * f64::EPSILON * base[i].abs() + NEGLIGIBLE;
            (shifted[i] - base[i] - foretold[i]).abs() > doubt
        };
        !(0..base.len()).any(is_off)
    }

    /// Leaves the new state in `end`.
    pub fn attempt(&mut self, elapsed: f64, size: f64) {
        let per_time = size.recip();
        self.jacobian.factor(per_time / GAMMA);
        for stage in 0..STAGES {
            let (earlier, later) = self.increments.split_at_mut(stage);
            if let Some(weights) = STATE_WEIGHTS.get(stage) {
                self.end.clone_from(&self.begin);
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
            self.jacobian.solve(&self.right_side, &mut later[0]);
        }
        add_scaled(self.end.as_mut(), 1.0, self.increments[STAGES - 1].as_ref());
    }

    pub fn error(&self) -> &Y {
        &self.increments[STAGES - 1]
    }

    /// The state at a fraction of the last attempt. Unlike the end, it is under no control of error.
    pub fn interpolate(&self, done: f64, y: &mut Y) {
        for ((y, begin), end) in y.as_mut().iter_mut().zip(self.begin.as_ref()).zip(self.end.as_ref()) {
            *y = begin + done * (end - begin);
        }
        let [constant, linear, square] = &INTERPOLANT;
        let weights: [f64; STAGES] =
            std::array::from_fn(|s| constant[s] + done * (linear[s] + done * square[s]));
        add_combination(y, done * (1.0 - done), &weights, &self.increments);
    }

    /// By how much differences magnify noise in the last attempt: the most nudges that a state moved.
    pub fn nudges_moved(&self) -> f64 {
        if !self.has_differences {
            return 0.0;
        }
        let moves = self.begin.as_ref().iter().zip(self.end.as_ref()).zip(self.nudges.as_ref());
        let most =
            moves.fold(0.0, |most: f64, ((begin, end), nudge)| most.max(((end - begin) / nudge).abs()));
        most.min(ROOT_EPSILON.recip())
    }

    /// Noise adds up over the step, or over the time in which the state decays if that is shorter.
    pub fn noise_gain(&self, state: usize, size: f64, nudges_moved: f64) -> NoiseGain {
        let by_time = if self.drift.as_ref()[state] == 0.0 { 0.0 } else { size / self.time_nudge };
        let memory = (size.recip() + self.jacobian.diagonal(state).abs()).recip();
        NoiseGain { rounding: (NOISE_GAIN + nudges_moved.max(by_time)) * memory, passed_on: 3.0 * memory }
    }
}

#[inline(always)]
fn add_combination<Y: State>(sum: &mut Y, scale: f64, weights: &[f64], terms: &[Y]) {
    for (weight, term) in weights.iter().zip(terms) {
        add_scaled(sum.as_mut(), scale * weight, term.as_ref());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stiff::dense::Dense;
    use crate::tolerance::Tolerance;

    /// The errors at time 2.5 and within the last step, in equal steps, on y' = -2ty² with solution
    /// 1 / (1 + t²).
    fn errors(steps: u32) -> [f64; 2] {
        let rhs = |t: f64, &[y]: &[f64; 1], slope: &mut [f64; 1]| *slope = [-2.0 * t * y * y];
        let (mut y, size) = ([0.8], 2.0 / f64::from(steps));
        let accuracy = Accuracy::new(Tolerance::fixed(1e-6, 1e-10), &y);
        let mut stepper = Stepper::new(&rhs, Span::new(0.5, 2.5), Dense::new(None, &y), &y);
        for step in 0..steps {
            stepper.linearise(f64::from(step) * size, &y, size, &accuracy);
            stepper.attempt(f64::from(step) * size, size);
            y = stepper.end;
        }
        stepper.interpolate(0.4, &mut y);
        [stepper.end[0] - 1.0 / 7.25, y[0] - 1.0 / (1.0 + (2.5 - 0.6 * size).powi(2))]
    }

    #[test]
    fn the_method_has_order_five_and_the_interpolant_keeps_up() {
        for (coarse, fine) in errors(8).into_iter().zip(errors(16)) {
            let order = (coarse / fine).abs().log2();
            assert!((order - 5.0).abs() < 0.5, "{order}");
        }
    }
}
