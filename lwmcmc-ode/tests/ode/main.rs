//! The ODE interface, as its users see it.

mod accuracy;
mod boehm;
mod events;
mod failures;
mod hidden;
mod jacobians;
mod lanes;
mod linear;
mod network;
mod regimen;
mod steady;
mod stiffness;
mod triggers;
mod units;
mod work;

use lwmcmc_base::random::Random;

/// The times at which a solve looks for an input that its steps missed.
const SEARCH: usize = 524;

/// Runs `$check` with `$ode` bound to the system in its fixed-size form, and then in its dynamic one.
macro_rules! in_both_forms {
    ($rhs:expr, $y0:expr, |$ode:ident| $check:expr) => {{
        let (rhs, y0) = $crate::typed($rhs, $y0);
        let $ode = || lwmcmc_ode::Ode::new(&rhs, y0);
        $check;
        let on_slices =
            |t: f64, y: &[f64], dy: &mut [f64]| dy.copy_from_slice(&rhs(t, y.try_into().unwrap()));
        let $ode = || lwmcmc_ode::Ode::dynamic(&on_slices, y0);
        $check;
    }};
}
use in_both_forms;

fn typed<const N: usize, F: Fn(f64, [f64; N]) -> [f64; N]>(rhs: F, y0: [f64; N]) -> (F, [f64; N]) {
    (rhs, y0)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "found {found:?}, expected {expected:?} ± {tolerance:?}");
}

/// `count` times, `gap` apart, the first at `gap`.
fn grid(count: u32, gap: f64) -> Vec<f64> {
    (1..=count).map(|k| f64::from(k) * gap).collect()
}

/// Numbers whose logarithms are uniform between `-decades` and `decades`.
fn log_uniform<const N: usize>(random: &mut Random, decades: f64) -> [f64; N] {
    std::array::from_fn(|_| 10_f64.powf(decades * (2.0 * random.uniform() - 1.0)))
}
