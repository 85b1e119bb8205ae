//! The later rounds of a posterior that no atlas covers. Long-lived [ladders](crate::ensemble::Ladder) take the place
//! of short chains, and moves that follow the residuals take the place of the charts' own.

mod entry;
mod exchanges;
mod freezing;
mod kernels;
mod mixing;
mod renewal;
mod roles;
mod rounds;
mod standing;
mod state;

pub(super) use entry::{allows_ladders, needs_ladders};
pub(super) use state::{EarlierLadders, Ladders};
