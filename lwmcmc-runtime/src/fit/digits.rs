//! Numbers as people read them.

/// `value` to about `digits` significant digits.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    match value.abs() {
        _ if value.is_nan() => "-".to_owned(),
        size if size == 0.0 || size.is_infinite() => value.to_string(),
        size if size < 1e-3 || size >= 10f64.powi(digits.max(6) as i32) => format!("{value:.*e}", digits - 1),
        size => format!("{value:.*}", (digits as f64 - 1.0 - size.log10().floor()).max(0.0) as usize),
    }
}

/// `value` with the digits that show its place within `spread`, and at least four.
pub(super) fn within_spread(value: f64, spread: f64) -> String {
    let digits = value.abs().log10().floor() - spread.log10().floor() + 3.0;
    significant(value, if digits.is_finite() { digits.clamp(4.0, 17.0) as usize } else { 4 })
}
