//! Tests of a distribution's arguments.

#[inline]
pub(super) fn is_positive(x: f64) -> bool {
    x > 0.0 && x < f64::INFINITY
}

/// The cast spares a library call on processors with no rounding instruction.
#[inline]
pub(super) fn is_whole(x: f64) -> bool {
    x as i64 as f64 == x || x.abs() > 1e18 && x.is_finite()
}

#[inline]
pub(super) fn is_probability(p: f64) -> bool {
    (0.0..=1.0).contains(&p)
}

/// Whether `values` are at least 0 and sum to 1, to Stan's tolerance.
#[inline]
pub(super) fn is_simplex(values: &[f64]) -> bool {
    values.iter().all(|&value| value >= 0.0) && (values.iter().sum::<f64>() - 1.0).abs() <= 1e-8
}
