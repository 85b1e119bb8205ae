//! The explicit method's stages for a system whose size is known at run time.

use super::stepping::{self, Ends, Stages};
use super::tableau::{A2, A3, A4, A5, A6, ERROR, INTERPOLANT, Interpolant, NODES, SOLUTION};
use crate::OdeError;
use crate::leg::{Leg, Outcome};
use crate::span::Span;
use crate::state::Rhs;

pub(crate) fn advance(leg: &mut Leg<Vec<f64>>, slope: &[f64]) -> Result<Outcome, OdeError> {
    let [begin, end, rough_end, error] = [(); 4].map(|()| slope.to_vec());
    let slopes = [(); 6].map(|()| slope.to_vec());
    stepping::advance(OnHeap { rhs: leg.rhs, size: 0.0, begin, end, rough_end, error, slopes }, leg)
}

struct OnHeap<'a> {
    rhs: Rhs<'a, Vec<f64>>,
    size: f64,
    begin: Vec<f64>,
    end: Vec<f64>,
    rough_end: Vec<f64>,
    error: Vec<f64>,
    /// Of every stage but the second, which borrows the place of the last.
    slopes: [Vec<f64>; 6],
}

impl Stages<Vec<f64>> for OnHeap<'_> {
    fn take(&mut self, span: Span, elapsed: f64, begin: &Vec<f64>, size: f64) {
        self.size = size;
        self.begin.copy_from_slice(begin);
        let Self { rhs, end, rough_end: stage, error, slopes: [k1, k3, k4, k5, k6, k2], .. } = self;
        let time = |fraction: f64| span.time(elapsed + fraction * size);
        combine(stage, Some(begin), size, A2, [k1]);
        rhs(time(NODES[0]), stage, k2);
        combine(stage, Some(begin), size, A3, [k1, k2]);
        rhs(time(NODES[1]), stage, k3);
        combine(stage, Some(begin), size, A4, [k1, k2, k3]);
        rhs(time(NODES[2]), stage, k4);
        combine(stage, Some(begin), size, A5, [k1, k2, k3, k4]);
        rhs(time(NODES[3]), stage, k5);
        combine(stage, Some(begin), size, A6, [k1, k2, k3, k4, k5]);
        rhs(time(1.0), stage, k6);
        combine(end, Some(begin), size, SOLUTION, [k1, k3, k4, k5, k6]);
        let k7 = k2;
        rhs(time(1.0), end, k7);
        combine(error, None, size, ERROR, [k1, k3, k4, k5, k6, k7]);
    }

    fn ends(&self) -> Ends<'_, Vec<f64>> {
        let Self { end, rough_end, error, slopes: [first_slope, .., rough_slope, last_slope], .. } = self;
        Ends { first_slope, end, last_slope, rough_end, rough_slope, error }
    }

    fn middle_slopes(&self, time: f64) -> Vec<f64> {
        let middle = Vec::from_iter(self.begin.iter().zip(&self.end).map(|(begin, end)| 0.5 * (begin + end)));
        let mut slopes = middle.clone();
        (self.rhs)(time, &middle, &mut slopes);
        slopes
    }

    fn interpolant(&self) -> impl Fn(f64) -> Vec<f64> {
        let of_state = |i: usize| {
            let terms = self.slopes.each_ref().map(|slope| self.size * slope[i]);
            let quartic = terms.iter().zip(INTERPOLANT).map(|(term, weight)| term * weight).sum();
            Interpolant::new([self.begin[i], self.end[i]], [terms[0], terms[5]], quartic)
        };
        move |done| (0..self.end.len()).map(|i| of_state(i).at(done)).collect()
    }

    fn go_on(&mut self) {
        self.slopes.swap(0, 5);
    }
}

/// Sets `sum` to `base` plus the step times the weighted slopes, in one pass.
#[inline(always)]
fn combine<const STAGES: usize>(
    sum: &mut [f64],
    base: Option<&[f64]>,
    size: f64,
    weights: [f64; STAGES],
    slopes: [&[f64]; STAGES],
) {
    let (weights, slopes) = (weights.map(|weight| size * weight), slopes.map(|slope| &slope[..sum.len()]));
    let base = base.map(|base| &base[..sum.len()]);
    for (i, sum) in sum.iter_mut().enumerate() {
        let base = base.map_or(0.0, |base| base[i]);
        *sum = (0..STAGES).fold(base, |sum, stage| sum + weights[stage] * slopes[stage][i]);
    }
}
