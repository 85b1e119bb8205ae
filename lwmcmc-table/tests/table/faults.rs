//! Tables that must be refused, with the place and the cause.

use lwmcmc_base::error::ErrorKind;
use lwmcmc_table::Table;

use crate::{assert_says, columns, read, read_with};

#[test]
fn a_bad_cell_is_named_by_file_row_and_column() {
    for (cell, is_missing) in
        [("", true), ("NA", true), ("nan", true), ("high", false), ("#REF!", false), ("1e999", false)]
    {
        let table = read(format!("Title\r\n\r\nt,y\r\n0,1\r\n\r\n1,{cell}\r\n2,3\r\n")).unwrap();
        assert_says(table.column("y"), &["sample.csv, row 6, column 2 (\"y\")", cell]);
        assert_eq!(table.optional_column("y").ok(), is_missing.then(|| vec![Some(1.0), None, Some(3.0)]));
        assert_eq!(table.column("t").unwrap(), [0.0, 1.0, 2.0]);
    }
    assert_says(read("a,b\n\"x\ny\",1\nz,?\n").unwrap().column("b"), &["row 4"]);
}

#[test]
fn an_empty_line_in_one_column_is_a_missing_value() {
    let table = read("y\n1\n\n3\n\n\n").unwrap();
    assert_says(table.column("y"), &["row 3", "missing"]);
    assert_eq!(table.optional_column("y").unwrap(), [Some(1.0), None, Some(3.0)]);
    assert_eq!(read("y\n1\n\"\"\n").unwrap().optional_column("y").unwrap(), [Some(1.0), None]);
}

#[test]
fn ragged_rows_and_open_quotes() {
    assert_says(read("a,b\n1,2\n3\n4,5\n"), &["row 3", "column 2 is absent"]);
    assert_says(read("a,b\n1,2\n3,4,5\n6,7\n"), &["row 3", "column 3 is extra"]);
    assert_says(read("1\n2,3\n4,5\n"), &["row 2", "column 2 is extra"]);
    assert_says(read("a,b\n1,\"x\n2,y\n"), &["row 2", "column 2", "never closed"]);
    assert_says(read("a,b\n1,\"x\"y\n2,y\n"), &["row 2", "column 2", "after its closing quote"]);
}

#[test]
fn wrong_and_duplicate_names() {
    let table = read("time,signal,x,x\n1,2,3,4\n").unwrap();
    assert_says(table.column("singal"), &["sample.csv, row 1", "did you mean \"signal\""]);
    assert_says(table.column("x"), &["row 1", "columns 3 and 4"]);
    assert_says(table.column_at(4), &["0 to 3"]);
    assert_says(read("1,2.5\n").unwrap().column("x"), &["no header", "column_at"]);
    assert_says(read("Title\ny\n1\n").unwrap().column("y"), &["skip_rows(1)"]);
}

#[test]
fn a_first_row_that_could_be_either_asks_for_the_option() {
    for content in ["0,1,2\n0.5,4.6,3.1\n", "0\t1\n5\t6\n", "0\n0.5\n1.0\n", ",0\n0,5\n1,6\n"] {
        assert_says(read(content), &["row 1", "pandas", "header(true)"]);
    }
    for content in crate::in_each_format(",0,1\n0,5,6\n") {
        assert_says(read(content), &["pandas"]);
    }
    assert_eq!(columns(read("0\n0.5\n1\n")).unwrap(), [[0.0, 0.5, 1.0]]);
    for content in
        ["1,oops\n2,3\n", "oops,1\n2,3\n", "1.2x\n3\n", "a,1\nb,2\n", ",0,1\n0,5,6\n", "a,,\nb,1,2\nc,3,4\n"]
    {
        assert_says(read(content), &["row 1", "header(true)"]);
    }
}

#[test]
fn a_doubtful_decimal_mark_asks_for_the_option() {
    let comma = || Table::options().decimal_comma(true);
    for content in [
        "a;b\n1;1.234\n",
        "a\tb\n1\t850\n2\t1.200\n",
        "y\n850\n12.500\n",
        "a\tb\n1\t1,234\n",
        "a;b\n1.5;2.5\n3.5;4,5\n",
        "y\n1,5\n2,5\n",
        "y\n1 234\n2 345\n",
    ] {
        assert_says(columns(read(content)), &["row", "decimal_comma("]);
    }
    assert_says(read("1,5\n2,25\n"), &["delimiter(',')", "decimal_comma(true)"]);
    assert_eq!(columns(read_with(comma(), "1,5\n2,25\n")).unwrap(), [[1.5, 2.25]]);
    assert_eq!(read_with(Table::options().delimiter(','), "1,5\n2,25\n").unwrap().width(), 2);
    assert_eq!(columns(read("a\tb\n0.5\t1.200\n")).unwrap(), [[0.5], [1.2]]);
    assert_eq!(columns(read_with(comma(), "a;b\n1.234;1,234\n")).unwrap(), [[1234.0], [1.234]]);
    assert_eq!(columns(read_with(comma(), "y\n1,5\n2\n")).unwrap(), [[1.5, 2.0]]);
}

#[test]
fn a_row_of_totals_is_neither_kept_nor_dropped_unasked() {
    let content = "cell,y\na,1\nb,2\nTotal,3\n\n";
    assert_says(read(content), &["row 4", "skip_last_rows(1)"]);
    for skipped in [0, 1] {
        assert_eq!(read_with(Table::options().skip_last_rows(skipped), content).unwrap().rows(), 3 - skipped);
    }
}

#[test]
fn files_that_hold_no_table() {
    assert_eq!(Table::read("no/such/file.csv").unwrap_err().kind(), ErrorKind::Io);
    assert_says(read(""), &["sample.csv", "empty"]);
    assert_says(read("a,b\n"), &["no rows"]);
    assert_says(read(b"\xd0\xcf\x11\xe0\xa1\xb1"), &["old xls"]);
    assert_says(read(b"PK\x03\x04cut short"), &["xlsx"]);
    assert_says(read(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"), &["not plain text"]);
    assert_says(read_with(Table::options().sheet_at(0), "1\n"), &["not a workbook"]);
}

#[test]
fn a_file_past_the_limit_is_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((64 << 20) + 1).unwrap();
    assert_says(Table::read(file.path()), &["64 MiB"]);
}
