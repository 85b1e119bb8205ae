//! Quantiles of a sample.

/// The `p` quantile of increasing values, interpolated as NumPy and R do by default.
///
/// It is NaN if there are no values or `p` is outside [0, 1].
pub fn quantile(sorted: &[f64], p: f64) -> f64 {
    if sorted.is_empty() || !(0.0..=1.0).contains(&p) {
        return f64::NAN;
    }
    let position = p * (sorted.len() - 1) as f64;
    let (low, high) = (sorted[position as usize], sorted[position.ceil() as usize]);
    let weight = position.fract();
    if low == high {
        low
    } else if (high - low).is_finite() {
        low + weight * (high - low)
    } else {
        (1.0 - weight) * low + weight * high
    }
}
