//! What Python calls, through ctypes.

use std::ffi::{CStr, c_char};
use std::slice;

use crate::Data;

/// Null if the text is malformed. The data lives as long as the process.
///
/// # Safety
/// `text` is a null-terminated string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn load(text: *const c_char) -> Option<&'static Data> {
    // SAFETY: the caller's promise.
    let text = unsafe { CStr::from_ptr(text) };
    Some(Box::leak(Box::new(Data::parse(text.to_str().ok()?)?)))
}

/// The log density at each row of `points`, or its log-likelihood alone.
///
/// # Safety
/// `data` came from [`load`], `points` holds `count` rows of `dimension` numbers, and `out` is
/// separate room for `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn log_densities(
    data: &Data,
    with_prior: bool,
    points: *const f64,
    count: usize,
    dimension: usize,
    out: *mut f64,
) {
    // SAFETY: the caller's promise.
    let (points, out) =
        unsafe { (slice::from_raw_parts(points, count * dimension), slice::from_raw_parts_mut(out, count)) };
    for (point, out) in points.chunks_exact(dimension).zip(out) {
        *out = if with_prior { data.log_density(point) } else { data.log_likelihood(point) };
    }
}
