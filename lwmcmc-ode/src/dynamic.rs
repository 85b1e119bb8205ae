//! Systems whose size is known only at run time.

use super::builder::Ode;
use super::crossing::Triggers;
use super::driver::{Driver, Ending};
use super::events::Events;
use super::inputs::Grid;
use super::regimen::{DosedOde, Input};
use super::run::Goal;
use super::stiff::{self, Dense, Sparse, SparseFormula, Sparsity};
use super::times::check_ascending;
use super::{OdeError, explicit};

/// Where [`Ode::solve_until`] or [`Ode::steady_state_until`] ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// The time of the crossing. Without one, the last output time, or when the state was found steady.
    pub time: f64,
    /// The state at that time.
    pub state: Vec<f64>,
    /// The indices of the triggers that crossed at that time, ascending. Empty if none did.
    pub crossed: Vec<usize>,
    /// The state at each output time before the crossing, or at all of them if there was none.
    pub path: Vec<Vec<f64>>,
}

impl Stop {
    fn new(Ending { time, state, crossed, path }: Ending<Vec<f64>>) -> Self {
        Self { time, state, crossed, path }
    }
}

/// What is known of the Jacobian of a system sized at run time: nothing, its pattern, or its values too.
pub trait DynamicJacobian {
    fn known(&self) -> Option<(&Sparsity, Option<SparseFormula<'_>>)>;
}

impl DynamicJacobian for () {
    fn known(&self) -> Option<(&Sparsity, Option<SparseFormula<'_>>)> {
        None
    }
}

impl DynamicJacobian for &Sparsity {
    fn known(&self) -> Option<(&Sparsity, Option<SparseFormula<'_>>)> {
        Some((self, None))
    }
}

impl<K: Fn(f64, &[f64], &mut [f64])> DynamicJacobian for (&Sparsity, K) {
    fn known(&self) -> Option<(&Sparsity, Option<SparseFormula<'_>>)> {
        Some((self.0, Some(&self.1)))
    }
}

impl<F: Fn(f64, &[f64], &mut [f64])> Ode<F, Vec<f64>> {
    /// A system with as many states as `y0` has. `rhs(t, y, dy)` writes the derivatives into `dy`,
    /// which arrives filled with zeros.
    ///
    /// ```
    /// # use lwmcmc_ode::{self as ode, Ode};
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
        Self::with_defaults(rhs, y0.as_ref().to_vec())
    }
}

