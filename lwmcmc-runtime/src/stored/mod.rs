//! The library's own files. `lwmcmc-formats` has their records, and `convert` leads between the newest of
//! those and the working types.

mod atomic;
mod container;
mod convert;
mod lock;

pub(crate) use atomic::{Staged, with_suffix};
pub(crate) use container::{Kind, Reader, Writer, begin, stage_one, write_one, write_record};
pub(crate) use convert::Stored;
pub(crate) use lock::Lock;
pub(crate) use lwmcmc_formats::format_3 as schema;
