//! Where each lane stands, and all that the two methods share: the judging of a step, and the outputs within it.

use lwmcmc_base::lanes::{Pack, keep_lanes};

use super::solve::{Equations, Solve, Tolerance};
use crate::tolerance::NEGLIGIBLE;

const SAFETY: f64 = 0.85;
const LEAST_FACTOR: f64 = 0.2;
const GREATEST_FACTOR: f64 = 8.0;
/// A state keeps its relative accuracy until it has fallen to this share of its peak.
const DEPTH: f64 = 1e-6;
/// The same for a second attempt, after a state has come back from below that.
const GREAT_DEPTH: f64 = 1e-30;
/// One that has fallen below that and risen by this factor may have brought its error along.
const RECOVERY: f64 = 100.0;
/// A step goes on to the end if that is at most this many times as far.
const STRETCH: f64 = 1.05;

/// One state, in every lane.
#[derive(Clone, Copy)]
pub(super) struct State<const N: usize> {
    pub value: Pack<N>,
    pub slope: Pack<N>,
    /// Of the last attempt.
    pub end: Pack<N>,
    pub error: Pack<N>,
    /// The attempt departs from its chord by θ(1 − θ) times a parabola in the fraction θ, with these coefficients.
    pub bow: [Pack<N>; 3],
    /// The size below which it has no relative accuracy. It is infinite for an ignored state.
    pub floor: Pack<N>,
    /// The least size that it has had below its floor, or else infinity.
    trough: Pack<N>,
}

/// Times count from each lane's start.
pub(super) struct Front<const N: usize> {
    pub states: Vec<State<N>>,
    pub start: Pack<N>,
    pub elapsed: Pack<N>,
    pub length: Pack<N>,
    /// The longest time scale that the first step may go by.
    horizon: Pack<N>,
    /// Infinite where there is none.
    pub next_output: Pack<N>,
    /// What the next attempt would like. It is NaN before the first.
    pub step: Pack<N>,
    /// Of the last attempt, and where that ends.
    pub size: Pack<N>,
    pub reached: Pack<N>,
    /// Each is 1 or 0.
    pub is_accepted: Pack<N>,
    pub has_recovered: Pack<N>,
    pub tolerance: f64,
    /// A floor is at least the first of these, and at least this share of the state's peak.
    least_floor: f64,
    depth: Pack<N>,
    is_unit_free: bool,
    /// The first step, as a share of the shortest time scale.
    first_share: f64,
    scratch: Vec<Pack<N>>,
}

impl<const N: usize> Front<N> {
    pub fn new(states: usize, Tolerance { relative: tolerance, absolute }: Tolerance) -> Self {
        let one = Pack::splat(1.0);
        let state =
            State { value: one, slope: one, end: one, error: one, bow: [one; 3], floor: one, trough: one };
        Self {
            states: vec![state; states],
            start: Pack::ZERO,
            elapsed: Pack::ZERO,
            length: Pack::splat(f64::INFINITY),
            horizon: one,
            next_output: Pack::splat(f64::INFINITY),
            step: one,
            size: one,
            reached: one,
            is_accepted: one,
            has_recovered: Pack::ZERO,
            tolerance,
            least_floor: absolute.map_or(NEGLIGIBLE, |absolute| absolute / tolerance),
            depth: Pack::ZERO,
            is_unit_free: absolute.is_none(),
            first_share: tolerance.powf(0.2),
            scratch: vec![one; states],
        }
    }

    pub fn begin(&mut self, lane: usize, solve: &Solve) {
        let depth = if solve.is_deep { GREAT_DEPTH } else { DEPTH };
        self.depth.0[lane] = if self.is_unit_free { depth } else { 0.0 };
        for (state, &value) in self.states.iter_mut().zip(&solve.initial) {
            state.value.0[lane] = value;
            state.floor.0[lane] = self.least_floor.max(self.depth.0[lane] * value.abs());
            state.trough.0[lane] = f64::INFINITY;
        }
        solve.ignored.iter().for_each(|&state| self.states[state].floor.0[lane] = f64::INFINITY);
        self.start.0[lane] = solve.start;
        self.elapsed.0[lane] = 0.0;
        self.length.0[lane] = solve.times[solve.times.len() - 1] - solve.start;
        let first_output = solve.times[0] - solve.start;
        let horizon = if first_output.is_finite() { 0.3 * first_output } else { 1.0 };
        self.horizon.0[lane] = horizon.min(solve.input_rate.recip());
        self.next_output.0[lane] = first_output;
        self.step.0[lane] = f64::NAN;
        self.is_accepted.0[lane] = 1.0;
        self.has_recovered.0[lane] = 0.0;
    }

