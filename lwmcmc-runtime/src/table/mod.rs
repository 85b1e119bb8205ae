//! Tables of numbers from CSV, TSV and xlsx files.
//!
//! A file becomes a grid of cells (`decode` and `delimited`, or `workbook`), the table is found in
//! the grid (`title`, `header`, `shape`), and cells become numbers when a column is asked for.

mod columns;
mod decode;
mod delimited;
mod grid;
mod header;
mod layout;
mod names;
mod number;
mod options;
mod series;
mod shape;
mod title;
#[cfg(feature = "xlsx")]
mod workbook;

pub use columns::Table;
pub use options::TableOptions;
pub use series::Series;
