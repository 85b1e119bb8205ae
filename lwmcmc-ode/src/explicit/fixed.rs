//! The explicit method's stages for a system of fixed size. This is the only method that is compiled
//! anew for each right-hand side.

use std::array::from_fn;

use super::stepping::{self, Ends, Stages};
use super::tableau::{A2, A3, A4, A5, A6, ERROR, INTERPOLANT, Interpolant, NODES, SOLUTION};
use crate::OdeError;
use crate::leg::{Leg, Outcome};
use crate::span::Span;

pub(crate) fn advance<const N: usize>(
    rhs: &impl Fn(f64, [f64; N]) -> [f64; N],
    leg: &mut Leg<[f64; N]>,
    slope: [f64; N],
) -> Result<Outcome, OdeError> {
    stepping::advance(OnStack::new(rhs, slope), leg)
}

struct OnStack<'a, F, const N: usize> {
    rhs: &'a F,
    size: f64,
    begin: [f64; N],
    end: [f64; N],
    rough_end: [f64; N],
    error: [f64; N],
    /// Of every stage but the second.
    slopes: [[f64; N]; 6],
}

impl<'a, F, const N: usize> OnStack<'a, F, N> {
    #[inline(always)]
    fn new(rhs: &'a F, slope: [f64; N]) -> Self {
        let zero = [0.0; N];
        Self { rhs, size: 0.0, begin: zero, end: zero, rough_end: zero, error: zero, slopes: [slope; 6] }
    }
}

impl<F: Fn(f64, [f64; N]) -> [f64; N], const N: usize> Stages<[f64; N]> for OnStack<'_, F, N> {
    #[inline(always)]
    fn take(&mut self, span: Span, elapsed: f64, &begin: &[f64; N], size: f64) {
        let rhs = self.rhs;
        let time = |fraction: f64| span.time(elapsed + fraction * size);
        let k1 = self.slopes[0];
        let k2 = rhs(time(NODES[0]), combine(begin, size, A2, &[k1]));
        let k3 = rhs(time(NODES[1]), combine(begin, size, A3, &[k1, k2]));
        let k4 = rhs(time(NODES[2]), combine(begin, size, A4, &[k1, k2, k3]));
        let k5 = rhs(time(NODES[3]), combine(begin, size, A5, &[k1, k2, k3, k4]));
        let rough_end = combine(begin, size, A6, &[k1, k2, k3, k4, k5]);
        let k6 = rhs(time(1.0), rough_end);
        let end = combine(begin, size, SOLUTION, &[k1, k3, k4, k5, k6]);
        let slopes = [k1, k3, k4, k5, k6, rhs(time(1.0), end)];
        let error = combine([0.0; N], size, ERROR, &slopes);
        *self = Self { rhs, size, begin, end, rough_end, error, slopes };
    }

    #[inline(always)]
    fn ends(&self) -> Ends<'_, [f64; N]> {
        let [first_slope, .., rough_slope, last_slope] = &self.slopes;
        let Self { end, rough_end, error, .. } = self;
        Ends { first_slope, end, last_slope, rough_end, rough_slope, error }
    }

    #[inline(always)]
    fn middle_slopes(&self, time: f64) -> [f64; N] {
        (self.rhs)(time, from_fn(|i| 0.5 * (self.begin[i] + self.end[i])))
    }

    #[inline(always)]
    fn interpolant(&self) -> impl Fn(f64) -> [f64; N] {
        let quartic = combine([0.0; N], self.size, INTERPOLANT, &self.slopes);
        let each: [Interpolant; N] = from_fn(|i| {
            let tangents = [self.size * self.slopes[0][i], self.size * self.slopes[5][i]];
            Interpolant::new([self.begin[i], self.end[i]], tangents, quartic[i])
        });
        move |done| from_fn(|i| each[i].at(done))
    }

    #[inline(always)]
    fn go_on(&mut self) {
        self.slopes[0] = self.slopes[5];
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
        let mut step = OnStack::new(&rhs, rhs(0.0, [exact(0.0)]));
        step.take(Span::new(0.0, 1.0), 0.0, &[exact(0.0)], size);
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
