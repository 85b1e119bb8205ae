//! Dosing regimens. `records` is what a subject was given, `dosing` adds what the model says of it, and `schedule`
//! turns both into plain changes of the state, which `linear` and `stepped` carry out.

mod covariate;
mod dose;
mod dosing;
mod linear;
mod periodic;
mod records;
mod schedule;
mod stepped;

pub use covariate::Covariate;
pub use dose::Dose;
pub use dosing::Dosing;
pub use linear::{linear_dosed, linear_varying};
pub use records::Regimen;
pub use stepped::DosedOde;
pub(crate) use stepped::Input;
