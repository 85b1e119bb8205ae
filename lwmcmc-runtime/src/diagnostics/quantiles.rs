//! Quantiles of a sample.

/// The `p` quantile of increasing values, interpolated as NumPy and R do by default.
///
/// It is NaN if there are no values or `p` is outside [0, 1].
pub fn quantile(sorted: &[f64], p: f64) -> f64 {
    quantile_by(sorted.len(), |rank| sorted[rank], p)
}

/// The same for `count` values, where `at` gives the one that has so many before it.
pub(super) fn quantile_by(count: usize, at: impl Fn(usize) -> f64, p: f64) -> f64 {
    if count == 0 || !(0.0..=1.0).contains(&p) {
        return f64::NAN;
    }
    let position = p * (count - 1) as f64;
    let low = at(position as usize);
    let high = at(position.ceil() as usize);
    let weight = position.fract();
    if low == high {
        low
    } else if (high - low).is_finite() {
        low + weight * (high - low)
    } else {
        (1.0 - weight) * low + weight * high
    }
}

/// The middle value, or the upper of two. It is −∞ if there are none.
pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() {
        f64::NEG_INFINITY
    } else {
        *values.select_nth_unstable_by(middle, f64::total_cmp).1
    }
}

/// The standard deviation, unless far outliers make that useless.
pub(crate) fn robust_spread(mut values: Vec<f64>) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let deviation = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
    let mut ranked = |level: f64| *values.select_nth_unstable_by((level * count) as usize, f64::total_cmp).1;
    let bulk = 0.6 * (ranked(0.95) - ranked(0.05));
    if bulk > 0.0 && (bulk < deviation || deviation.is_nan()) { bulk } else { deviation }
}
