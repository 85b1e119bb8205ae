//! The log likelihood of a chunk of groups, eight at a time.
//!
//! Each gives up with NaN, or another value that is not finite, on anything out of the ordinary.

use super::chunks::{Columns, Memo};
use super::groups::{CHUNK, Chunk, Moments};
use super::special::{LN_ROOT_TAU, MODERATE, ln_factorial, ln_gamma, student_log_peak};
use crate::lanes::{Lanes, WIDTH, keep_lanes, vectorised};

/// Squares and products of numbers between these neither overflow nor underflow.
const TINY: f64 = 1e-100;
const HUGE: f64 = 1e100;

/// Up to here the terms that cancel in a count's log probability cost less than 1e-9.
const LARGEST_COUNT: f64 = 1e5;

vectorised! {
    pub(super) fn normal(chunk: &Chunk, columns: &Columns<2>, memo: &mut Memo) -> f64 {
        gaussian(chunk, &chunk.moments, columns, memo)
    }

    pub(super) fn log_normal(chunk: &Chunk, columns: &Columns<2>, memo: &mut Memo) -> f64 {
        gaussian(chunk, &chunk.log_moments, columns, memo) - chunk.log_sum
    }

    pub(super) fn log_normal_around(chunk: &Chunk, columns: &Columns<2>, memo: &mut Memo) -> f64 {
        let [medians, sds] = *columns;
        let mut means = [0.0; CHUNK];
        write_logarithms(&medians[..WIDTH * chunk.moments.len()], &mut means);
        gaussian(chunk, &chunk.log_moments, &[&means[..medians.len()], sds], memo) - chunk.log_sum
    }

    // They are NaN for all but positive normal numbers.
    pub(super) fn write_logarithms(values: &[f64], logarithms: &mut [f64]) {
        for (logarithms, &values) in logarithms.as_chunks_mut().0.iter_mut().zip(values.as_chunks().0) {
            keep_lanes();
            let values = Lanes(values);
            *logarithms = (values.ln() + (values.map(|x| within(x, f64::MIN_POSITIVE, f64::MAX)) - values)).0;
        }
    }

    pub(super) fn student(chunk: &Chunk, columns: &Columns<3>, memo: &mut Memo) -> f64 {
        let [nus, locations, scales] = *columns;
        let peaks = sum_over_values(chunk, nus, memo, |nu| student_log_peak(ordinary(nu)));
        let log_scales =
            if is_shared(chunk, scales) { chunk.count * ordinary(scales[0]).ln() } else { sum_logs(chunk, scales) };
        let mut sum = Lanes::ZERO;
        for (index, moments) in chunk.moments.iter().enumerate() {
            let nu = block(nus, index);
            let location = block(locations, index);
            let scale = block(scales, index);
            let spread = nu * scale * scale;
            if chunk.is_single {
                let gap = moments.mean - location;
                sum += moments.count * (nu + 1.0) * 0.5 * ln_1p(gap * gap / spread);
                continue;
            }
            for (lane, group) in (index * WIDTH..chunk.len()).take(WIDTH).enumerate() {
                let location = location.0[lane];
                let precision = 1.0 / spread.0[lane];
                for values in chunk.values(group).chunks(WIDTH) {
                    let gap = Lanes::load(values, location) - location;
                    sum += ln_1p(gap * gap * precision) * (0.5 * (nu.0[lane] + 1.0));
                }
            }
        }
        peaks - sum.sum() - log_scales
    }

    pub(super) fn exponential(chunk: &Chunk, columns: &Columns<1>, _memo: &mut Memo) -> f64 {
        let mut sum = Lanes::ZERO;
        for (index, moments) in chunk.moments.iter().enumerate() {
            let rate = block(columns[0], index);
            sum += moments.count * (ln(rate) - rate * moments.mean);
        }
        if chunk.least >= 0.0 { sum.sum() } else { f64::NAN }
    }

    pub(super) fn gamma(chunk: &Chunk, columns: &Columns<2>, memo: &mut Memo) -> f64 {
        let [shapes, rates] = *columns;
        let mut sum = Lanes::ZERO;
        for (index, (moments, logs)) in chunk.moments.iter().zip(&chunk.log_moments).enumerate() {
            let shape = block(shapes, index);
            let rate = block(rates, index);
            sum += moments.count * (shape * ln(rate) + (shape - 1.0) * logs.mean - rate * moments.mean);
        }
        sum.sum() - sum_over_values(chunk, shapes, memo, |shape| ln_gamma(within(shape, TINY, MODERATE)))
    }

    /// Measured from the peak, so that large counts do not cancel.
    pub(super) fn poisson(chunk: &Chunk, columns: &Columns<1>, _memo: &mut Memo) -> f64 {
        let Some(tally) = &chunk.tally else { return f64::NAN };
        let mut sum = Lanes::ZERO;
        for (index, (moments, &inverse_mean)) in chunk.moments.iter().zip(&tally.inverse_means).enumerate() {
            let rate = block(columns[0], index);
            let ratio = rate * inverse_mean;
            let excess = rate - moments.mean;
            let rounding = excess * inverse_mean - (ratio - 1.0);
            let rounding = rounding.zip(ratio, |lost, ratio| if (ratio - 1.0).abs() < 0.5 { lost } else { 0.0 });
            sum += moments.count * (moments.mean * (ln(ratio) + rounding) - excess);
        }
        sum.sum() + tally.poisson_peak
    }

    pub(super) fn bernoulli(chunk: &Chunk, columns: &Columns<1>, _memo: &mut Memo) -> f64 {
        if !chunk.tally.as_ref().is_some_and(|tally| tally.greatest <= 1.0) {
            return f64::NAN;
        }
        let mut sum = Lanes::ZERO;
        for (index, moments) in chunk.moments.iter().enumerate() {
            let p = block(columns[0], index).map(|p| within(p, 0.0, 1.0));
            sum += if chunk.is_single {
                moments.count * ln(p.zip(moments.mean, |p, x| if x == 1.0 { p } else { 1.0 - p }))
            } else {
                trials(moments, Lanes::splat(1.0), p)
            };
        }
        sum.sum()
    }

    pub(super) fn binomial(chunk: &Chunk, columns: &Columns<2>, _memo: &mut Memo) -> f64 {
        let [ns, ps] = *columns;
        let Some(tally) = &chunk.tally else { return f64::NAN };
        let ln_falling = |n: f64, k: f64| {
            let is_plain = k <= n && n <= LARGEST_COUNT && f64::from(n as u32) == n;
            if is_plain { ln_factorial(n) - ln_factorial(n - k) } else { f64::NAN }
        };
        let mut ways = -tally.ln_factorials;
        if is_shared(chunk, ns) {
            ways += ln_falling(ns[0], 0.0);
            for &(k, frequency) in &tally.frequencies {
                ways += frequency * ln_falling(ns[0], k);
            }
        } else {
            for (group, &n) in ns[..chunk.len()].iter().enumerate() {
                ways += chunk.values(group).iter().map(|&k| ln_falling(n, k)).sum::<f64>();
            }
        }
        let mut sum = Lanes::ZERO;
        for (index, moments) in chunk.moments.iter().enumerate() {
            sum += trials(moments, block(ns, index), block(ps, index));
        }
        ways + sum.sum()
    }

    pub(super) fn negative_binomial(chunk: &Chunk, columns: &Columns<2>, memo: &mut Memo) -> f64 {
        let [alphas, betas] = *columns;
        let Some(tally) = chunk.tally.as_ref().filter(|tally| tally.greatest <= LARGEST_COUNT) else {
            return f64::NAN;
        };
        let mut ln_gamma_of = |alpha| memo.get(alpha, |alpha| ln_gamma(within(alpha, TINY, LARGEST_COUNT)));
        let mut ways = -tally.ln_factorials;
        if is_shared(chunk, alphas) {
            let base = ln_gamma_of(alphas[0]);
            if base.is_nan() {
                return f64::NAN;
            }
            for &(k, frequency) in &tally.frequencies {
                ways += frequency * (ln_gamma(alphas[0] + k) - base);
            }
        } else {
            for (group, &alpha) in alphas[..chunk.len()].iter().enumerate() {
                let base = ln_gamma_of(alpha);
                ways += chunk.values(group).iter().map(|&k| ln_gamma(alpha + k) - base).sum::<f64>();
            }
        }
        let mut sum = Lanes::ZERO;
        for (index, moments) in chunk.moments.iter().enumerate() {
            let alpha = block(alphas, index);
            let beta = block(betas, index).map(ordinary);
            sum += moments.count * (alpha * ln_1p(Lanes::splat(1.0) / beta) + moments.mean * ln_1p(beta));
        }
        ways - sum.sum()
    }
}

