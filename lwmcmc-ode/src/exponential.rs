//! The matrix exponential, by scaling and squaring a Taylor series. It never divides by a small difference
//! of rates, so equal rates and defective matrices are no special case.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

use super::state::add_scaled;
use lwmcmc_base::lanes::Lanes;

/// Stored by columns, so that a product with a vector is a sum of whole columns.
pub(super) type Matrix<const N: usize, T = f64> = [[T; N]; N];

/// One number, or one for each of several times.
pub(super) trait Entry:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Div<Output = Self>
    + Mul<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    fn splat(value: f64) -> Self;
    fn exp(self) -> Self;
    fn any(self, test: impl Fn(f64) -> bool) -> bool;
    /// `yes` where it passes the test, and `no` elsewhere.
    fn pick(self, test: impl Fn(f64) -> bool, yes: Self, no: Self) -> Self;
}

impl Entry for f64 {
    #[inline(always)]
    fn exp(self) -> Self {
        self.exp()
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn any(self, test: impl Fn(f64) -> bool) -> bool {
        test(self)
    }

    #[inline(always)]
    fn pick(self, test: impl Fn(f64) -> bool, yes: Self, no: Self) -> Self {
        if test(self) { yes } else { no }
    }
}

impl Entry for Lanes {
    #[inline(always)]
    fn exp(self) -> Self {
        self.exp()
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::splat(value)
    }

    #[inline(always)]
    fn any(self, test: impl Fn(f64) -> bool) -> bool {
        self.0.iter().fold(false, |any, &own| any | test(own))
    }

    #[inline(always)]
    fn pick(self, test: impl Fn(f64) -> bool, yes: Self, mut no: Self) -> Self {
        for lane in 0..no.0.len() {
            no.0[lane] = if test(self.0[lane]) { yes.0[lane] } else { no.0[lane] };
        }
        no
    }
}

/// The largest norm of `A t` that the series is used for.
pub(super) const SERIES_REACH: f64 = 0.5;
/// For each k, the norm x up to which the first term left out, x^(k+1) / (k+1)!, is below 1e-16.
const REACH_OF_TERMS: [f64; 15] =
    [1e-16, 1.4e-8, 8.4e-6, 2.2e-4, 1.6e-3, 6.4e-3, 0.017, 0.037, 0.069, 0.11, 0.17, 0.24, 0.33, 0.43, 0.55];
/// Past the first of its terms, the series of a state at the end of a chain needs this many more.
const TERMS_PAST_CHAIN: usize = 11;
const RECIPROCALS: [f64; 32] = {
    let mut table = [0.0; 32];
    let mut k = 1;
    while k < table.len() {
        table[k] = 1.0 / k as f64;
        k += 1;
    }
    table
};

/// Later ones are below the least `f64`.
static INVERSE_FACTORIALS: [f64; 178] = {
    let mut table = [1.0; 178];
    let mut k = 1;
    while k < table.len() {
        table[k] = table[k - 1] / k as f64;
        k += 1;
    }
    table
};

#[inline(always)]
fn reciprocal(k: usize) -> f64 {
    RECIPROCALS.get(k).copied().unwrap_or_else(|| (k as f64).recip())
}

/// The matrix A of a linear system.
#[derive(Clone, Copy)]
pub(super) struct Generator<const N: usize> {
    matrix: Matrix<N>,
    /// The greatest absolute row sum.
    pub norm: f64,
}

impl<const N: usize> Generator<N> {
    pub fn new(rows: [[f64; N]; N]) -> Self {
        let matrix = from_fn(|j| from_fn(|i| rows[i][j]));
        let row_sums = rows.iter().map(|row| row.iter().map(|entry| entry.abs()).sum());
        Self { matrix, norm: row_sums.fold(0.0, f64::max) }
    }

    /// `exp(A t) y`, for `norm · |t|` within [`SERIES_REACH`].
    ///
    /// The series ends when it is exact to rounding next to the largest state. A state that starts at
    /// 0 and is fed through a chain of k others needs k `extra_terms` to be exact next to itself.
    #[inline(always)]
    pub fn series(&self, time: f64, y: [f64; N], extra_terms: usize) -> [f64; N] {
        let reach = self.norm * time.abs();
        let (mut sum, mut term) = (y, y);
        for k in 0..REACH_OF_TERMS.len() - 1 + extra_terms {
            if k >= extra_terms && reach <= REACH_OF_TERMS[k - extra_terms] {
                break;
            }
            let scale = time * reciprocal(k + 1);
            term = apply(&self.matrix, term).map(|entry| scale * entry);
            add_scaled(&mut sum, 1.0, &term);
        }
        sum
    }

