//! Dormand–Prince 5(4) with dense output (Hairer, Nørsett and Wanner, sections II.5 and II.6).

use std::array;

type State = [f64; 2];

const RELATIVE: f64 = 1e-6;
const ABSOLUTE: f64 = 1e-10;
const MOST_STEPS: usize = 10_000;

const STAGE_5: [f64; 4] = [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0];
const STAGE_6: [f64; 5] = [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0];
// The second stage has no weight in these three.
const RESULT: [f64; 5] = [35.0 / 384.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
const ERROR: [f64; 6] =
    [71.0 / 57600.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
const DENSE: [f64; 6] = [
    -12715105075.0 / 11282082432.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

#[inline(always)]
fn advance<const N: usize>(from: State, step: f64, weights: [f64; N], slopes: [State; N]) -> State {
    let add = |sum: State, j: usize| array::from_fn(|i| sum[i] + step * weights[j] * slopes[j][i]);
    (0..N).fold(from, add)
}

/// Solves from time 0 and shows `observe` the state at each of the rising `times`. False if it gave up.
pub fn solve(
    slope: impl Fn(State) -> State,
    mut y: State,
    times: &[f64],
    mut observe: impl FnMut(usize, State),
) -> bool {
    let (mut time, mut step, mut next, mut k1) = (0.0, 0.1, 0, slope(y));
    for _ in 0..MOST_STEPS {
        let k2 = slope(advance(y, step, [0.2], [k1]));
        let k3 = slope(advance(y, step, [3.0 / 40.0, 9.0 / 40.0], [k1, k2]));
        let k4 = slope(advance(y, step, [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0], [k1, k2, k3]));
        let k5 = slope(advance(y, step, STAGE_5, [k1, k2, k3, k4]));
        let k6 = slope(advance(y, step, STAGE_6, [k1, k2, k3, k4, k5]));
        let end = advance(y, step, RESULT, [k1, k3, k4, k5, k6]);
        let k7 = slope(end);
        let slopes = [k1, k3, k4, k5, k6, k7];
        let error = advance([0.0; 2], step, ERROR, slopes);
        let scaled = |i: usize| error[i] / (ABSOLUTE + RELATIVE * y[i].abs().max(end[i].abs()));
        let mean_square = 0.5 * (scaled(0).powi(2) + scaled(1).powi(2));
        if mean_square <= 1.0 {
            while next < times.len() && times[next] <= time + step {
                let share = (times[next] - time) / step;
                let quartic = advance([0.0; 2], step, DENSE, slopes);
                let between = |i: usize| {
                    let change = end[i] - y[i];
                    let quadratic = step * k1[i] - change;
                    let cubic = change - step * k7[i] - quadratic + (1.0 - share) * quartic[i];
                    y[i] + share * (change + (1.0 - share) * (quadratic + share * cubic))
                };
                observe(next, array::from_fn(between));
                next += 1;
            }
            if next == times.len() {
                return true;
            }
            (time, y, k1) = (time + step, end, k7);
        }
        // The step size needs few digits, and a single-precision power is much quicker.
        let factor = 0.9 * f64::from((mean_square as f32).powf(-0.1));
        step *= if factor.is_nan() { 0.2 } else { factor.clamp(0.2, 10.0) };
    }
    false
}