#[inline(always)]
fn gaussian(chunk: &Chunk, moments: &[Moments], &[means, sds]: &Columns<2>, memo: &mut Memo) -> f64 {
    let mut sum = Lanes::ZERO;
    if is_shared(chunk, sds) {
        let sd = ordinary(sds[0]);
        let log_sd = memo.get(sd, f64::ln);
        for (moments, mean) in moments.iter().zip(means.as_chunks().0) {
            sum += squared_distance(moments, Lanes(*mean), chunk.is_single);
        }
        return sum.sum() * (-0.5 / (sd * sd)) - chunk.count * (log_sd + LN_ROOT_TAU);
    }
    for ((moments, mean), sd) in moments.iter().zip(means.as_chunks().0).zip(sds.as_chunks().0) {
        sum += squared_distance(moments, Lanes(*mean), chunk.is_single) / (Lanes(*sd) * Lanes(*sd));
    }
    -0.5 * sum.sum() - sum_logs(chunk, sds) - chunk.count * LN_ROOT_TAU
}

/// The sum, over all values, of the logarithm of their group's argument.
#[inline(always)]
fn sum_logs(chunk: &Chunk, column: &[f64]) -> f64 {
    let blocks = || chunk.moments.iter().zip(column.as_chunks().0);
    if chunk.is_single {
        // One logarithm serves a whole lane, whose sixteen factors cannot leave the normal range.
        let mut product = Lanes::splat(1.0);
        for (moments, factor) in blocks() {
            let factor = Lanes(*factor).map(|factor| within(factor, 1e-18, 1e18));
            product =
                product * factor.zip(moments.count, |factor, count| if count > 0.0 { factor } else { 1.0 });
        }
        if product.sum().is_finite() {
            return product.ln().sum();
        }
    }
    let mut sum = Lanes::ZERO;
    for (moments, factor) in blocks() {
        sum += moments.count * ln(Lanes(*factor));
    }
    sum.sum()
}

