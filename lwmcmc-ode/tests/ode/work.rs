//! Pinned counts of right-hand-side evaluations. The systems use only arithmetic, so the counts do
//! not depend on the platform's mathematical library. They include the search for missed inputs, which the
//! compiler removes where a right-hand side ignores the time and counts nothing.

use std::cell::Cell;

use lwmcmc_ode as ode;

use crate::grid;

fn evaluations<const N: usize>(
    rhs: impl Fn(f64, [f64; N]) -> [f64; N],
    y0: [f64; N],
    times: &[f64],
) -> (u32, bool) {
    let count = Cell::new(0);
    let counted = |t, y| {
        count.set(count.get() + 1);
        rhs(t, y)
    };
    let solved = ode::solve(counted, y0, times).is_ok();
    (count.get(), solved)
}

#[test]
fn transfection_costs_the_same_for_any_number_of_outputs() {
    for times in [grid(180, 1.0 / 6.0), vec![30.0]] {
        assert_eq!(evaluations(|_t, [m, g]| [-0.3 * m, 0.8 * m - 0.05 * g], [1.0, 0.0], &times), (770, true));
    }
}

#[test]
fn lynx_and_hare() {
    let rhs = |_t, [u, v]: [f64; 2]| [(0.55 - 0.028 * v) * u, (0.024 * u - 0.8) * v];
    assert_eq!(evaluations(rhs, [34.0, 5.9], &grid(20, 1.0)), (927, true));
}

#[test]
fn stiffness_is_found_early() {
    assert_eq!(evaluations(|t, [y]| [-1e9 * (y - 1.0 / (1.0 + t))], [1.0], &grid(10, 1.0)), (850, true));
}

#[test]
fn the_explicit_method_returns_when_stiffness_ends() {
    let rhs = |t: f64, [y, x, v]: [f64; 3]| [-1e6 / (1.0 + (t * t) * (t * t) * (t * t)) * (y - x), v, -x];
    assert_eq!(evaluations(rhs, [1.0, 1.0, 0.0], &[200.0]), (7713, true));
}

#[test]
fn hopeless_points_are_cheap() {
    assert_eq!(evaluations(|_t, [_]| [f64::NAN], [1.0], &[1.0]), (1, false));
    assert_eq!(evaluations(|_t, [y]| [y * y], [1.0], &[2.0]), (1927, false));
}
