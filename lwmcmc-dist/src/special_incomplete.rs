//! The regularised incomplete gamma and beta functions, on the log scale.
//!
//! Each computes its smaller tail directly, and the larger as the complement.

use super::special::{LN_ROOT_TAU, beta_term, deviance, mills_ratio, poisson_term};
use super::tail::Tail;

/// Arguments up to 1e15 need fewer terms than this.
const MOST_TERMS: u32 = 2_000_000;

/// The log of a tail of Gamma(shape, 1) at x ≥ 0.
pub(super) fn gamma_log_tail(shape: f64, x: f64, tail: Tail) -> f64 {
    if x == f64::INFINITY {
        tail.given_upper(f64::NEG_INFINITY)
    } else if shape > 1e6 && (x / shape - 1.0).abs() < 0.01 {
        gamma_near_large_mean(shape, x, tail)
    } else if x < shape + 1.0 && x - shape < 1.0 {
        tail.given_lower(poisson_term(shape, x) + gamma_series(shape, x).ln_1p())
    } else {
        let gap = x - shape + 1.0;
        let fraction = continued_fraction(1.0, |m| (m * ((shape - m) / gap) / gap, 1.0 + 2.0 * m / gap));
        tail.given_upper(poisson_term(shape, x) + shape.ln() - gap.ln() - fraction.ln())
    }
}

/// Σ xᵐ / ((shape + 1) ⋯ (shape + m)) over m ≥ 1.
fn gamma_series(shape: f64, x: f64) -> f64 {
    let mut term = 1.0;
    let mut sum = 0.0;
    for m in 1..MOST_TERMS {
        term *= x / (shape + f64::from(m));
        sum += term;
        if term <= sum * 1e-17 {
            break;
        }
    }
    sum
}

/// Temme's uniform expansion, for where the series and the fraction need √shape terms.
fn gamma_near_large_mean(shape: f64, x: f64, tail: Tail) -> f64 {
    let exponent = deviance(shape, x);
    let z = (2.0 * exponent).sqrt();
    let eta = z.copysign(x - shape) / shape.sqrt();
    let first = -1.0 / 3.0 + eta * (1.0 / 12.0 + eta * (-2.0 / 135.0 + eta * (1.0 / 864.0 + eta / 2835.0)));
    let correction = (first - (1.0 / 540.0 + eta / 288.0) / shape) / shape.sqrt();
    let log_tail = |correction: f64| -exponent - LN_ROOT_TAU + (mills_ratio(z) + correction).ln();
    if x < shape { tail.given_lower(log_tail(-correction)) } else { tail.given_upper(log_tail(correction)) }
}

/// The log of a tail of Beta(a, b) at x. Both x and y = 1 − x are given, to keep their digits.
pub(super) fn beta_log_tail(a: f64, b: f64, x: f64, y: f64, tail: Tail) -> f64 {
    if x * (b + 1.0) < y * (a + 1.0) {
        tail.given_lower(beta_below_mean(a, b, x, y))
    } else {
        tail.given_upper(beta_below_mean(b, a, y, x))
    }
}

/// DiDonato and Morris's fraction, which unlike the textbook one holds for huge a and x near 1.
fn beta_below_mean(a: f64, b: f64, x: f64, y: f64) -> f64 {
    let gap = a * y - b * x + 1.0;
    let fraction = continued_fraction(a / (a + 1.0), |m| {
        let width = a + (2.0 * m - 1.0);
        let shared = m * ((b - m) * x / gap);
        let numerator = (a + (m - 1.0)) / width * ((a + b + (m - 1.0)) * x / width / gap) * shared;
        let last = (a + m) / (width + 2.0) * (1.0 + m * (1.0 + y) / gap);
        (numerator, m / gap + shared / width + last)
    });
    beta_term(a, b, x, y) - gap.ln() - fraction.ln()
}

/// first + a₁/(b₁ + a₂/(b₂ + …)) by Lentz's method, where `terms(m)` is (aₘ, bₘ).
fn continued_fraction(first: f64, terms: impl Fn(f64) -> (f64, f64)) -> f64 {
    let nonzero = |value: f64| if value == 0.0 { 1e-300 } else { value };
    let mut value = first;
    let mut numerators = first;
    let mut denominators = 0.0;
    for m in 1..MOST_TERMS {
        let (a, b) = terms(f64::from(m));
        numerators = nonzero(b + a / numerators);
        denominators = 1.0 / nonzero(b + a * denominators);
        let change = numerators * denominators;
        value *= change;
        if (change - 1.0).abs() <= 2.0 * f64::EPSILON || change.is_nan() {
            return value;
        }
    }
    f64::NAN
}
