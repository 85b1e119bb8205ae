//! The explicit method for systems of fixed size: Dormand and Prince's pair of orders 5 and 4, with
//! an interpolant of order 4. It is the only method that is compiled anew for each right-hand side.

use std::array::from_fn;

use super::OdeError;
use super::control::{Controller, Tolerance};
use super::leg::{Leg, Outcome};

const A2: [f64; 1] = [1.0 / 5.0];
const A3: [f64; 2] = [3.0 / 40.0, 9.0 / 40.0];
const A4: [f64; 3] = [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0];
const A5: [f64; 4] = [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0];
const A6: [f64; 5] = [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0];
// The second stage has no weight in the rows below, and is left out of them.
const SOLUTION: [f64; 5] = [35.0 / 384.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
const ERROR: [f64; 6] =
    [71.0 / 57600.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
const INTERPOLANT: [f64; 6] = [
    -12715105075.0 / 11282082432.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// A step longer than this many of the fastest time scale is held back by stability, which ends at
/// 3.3. Accuracy alone keeps steps several times shorter.
const STIFF_STEP: f64 = 1.5;
/// By how many the stiff steps must outnumber the others before a switch.
const STIFF_VOTES: usize = 5;
/// With fewer steps than this to go, the stiff method has nothing to gain.
const STEPS_WORTH_A_SWITCH: f64 = 50.0;

pub(super) fn advance<const N: usize>(
    rhs: &impl Fn(f64, [f64; N]) -> [f64; N],
    leg: &mut Leg<[f64; N]>,
    mut slope: [f64; N],
) -> Result<Outcome, OdeError> {
    let span = leg.span;
    let trial_at = leg.steps_taken.saturating_add(leg.steps_before_trial());
    let votes_needed = STIFF_VOTES.saturating_mul(leg.reluctance);
    let mut controller = Controller::default();
    let mut stiff_votes = 0_usize;
    loop {
        leg.check_step(controller.met_non_finite())?;
        leg.steps_taken += 1;
        let (elapsed, remaining) = (leg.elapsed, span.length - leg.elapsed);
        let is_last = 1.01 * leg.step >= remaining;
        let size = if is_last { remaining } else { leg.step };
        let step = Step::take(|offset, y| rhs(span.time(elapsed + offset), y), leg.y, slope, size);
        let (squared_error, is_stiff) = step.assess(leg.tolerance);
        let (accepted, factor) = controller.judge(squared_error);
        leg.step = size * factor;
        if !accepted {
            continue;
        }
        leg.elapsed = if is_last { span.length } else { elapsed + size };
        (leg.y, slope) = (step.end, step.slopes[5]);
        step.record_outputs(elapsed, leg);
        if is_last {
            return Ok(Outcome::Arrived);
        }
        stiff_votes = if is_stiff { stiff_votes + 1 } else { stiff_votes.saturating_sub(1) };
        let is_due = stiff_votes >= votes_needed || leg.steps_taken >= trial_at;
        if is_due && remaining > STEPS_WORTH_A_SWITCH * size {
            return Ok(Outcome::Switch);
        }
    }
}

struct Step<const N: usize> {
    size: f64,
    begin: [f64; N],
    end: [f64; N],
    /// The state of the sixth stage, which like the seventh lies at the end of the step.
    rough_end: [f64; N],
    /// Of every stage but the second.
    slopes: [[f64; N]; 6],
}

impl<const N: usize> Step<N> {
    /// `rhs` takes the time since the beginning of the step.
    #[inline(always)]
    fn take(rhs: impl Fn(f64, [f64; N]) -> [f64; N], begin: [f64; N], k1: [f64; N], size: f64) -> Self {
        let k2 = rhs(0.2 * size, combine(begin, size, A2, &[k1]));
        let k3 = rhs(0.3 * size, combine(begin, size, A3, &[k1, k2]));
        let k4 = rhs(0.8 * size, combine(begin, size, A4, &[k1, k2, k3]));
        let k5 = rhs(8.0 / 9.0 * size, combine(begin, size, A5, &[k1, k2, k3, k4]));
        let rough_end = combine(begin, size, A6, &[k1, k2, k3, k4, k5]);
        let k6 = rhs(size, rough_end);
        let end = combine(begin, size, SOLUTION, &[k1, k3, k4, k5, k6]);
        Self { size, begin, end, rough_end, slopes: [k1, k3, k4, k5, k6, rhs(size, end)] }
    }

    /// The mean squared error in units of the tolerance, and whether stability limits the step. The
    /// last two stages share a time, so their difference quotient estimates the fastest rate.
    #[inline(always)]
    fn assess(&self, tolerance: Tolerance) -> (f64, bool) {
        let error = combine([0.0; N], self.size, ERROR, &self.slopes);
        let (mut squared_error, mut slope_gap, mut state_gap) = (0.0, 0.0, 0.0);
        for (i, error) in error.into_iter().enumerate() {
            let weight = tolerance.allowed(self.begin[i], self.end[i]).recip();
            squared_error += (weight * error).powi(2);
            slope_gap += (weight * self.size * (self.slopes[5][i] - self.slopes[4][i])).powi(2);
            state_gap += (weight * (self.end[i] - self.rough_end[i])).powi(2);
        }
        (squared_error * (N as f64).recip(), slope_gap > STIFF_STEP * STIFF_STEP * state_gap)
    }

    #[inline(always)]
    fn record_outputs(&self, began_at: f64, leg: &mut Leg<[f64; N]>) {
        let (start, elapsed) = (leg.span.start, leg.elapsed);
        let count = leg.pending.iter().take_while(|&time| time - start <= elapsed).count();
        if count > 0 {
            let (reached, pending) = leg.pending.split_at(count);
            let (interpolant, per_time) = (self.interpolant(), self.size.recip());
            leg.path.extend(reached.iter().map(|time| interpolant((time - start - began_at) * per_time)));
            leg.pending = pending;
        }
    }

    /// The state as a function of the fraction of the step.
    #[inline(always)]
    fn interpolant(&self) -> impl Fn(f64) -> [f64; N] {
        let begin = self.begin;
        let chord: [f64; N] = from_fn(|i| self.end[i] - begin[i]);
        let bow: [f64; N] = from_fn(|i| self.size * self.slopes[0][i] - chord[i]);
        let cubic: [f64; N] = from_fn(|i| chord[i] - self.size * self.slopes[5][i] - bow[i]);
        let quartic = combine([0.0; N], self.size, INTERPOLANT, &self.slopes);
        move |done| {
            let left = 1.0 - done;
            from_fn(|i| {
                begin[i] + done * (chord[i] + left * (bow[i] + done * (cubic[i] + left * quartic[i])))
            })
        }
    }
}

/// The step size goes into the weights, so that the newest slope is one product and one sum away
/// from the result.
#[inline(always)]
fn combine<const N: usize, const STAGES: usize>(
    mut sum: [f64; N],
    size: f64,
    weights: [f64; STAGES],
    slopes: &[[f64; N]; STAGES],
) -> [f64; N] {
    for stage in 0..STAGES {
        let weight = size * weights[stage];
        for (i, sum) in sum.iter_mut().enumerate() {
            *sum += weight * slopes[stage][i];
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The errors at the end of one step and within it, on y' = -2ty² with solution 1 / (1 + t²).
    fn errors(start: f64, size: f64) -> [f64; 2] {
        let exact = |offset: f64| 1.0 / (1.0 + (start + offset).powi(2));
        let rhs = |offset: f64, [y]: [f64; 1]| [-2.0 * (start + offset) * y * y];
        let step = Step::take(rhs, [exact(0.0)], rhs(0.0, [exact(0.0)]), size);
        [step.end[0] - exact(size), step.interpolant()(0.4)[0] - exact(0.4 * size)]
    }

    #[test]
    fn the_step_has_order_five_and_the_interpolant_order_four() {
        for (i, order) in [5.0, 4.0].into_iter().enumerate() {
            // The leading term of the error vanishes at some starts.
            let total = |size| (0..20).map(|k| errors(0.1 * f64::from(k), size)[i].abs()).sum::<f64>();
            let measured = (total(0.02) / total(0.01)).log2() - 1.0;
            assert!((measured - order).abs() < 0.3, "{measured} for {order}");
        }
    }
}
