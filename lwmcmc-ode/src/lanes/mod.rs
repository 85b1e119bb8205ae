//! Solves one system for many sets of constants at once, one in each lane of a vector.
//!
//! Each lane has its own time and its own steps, and takes the next solve as soon as it has finished. No
//! operation mixes lanes, and none is fused, so a solve has the same bits in any lane, beside any others, at
//! any width and on any instruction set.
//!
//! It is made for the many ordinary solves of a fit. It gives up on one that needs more care, such as one that
//! blows up or dips far below its tolerance and comes back. The caller then takes [`Ode`](crate::Ode) for that.

mod explicit;
mod exponential;
mod front;
mod pool;
mod rosenbrock;
mod solve;
mod sparse;
mod watch;

pub use pool::{Supply, USUAL_STEPS, solve_all};
pub use solve::{Equations, Outcome, Solve, Tolerance};
