//! Files: Stan CSV, JSON, the report, and the container of checkpoints and saved samplers.

mod atomic;
mod container;
#[cfg(feature = "report")]
mod report;
mod save;
mod stan;
mod stream;
mod summary;

pub(crate) use container::{Kind, Reader, Writer, read_one, write_one};
pub(crate) use stream::Stream;