    /// `exp(A t)`, for a finite `norm · t`.
    #[inline(always)]
    pub fn exponential<T: Entry>(&self, mut time: T) -> Matrix<N, T> {
        let (is_far, is_due) = (|reach: f64| reach > SERIES_REACH, |squarings: f64| squarings > 0.0);
        let mut squarings = T::splat(0.0);
        while (time * self.norm).any(is_far) {
            let reach = time * self.norm;
            (time, squarings) =
                (reach.pick(is_far, time * 0.5, time), reach.pick(is_far, squarings + 1.0, squarings));
        }
        let mut power = self.exponential_minus_identity(time);
        // Next to a fast rate, a slow one moves the diagonal from 1 by less than rounding. So that
        // distance is carried apart, for as long as it is small.
        let (mut from_one, is_small) = ([time; N], |distance: f64| distance.abs() < 0.5);
        for i in 0..N {
            (from_one[i], power[i][i]) = (power[i][i], power[i][i] + 1.0);
        }
        while squarings.any(is_due) {
            let mut square = product(&power, &power);
            for i in 0..N {
                let mut round_trips = T::splat(-0.0);
                for k in (0..i).chain(i + 1..N) {
                    round_trips = round_trips + power[i][k] * power[k][i];
                }
                let distance = from_one[i] * (from_one[i] + 2.0) + round_trips;
                from_one[i] = distance.pick(is_small, distance, square[i][i] + -1.0);
                square[i][i] = distance.pick(is_small, distance + 1.0, square[i][i]);
            }
            for (entry, &squared) in power.as_flattened_mut().iter_mut().zip(square.as_flattened()) {
                *entry = squarings.pick(is_due, squared, *entry);
            }
            squarings = squarings + -1.0;
        }
        power
    }

    /// `exp(A t)` in closed form, if there are two states that both decay and at most one feeds the other, as when a
    /// dose is absorbed. That takes a fifth of the arithmetic, and saves a tenth of a fit of such a population.
    #[inline(always)]
    pub fn exponential_of_a_pair<T: Entry>(&self, time: T) -> Option<Matrix<N, T>> {
        let &[first, forward, back, second] = self.matrix.as_flattened() else { return None };
        if first.max(second) > 0.0 || (forward != 0.0 && back != 0.0) {
            return None;
        }
        let apart = time * (first - second).abs();
        let (slow, ratio) = (decay(time * -first.max(second)), decay(apart));
        // The mean of e⁻ˣ up to `apart`. Its series serves where the difference would cancel.
        let mut series = T::splat(0.0);
        for &weight in INVERSE_FACTORIALS[1..=REACH_OF_TERMS.len()].iter().rev() {
            series = T::splat(weight) - apart * series;
        }
        let fed = slow * time * apart.pick(|x| x <= SERIES_REACH, series, (T::splat(1.0) - ratio) / apart);
        let diagonal = if first < second { [slow * ratio, slow] } else { [slow, slow * ratio] };
        let mut transition = [[time; N]; N];
        transition.as_flattened_mut().copy_from_slice(&[diagonal[0], fed * forward, fed * back, diagonal[1]]);
        Some(transition)
    }

    /// `exp(A t)` for one time, by the quicker way.
    #[inline]
    pub fn transition(&self, time: f64) -> Matrix<N> {
        self.exponential_of_a_pair(time).unwrap_or_else(|| self.exponential(time))
    }

    /// What a constant `inflow` has left after `time`, from nothing.
    pub fn accumulated(&self, time: f64, inflow: [f64; N]) -> [f64; N] {
        let halvings = (self.norm * time / SERIES_REACH).log2().ceil().max(0.0) as i32;
        let mut span = time * 0.5_f64.powi(halvings);
        let mut term = inflow.map(|rate| span * rate);
        let mut sum = term;
        for k in 2..REACH_OF_TERMS.len() + N {
            term = apply(&self.matrix, term).map(|entry| span * reciprocal(k) * entry);
            add_scaled(&mut sum, 1.0, &term);
        }
        let mut transition = [[0.0; N]; N];
        for halving in 0..halvings {
            // Each squaring doubles the rounding error of a slow rate.
            transition =
                if halving % 12 == 0 { self.transition(span) } else { product(&transition, &transition) };
            let earlier = apply(&transition, sum);
            add_scaled(&mut sum, 1.0, &earlier);
            span *= 2.0;
        }
        sum
    }

