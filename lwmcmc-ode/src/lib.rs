//! Ordinary differential equations.
//!
//! [`solve`] is the short form and [`Ode`] the long one, with doses, events, tolerances and
//! steady states. Both change to a stiff method when the problem calls for it. [`linear`] solves
//! `y' = A y` by matrix exponential. Either can follow a [`Regimen`].

mod accuracy;
mod barrier;
mod builder;
mod control;
mod crossing;
mod driver;
mod dynamic;
mod error;
mod events;
mod explicit;
mod exponential;
mod fixed;
mod inputs;
#[doc(hidden)]
pub mod lanes;
mod leg;
mod linear;
mod regimen;
#[doc(hidden)]
pub mod rigour;
mod run;
mod settings;
mod span;
mod state;
mod steady;
mod stiff;
mod times;
mod tolerance;

pub use builder::Ode;
pub use dynamic::Stop;
pub use error::OdeError;
pub use linear::linear;
pub use regimen::{Covariate, Dose, DosedOde, Dosing, Regimen, linear_dosed, linear_varying};
pub use stiff::Sparsity;

/// Solves `y' = rhs(t, y)` from `y0` at time 0, and returns the state at each of `times`, in the
/// order given.
///
/// This is [`Ode::new`] with its default settings.
///
/// ```
/// # use lwmcmc_ode::{self as ode, Ode};
/// let (beta, delta, kappa) = (0.1, 0.5, 2.0);
/// let path = ode::solve(|_t, [m, g]| [-delta * m, kappa * m - beta * g], [1.0, 0.0], [1.0, 2.0])?;
/// assert!((path[1][0] - f64::exp(-1.0)).abs() < 1e-6);
/// # Ok::<(), ode::OdeError>(())
/// ```
///
/// # Errors
///
/// When a time is negative, an input is not finite, or the solution cannot be followed to the last
/// time. [`OdeError`] lists the causes.
pub fn solve<const N: usize>(
    rhs: impl Fn(f64, [f64; N]) -> [f64; N],
    y0: [f64; N],
    times: impl AsRef<[f64]>,
) -> Result<Vec<[f64; N]>, OdeError> {
    Ode::new(rhs, y0).solve(times)
}