/// Σ (x − centre)² for each group.
#[inline(always)]
fn squared_distance(moments: &Moments, centre: Lanes, is_single: bool) -> Lanes {
    let gap = moments.mean - centre;
    if is_single {
        return moments.count * gap * gap;
    }
    let gap = gap + moments.mean_rest;
    moments.count * gap * gap + moments.squares
}

/// Σ x ln p + (n − x) ln(1 − p) for each group.
#[inline(always)]
fn trials(moments: &Moments, n: Lanes, p: Lanes) -> Lanes {
    moments.count * (moments.mean * ln(p) + (n - moments.mean - moments.mean_rest) * ln_1p(p * -1.0))
}

/// The sum, over all values, of a costly `function` of their group's argument.
#[inline(always)]
fn sum_over_values(chunk: &Chunk, column: &[f64], memo: &mut Memo, function: impl Fn(f64) -> f64) -> f64 {
    if is_shared(chunk, column) {
        return chunk.count * memo.get(column[0], function);
    }
    (0..chunk.len()).map(|group| chunk.values(group).len() as f64 * memo.get(column[group], &function)).sum()
}

/// Whether all groups have the same argument.
#[inline(always)]
pub(super) fn is_shared(chunk: &Chunk, column: &[f64]) -> bool {
    let first = column[0].to_bits();
    let (blocks, rest) = column[..chunk.len()].as_chunks::<WIDTH>();
    let mut differences = [0; WIDTH];
    for block in blocks {
        keep_lanes();
        for lane in 0..WIDTH {
            differences[lane] |= block[lane].to_bits() ^ first;
        }
    }
    std::hint::black_box(differences).into_iter().fold(0, |all, bits| all | bits) == 0
        && rest.iter().all(|x| x.to_bits() == first)
}

#[inline(always)]
fn block(column: &[f64], index: usize) -> Lanes {
    Lanes(column.as_chunks().0[index])
}

#[inline(always)]
fn within(x: f64, low: f64, high: f64) -> f64 {
    if (x >= low) & (x <= high) { x } else { f64::NAN }
}

#[inline(always)]
fn ordinary(x: f64) -> f64 {
    within(x, TINY, HUGE)
}

/// The logarithm, or NaN for an argument out of the ordinary.
#[inline(always)]
fn ln(x: Lanes) -> Lanes {
    x.ln() + (x.map(ordinary) - x)
}

/// ln(1 + x); the second term restores what rounding took from the sum.
#[inline(always)]
fn ln_1p(x: Lanes) -> Lanes {
    let sum = x + 1.0;
    ln(sum) + (x - (sum - 1.0)) / sum
}
