//! Tables of numbers from CSV, TSV and xlsx files.
