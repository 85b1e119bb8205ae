//! Evaluates a model, and alone counts, caps and cancels the evaluations.
//!
//! Work such as a climb or a chain is a *task*: plain code that asks a `Probe` for densities. The
//! `Dispatcher` runs tasks in one of two ways, which give the same results. Either each worker takes
//! whole tasks, or all tasks run in step and the points that they wait for make up a *batch*.

mod batch;
mod dispatcher;
mod executor;
mod explain;
mod ledger;
mod lockstep;
mod pending;
mod probe;

pub(crate) use batch::{Floor, Wanted};
pub(crate) use dispatcher::Dispatcher;
pub(crate) use executor::Executor;
pub(crate) use ledger::{Failure, Ledger};
pub use probe::with_density;
pub(crate) use probe::{Evaluator, Probe};
