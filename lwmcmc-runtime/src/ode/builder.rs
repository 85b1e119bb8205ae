//! The long form of a solve.

use std::fmt;

use super::control::Tolerance;
use super::driver::Driver;
use super::settings::{Dose, Event, Settings};
use super::{OdeError, dormand_prince, dynamic};

/// An initial value problem, with its doses, break points and tolerances.
///
/// `F` is the right-hand side and `Y` the state: `[f64; N]` from [`Ode::new`], or `Vec<f64>` from
/// [`Ode::dynamic`]. Settings may come in any order, and `solve` checks them.
///
/// ```
/// # use lwmcmc_runtime::ode::{self, Ode};
/// let path = Ode::new(|_t, [gut, blood]| [-gut, gut - 0.1 * blood], [0.0, 0.0])
///     .dose(0.0, 0, 100.0)
///     .dose(24.0, 0, 100.0)
///     .solve([1.0, 24.0, 30.0])?;
/// assert!((path[1][0] - 100.0).abs() < 1e-6);
/// # Ok::<(), ode::OdeError>(())
/// ```
#[derive(Clone)]
#[must_use = "nothing is computed until `solve` is called"]
pub struct Ode<F, Y> {
    rhs: F,
    y0: Y,
    settings: Settings,
}

impl<F: Fn(f64, [f64; N]) -> [f64; N], const N: usize> Ode<F, [f64; N]> {
    /// The system `y' = rhs(t, y)`, with the state `y0` at the start.
    ///
    /// The solver works on the stack, where the stiff method keeps two `N` by `N` matrices. Beyond
    /// about a hundred states, use [`Ode::dynamic`].
    pub fn new(rhs: F, y0: [f64; N]) -> Self {
        Self { rhs, y0, settings: Settings::new() }
    }

    /// The state at each of `times`, in the order given.
    ///
    /// # Errors
    ///
    /// When a time is before the start, a setting is out of range, or the solution cannot be
    /// followed to the last time. [`OdeError`] lists the causes.
    pub fn solve(&self, times: impl AsRef<[f64]>) -> Result<Vec<[f64; N]>, OdeError> {
        let driver = Driver::<[f64; N]> {
            rhs: &|time, y, slope| *slope = (self.rhs)(time, *y),
            explicit: &|leg, slope| dormand_prince::advance(&self.rhs, leg, *slope),
            settings: &self.settings,
        };
        driver.solve(&self.y0, times.as_ref())
    }
}

impl<F: Fn(f64, &[f64], &mut [f64])> Ode<F, Vec<f64>> {
    /// A system with as many states as `y0` has. `rhs(t, y, dy)` writes the derivatives into `dy`,
    /// which arrives filled with zeros.
    ///
    /// ```
    /// # use lwmcmc_runtime::ode::{self, Ode};
    /// let chain = Ode::dynamic(
    ///     |_t, y, dy| {
    ///         for i in 1..y.len() {
    ///             dy[i - 1] -= y[i - 1];
    ///             dy[i] += y[i - 1];
    ///         }
    ///     },
    ///     vec![0.0; 12],
    /// );
    /// let path = chain.dose(0.0, 0, 1.0).solve([5.0])?;
    /// assert!((path[0].iter().sum::<f64>() - 1.0).abs() < 1e-9);
    /// # Ok::<(), ode::OdeError>(())
    /// ```
    pub fn dynamic(rhs: F, y0: impl AsRef<[f64]>) -> Self {
        Self { rhs, y0: y0.as_ref().to_vec(), settings: Settings::new() }
    }

    /// The state at each of `times`, in the order given.
    ///
    /// # Errors
    ///
    /// When a time is before the start, a setting is out of range, or the solution cannot be
    /// followed to the last time. [`OdeError`] lists the causes.
    pub fn solve(&self, times: impl AsRef<[f64]>) -> Result<Vec<Vec<f64>>, OdeError> {
        dynamic::solve(&self.rhs, &self.y0, &self.settings, times.as_ref())
    }
}

impl<F, Y> Ode<F, Y> {
    /// The time of the initial state, which may be negative. The default is 0.
    pub fn start(mut self, time: f64) -> Self {
        self.settings.start = time;
        self
    }

    /// Keeps the error of each step near `absolute + relative · |y|`. Both must be positive; the
    /// defaults are 1e-6 and 1e-10.
    pub fn tolerance(mut self, relative: f64, absolute: f64) -> Self {
        self.settings.tolerance = Tolerance { relative, absolute };
        self
    }

    /// Adds `amount` to the state with index `state` at `time`, which must not be before the start.
    /// An output at that time, or within rounding of it, sees the dose.
    pub fn dose(mut self, time: f64, state: usize, amount: f64) -> Self {
        self.settings.add(Event { time, dose: Some(Dose { state, amount }) });
        self
    }

    /// Declares that the right-hand side jumps at `time`. No step crosses it, and the right-hand
    /// side is evaluated only to either side of it, so `<` and `<=` give the same result.
    pub fn break_at(mut self, time: f64) -> Self {
        self.settings.add(Event { time, dose: None });
        self
    }

    /// The number of steps, accepted or rejected, after which the solve fails. The default is
    /// 20,000, and 500 more for each dose and break point. Steps that the stiff method cuts short at
    /// an output time are not counted.
    pub fn max_steps(mut self, steps: usize) -> Self {
        self.settings.max_steps = Some(steps);
        self
    }
}

impl<F, Y: fmt::Debug> fmt::Debug for Ode<F, Y> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Ode")
            .field("y0", &self.y0)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
