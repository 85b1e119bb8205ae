//! Special functions, on the log scale.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::sync::LazyLock;

pub(super) use libm::lgamma as ln_gamma;

pub use crate::math::log_sum_exp;

/// ln √(2π).
pub(super) const LN_ROOT_TAU: f64 = 0.918_938_533_204_672_8;

/// Below this, sums of ln Γ lose too few digits to need the saddle-point forms.
pub(super) const MODERATE: f64 = 1024.0;

/// ln(eᵃ + eᵇ).
#[inline]
pub(super) fn log_add_exp(a: f64, b: f64) -> f64 {
    let (large, small) = if a > b { (a, b) } else { (b, a) };
    if small == f64::NEG_INFINITY || large == f64::INFINITY && !small.is_nan() {
        large
    } else {
        large + (small - large).exp().ln_1p()
    }
}

/// ln(eᵃ − eᵇ), or −∞ when `b` is not the smaller.
#[inline]
pub(super) fn log_diff_exp(a: f64, b: f64) -> f64 {
    if b >= a { f64::NEG_INFINITY } else { a + log_complement(b - a) }
}

/// ln(1 − p) from ln p.
#[inline]
pub(super) fn log_complement(log_p: f64) -> f64 {
    if log_p >= 0.0 {
        f64::NEG_INFINITY
    } else if log_p > -LN_2 {
        (-log_p.exp_m1()).ln()
    } else {
        (-log_p.exp()).ln_1p()
    }
}

/// `factor · log`, where 0 · ∞ is 0.
#[inline]
pub(super) fn times_log(factor: f64, log: f64) -> f64 {
    if factor == 0.0 { 0.0 } else { factor * log }
}

/// ln(a / b), also where the ratio is close to 1, overflows or underflows.
#[inline]
pub(super) fn ln_ratio(a: f64, b: f64) -> f64 {
    match a / b {
        0.5..2.0 => ((a - b) / b).ln_1p(),
        ratio if ratio.is_normal() => ratio.ln(),
        _ => a.ln() - b.ln(),
    }
}

/// ln(1 + (x / scale)²), also where the square overflows.
#[inline]
pub(super) fn ln_1p_square(x: f64, scale: f64) -> f64 {
    let z = x / scale;
    // The quotient restores what rounding took from the sum, in less time than `ln_1p` takes.
    let square = z * z;
    let sum = 1.0 + z * z;
    if z.abs() < 1e100 { sum.ln() + (square - (sum - 1.0)) / sum } else { 2.0 * (x.abs().ln() - scale.ln()) }
}

/// ln k! for a whole k ≥ 0.
#[inline]
pub(super) fn ln_factorial(k: f64) -> f64 {
    static TABLE: LazyLock<[f64; MODERATE as usize]> =
        LazyLock::new(|| std::array::from_fn(|k| ln_gamma(k as f64 + 1.0)));
    TABLE.get(k as u32 as usize).copied().unwrap_or_else(|| ln_gamma(k + 1.0))
}

/// ln k! less Stirling's approximation of it.
fn stirling_error(k: f64) -> f64 {
    if k < 16.0 {
        return ln_gamma(k + 1.0) - (k + 0.5) * k.ln() + k - LN_ROOT_TAU;
    }
    let r = 1.0 / (k * k);
    (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r * (1.0 / 1680.0 - r / 1188.0)))) / k
}

/// k ln(k / mean) + mean − k, without its cancellation near the mean.
pub(super) fn deviance(k: f64, mean: f64) -> f64 {
    let v = 0.5 * (k - mean) / (0.5 * k + 0.5 * mean);
    if v.abs() >= 0.1 {
        return k * ln_ratio(k, mean) + (mean - k);
    }
    let series = (1..=9).rev().fold(0.0, |sum, j| (sum + 1.0 / f64::from(2 * j + 1)) * v * v);
    (k - mean) * v + 2.0 * v * series * k
}

/// ln(rateᵏ e^−rate / k!) for any real k ≥ 0. Large k takes Loader's saddle-point form.
pub(super) fn poisson_term(k: f64, rate: f64) -> f64 {
    if rate == f64::INFINITY {
        f64::NEG_INFINITY
    } else if k < 16.0 {
        times_log(k, rate.ln()) - rate - ln_gamma(k + 1.0)
    } else {
        -stirling_error(k) - deviance(k, rate) - 0.5 * k.ln() - LN_ROOT_TAU
    }
}

/// ln(pᵃ qᵇ / B(a, b)) for positive a and b. Both p and q = 1 − p are given, to keep their digits.
pub(super) fn beta_term(a: f64, b: f64, p: f64, q: f64) -> f64 {
    let n = a + b;
    let stirling = stirling_error(n) - stirling_error(a) - stirling_error(b);
    stirling - deviance(a, n * p) - deviance(b, n * q) + 0.5 * (a.ln() + b.ln() - n.ln()) - LN_ROOT_TAU
}

/// ln B(a, b).
pub(super) fn ln_beta(a: f64, b: f64) -> f64 {
    let small = a.min(b);
    let large = a.max(b);
    let n = a + b;
    if large < 16.0 {
        return ln_gamma(a) + ln_gamma(b) - ln_gamma(n);
    }
    let stirling = stirling_error(large) - stirling_error(n);
    ln_gamma(small) + stirling - (large - 0.5) * (small / large).ln_1p() + small * (1.0 - n.ln())
}

/// ln Φ(z).
#[inline]
pub(super) fn normal_log_cdf(z: f64) -> f64 {
    if z > 0.0 {
        (-0.5 * libm::erfc(z * FRAC_1_SQRT_2)).ln_1p()
    } else if z > -35.0 {
        (0.5 * libm::erfc(-z * FRAC_1_SQRT_2)).ln()
    } else {
        -0.5 * z * z - LN_ROOT_TAU + mills_ratio(-z).ln()
    }
}

/// Φ(−z) / φ(z) for z ≥ 0.
pub(super) fn mills_ratio(z: f64) -> f64 {
    if z < 35.0 {
        return 0.5 * libm::erfc(z * FRAC_1_SQRT_2) * (0.5 * z * z + LN_ROOT_TAU).exp();
    }
    (1..=7).rev().fold(1.0, |sum, j| 1.0 - sum * f64::from(2 * j - 1) / (z * z)) / z
}

/// About the mean and the variance of the log of a Gamma(`shape`, 1) variable.
pub(super) fn log_gamma_moments(shape: f64) -> (f64, f64) {
    ((shape + 0.5).ln() - 1.0 / shape, 1.0 / (shape + 0.5) + shape.powi(-2))
}

/// The log density of a standard Student t at 0.
pub(super) fn student_log_peak(nu: f64) -> f64 {
    // Degrees of freedom are most often a small, fixed, whole number.
    static TABLE: LazyLock<[f64; 32]> =
        LazyLock::new(|| std::array::from_fn(|index| peak(index as f64 + 1.0)));
    fn peak(nu: f64) -> f64 {
        -ln_beta(0.5 * nu, 0.5) - 0.5 * nu.ln()
    }
    if (1.0..=32.0).contains(&nu) && nu == nu.floor() { TABLE[nu as usize - 1] } else { peak(nu) }
}