    /// All that a lane of another front needs to go on from where this one stands.
    pub fn export(&mut self, lane: usize) -> Vec<f64> {
        self.carried().map(|lanes| lanes.0[lane]).collect()
    }

    pub fn import(&mut self, lane: usize, numbers: &[f64]) {
        self.carried().zip(numbers).for_each(|(lanes, &number)| lanes.0[lane] = number);
    }

    fn carried(&mut self) -> impl Iterator<Item = &mut Pack<N>> {
        let Self {
            states, start, elapsed, length, next_output, step, is_accepted, has_recovered, depth, ..
        } = self;
        let of_states = states.iter_mut().flat_map(|it| [&mut it.value, &mut it.floor, &mut it.trough]);
        of_states.chain([start, elapsed, length, next_output, step, is_accepted, has_recovered, depth])
    }

    /// Puts the present time and states into the equations.
    #[inline(always)]
    pub fn present(&self, equations: &mut dyn Equations<N>) {
        let inputs = equations.inputs();
        inputs[0] = self.start + self.elapsed;
        for (input, state) in inputs[1..].iter_mut().zip(&self.states) {
            keep_lanes();
            *input = state.value;
        }
    }

    /// Sets the size of the next attempt. The slopes must be known.
    #[inline(always)]
    pub fn choose_size(&mut self) {
        if self.step.any(f64::is_nan) {
            // States that grow are left out, since a small one may do so at any relative rate.
            let mut fastest = Pack::ZERO;
            for state in &self.states {
                keep_lanes();
                let decay = (state.slope / state.value)
                    .zip(state.value, |rate, value| if value == 0.0 { 0.0 } else { -rate });
                fastest = fastest.max(decay);
            }
            let first = self.horizon.min(fastest.map(|rate| 1.0 / rate)) * self.first_share;
            self.step = self.step.zip(first, |step, first| if step.is_nan() { first } else { step });
        }
        let remaining = self.length - self.elapsed;
        let lands = remaining.zip(self.step, |remaining, step| f64::from(STRETCH * step >= remaining));
        self.size = lands.select(remaining, self.step);
        self.reached = lands.select(self.length, self.elapsed + self.step);
    }

    /// Accepts or rejects the attempt in each lane, and sets the next step.
    #[inline(always)]
    pub fn judge(&mut self, equations: &mut dyn Equations<N>) {
        let tolerance = self.tolerance;
        let mut largest = Pack::ZERO;
        for state in &self.states {
            keep_lanes();
            largest = largest.max(state.end.abs());
        }
        // A state that is still at zero has no size of its own to go by.
        let at_zero = largest * (tolerance * tolerance * DEPTH);
        let mut squares = Pack::ZERO;
        let mut crossings = Pack::ZERO;
        for State { value, end, error, floor, .. } in &self.states {
            keep_lanes();
            let size = value.abs().max(end.abs());
            let allowed = (size + *floor) * tolerance + value.select(Pack::ZERO, at_zero);
            let ratio = *error / allowed;
            squares += ratio * ratio;
            crossings += crosses(*value, *end);
        }
        let mut squared_error = squares * (1.0 / self.states.len() as f64);
        let is_suspect = crossings.zip(squared_error, |count, error| if error <= 1.0 { count } else { 0.0 });
        if is_suspect.any(|count| count > 0.0) {
            let of_crossings = self.hold_back(at_zero, equations);
            squared_error = squared_error.max(is_suspect.select(of_crossings, Pack::ZERO));
        }
        let bounded = squared_error.map(|error| if error < 1e20 { error.max(1e-20) } else { 1e20 });
        let greatest = self.is_accepted.select(Pack::splat(GREATEST_FACTOR), Pack::splat(1.0));
        let factor = ((bounded.ln() * -0.1).exp() * SAFETY).max(Pack::splat(LEAST_FACTOR)).min(greatest);
        self.is_accepted = squared_error.map(|error| f64::from(error <= 1.0));
        self.step = self.size * factor;
    }

