//! Why a solve failed.

use lwmcmc_base::error::{Error, ErrorKind};

/// Why an ODE could not be solved. Indices count from 0.
// Failures are counted by their message without its numbers, so no two causes share a wording.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum OdeError {
    /// The start time is NaN or infinite.
    #[error("the ODE's start time is {start:?}, and must be finite")]
    InvalidStart {
        /// The start time.
        start: f64,
    },
    /// An output time is NaN or infinite.
    #[error("the ODE's output time at index {index} is {time:?}, and must be finite")]
    InvalidTime {
        /// Its position among the times.
        index: usize,
        /// The output time.
        time: f64,
    },
    /// An output time lies before the start.
    #[error("the ODE's output time {time:?} is before its start at {start:?}")]
    TimeBeforeStart {
        /// The output time.
        time: f64,
        /// The start time.
        start: f64,
    },
    /// An initial value is NaN or infinite.
    #[error("the ODE's initial value of state {state} is {value:?}, and must be finite")]
    InvalidInitialValue {
        /// The index of the state.
        state: usize,
        /// Its initial value.
        value: f64,
    },
    /// An entry of the matrix of a linear system is NaN or infinite.
    #[error("the ODE's matrix holds {value:?} in row {row}, column {column}, and must be finite")]
    InvalidMatrix {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
        /// The entry.
        value: f64,
    },
    /// A tolerance is not a positive, finite number.
    #[error(
        "the ODE's tolerances are {relative:?} (relative) and {absolute:?} (absolute), \
         and both must be positive and finite"
    )]
    InvalidTolerance {
        /// The relative tolerance.
        relative: f64,
        /// The absolute tolerance.
        absolute: f64,
    },
    /// The time or the amount of a dose is NaN or infinite.
    #[error("the ODE has a dose of {amount:?} at time {time:?}, and both must be finite")]
    InvalidDose {
        /// The time of the dose.
        time: f64,
        /// The amount of the dose.
        amount: f64,
    },
    /// A dose lies before the start.
    #[error("the ODE's dose at time {time:?} is before its start at {start:?}")]
    DoseBeforeStart {
        /// The time of the dose.
        time: f64,
        /// The start time.
        start: f64,
    },
    /// A dose goes to a state that the system does not have.
    #[error("the ODE has a dose into the state at index {state}, but its number of states is {states}")]
    NoSuchState {
        /// The index that the dose names.
        state: usize,
        /// The number of states.
        states: usize,
    },
    /// A dose of a regimen has an interval, a lag, a rate or the like that is out of range.
    #[error("the regimen's dose at time {time:?} has {value:?} for its {what}, which is out of range")]
    InvalidRegimen {
        /// The time of its record.
        time: f64,
        /// What is out of range.
        what: &'static str,
        /// Its value.
        value: f64,
    },
    /// A dose leaves its rate or its duration to the model, which has not given one.
    #[error(
        "the regimen's dose at time {time:?} has a modelled {what}; give it with `regimen.{what}(state, value)`"
    )]
    NotModelled {
        /// The time of its record.
        time: f64,
        /// `rate` or `duration`.
        what: &'static str,
    },
    /// A dose is repeated more than a million times before the last output.
    #[error("the regimen's dose at time {time:?} is repeated too often to follow")]
    TooManyDoses {
        /// The time of its record.
        time: f64,
    },
    /// Under a dose that is given at steady state, the system never settles.
    #[error(
        "the regimen's dose at time {time:?} has no steady state, since the system does not settle under it"
    )]
    NoSteadyDose {
        /// The time of its record.
        time: f64,
    },
    /// A break point is NaN or infinite.
    #[error("the ODE has a break point at {time:?}, which must be finite")]
    InvalidBreak {
        /// The break point.
        time: f64,
    },
    /// The right-hand side is NaN or infinite on the solution, or just ahead of it.
    #[error("the ODE's right-hand side is not finite at time {time:?}")]
    NonFiniteDerivative {
        /// How far the solve came.
        time: f64,
    },
    /// The solution grew beyond the range of `f64`.
    #[error("the ODE's solution overflowed by time {time:?}")]
    Overflow {
        /// A time at which the solution is out of range.
        time: f64,
    },
    /// The tolerance calls for a step too short to advance the time.
    #[error(
        "the ODE's step size vanished at time {time:?}: the solution blows up there, \
         or the right-hand side jumps and needs `break_at`"
    )]
    StepTooSmall {
        /// How far the solve came.
        time: f64,
    },
    /// The budget of steps ran out.
    #[error("the ODE used all of its {steps} steps by time {time:?}; `max_steps` allows more")]
    TooManySteps {
        /// The budget.
        steps: usize,
        /// How far the solve came.
        time: f64,
    },
    /// The solution was still moving when the budget of steps or the range of `f64` ran out.
    #[error(
        "the ODE reached no steady state by time {time:?}: it oscillates or grows without bound, \
         or needs a larger `max_steps`"
    )]
    NoSteadyState {
        /// How far the solve came.
        time: f64,
    },
    /// An event fired again with next to no time in between.
    #[error("the ODE's event at index {event} fires again and again at time {time:?}")]
    Chattering {
        /// Its position among the events.
        event: usize,
        /// When it fired.
        time: f64,
    },
    /// An event made a state NaN or infinite.
    #[error("an event of the ODE at time {time:?} sets state {state} to {value:?}, which must be finite")]
    InvalidEvent {
        /// When it fired.
        time: f64,
        /// The index of the state.
        state: usize,
        /// The value that the event gave it.
        value: f64,
    },
    /// The output times of a solve that may stop early are out of order.
    #[error("the ODE's output time at index {index} is before the one ahead of it, and they must ascend")]
    TimesNotAscending {
        /// The position of the first such time.
        index: usize,
    },
    /// An entry of a [`Sparsity`](super::Sparsity) lies outside the matrix.
    #[error("the ODE's Jacobian has an entry in row {row}, column {column}, but only {states} states")]
    NoSuchEntry {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
        /// The number of states.
        states: usize,
    },
    /// A [`Sparsity`](super::Sparsity) was made for a system of another size.
    #[error("the ODE has {states} states, but its sparsity pattern is for {pattern}")]
    WrongSparsity {
        /// The number of states of the system.
        states: usize,
        /// The number of states of the pattern.
        pattern: usize,
    },
}

impl From<OdeError> for Error {
    fn from(cause: OdeError) -> Self {
        Self::new(ErrorKind::Ode, cause)
    }
}
