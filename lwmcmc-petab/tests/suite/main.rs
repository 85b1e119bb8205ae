//! The crate's tests, as one program so that they link once.

mod command;
mod costly;
mod dialects;
mod events;
mod experiments;
mod faults;
mod inputs;
mod models;
mod mutations;
mod published;
mod statistics;
mod support;
