//! Climbs to a mode, and the Gaussian that stands for it there.

mod bounds;
mod climber;
mod conditional;
mod fisher;
mod information;
mod kinks;
mod laplace;
mod linearisation;
mod mode;
mod profile;
mod simplex;
mod start;

pub(crate) use bounds::Ends;
pub(crate) use climber::{Aim, Climber};
pub(crate) use conditional::Conditional;
pub(crate) use information::information;
pub(crate) use kinks::{Ray, kinks};
pub(crate) use mode::find_mode;
pub(crate) use profile::profile;
pub(crate) use simplex::Site;
pub(crate) use start::find_start;
