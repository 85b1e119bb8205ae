//! Any system under a regimen. It stays one solve, so its events and its own doses work as they do without one.

use std::cell::{Cell, RefCell};

use super::dosing::Dosing;
use super::periodic::fixed_point;
use super::schedule::{Action, Change, Schedule, Series};
use crate::driver::Driver;
use crate::run::Goal;
use crate::settings::{Break, Jump, Settings};
use crate::state::State;
use crate::times::{earliest_alias, in_ascending_order};
use crate::{Ode, OdeError};

/// An [`Ode`] under a regimen, from [`Ode::regimen`].
#[derive(Clone)]
#[must_use = "nothing is computed until `solve` is called"]
pub struct DosedOde<'a, F, Y, J = (), E = ()> {
    pub(crate) ode: Ode<F, Y, J, E>,
    pub(crate) dosing: Dosing<'a>,
}

impl<F, Y: std::fmt::Debug, J, E> std::fmt::Debug for DosedOde<'_, F, Y, J, E> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("DosedOde").field("ode", &self.ode).field("dosing", &self.dosing).finish()
    }
}

/// What the regimen does to the right-hand side in the solve that is under way.
#[derive(Default)]
pub(crate) struct Input {
    schedule: RefCell<Schedule>,
    /// A steady state is that of the system as it is at its record's time.
    held_time: Cell<Option<f64>>,
}

impl Input {
    /// The time that the system sees.
    #[inline]
    pub fn time(&self, time: f64) -> f64 {
        self.held_time.get().unwrap_or(time)
    }

    #[inline]
    pub fn add_inflow(&self, time: f64, rates: &mut [f64]) {
        self.schedule.borrow().add_inflow(time, rates);
    }

    /// The right-hand side of `driver` must use it.
    pub fn solve<Y: State>(
        &self,
        driver: &Driver<Y>,
        dosing: &Dosing,
        times: &[f64],
    ) -> Result<Vec<Y>, OdeError> {
        driver.check()?;
        let start = dosing.regimen.beginning(driver.settings.start);
        in_ascending_order(&dosing.regimen.output_times(times, start), f64::MIN, |times| {
            let Some(&horizon) = times.last() else { return Ok(Vec::new()) };
            let schedule = Schedule::new(dosing, driver.y0.as_ref().len(), start, horizon)?;
            let mut settings = driver.settings.clone();
            settings.start = start;
            self.add_changes(&schedule, driver, &mut settings)?;
            self.schedule.replace(schedule);
            self.held_time.set(None);
            let early = times.partition_point(|&time| time < earliest_alias(start, start));
            let mut path = vec![driver.y0.clone(); early];
            path.extend(Driver { settings: &settings, ..*driver }.path(&times[early..])?);
            Ok(path)
        })
    }

    fn add_changes<Y: State>(
        &self,
        schedule: &Schedule,
        driver: &Driver<Y>,
        settings: &mut Settings,
    ) -> Result<(), OdeError> {
        for &Change { time, action } in &schedule.changes {
            let jump = match action {
                Action::None => None,
                Action::Add { state, amount } => Some(Jump::Dose { state, amount }),
                Action::Reset => Some(Jump::To(driver.y0.as_ref().to_vec())),
                Action::Steady { series, is_added: false } => {
                    Some(Jump::To(self.steady_state(driver, series, time)?))
                }
                Action::Steady { series, is_added: true } => {
                    Some(Jump::By(self.steady_state(driver, series, time)?))
                }
            };
            settings.add(Break { time, jump });
        }
        Ok(())
    }

    /// What `series` leaves at `time`. A state that no rate depends on, such as an area under a curve, keeps its
    /// initial value.
    fn steady_state<Y: State>(
        &self,
        driver: &Driver<Y>,
        series: Series,
        time: f64,
    ) -> Result<Vec<f64>, OdeError> {
        let period = series.period();
        let mut settings = driver.settings.for_a_period();
        self.add_changes(&period, driver, &mut settings)?;
        self.schedule.replace(period);
        self.held_time.set(Some(time));
        let driver = Driver { settings: &settings, ..*driver };
        let y0 = driver.y0.as_ref();
        let after_one = driver.run(Goal::Outputs(&[series.interval()]))?.state;
        let sinks = Vec::from_iter((0..y0.len()).filter(|&state| is_sink(&driver, &after_one, state)));
        let without_sinks = |mut y: Y| {
            sinks.iter().for_each(|&state| y.as_mut()[state] = y0[state]);
            y.as_ref().to_vec()
        };
        if matches!(series, Series::Constant { .. }) && sinks.is_empty() {
            return Ok(without_sinks(driver.run(Goal::SteadyState)?.state));
        }
        let mut interval = |begin: &[f64]| {
            let mut y0 = driver.y0.clone();
            y0.as_mut().copy_from_slice(begin);
            Ok(without_sinks(Driver { y0: &y0, ..driver }.run(Goal::Outputs(&[series.interval()]))?.state))
        };
        fixed_point(y0.to_vec(), settings.tolerance.relative, &mut interval)?
            .ok_or(OdeError::NoSteadyDose { time })
    }
}

fn is_sink<Y: State>(driver: &Driver<Y>, y: &Y, state: usize) -> bool {
    let rates_at = |value: f64| {
        let mut moved = y.clone();
        let mut rates = y.clone();
        moved.as_mut()[state] = value;
        (driver.rhs)(0.0, &moved, &mut rates);
        rates
    };
    let value = y.as_ref()[state];
    let own = rates_at(value);
    [0.0, 2.0 * value + 1.0].into_iter().all(|other| rates_at(other).as_ref() == own.as_ref())
}