impl<F, J, E> Ode<F, Vec<f64>, J, E>
where
    F: Fn(f64, &[f64], &mut [f64]),
    J: DynamicJacobian,
    E: Events<Vec<f64>>,
{
    /// Tells the stiff method which entries of the Jacobian can differ from zero. It then factors a
    /// sparse matrix, and takes the differences of many states in one evaluation.
    pub fn sparsity(self, sparsity: &Sparsity) -> Ode<F, Vec<f64>, &Sparsity, E> {
        self.with_jacobian(sparsity)
    }

    /// Gives the stiff method the derivatives of the right-hand side. `jacobian(t, y, values)` writes
    /// one for each entry that `sparsity` was made from, in that order, and `values` arrives filled
    /// with zeros. Where one is not finite, differences are used.
    pub fn jacobian<K>(self, sparsity: &Sparsity, jacobian: K) -> Ode<F, Vec<f64>, (&Sparsity, K), E>
    where
        K: Fn(f64, &[f64], &mut [f64]),
    {
        self.with_jacobian((sparsity, jacobian))
    }

    /// Lets `action(t, y)` change the state whenever `trigger(t, y)` rises from zero or below to above
    /// zero. An output at that time sees the new state.
    pub fn event<G, A>(self, trigger: G, action: A) -> Ode<F, Vec<f64>, J, (E, G, A)>
    where
        G: Fn(f64, &[f64]) -> f64,
        A: Fn(f64, &mut [f64]),
    {
        self.with_event(trigger, action)
    }

    /// The state at each of `times`, in the order given.
    ///
    /// # Errors
    ///
    /// When a time is before the start, a setting is out of range, or the solution cannot be
    /// followed to the last time. [`OdeError`] lists the causes.
    pub fn solve(&self, times: impl AsRef<[f64]>) -> Result<Vec<Vec<f64>>, OdeError> {
        self.drive(None, |driver| driver.path(times.as_ref()))
    }

    /// The state at which the solution comes to rest, after all doses and break points.
    ///
    /// # Errors
    ///
    /// [`OdeError::NoSteadyState`] if it oscillates or grows without bound, and those of `solve`.
    pub fn steady_state(&self) -> Result<Vec<f64>, OdeError> {
        self.drive(None, |driver| Ok(driver.run(Goal::SteadyState)?.state))
    }

    /// Solves up to the last of `times`, which must ascend, or until one of `count` triggers rises
    /// from zero or below to above zero. `triggers(t, y, values)` writes them all.
    ///
    /// The triggers that crossed are above zero at the time and state returned, so a solve that
    /// starts there does not stop at the same root. Outputs at that time are left to that solve.
    ///
    /// # Errors
    ///
    /// [`OdeError::TimesNotAscending`], and those of `solve`.
    pub fn solve_until(
        &self,
        times: impl AsRef<[f64]>,
        count: usize,
        triggers: impl Fn(f64, &[f64], &mut [f64]),
    ) -> Result<Stop, OdeError> {
        self.drive(Some(Triggers { count, write: &triggers }), |driver| {
            check_ascending(times.as_ref(), self.settings.start)?;
            driver.run(Goal::Outputs(times.as_ref())).map(Stop::new)
        })
    }

    /// Solves up to a steady state, or until a trigger crosses as in [`solve_until`](Self::solve_until).
    ///
    /// # Errors
    ///
    /// Those of `steady_state`.
    pub fn steady_state_until(
        &self,
        count: usize,
        triggers: impl Fn(f64, &[f64], &mut [f64]),
    ) -> Result<Stop, OdeError> {
        let stops = Triggers { count, write: &triggers };
        self.drive(Some(stops), |driver| driver.run(Goal::SteadyState).map(Stop::new))
    }

    fn drive<T>(
        &self,
        stops: Option<Triggers>,
        work: impl FnOnce(Driver<Vec<f64>>) -> Result<T, OdeError>,
    ) -> Result<T, OdeError> {
        self.drive_as(&self.rhs, self.jacobian.known(), stops, work)
    }

    /// With `rhs` and what is `known` of its Jacobian in place of its own.
    fn drive_as<T>(
        &self,
        rhs: &impl Fn(f64, &[f64], &mut [f64]),
        known: Option<(&Sparsity, Option<SparseFormula>)>,
        stops: Option<Triggers>,
        work: impl FnOnce(Driver<Vec<f64>>) -> Result<T, OdeError>,
    ) -> Result<T, OdeError> {
        let states = self.y0.len();
        if let Some(pattern) = known.map(|(sparsity, _)| sparsity.states()).filter(|&size| size != states) {
            return Err(OdeError::WrongSparsity { states, pattern });
        }
        let from_zero = |time: f64, y: &[f64], slope: &mut [f64]| {
            slope.fill(0.0);
            rhs(time, y, slope);
        };
        let may_vary = |y: &Vec<f64>, grid: Grid| {
            let mut slope = y.clone();
            let mut first = Vec::new();
            grid.times().any(|time| {
                from_zero(time, y, &mut slope);
                if first.is_empty() {
                    first.clone_from(&slope);
                }
                slope
                    .iter()
                    .zip(&first)
                    .fold(0, |bits, (one, other)| bits | (one.to_bits() ^ other.to_bits()))
                    != 0
            })
        };
        work(Driver {
            rhs: &|time, y, slope| from_zero(time, y, slope),
            may_vary: &may_vary,
            explicit: &|leg, slope| explicit::advance_dynamic(leg, slope),
            stiff: &|leg| match known {
                Some((sparsity, formula)) => stiff::advance(Sparse::new(sparsity, formula), leg),
                None => stiff::advance(Dense::new(None, &leg.y), leg),
            },
            is_sparse: known.is_some(),
            settings: &self.settings,
            y0: &self.y0,
            events: &self.events,
            stops,
        })
    }
}

impl<F, J, E> DosedOde<'_, F, Vec<f64>, J, E>
where
    F: Fn(f64, &[f64], &mut [f64]),
    J: DynamicJacobian,
    E: Events<Vec<f64>>,
{
    /// The state at each of `times`, in the order given.
    ///
    /// # Errors
    ///
    /// Those of a solve without a regimen, and when a dose is out of range or has no steady state.
    pub fn solve(&self, times: impl AsRef<[f64]>) -> Result<Vec<Vec<f64>>, OdeError> {
        let input = Input::default();
        let rhs = |time: f64, y: &[f64], rates: &mut [f64]| {
            (self.ode.rhs)(input.time(time), y, rates);
            input.add_inflow(time, rates);
        };
        let known = self.ode.jacobian.known();
        let formula = known.and_then(|(_, formula)| formula);
        let timed = |time: f64, y: &[f64], values: &mut [f64]| {
            formula.inspect(|formula| formula(input.time(time), y, values));
        };
        let known = known.map(|(sparsity, _)| (sparsity, formula.map(|_| &timed as SparseFormula)));
        self.ode.drive_as(&rhs, known, None, |driver| input.solve(&driver, &self.dosing, times.as_ref()))
    }
}
