//! The long form of a solve, and the settings that do not depend on how its state is stored.

use std::fmt;

use super::regimen::{DosedOde, Dosing};
use super::settings::{Break, Jump, Settings};
use super::tolerance::Tolerance;

/// An initial value problem, with its doses, break points and tolerances.
///
/// `F` is the right-hand side and `Y` the state: `[f64; N]` from [`Ode::new`], or `Vec<f64>` from
/// [`Ode::dynamic`]. `J` and `E` hold the Jacobian and the events, if any are given. Settings may
/// come in any order, and `solve` checks them.
///
/// ```
/// # use lwmcmc_ode::{self as ode, Ode};
/// let path = Ode::new(|_t, [gut, blood]| [-gut, gut - 0.1 * blood], [0.0, 0.0])
///     .dose(0.0, 0, 100.0)
///     .dose(24.0, 0, 100.0)
///     .solve([1.0, 24.0, 30.0])?;
/// assert!((path[1][0] - 100.0).abs() < 1e-6);
/// # Ok::<(), ode::OdeError>(())
/// ```
#[derive(Clone)]
#[must_use = "nothing is computed until `solve` is called"]
pub struct Ode<F, Y, J = (), E = ()> {
    pub(super) rhs: F,
    pub(super) y0: Y,
    pub(super) settings: Settings,
    pub(super) jacobian: J,
    pub(super) events: E,
}

impl<F, Y> Ode<F, Y> {
    pub(super) fn with_defaults(rhs: F, y0: Y) -> Self {
        Self { rhs, y0, settings: Settings::new(), jacobian: (), events: () }
    }
}

impl<F, Y, J, E> Ode<F, Y, J, E> {
    pub(super) fn with_jacobian<K>(self, jacobian: K) -> Ode<F, Y, K, E> {
        Ode { rhs: self.rhs, y0: self.y0, settings: self.settings, jacobian, events: self.events }
    }

    pub(super) fn with_event<G, A>(self, trigger: G, action: A) -> Ode<F, Y, J, (E, G, A)> {
        let events = (self.events, trigger, action);
        Ode { rhs: self.rhs, y0: self.y0, settings: self.settings, jacobian: self.jacobian, events }
    }

    /// The time of the initial state, which may be negative. The default is 0.
    pub fn start(mut self, time: f64) -> Self {
        self.settings.start = time;
        self
    }

    /// Keeps the error of each step near `absolute + relative · |y|`. Both must be positive.
    ///
    /// By default `relative` is 1e-6, and each state has an absolute tolerance of its own, 1e-13 of
    /// the largest size that it has had, so that its unit does not matter.
    pub fn tolerance(mut self, relative: f64, absolute: f64) -> Self {
        self.settings.tolerance = Tolerance::fixed(relative, absolute);
        self.settings.is_tolerance_free = false;
        self
    }

    /// Sets the relative tolerance, and lets each state's absolute tolerance follow its size, as it
    /// does by default. This replaces an earlier [`tolerance`](Self::tolerance).
    pub fn relative_tolerance(mut self, relative: f64) -> Self {
        self.settings.tolerance = Tolerance::unit_free(relative);
        self.settings.is_tolerance_free = false;
        self
    }

    /// Adds `amount` to the state with index `state` at `time`, which must not be before the start.
    /// An output at that time, or within rounding of it, sees the dose.
    pub fn dose(mut self, time: f64, state: usize, amount: f64) -> Self {
        self.settings.add(Break { time, jump: Some(Jump::Dose { state, amount }) });
        self
    }

    /// Puts it under a [`Regimen`](super::Regimen), or a [`Dosing`] of one. This comes last, before `solve`.
    pub fn regimen<'a>(self, regimen: impl Into<Dosing<'a>>) -> DosedOde<'a, F, Y, J, E> {
        DosedOde { ode: self, dosing: regimen.into() }
    }

    /// Declares that the right-hand side jumps at `time`. No step crosses it, and the right-hand
    /// side is evaluated only to either side of it, so `<` and `<=` give the same result.
    pub fn break_at(mut self, time: f64) -> Self {
        self.settings.add(Break { time, jump: None });
        self
    }

    /// The number of steps, accepted or rejected, after which the solve fails. The default is
    /// 20,000, and 500 more for each dose, break point and each of the first 1,000 events. Steps that
    /// the stiff method cuts short at an output time are not counted.
    pub fn max_steps(mut self, steps: usize) -> Self {
        self.settings.max_steps = Some(steps);
        self
    }

    /// For a program that has derived the Jacobian from the formulas, and knows whether they hold the time.
    #[doc(hidden)]
    pub fn compiled(mut self, is_autonomous: bool) -> Self {
        self.settings.is_jacobian_exact = true;
        self.settings.is_autonomous = is_autonomous;
        self
    }
}

impl<F, Y: fmt::Debug, J, E> fmt::Debug for Ode<F, Y, J, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Ode")
            .field("y0", &self.y0)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
