//! What a sample and its atlas show of a posterior's shape.

mod identify;
mod modes;

pub(crate) use identify::combinations;
pub(crate) use modes::Modes;
