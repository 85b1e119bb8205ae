//! Linear systems with constant coefficients, by matrix exponential in lanes. The cost hardly depends on stiffness.
//!
//! A *unit* of time is halved until a short series gives the matrix that leads over one such *tick*. Squaring that gives
//! the matrices for 2, 4, 8 and more ticks, and each output takes those that are in the binary digits of its time.
//! Where the times are multiples of the unit, they have few such digits.

use lwmcmc_base::lanes::{Pack, keep_lanes, vectorised};

use super::solve::{Equations, Outcome, Solve};
use crate::stiff::Sparsity;

/// Beyond these, steps with sparse factors and interpolated outputs are as fast.
const MOST_STATES: usize = 20;
const MOST_OUTPUTS: usize = 40;
/// With a tick of this many of the fastest time scale, the first term that the series leaves out is below 1e-14.
const REACH: f64 = 0.25;
const TERMS: u32 = 10;
/// The series does not get to the end of a longer chain of states, so the first output is at least this many ticks away.
const LEAST_TICKS: f64 = 16.0;
/// A time counts as a whole number of units within this many.
const ON_GRID: f64 = 1e-12;
/// Rounding moves a conserved total by about ε for each tick. Slopes by differences need that far below the tolerance.
const ROUNDING_SHARE: f64 = 1e-3;

pub(super) fn suits(solve: &Solve) -> bool {
    let is_small = solve.initial.len() <= MOST_STATES && solve.times.len() <= MOST_OUTPUTS;
    solve.is_linear && is_small && solve.standing.is_none() && solve.times[solve.times.len() - 1].is_finite()
}

/// The least gap between the times if all are multiples of that, and else the last time.
fn unit(solve: &Solve) -> f64 {
    let elapsed = || solve.times.iter().map(|time| time - solve.start);
    let gaps = solve.times.windows(2).map(|pair| pair[1] - pair[0]);
    let gap = gaps.fold(solve.times[0] - solve.start, f64::min);
    let per_gap = gap.recip();
    let is_multiple = |time: f64| (time * per_gap - (time * per_gap + 0.5) as u32 as f64).abs() < ON_GRID;
    if elapsed().all(is_multiple) { gap } else { solve.times[solve.times.len() - 1] - solve.start }
}

/// Vectors have one more entry than there are states. It stays 1, and feeds the inflows.
pub(super) struct Exponential<'a, const N: usize> {
    sparsity: &'a Sparsity,
    /// The inflows, the derivatives by the time, and the entries of the matrix.
    linearisation: Vec<Pack<N>>,
    /// By columns.
    transition: Vec<Pack<N>>,
    square: Vec<Pack<N>>,
    /// For each output its time, then its whole ticks that are still to be taken.
    times: Vec<Pack<N>>,
    /// A vector for each output.
    outputs: Vec<Pack<N>>,
    term: Vec<Pack<N>>,
    product: Vec<Pack<N>>,
    most_ticks: f64,
}

impl<'a, const N: usize> Exponential<'a, N> {
    /// It takes its room when it is first used.
    pub fn new(sparsity: &'a Sparsity, tolerance: f64) -> Self {
        Self {
            sparsity,
            linearisation: Vec::new(),
            transition: Vec::new(),
            square: Vec::new(),
            times: Vec::new(),
            outputs: Vec::new(),
            term: Vec::new(),
            product: Vec::new(),
            most_ticks: ROUNDING_SHARE * tolerance / f64::EPSILON,
        }
    }

    /// Takes up to `N` of those that it [suits]. It gives up those that rounding would spoil.
    pub fn solve(&mut self, solves: &mut [Box<Solve>], equations: &mut dyn Equations<N>) {
        let states = self.sparsity.states();
        let size = states + 1;
        let count = solves.iter().map(|solve| solve.times.len()).max().unwrap_or(0);
        self.linearisation.resize(2 * states + self.sparsity.entries.len(), Pack::ZERO);
        self.term.resize(size, Pack::ZERO);
        self.product.resize(states, Pack::ZERO);
        self.times.resize(count, Pack::ZERO);
        self.outputs.resize(count * size, Pack::ZERO);
        let mut initial = vec![Pack::splat(1.0); size];
        let mut units = Pack::ZERO;
        // Spare lanes repeat a solve, so that they ask for no more squarings.
        for (lane, solve) in solves.iter().cycle().take(N).enumerate() {
            equations.load(lane, &solve.constants);
            let is_like_first = lane > 0 && solve.start == solves[0].start && solve.times == solves[0].times;
            units.0[lane] = if is_like_first { units.0[0] } else { unit(solve) };
            initial.iter_mut().zip(&solve.initial).for_each(|(lanes, &value)| lanes.0[lane] = value);
            for (output, time) in self.times.iter_mut().enumerate() {
                time.0[lane] = solve.times[output.min(solve.times.len() - 1)] - solve.start;
            }
        }
        equations.inputs().fill(Pack::ZERO);
        equations.linearise(&mut self.linearisation);
        let is_accurate = propagate(self, &initial, units);
        for (lane, solve) in solves.iter_mut().enumerate() {
            solve.path.resize(solve.times.len() * states, 0.0);
            for (row, vector) in solve.path.chunks_exact_mut(states).zip(self.outputs.chunks_exact(size)) {
                for (value, lanes) in row.iter_mut().zip(vector) {
                    keep_lanes();
                    *value = lanes.0[lane];
                }
            }
            let is_finite = solve.path.iter().fold(true, |all, value| all & value.is_finite());
            solve.outcome =
                if is_accurate.0[lane] > 0.0 && is_finite { Outcome::Solved } else { Outcome::GivenUp };
        }
    }

