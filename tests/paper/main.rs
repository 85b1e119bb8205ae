//! The paper's algorithms and results, through the public interface.

mod balance;
mod divergence;
mod exact;
mod filament;
mod hypercube;
mod particles;
mod refusals;
mod replicas;
mod small;

/// For figures that are exact but for rounding.
#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found:e} is not {expected:e}");
}

/// A right estimate with a normal error fails once in 16,000.
#[track_caller]
fn assert_covers(estimate: lwmcmc::analysis::Estimate, truth: f64) {
    assert!((estimate.value - truth).abs() <= 4.0 * estimate.error, "{estimate} misses {truth}");
}
