//! Each released format of lwmcmc's own files as plain data, and the way from each to the next. Nothing here is a
//! stable interface.
//!
//! No working type is a file's shape. A released format is never edited: add a module and a migration.
#![expect(missing_docs, reason = "the working types of the same names document the fields")]

pub mod codec;
mod format_1;
mod format_2;
pub mod format_3;
mod from_format_1;
mod from_format_2;
mod record;

pub use record::Record;