    /// The greatest absolute row sum.
    #[inline(always)]
    fn norm(&mut self) -> Pack<N> {
        let entries = &self.linearisation[2 * self.sparsity.states()..];
        self.term.fill(Pack::ZERO);
        self.sparsity
            .entries
            .iter()
            .zip(entries)
            .for_each(|(&(row, _), entry)| self.term[row] += entry.abs());
        self.term.iter().fold(Pack::ZERO, |most, sum| most.max(*sum))
    }

    /// Takes `vector` on by `time`, which is at most a tick.
    #[inline(always)]
    fn series(&mut self, vector: &mut [Pack<N>], time: Pack<N>) {
        let states = self.sparsity.states();
        let Self { linearisation, term, product, .. } = self;
        term.copy_from_slice(vector);
        // Horner's rule.
        for order in (1..=TERMS).rev() {
            for (sum, inflow) in product.iter_mut().zip(&linearisation[..states]) {
                keep_lanes();
                *sum = *inflow * vector[states];
            }
            for (&(row, column), entry) in self.sparsity.entries.iter().zip(&linearisation[2 * states..]) {
                keep_lanes();
                product[row] += *entry * term[column];
            }
            let factor = time * f64::from(order).recip();
            for ((term, start), slope) in term.iter_mut().zip(&vector[..states]).zip(&*product) {
                keep_lanes();
                *term = *start + factor * *slope;
            }
        }
        vector.copy_from_slice(term);
    }
}

/// Writes the states of the product of `matrix` and `vector`, from as many columns as that has entries.
#[inline(always)]
fn multiply<const N: usize>(matrix: &[Pack<N>], vector: &[Pack<N>], product: &mut [Pack<N>]) {
    let size = product.len() + 1;
    for (row, product) in product.iter_mut().enumerate() {
        let mut sum = Pack::ZERO;
        for (column, weight) in vector.iter().enumerate() {
            keep_lanes();
            sum += matrix[column * size + row] * *weight;
        }
        *product = sum;
    }
}

/// Replaces the first of `values` by `new` in the lanes that are `chosen`.
#[inline(always)]
fn take<const N: usize>(chosen: Pack<N>, new: &[Pack<N>], values: &mut [Pack<N>]) {
    for (value, new) in values.iter_mut().zip(new) {
        keep_lanes();
        *value = chosen.select(*new, *value);
    }
}

vectorised! {
    /// Sets the outputs. Returns the lanes, as 1 and 0, in which they are accurate.
    fn propagate<const N: usize>(own: &mut Exponential<'_, N>, initial: &[Pack<N>], unit: Pack<N>) -> Pack<N> {
        let size = initial.len();
        let states = size - 1;
        let needed = (own.norm() * unit * REACH.recip()).max(unit / own.times[0] * LEAST_TICKS);
        let in_all = needed * own.times[own.times.len() - 1] / unit;
        let is_accurate = in_all.map(|ticks| f64::from(ticks <= own.most_ticks));
        let next_power_of_two = |ticks: f64| f64::from_bits(((ticks.to_bits() >> 52) + 1) << 52);
        let ticks = is_accurate.select(needed, Pack::splat(1.0)).map(next_power_of_two);
        let tick = unit / ticks;
        // A lane with fewer ticks waits, so that all come to their units together.
        let mut delay = Pack::splat(ticks.largest()) / ticks;
        let has_inflow = own.linearisation[..states].iter().any(|inflow| inflow.any(|rate| rate != 0.0));
        let columns = states + usize::from(has_inflow);

        let mut transition = std::mem::take(&mut own.transition);
        transition.clear();
        transition.resize(size * size, Pack::ZERO);
        for (diagonal, column) in transition.chunks_exact_mut(size).enumerate().take(columns) {
            column[diagonal] = Pack::splat(1.0);
            own.series(column, tick);
        }
        own.square.clone_from(&transition);
        let mut outputs = std::mem::take(&mut own.outputs);
        for (output, vector) in outputs.chunks_exact_mut(size).enumerate() {
            let on_grid = |units: f64| if (units - (units + 0.5).floor()).abs() < ON_GRID { (units + 0.5).floor() } else { units };
            let exact = (own.times[output] / unit).map(on_grid) * ticks;
            let whole = exact.map(f64::floor);
            vector.copy_from_slice(initial);
            if (exact - whole).any(|rest| rest > 0.0) {
                own.series(vector, (exact - whole) * tick);
            }
            own.times[output] = is_accurate.select(whole * delay, Pack::ZERO);
        }
        loop {
            let mut most_left = Pack::ZERO;
            for (left, vector) in own.times.iter_mut().zip(outputs.chunks_exact_mut(size)) {
                let half = (*left * 0.5).map(f64::floor);
                let digit = *left - half - half;
                *left = half;
                most_left = most_left.max(half);
                if digit.any(|digit| digit > 0.0) {
                    multiply(&transition, &vector[..columns], &mut own.product);
                    take(digit, &own.product, vector);
                }
            }
            if !most_left.any(|left| left > 0.0) {
                break;
            }
            for (column, squared) in transition.chunks_exact(size).zip(own.square.chunks_exact_mut(size)).take(columns) {
                multiply(&transition, &column[..columns], &mut squared[..states]);
            }
            take(delay.map(|delay| f64::from(delay <= 1.0)), &own.square, &mut transition);
            delay = delay * 0.5;
        }
        own.transition = transition;
        own.outputs = outputs;
        is_accurate
    }
}
