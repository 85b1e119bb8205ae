//! Tighter tolerances for all solves on a thread. A fit sets them from outside the model, which makes its
//! solves where the sampler cannot see them.

use std::cell::Cell;

use crate::OdeError;
use crate::tolerance::Tolerance;

/// Changes whenever the solver gives other digits.
pub const REVISION: u32 = 2;

/// The last takes the default tolerance close to rounding.
const LAST_LEVEL: u8 = 3;
/// A hundredth of the error takes 2.5 times the steps at order 5, and more where the order drops.
const TIGHTENED_BUDGET: usize = 10;

/// How many times the tolerances are divided by a hundred.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rigour(pub u8);

impl Rigour {
    /// A hundred times tighter, unless rounding would defeat that.
    pub fn next(self) -> Option<Self> {
        (self.0 < LAST_LEVEL).then_some(Self(self.0 + 1))
    }
}

#[derive(Clone, Copy)]
struct InForce {
    rigour: Rigour,
    is_cross_check: bool,
}

thread_local! {
    static IN_FORCE: Cell<InForce> = const { Cell::new(InForce { rigour: Rigour(0), is_cross_check: false }) };
    /// The adaptive solves so far.
    static SOLVES: Cell<u64> = const { Cell::new(0) };
}

/// Puts back what was in force, also after a panic.
struct Restore(InForce);

impl Drop for Restore {
    fn drop(&mut self) {
        IN_FORCE.set(self.0);
    }
}

/// Runs `work` with every adaptive solve on this thread at `rigour`. The default changes nothing.
#[inline]
pub fn with_rigour<T>(rigour: Rigour, work: impl FnOnce() -> T) -> T {
    let _restore = (rigour != Rigour::default())
        .then(|| Restore(IN_FORCE.replace(InForce { rigour, ..IN_FORCE.get() })));
    work()
}

/// Runs `work` with every adaptive solve on this thread a hundred times tighter than it would be, and by
/// a second solver where that can. It says whether there was such a solve.
pub fn cross_checked<T>(work: impl FnOnce() -> T) -> (T, bool) {
    let _restore = Restore(IN_FORCE.replace(InForce { is_cross_check: true, ..IN_FORCE.get() }));
    with_solves_seen(work)
}

/// Runs `work`, and says whether it made an adaptive solve on this thread.
pub fn with_solves_seen<T>(work: impl FnOnce() -> T) -> (T, bool) {
    let solves_before = SOLVES.get();
    let result = work();
    (result, SOLVES.get() > solves_before)
}

/// How one attempt at a solve is made.
#[derive(Clone, Copy)]
pub(crate) struct Method {
    pub tolerance: Tolerance,
    pub budget_factor: usize,
    /// How many times more closely than by default inputs and triggers are looked at.
    pub fineness: f64,
    /// Whether the answer is to come from ode_solvers where that can give it.
    pub is_second_opinion: bool,
}

/// Calls `solve` as tightly as is in force. If that fails, it is loosened tenfold at a time, so that no
/// point is lost which can be solved as it was set.
#[inline(always)]
pub(crate) fn solve_as_in_force<T>(
    tolerance: Tolerance,
    solve: impl Fn(Method) -> Result<T, OdeError>,
) -> Result<T, OdeError> {
    let InForce { rigour, is_cross_check } = IN_FORCE.get();
    SOLVES.set(SOLVES.get() + 1);
    let decades = 2 * (i32::from(rigour.0) + i32::from(is_cross_check));
    let method = |decades: i32| Method {
        tolerance: tolerance.divided_by(10_f64.powi(decades)),
        budget_factor: TIGHTENED_BUDGET,
        fineness: f64::from(1 + 3 * decades * decades),
        is_second_opinion: is_cross_check,
    };
    match (1..=decades).rev().find_map(|decades| solve(method(decades)).ok()) {
        Some(solution) => Ok(solution),
        None => solve(Method { tolerance, budget_factor: 1, fineness: 1.0, is_second_opinion: false }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Ode, linear};

    fn errors() -> [f64; 3] {
        let swing = Ode::new(|_t, [x, v]| [v, -x], [1.0, 0.0]);
        let epidemic = Ode::new(|_t, [s, i]| [-2.0 * s * i, 2.0 * s * i - i], [0.9, 0.1]);
        let [s, _] = epidemic.steady_state().unwrap();
        [
            swing.solve([20.0]).unwrap()[0][0] - f64::cos(20.0),
            swing.tolerance(1e-4, 1e-4).max_steps(60).solve([20.0]).unwrap()[0][0] - f64::cos(20.0),
            s - 0.9 * (2.0 * (s - 1.0)).exp(),
        ]
    }

    #[test]
    fn a_check_tightens_every_adaptive_solve() {
        let (plain, (tight, has_solved)) = (errors(), cross_checked(errors));
        assert!(has_solved);
        assert!(
            plain.iter().zip(tight).all(|(plain, tight)| tight.abs() < 0.1 * plain.abs()),
            "{plain:?} {tight:?}"
        );
        assert!(!cross_checked(|| linear([[1.0]], [1.0], [1.0])).1);
        assert!(cross_checked(|| cross_checked(errors)).1);
    }

    #[test]
    fn a_check_ends_with_a_panic() {
        let plain = errors();
        assert!(std::panic::catch_unwind(|| cross_checked(|| panic!("in the model"))).is_err());
        assert_eq!(errors(), plain);
    }

    #[test]
    fn a_check_fails_no_solve_that_can_succeed() {
        let jump = Ode::new(|t, [_]| [if t < 1.0 { 0.0 } else { 1.0 }], [0.0]);
        let powers = (8..20).map(|power| jump.clone().tolerance(1e-6, 0.1_f64.powi(power)));
        for ode in powers.filter(|ode| ode.solve([2.0]).is_ok()) {
            assert!(cross_checked(|| ode.solve([2.0])).0.is_ok());
        }
    }
}
