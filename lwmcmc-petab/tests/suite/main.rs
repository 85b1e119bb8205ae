//! The crate's tests, as one program so that they link once.

mod command;
mod events;
mod experiments;
mod faults;
mod models;
mod mutations;
mod published;
mod statistics;
mod support;
