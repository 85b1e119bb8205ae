//! Functions that models often need, written to keep their digits far from 0.
//!
//! ```
//! # use lwmcmc_dist as lwmcmc;
//! use lwmcmc::math::{inv_logit, logit};
//!
//! assert!((inv_logit(logit(0.25)) - 0.25).abs() < 1e-15);
//! ```

/// The logistic function, 1 / (1 + e⁻ˣ), which turns log odds into a probability.
#[inline]
pub fn inv_logit(x: f64) -> f64 {
    let small = (-x.abs()).exp();
    (if x > 0.0 { 1.0 } else { small }) / (1.0 + small)
}

/// The log odds of a probability, ln(p / (1 − p)).
#[inline]
pub fn logit(p: f64) -> f64 {
    p.ln() - (-p).ln_1p()
}

/// ln(1 + eˣ), also called the softplus.
#[inline]
pub fn log1p_exp(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// The log of [`inv_logit`]. The log of its complement is `log_inv_logit(-x)`.
#[inline]
pub fn log_inv_logit(x: f64) -> f64 {
    -log1p_exp(-x)
}

/// ln Σ exp(term): −∞ for no terms, and NaN if any is NaN.
pub fn log_sum_exp(terms: &[f64]) -> f64 {
    let largest = terms.iter().fold(f64::NEG_INFINITY, |a, &b| if b > a || b.is_nan() { b } else { a });
    if !largest.is_finite() {
        return largest;
    }
    largest + terms.iter().map(|term| (term - largest).exp()).sum::<f64>().ln()
}

/// Probabilities in proportion to the exponentials of `logs`.
pub fn softmax(logs: &[f64]) -> Vec<f64> {
    let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let total: f64 = logs.iter().map(|log| (log - largest).exp()).sum();
    logs.iter().map(|log| (log - largest).exp() / total).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::LN_2;

    use super::*;

    #[test]
    fn log_sum_exp_keeps_extremes() {
        assert_eq!(log_sum_exp(&[1000.0, 1000.0]), 1000.0 + LN_2);
        assert_eq!(log_sum_exp(&[]), f64::NEG_INFINITY);
        assert_eq!(log_sum_exp(&[f64::NEG_INFINITY, 2.0]), 2.0);
        assert!(log_sum_exp(&[f64::NAN, f64::NEG_INFINITY]).is_nan());
        assert_eq!(softmax(&[1e20, f64::NEG_INFINITY, 1e20]), [0.5, 0.0, 0.5]);
    }

    #[test]
    fn the_logistic_functions_keep_their_tails() {
        for x in [-700.0, -40.0, -1.0, 0.5, 3.0] {
            assert!((logit(inv_logit(x)) / x - 1.0).abs() < 1e-14);
            assert!((log_inv_logit(x) / inv_logit(x).ln() - 1.0).abs() < 1e-14);
        }
        assert_eq!([-1e3, 0.0, 1e3].map(log1p_exp), [0.0, LN_2, 1e3]);
        assert_eq!([log_inv_logit(50.0), inv_logit(f64::INFINITY)], [-(-50f64).exp(), 1.0]);
        assert!([inv_logit, logit, log1p_exp].iter().all(|function| function(f64::NAN).is_nan()));
    }
}