    /// A state passes through zero only if its rate there carries it on. One that may not is reflected, and how
    /// far it went counts as an error. Returns the square of the largest such, in tolerances.
    #[inline(always)]
    fn hold_back(&mut self, at_zero: Pack<N>, equations: &mut dyn Equations<N>) -> Pack<N> {
        let inputs = equations.inputs();
        inputs[0] = self.start + self.reached;
        for (input, state) in inputs[1..].iter_mut().zip(&self.states) {
            keep_lanes();
            *input = crosses(state.value, state.end).select(Pack::ZERO, state.end);
        }
        equations.rates(&mut self.scratch);
        let mut worst = Pack::ZERO;
        for (State { value, end, floor, .. }, rate) in self.states.iter_mut().zip(&self.scratch) {
            keep_lanes();
            let is_carried =
                rate.zip(*end, |rate, end| f64::from(if end < 0.0 { rate < 0.0 } else { rate > 0.0 }));
            let is_held = is_carried.select(Pack::ZERO, crosses(*value, *end));
            let ratio = *end / ((value.abs() + *floor) * self.tolerance + value.select(Pack::ZERO, at_zero));
            worst = worst.max(is_held.select(ratio * ratio, Pack::ZERO));
            // It ends nearer to zero than it began, or a decay could stall.
            let reflected =
                end.zip(*value, |end, value| if end.abs() < 0.5 * value.abs() { -end } else { 0.5 * value });
            *end = is_held.select(reflected, *end);
        }
        worst
    }

    /// Which lanes have an output within an accepted attempt.
    #[inline(always)]
    pub fn has_output(&self) -> Pack<N> {
        self.next_output.zip(self.reached, |output, reached| f64::from(output <= reached)) * self.is_accepted
    }

    /// The states at a time within the attempt.
    #[inline(always)]
    pub fn interpolate(&mut self, time: Pack<N>) -> &[Pack<N>] {
        let left = (self.reached - time) / self.size;
        let done = left.map(|left| 1.0 - left);
        for (output, State { value, end, bow, .. }) in self.scratch.iter_mut().zip(&self.states) {
            keep_lanes();
            *output = *end + left * (*value - *end + done * (bow[0] + done * (bow[1] + done * bow[2])));
        }
        &self.scratch
    }

    /// Moves the lanes whose attempts were accepted.
    #[inline(always)]
    pub fn advance(&mut self) {
        let Self { is_accepted, least_floor, depth, .. } = *self;
        let mut has_recovered = self.has_recovered;
        for State { value, end, floor, trough, .. } in &mut self.states {
            keep_lanes();
            *value = is_accepted.select(*end, *value);
            let size = value.abs();
            let has_sunk = size.zip(*floor, |size, floor| f64::from(size < floor && floor > least_floor));
            *trough = trough.min(has_sunk.select(*floor, *trough));
            has_recovered =
                has_recovered.max(size.zip(*trough, |size, trough| f64::from(size > RECOVERY * trough)));
            *floor = floor.max(size * depth);
        }
        self.has_recovered = has_recovered;
        self.elapsed = is_accepted.select(self.reached, self.elapsed);
    }
}

/// 1 where a state has changed its sign, or has left zero downward.
#[inline(always)]
fn crosses<const N: usize>(from: Pack<N>, to: Pack<N>) -> Pack<N> {
    from.zip(to, |from, to| f64::from((from < 0.0) != (to < 0.0)))
}

/// A way to attempt a step in every lane.
pub(super) trait Method<const N: usize> {
    /// For a lane that has just been given a solve.
    fn begin(&mut self, lane: usize);

    /// Finds the slopes at the front, as far as they are not known.
    fn prepare(&mut self, front: &mut Front<N>, equations: &mut dyn Equations<N>);

    /// Sets each state's `end` and `error`.
    fn attempt(&mut self, front: &mut Front<N>, equations: &mut dyn Equations<N>);

    /// Sets each state's `bow`.
    fn bow(&self, front: &mut Front<N>);

    /// After the attempt has been judged, and before the front moves. Returns the lanes, as 1 and 0, that
    /// need this method no longer.
    fn conclude(&mut self, front: &mut Front<N>) -> Pack<N>;
}

/// The sum of `terms` under `weights`, of which there is at least one.
#[inline(always)]
pub(super) fn combine<const N: usize>(weights: &[f64], terms: &[Pack<N>]) -> Pack<N> {
    let mut sum = terms[0] * weights[0];
    for at in 1..weights.len() {
        sum += terms[at] * weights[at];
    }
    sum
}
