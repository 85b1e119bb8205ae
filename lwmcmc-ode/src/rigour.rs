//! Other tolerances for all solves on a thread. A fit sets them from outside the model, which makes its
//! solves where the sampler cannot see them.

use std::cell::Cell;

use crate::settings::Settings;
use crate::tolerance::Tolerance;
use crate::{OdeError, lanes};

/// Changes whenever the solver gives other digits.
pub const REVISION: u32 = 4;

/// This takes the default tolerance close to rounding.
const TIGHTEST: i8 = 12;
/// A hundredth of the error takes 2.5 times the steps at order 5, and more where the order drops.
const TIGHTENED_BUDGET: usize = 10;

/// How many times the tolerances are divided by √10. Below 0 it loosens those that the user has not set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rigour(pub i8);

impl Rigour {
    /// The loosest for a solve that is not in lanes. Beyond it, a closure's inputs are too easily missed.
    pub const LOOSEST_ALONE: Self = Self(-4);

    /// What multiplies a relative tolerance.
    fn factor(self) -> f64 {
        10f64.sqrt().powi(-i32::from(self.0))
    }

    /// A hundred times tighter, unless rounding would defeat that.
    pub fn next(self) -> Option<Self> {
        (self.0 < TIGHTEST).then(|| Self((self.0.max(0) + 4).min(TIGHTEST)))
    }
}

#[derive(Clone, Copy)]
struct InForce {
    rigour: Rigour,
    check: Option<Check>,
}

/// Solves a hundred times more tightly, and never in lanes.
#[derive(Clone, Copy, PartialEq)]
pub enum Check {
    /// By the usual solver.
    Tight,
    /// By a second solver where that can, which takes several times as long.
    Cross,
}

thread_local! {
    static IN_FORCE: Cell<InForce> = const { Cell::new(InForce { rigour: Rigour(0), check: None }) };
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

/// Runs `work` under [`Check::Cross`].
pub fn cross_checked<T>(work: impl FnOnce() -> T) -> (T, bool) {
    checked(Check::Cross, work)
}

/// Runs `work` with every adaptive solve on this thread under `check`. It says whether there was such a solve.
pub fn checked<T>(check: Check, work: impl FnOnce() -> T) -> (T, bool) {
    let _restore = Restore(IN_FORCE.replace(InForce { check: Some(check), ..IN_FORCE.get() }));
    with_solves_seen(work)
}

/// Runs `work`, and says whether it made an adaptive solve on this thread.
pub fn with_solves_seen<T>(work: impl FnOnce() -> T) -> (T, bool) {
    let solves_before = SOLVES.get();
    let result = work();
    (result, SOLVES.get() > solves_before)
}

/// `tolerance` at the rigour that is in force, for solves in lanes. In a check there is none, since that
/// needs the other solver.
pub fn for_lanes(tolerance: lanes::Tolerance) -> Option<lanes::Tolerance> {
    let InForce { rigour, check } = IN_FORCE.get();
    if check.is_some() {
        return None;
    }
    SOLVES.set(SOLVES.get() + 1);
    let factor = rigour.factor();
    let absolute = tolerance.absolute.map(|absolute| absolute * factor.min(1.0));
    Some(lanes::Tolerance { relative: (tolerance.relative * factor).max(1e-13), absolute })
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

/// Calls `solve` as tightly as is in force. If that fails, it goes back toward the tolerance that was set, so
/// that no point is lost which can be solved with that.
#[inline(always)]
pub(crate) fn solve_as_in_force<T>(
    &Settings { tolerance, is_tolerance_free, .. }: &Settings,
    solve: impl Fn(Method) -> Result<T, OdeError>,
) -> Result<T, OdeError> {
    let InForce { rigour, check } = IN_FORCE.get();
    SOLVES.set(SOLVES.get() + 1);
    let decades = (i32::from(rigour.0.max(0)) + 1) / 2 + 2 * i32::from(check.is_some());
    let method = |decades: i32| Method {
        tolerance: tolerance.divided_by(10_f64.powi(decades)),
        budget_factor: TIGHTENED_BUDGET,
        fineness: f64::from(1 + 3 * decades * decades),
        is_second_opinion: check == Some(Check::Cross),
    };
    let as_set = Method { tolerance, budget_factor: 1, fineness: 1.0, is_second_opinion: false };
    let loosened = (is_tolerance_free && decades == 0 && rigour.0 < 0).then(|| {
        let relative = tolerance.relative * rigour.max(Rigour::LOOSEST_ALONE).factor();
        Method { tolerance: Tolerance { relative, ..tolerance }, ..as_set }
    });
    match (1..=decades).rev().map(method).chain(loosened).find_map(|method| solve(method).ok()) {
        Some(solution) => Ok(solution),
        None => solve(as_set),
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
    fn only_a_tolerance_that_was_not_set_is_loosened() {
        let plain = errors();
        let loose = with_rigour(Rigour::LOOSEST_ALONE, errors);
        assert!(loose[0].abs() > 10.0 * plain[0].abs());
        assert_eq!(loose[1], plain[1]);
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
