//! Tables as people save them, and the errors for those that cannot be read for certain.

#[cfg(feature = "xlsx")]
mod archive;
mod censored;
mod comments;
mod faults;
mod groups;
mod regimen;
mod saved_forms;
mod series;
mod stan_data;
mod surroundings;
mod time_columns;
mod times;
#[cfg(feature = "xlsx")]
mod workbook_parts;
mod workbooks;

use std::fmt::Debug;

use lwmcmc_base::error::Error;
use lwmcmc_table::{Table, TableOptions};
use proptest::test_runner::{Config, RngSeed};

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn read_with(options: TableOptions, content: impl AsRef<[u8]>) -> Result<Table, Error> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("sample.csv");
    std::fs::write(&path, content)?;
    options.read(path)
}

fn read(content: impl AsRef<[u8]>) -> Result<Table, Error> {
    read_with(Table::options(), content)
}

/// Lines of cells between commas, as a text file and as a workbook.
fn in_each_format(lines: &str) -> Vec<Vec<u8>> {
    #[cfg(feature = "xlsx")]
    let workbook = {
        let rows = &archive::rows(&lines.replace('<', "&lt;"));
        Some(archive::Workbook { rows, ..Default::default() }.bytes())
    };
    #[cfg(not(feature = "xlsx"))]
    let workbook = None;
    [lines.into()].into_iter().chain(workbook).collect()
}

fn columns(table: Result<Table, Error>) -> Result<Vec<Vec<f64>>, Error> {
    let table = table?;
    (0..table.width()).map(|index| table.column_at(index)).collect()
}

/// Every form of the sample table holds these numbers.
#[track_caller]
fn assert_is_sample(table: Result<Table, Error>) {
    let table = table.unwrap();
    assert_eq!((table.rows(), table.width()), (3, 2), "{table:?}");
    assert_eq!(table.column("time").unwrap(), [0.0, 10.0, 20.0]);
    assert_eq!(table.column("signal").unwrap(), [1.5, -2.25, 1234.5]);
}

#[track_caller]
fn assert_says(result: Result<impl Debug, Error>, parts: &[&str]) {
    let message = result.unwrap_err().to_string();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}
