//! Why a simulation failed. A fit counts failures by their message without its numbers.

use std::fmt;

use lwmcmc::ode::OdeError;

use crate::limits;
use crate::source::Place;

#[derive(Clone, Debug)]
pub enum Failure {
    Ode(OdeError),
    NegativeState {
        time: f64,
        value: f64,
    },
    /// For its misfit so far, or by a search for its cost.
    PassedOver,
    TooManyStops {
        time: f64,
    },
    InvalidDelay {
        event: Place,
        delay: f64,
    },
    RandomOrder {
        events: [Place; 2],
        time: f64,
    },
}

impl From<OdeError> for Failure {
    fn from(cause: OdeError) -> Self {
        Self::Ode(cause)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            // The solver's own words name methods that the user of a PEtab problem cannot call.
            Self::Ode(OdeError::TooManySteps { steps, time }) => {
                write!(out, "the solver used all of its {steps} steps by time {time:?}")
            }
            Self::Ode(OdeError::StepTooSmall { time }) => {
                write!(
                    out,
                    "the solver's step size vanished at time {time:?}, where the solution may blow up"
                )
            }
            Self::Ode(OdeError::NoSteadyState { time }) => {
                write!(
                    out,
                    "there is no steady state: the solution still grew or oscillated at time {time:?}"
                )
            }
            Self::Ode(cause) => cause.fmt(out),
            Self::NegativeState { time, value } => {
                write!(
                    out,
                    "a state is {value:?} at time {time:?}, and a rate takes a fractional power of it"
                )
            }
            Self::PassedOver => write!(out, "the solve was not worth finishing"),
            Self::TooManyStops { time } => write!(
                out,
                "events and switches passed the limit of {} by time {time:?}; they may follow each other without end",
                limits::STOPS
            ),
            Self::InvalidDelay { event, delay } => {
                write!(out, "{event}: its delay is {delay:?}, and must be 0 or more")
            }
            Self::RandomOrder { events: [first, second], time } => write!(
                out,
                "events in random order are not supported, and two of equal priority are due at time {time:?}: \
                 {first}, and {second}"
            ),
        }
    }
}