    /// Sums the series four terms at a time, which takes under half the products (Paterson and Stockmeyer, 1973).
    #[inline(always)]
    fn exponential_minus_identity<T: Entry>(&self, time: T) -> Matrix<N, T> {
        let mut first = [[time; N]; N];
        for (entry, &rate) in first.as_flattened_mut().iter_mut().zip(self.matrix.as_flattened()) {
            *entry = time * rate;
        }
        let second = product(&first, &first);
        let powers = [first, second, product(&second, &first), product(&second, &second)];
        let fours = (REACH_OF_TERMS.len().max(N + TERMS_PAST_CHAIN) - 1).div_ceil(4);
        let mut sum = [[T::splat(0.0); N]; N];
        for four in (0..fours).rev() {
            if four + 1 < fours {
                sum = product(&sum, &powers[3]);
            }
            for k in (0..4).rev() {
                let weight = INVERSE_FACTORIALS.get(4 * four + k + 1).copied().unwrap_or(0.0);
                for (sum, &entry) in sum.as_flattened_mut().iter_mut().zip(powers[k].as_flattened()) {
                    *sum = *sum + entry * weight;
                }
            }
        }
        sum
    }
}

/// e⁻ˣ, and 0 where that is about to leave the normal numbers.
#[inline(always)]
fn decay<T: Entry>(x: T) -> T {
    x.pick(|x| x < 708.0, (x * -1.0).exp(), T::splat(0.0))
}

#[inline(always)]
pub(super) fn apply<const N: usize, T: Entry>(matrix: &Matrix<N, T>, y: [T; N]) -> [T; N] {
    // Adding to -0 changes no bits, so the compiler drops the first addition.
    let mut sum = [T::splat(-0.0); N];
    for (column, &weight) in matrix.iter().zip(&y) {
        for (sum, &entry) in sum.iter_mut().zip(column) {
            *sum = *sum + weight * entry;
        }
    }
    sum
}

#[inline(always)]
pub(super) fn product<const N: usize, T: Entry>(left: &Matrix<N, T>, right: &Matrix<N, T>) -> Matrix<N, T> {
    let mut product = *right;
    for column in &mut product {
        *column = apply(left, *column);
    }
    product
}

#[cfg(test)]
mod tests {
    use super::*;
    use lwmcmc_base::random::Random;

    #[test]
    fn a_pair_in_closed_form_matches_the_series_in_every_entry() {
        let mut random = Random::new(1);
        for case in 0..3_000 {
            let [first, other, feed] = [(); 3].map(|()| 10f64.powf(8.0 * random.uniform() - 6.0));
            let second = [other, first, first * (1.0 + 1e-9), 0.0, first + 0.5][case % 5];
            let [forward, back] = if case % 2 == 0 { [feed, 0.0] } else { [0.0, -feed] };
            let generator = Generator::new([[-first, back], [forward, -second]]);
            let times = Lanes([0.0, 1e-9, 0.01, 0.999, 1.001, 3.0, 50.0, 1e4]);
            let closed = generator.exponential_of_a_pair(times).unwrap();
            for (lane, time) in times.0.into_iter().enumerate() {
                let series = generator.exponential(time);
                // Rounding a rate changes an entry by its exponent, in units of the last place.
                let tolerance = 32.0 * f64::EPSILON * (1.0 + (first.max(second) * time).min(745.0));
                for (closed, &series) in closed.as_flattened().iter().zip(series.as_flattened()) {
                    let error = (closed.0[lane] - series).abs();
                    assert!(
                        error <= tolerance * series.abs() + 1e-290,
                        "{first}, {second} at {time}: {error}"
                    );
                }
            }
        }
    }

    #[test]
    fn growth_and_feedback_are_left_to_the_series() {
        for rows in [[[0.1, 0.0], [1.0, -1.0]], [[-1.0, 0.5], [1.0, -0.5]]] {
            assert!(Generator::new(rows).exponential_of_a_pair(Lanes::splat(1.0)).is_none());
        }
    }
}
