//! Forms that must give the clean file's numbers.

use lwmcmc_table::Table;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{assert_is_sample, assert_says, columns, read, read_with};

const CLEAN: &str = "time,signal\n0,1.5\n10,-2.25\n20,1234.5\n";

#[test]
fn any_line_ending_delimiter_or_decimal_mark() {
    for ending in ["\n", "\r\n", "\r", "\r\r\n", "\n\n", ",\n", "\n,\n", "\n  \n"] {
        assert_is_sample(read(CLEAN.replace('\n', ending)));
    }
    for delimiter in ["\t", ";", "|", "   ", " ; "] {
        assert_is_sample(read(CLEAN.replace(',', delimiter)));
    }
    for delimiter in ["\t", ";"] {
        assert_is_sample(read(CLEAN.replace(',', delimiter).replace('.', ",")));
    }
    assert_is_sample(read(CLEAN.trim_end()));
    assert_is_sample(read(format!("sep=:\n{}", CLEAN.replace(',', ":"))));
}

#[test]
fn quotes_spaces_case_and_thousands() {
    assert_is_sample(read(" TIME\u{a0}, \"Signal\" \n0, +15e-1\n10,\u{2212}2.25\n20,\"1,234.5\"\n"));
    assert_is_sample(read("time,signal\n0,\"1,5\"\n10,\"-2,25\"\n20,\"1.234,5\"\n"));
    assert_is_sample(read("time;signal\n0;1,5\n10;-2,25\n20;1\u{202f}234,5\n"));
    assert_eq!(read("DOSE \u{39c}G\n1\n").unwrap().column("dose \u{b5}g").unwrap(), [1.0]);
    assert_eq!(read("Zoe\u{308}\nZoe\u{308}\n").unwrap().text_column("Zoë").unwrap(), ["Zoë"]);
    assert_eq!(read("t,T\n1,2\n").unwrap().column("T").unwrap(), [2.0]);
    let notes = read("note,x\n\"a \"\"b\"\",\nc\",1\n007,2\n,3\n").unwrap();
    assert_eq!(notes.text_column("note").unwrap(), ["a \"b\",\nc", "007", ""]);
    assert_eq!(
        read("x, note\n1, \"a, b\" \n2,5\" pipe\n").unwrap().text_column("note").unwrap(),
        ["a, b", "5\" pipe"]
    );
    let broken_bar = read_with(Table::options().delimiter('¦'), "x¦note\n1¦\"a¦b\"\n").unwrap();
    assert_eq!(broken_bar.text_column("note").unwrap(), ["a¦b"]);
}

#[test]
fn titles_and_comments_above_the_header() {
    for title in
        ["Plate 2\n", "Plate 2,\n,\n", "\n\n", "Growth, plate 2\n\n", "a,b,c\n", "# made by, x\n#\n", "# "]
    {
        assert_is_sample(read(format!("{title}{CLEAN}")));
    }
    assert_is_sample(read_with(Table::options().skip_rows(2), format!("\"open\n1,2\n{CLEAN}")));
    assert_eq!(columns(read("Plate 2\n0,1.5\n1,2.5\n")).unwrap(), [[0.0, 1.0], [1.5, 2.5]]);
}

#[test]
fn unicode_and_code_pages() {
    assert_is_sample(read(format!("\u{feff}{CLEAN}")));
    for (encoding, to_bytes) in
        [("utf-16le", u16::to_le_bytes as fn(u16) -> [u8; 2]), ("utf-16be", u16::to_be_bytes)]
    {
        let wide = |text: &str| text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>();
        assert_is_sample(read(wide(&format!("\u{feff}{CLEAN}"))));
        assert_says(read(wide(CLEAN)), &["zero byte", ".encoding("]);
        assert_is_sample(read_with(Table::options().encoding(encoding), wide(CLEAN)));
    }
    let western = b"name,\xb5g\nZo\xeb,1.5\n";
    let table = read(western).unwrap();
    assert_eq!(table.column_at(1).unwrap(), [1.5]);
    assert_says(table.column("µg"), &["row 1", ".encoding("]);
    assert_says(table.text_column("name"), &["row 2", ".encoding("]);
    assert_says(table.split_by("name"), &["row 2", ".encoding("]);
    assert_says(read(b"time,\xb5g\n0,1.5\n").unwrap().series().unwrap().remove(0), &[".encoding("]);
    assert_eq!(
        read_with(Table::options().encoding("windows-1252"), western).unwrap().column("µg").unwrap(),
        [1.5]
    );
    for unit in [&b"\xb5g/L"[..], b"\xb0C", b"m\xb3"] {
        assert_is_sample(read([b"time,signal\ns,", unit, b"\n0,1.5\n10,-2.25\n20,1234.5"].concat()));
    }
    let cyrillic = read_with(Table::options().encoding("cp1251"), western).unwrap();
    assert_eq!(cyrillic.text_column("name").unwrap(), ["Zoл"]);
    assert_says(read_with(Table::options().encoding("klingon"), western), &["unknown encoding"]);
}

#[test]
fn a_first_row_of_values_is_data() {
    let table = read("1,NA\n2,3\n").unwrap();
    assert!(table.names().is_empty());
    assert_eq!(table.optional_column_at(1).unwrap(), [None, Some(3.0)]);
    assert_eq!(read(",1.5\n,2.5\n").unwrap().column_at(1).unwrap(), [1.5, 2.5]);
    for content in ["a,1\na,2\n", "2024-01-01,1\n2024-01-02,2\n", "#DIV/0!,1\n2,2\n"] {
        assert_eq!(read(content).unwrap().column_at(1).unwrap(), [1.0, 2.0]);
    }
    assert_eq!(read("time,1,2\n0,5,6\n").unwrap().names(), ["time", "1", "2"]);
    assert_eq!(read_with(Table::options().header(true), "1,2\n3,4\n").unwrap().column("2").unwrap(), [4.0]);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn numbers_and_gaps_read_back_exactly(
        rows in vec(vec(proptest::option::weighted(0.8, proptest::num::f64::NORMAL), 3), 1..8),
        (delimiter, mark) in select(vec![(",", "."), ("\t", "."), (";", ","), ("\t", ",")]),
        header in select(vec!["", "a,b,c\n", "Title\n\na,b,c\n"]),
    ) {
        let field = |value: &Option<f64>|
            value.map_or("NA".into(), |value| format!("{value:e}").replace('.', mark));
        let lines = rows.iter().map(|row| row.iter().map(field).collect::<Vec<_>>().join(delimiter) + "\n");
        let table = read(header.replace(',', delimiter) + &lines.collect::<String>()).unwrap();
        for index in 0..3 {
            let expected: Vec<_> = rows.iter().map(|row| row[index]).collect();
            prop_assert_eq!(table.optional_column_at(index).unwrap(), expected);
        }
    }

    #[test]
    fn no_text_panics(
        parts in vec(select("1|0.5|a|é|NA|,|;| |\t|\n|\n|\"|# |#|//|C".split('|').collect::<Vec<_>>()), 0..30),
    ) {
        let all = [Table::options(), Table::options().comment_mark("#"), Table::options().no_comments()];
        for table in all.into_iter().flat_map(|options| read_with(options, parts.concat())) {
            let _ = (table.series(), table.column("a"), table.column_at(0));
        }
    }
}
