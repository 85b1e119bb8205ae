//! The library's own files: each released format as plain data, and the way from each to the next.
//!
//! No working type is a file's shape. The `format_` modules import nothing from the rest of the library,
//! the `from_format_` modules and `versions` lead from each to the next, and `convert` leads between the newest and the
//! working types. A released format is never edited: add a module and a migration.

mod atomic;
mod container;
mod convert;
mod format_1;
mod format_2;
mod format_3;
mod from_format_1;
mod from_format_2;
mod lock;
mod versions;

pub(crate) use atomic::{Staged, with_suffix};
pub(crate) use container::{Kind, Reader, Writer, begin, stage_one, write_one, write_record};
pub(crate) use convert::Stored;
pub(crate) use lock::Lock;

/// The records of the format that is written.
pub(crate) mod schema {
    pub(crate) use super::format_3::*;
}
