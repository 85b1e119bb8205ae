//! Tables of numbers from CSV, TSV and xlsx files, and Stan's JSON data.
//!
//! `read` turns a file into a grid of cells (by `decode`, `delimited` and `records`, or `workbook`), `shape`
//! finds the table in the grid (by `title`, `preamble`, `comments` and `header`), and cells become
//! numbers when `columns`, `groups`, `times`, `censored`, `regimen` or `series` is asked for them. Whatever grows
//! with a table is counted by `limits`.

mod cell;
mod censored;
mod clock;
mod columns;
mod comment_marks;
mod comments;
mod dates;
mod decode;
mod delimited;
mod flags;
mod grid;
mod groups;
mod header;
mod layout;
mod limits;
mod names;
mod number;
mod options;
mod preamble;
mod read;
mod records;
mod regimen;
mod series;
mod shape;
mod source;
mod stan_data;
mod time_column;
mod time_names;
mod time_style;
mod times;
mod title;
mod units;
#[cfg(feature = "xlsx")]
mod workbook;

pub use censored::CensoredColumn;
pub use columns::Table;
pub use options::TableOptions;
pub use regimen::DoseColumns;
pub use series::Series;
pub use stan_data::StanData;
