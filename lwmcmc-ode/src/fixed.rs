//! Systems whose size is known when the program is compiled.

use std::convert::identity;

use super::builder::Ode;
use super::driver::Driver;
use super::events::Events;
use super::regimen::{DosedOde, Input};
use super::run::Goal;
use super::stiff::{self, Dense, DenseFormula};
use super::{OdeError, explicit};

/// The Jacobian of a system of fixed size: `()` if none was given, or else its formula.
pub trait FixedJacobian<const N: usize> {
    const IS_GIVEN: bool;

    fn write_columns(&self, _time: f64, _y: &[f64; N], _columns: &mut [[f64; N]]) {}
}

impl<const N: usize> FixedJacobian<N> for () {
    const IS_GIVEN: bool = false;
}

impl<J: Fn(f64, [f64; N]) -> [[f64; N]; N], const N: usize> FixedJacobian<N> for (J,) {
    const IS_GIVEN: bool = true;

    fn write_columns(&self, time: f64, y: &[f64; N], columns: &mut [[f64; N]]) {
        let rows = self.0(time, *y);
        for (j, column) in columns.iter_mut().enumerate() {
            *column = std::array::from_fn(|i| rows[i][j]);
        }
    }
}

impl<F: Fn(f64, [f64; N]) -> [f64; N], const N: usize> Ode<F, [f64; N]> {
    /// The system `y' = rhs(t, y)`, with the state `y0` at the start.
    ///
    /// The solver works on the stack, where the stiff method keeps two `N` by `N` matrices. Beyond
    /// about a hundred states, use [`Ode::dynamic`].
    pub fn new(rhs: F, y0: [f64; N]) -> Self {
        Self::with_defaults(rhs, y0)
    }
}

impl<F, J, E, const N: usize> Ode<F, [f64; N], J, E>
where
    F: Fn(f64, [f64; N]) -> [f64; N],
    J: FixedJacobian<N>,
    E: Events<[f64; N]>,
{
    /// Gives the stiff method the derivatives of the right-hand side, in place of differences. Row
    /// `i` of `jacobian(t, y)` holds those of `rhs(t, y)[i]` by each state. Where one is not finite,
    /// differences are used.
    pub fn jacobian<K>(self, jacobian: K) -> Ode<F, [f64; N], (K,), E>
    where
        K: Fn(f64, [f64; N]) -> [[f64; N]; N],
    {
        self.with_jacobian((jacobian,))
    }

    /// Replaces the state by `action(t, y)` whenever `trigger(t, y)` rises from zero or below to
    /// above zero. An output at that time sees the new state.
    ///
    /// ```
    /// # use lwmcmc_ode::{self as ode, Ode};
    /// // A cell grows, and divides when its volume reaches 2.
    /// let cell = Ode::new(|_t, [v]| [v], [1.0]).event(|_t, [v]| v - 2.0, |_t, [v]| [v / 2.0]);
    /// assert!((cell.solve([1.0])?[0][0] - f64::exp(1.0) / 2.0).abs() < 1e-5);
    /// # Ok::<(), ode::OdeError>(())
    /// ```
    pub fn event<G, A>(self, trigger: G, action: A) -> Ode<F, [f64; N], J, (E, G, A)>
    where
        G: Fn(f64, [f64; N]) -> f64,
        A: Fn(f64, [f64; N]) -> [f64; N],
    {
        self.with_event(trigger, action)
    }

    /// The state at each of `times`, in the order given.
    ///
    /// # Errors
    ///
    /// When a time is before the start, a setting is out of range, or the solution cannot be
    /// followed to the last time. [`OdeError`] lists the causes.
    pub fn solve(&self, times: impl AsRef<[f64]>) -> Result<Vec<[f64; N]>, OdeError> {
        self.drive(&self.rhs, identity, |driver| driver.path(times.as_ref()))
    }

    /// The state at which the solution comes to rest, after all doses and break points.
    ///
    /// ```
    /// # use lwmcmc_ode::{self as ode, Ode};
    /// let binding = Ode::new(|_t, [free, bound]| [bound - 3.0 * free, 3.0 * free - bound], [1.0, 0.0]);
    /// assert!((binding.steady_state()?[1] - 0.75).abs() < 1e-9);
    /// # Ok::<(), ode::OdeError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`OdeError::NoSteadyState`] if it oscillates or grows without bound, and those of `solve`.
    pub fn steady_state(&self) -> Result<[f64; N], OdeError> {
        self.drive(&self.rhs, identity, |driver| Ok(driver.run(Goal::SteadyState)?.state))
    }

    /// With `rhs` in place of its own. `clock` gives the time that the Jacobian sees.
    fn drive<T>(
        &self,
        rhs: &impl Fn(f64, [f64; N]) -> [f64; N],
        clock: impl Fn(f64) -> f64,
        work: impl FnOnce(Driver<[f64; N]>) -> T,
    ) -> T {
        let formula: DenseFormula<[f64; N]> =
            &|time, y, columns| self.jacobian.write_columns(clock(time), y, columns);
        work(Driver {
            rhs: &|time, y, slope| *slope = rhs(time, *y),
            explicit: &|leg, slope| explicit::advance_fixed(rhs, leg, *slope),
            stiff: &|leg| stiff::advance(Dense::new(J::IS_GIVEN.then_some(formula), &leg.y), leg),
            may_vary: &|y, grid| grid.shows_change(|time| rhs(time, *y)),
            is_sparse: false,
            settings: &self.settings,
            y0: &self.y0,
            events: &self.events,
            stops: None,
        })
    }
}

impl<F, J, E, const N: usize> DosedOde<'_, F, [f64; N], J, E>
where
    F: Fn(f64, [f64; N]) -> [f64; N],
    J: FixedJacobian<N>,
    E: Events<[f64; N]>,
{
    /// The state at each of `times`, in the order given.
    ///
    /// # Errors
    ///
    /// Those of a solve without a regimen, and when a dose is out of range or has no steady state.
    pub fn solve(&self, times: impl AsRef<[f64]>) -> Result<Vec<[f64; N]>, OdeError> {
        let input = Input::default();
        let rhs = |time: f64, y: [f64; N]| {
            let mut rates = (self.ode.rhs)(input.time(time), y);
            input.add_inflow(time, &mut rates);
            rates
        };
        self.ode.drive(
            &rhs,
            |time| input.time(time),
            |driver| input.solve(&driver, &self.dosing, times.as_ref()),
        )
    }
}
