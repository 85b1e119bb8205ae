//! The error that a step may make, and the tighter one of an accuracy check.

use std::cell::Cell;

use super::OdeError;

/// Below this size a state counts as zero in any units. It bounds the work of following the far
/// tail of a smooth pulse or of a long chain.
pub(super) const NEGLIGIBLE: f64 = 1e-100;
/// The default absolute tolerance, as a share of the relative one times the state's largest size. A
/// state keeps its full relative accuracy until it has fallen to this share of that size.
const DEPTH: f64 = 1e-7;
/// Rounding defeats a relative tolerance much below this.
const TIGHTEST: f64 = 1e-13;
/// What an accuracy check divides the tolerances by. The later ones serve if a solve fails.
const TIGHTENINGS: [f64; 2] = [100.0, 10.0];
/// A hundredth of the error takes 2.5 times the steps at order 5, and more where the order drops.
const TIGHTENED_BUDGET: usize = 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
    /// The share of each state's largest size so far that adds to `absolute`.
    pub of_peak: f64,
}

impl Tolerance {
    pub fn fixed(relative: f64, absolute: f64) -> Self {
        Self { relative, absolute, of_peak: 0.0 }
    }

    pub fn unit_free(relative: f64) -> Self {
        Self { relative, absolute: NEGLIGIBLE, of_peak: (DEPTH * relative).max(4.0 * f64::EPSILON) }
    }

    pub fn is_unit_free(self) -> bool {
        self.of_peak > 0.0
    }

    /// The absolute tolerance of a state whose largest size so far is `peak`.
    #[inline(always)]
    pub fn floor(self, peak: f64) -> f64 {
        self.absolute + self.of_peak * peak
    }

    /// The error allowed in a state that goes from `before` to `after` in one step.
    #[inline(always)]
    pub fn allowed(self, peak: f64, before: f64, after: f64) -> f64 {
        self.floor(peak) + self.relative * before.abs().max(after.abs())
    }

    fn divided_by(self, factor: f64) -> Self {
        let relative = (self.relative / factor).max(TIGHTEST).min(self.relative);
        if self.is_unit_free() {
            Self::unit_free(relative)
        } else {
            Self::fixed(relative, (self.absolute / factor).max(f64::MIN_POSITIVE).min(self.absolute))
        }
    }
}

thread_local! {
    /// During an accuracy check, whether an adaptive solve has run in it.
    static CHECK: Cell<Option<bool>> = const { Cell::new(None) };
}

/// Runs `work` with the tolerances of every adaptive solve on this thread a hundred times tighter,
/// and says whether there was such a solve. One that fails is tried ten times tighter, and then as
/// it was set.
pub fn tightened<T>(work: impl FnOnce() -> T) -> (T, bool) {
    struct Restore(Option<bool>);
    impl Drop for Restore {
        fn drop(&mut self) {
            CHECK.set(self.0.map(|has_solved| has_solved || CHECK.get() == Some(true)));
        }
    }
    let _restore = Restore(CHECK.replace(Some(false)));
    (work(), CHECK.get() == Some(true))
}

/// Calls `solve` with the tolerance in force, and the factor on its budget of steps.
#[inline(always)]
pub(super) fn with_tolerance_in_force<T>(
    tolerance: Tolerance,
    solve: impl Fn(Tolerance, usize) -> Result<T, OdeError>,
) -> Result<T, OdeError> {
    if CHECK.get().is_some() {
        CHECK.set(Some(true));
        let attempt = |&factor| solve(tolerance.divided_by(factor), TIGHTENED_BUDGET).ok();
        if let Some(solution) = TIGHTENINGS.iter().find_map(attempt) {
            return Ok(solution);
        }
    }
    solve(tolerance, 1)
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
        let (plain, (tight, has_solved)) = (errors(), tightened(errors));
        assert!(has_solved);
        assert!(
            plain.iter().zip(tight).all(|(plain, tight)| tight.abs() < 0.1 * plain.abs()),
            "{plain:?} {tight:?}"
        );
        assert!(!tightened(|| linear([[1.0]], [1.0], [1.0])).1);
        assert!(tightened(|| tightened(errors)).1);
    }

    #[test]
    fn a_check_ends_with_a_panic() {
        let plain = errors();
        assert!(std::panic::catch_unwind(|| tightened(|| panic!("in the model"))).is_err());
        assert_eq!(errors(), plain);
    }

    #[test]
    fn a_check_fails_no_solve_that_can_succeed() {
        let jump = Ode::new(|t, [_]| [if t < 1.0 { 0.0 } else { 1.0 }], [0.0]);
        let powers = (8..20).map(|power| jump.clone().tolerance(1e-6, 0.1_f64.powi(power)));
        for ode in powers.filter(|ode| ode.solve([2.0]).is_ok()) {
            assert!(tightened(|| ode.solve([2.0])).0.is_ok());
        }
    }
}
