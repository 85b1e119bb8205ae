//! The sheets that `write_workbook.py` wrote, and the published eGFP workbook.

use std::io::Write;
use std::path::{Path, PathBuf};

use lwmcmc_table::Table;

use crate::assert_says;

fn in_package(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn sheets() -> PathBuf {
    in_package("tests/table/sheets.xlsx")
}

/// Writes past the harness, which hides what a passing test prints.
fn skipped(what: &str) {
    _ = writeln!(std::io::stderr(), "skipped: {what}");
}

#[test]
fn a_workbook_is_read_only_with_its_feature() {
    let table = Table::read(sheets());
    if cfg!(feature = "xlsx") {
        crate::assert_is_sample(table);
    } else {
        assert_says(table, &["`xlsx` feature"]);
        skipped("the other tests of workbooks need the `xlsx` feature");
    }
}

#[test]
#[cfg(feature = "xlsx")]
fn sheets_give_the_clean_numbers() {
    crate::assert_is_sample(Table::options().sheet_at(2).read(sheets()));
    crate::assert_is_sample(Table::options().sheet("offset").read(sheets()));
    crate::assert_is_sample(Table::options().sheet("Offset").skip_rows(2).read(sheets()));
    assert_says(Table::options().sheet("Plate").read(sheets()), &["no sheet \"Plate\"", "\"Clean\""]);
}

#[test]
#[cfg(feature = "xlsx")]
fn errors_dates_and_bare_formulas_are_not_numbers_or_gaps() {
    let table = Table::options().sheet("Faults").read(sheets()).unwrap();
    assert_says(table.optional_column("error"), &["sheet \"Faults\", row 3, column B", "#DIV/0!"]);
    assert_says(table.optional_column("date"), &["row 3, column C", "a date or time"]);
    assert_says(table.optional_column("formula"), &["row 3, column D", "no stored result"]);
    assert_eq!(table.optional_column("gap").unwrap(), [None, None, Some(3.0)]);
}

#[test]
#[cfg(feature = "xlsx")]
fn one_far_cell_is_refused() {
    assert_says(Table::options().sheet("Far").read(sheets()), &["XFD1048576", "limit"]);
}

#[test]
#[cfg(feature = "xlsx")]
fn the_egfp_workbook_is_wide_and_has_no_header() {
    let path = in_package("../../shared/data/egfp/20160427_mean_eGFP.xlsx");
    if !path.exists() {
        return skipped("the test of the eGFP workbook needs the real data in ../shared");
    }
    let table = Table::read(path).unwrap();
    assert_eq!((table.rows(), table.width(), table.names().len()), (180, 1_080, 0));
    let cells: Vec<_> = table.series().unwrap().into_iter().map(Result::unwrap).collect();
    assert_eq!((cells.len(), cells[829].name.as_str()), (1_079, "830"));
    assert_eq!([cells[0].times[0], cells[0].times[179]], [600.0, 108_000.0]);
}
