//! A fit's folder: Stan CSV, JSON and the report.

mod folder;
mod groups;
mod load;
#[cfg(feature = "report")]
mod report;
mod save;
mod stan;
mod stream;
mod summary;

pub(crate) use folder::check_folder;
pub(crate) use stream::Stream;
