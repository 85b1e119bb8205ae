//! Rows that are commented out, and values that only look as if they were.

use lwmcmc_table::Table;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{assert_says, columns, read, read_with};

const KEPT: [f64; 3] = [3.1, 5.4, 2.2];

fn with_row(row: &str) -> String {
    format!("ID,TIME,DV\n1,0.5,3.1\n{row}\n1,2,5.4\n1,4,2.2\n")
}

#[test]
fn a_plain_comment_is_left_out() {
    let rows = ["# 1,1,99.0", "  ##1,1,99", "//1,1,99", "% 1,1,99", ";1,1,99"];
    for row in
        rows.into_iter().chain(["#dropped", "# see, \"notes", "# a, b, c", "#", "#####", "# 1,1,99,high"])
    {
        assert_eq!(read(with_row(row)).unwrap().column("DV").unwrap(), KEPT, "{row}");
    }
    for content in [
        "t,DV\n#0,99\n1,3.1\n2,5.4\n3,2.2\n#4,99\n# end\n",
        "# t,DV\n# 0,99\n1,3.1\n2,5.4\n3,2.2\n",
        "t DV\n1 3.1\n# 1.5 99\n#1.7 99\n2 5.4\n3 2.2\n",
        "t;DV\n1;3,1\n#1,5;99\n2;5,4\n3;2,2\n",
        "id,DV\na,3.1\n#a,99\n# second plate\nb,5.4\nb,2.2\n",
        "DV\n3.1\n#9.9\n# a gap\n5.4\n2.2\n",
    ] {
        assert_eq!(read(content).unwrap().column("DV").unwrap(), KEPT, "{content}");
    }
    assert_eq!(read("#a,x,99\na,x,3.1\nb,x,5.4\n").unwrap().column_at(2).unwrap(), [3.1, 5.4]);
    assert_eq!(columns(read("#0.5,99\n1,3.1\n#1.5,99\n2,5.4\n")).unwrap(), [[1.0, 2.0], [3.1, 5.4]]);
}

#[test]
fn a_row_that_may_be_data_asks_for_the_option() {
    let rows = [
        ("#7,1,99", "#"),
        ("#1,1,99", "#"),
        ("#bad,1,99", "#"),
        ("#,1,99", "#"),
        ("*1,1,99", "*"),
        ("!1,1,99", "!"),
    ];
    let others = [("C1,1,99", "C"), ("--1,1,99", "--"), ("/*1,1,99\n1,1.2,99\n1,1.5,99*/", "/*")];
    let mut cases: Vec<_> = rows.into_iter().chain(others).map(|(row, mark)| (with_row(row), mark)).collect();
    cases.extend(
        [
            ("id,DV\na,3.1\n#b,99\nc,5.4\nd,2.2\n", "#"),
            ("id,DV\n1,3.1\n#1,99\n2,5.4\n3,2.2\n", "#"),
            ("id,DV\n#1,3.1\n##2,99\n#3,5.4\n#4,2.2\n", "##"),
            ("C,ID,DV\n.,1,3.1\nC,1,99\n.,1,5.4\n.,1,2.2\n", "C"),
            (",t,DV\n,0,3.1\n#,1,99\n,2,5.4\n,3,2.2\n", "#"),
        ]
        .map(|(content, mark)| (content.to_owned(), mark)),
    );
    for (content, mark) in cases {
        assert_says(read(&content), &["row 3", &format!("comment_mark({mark:?})"), "no_comments()"]);
        let without = read_with(Table::options().comment_mark(mark), &content).unwrap();
        assert_eq!(without.column("DV").unwrap(), KEPT, "{content}");
        let with = read_with(Table::options().no_comments(), &content).unwrap();
        assert_eq!(with.rows(), content.lines().count() - 1, "{content}");
    }
}

#[test]
fn labels_headers_and_error_values_may_start_with_a_mark() {
    for labels in [
        ["#1", "#2", "#3"],
        ["#1", "blank", "#2"],
        ["#a", "#b", "#c"],
        ["red", "#00ff7f", "blue"],
        ["a", "\"#b\"", "c"],
        ["*1/*1", "*1/*2", "wild"],
        ["A1", "B1", "C1"],
        ["1", "#N/A", "3"],
        ["1", "#DIV/0!", "3"],
        ["1", "#NV", "3"],
    ] {
        let [a, b, c] = labels;
        let table = read(format!("id,DV\n{a},3.1\n{b},5.4\n{c},2.2\n")).unwrap();
        assert_eq!(table.column("DV").unwrap(), KEPT, "{labels:?}");
    }
    for first in ["#", "#time", "# time", "#1", "% dose"] {
        let table = read(format!("{first},DV\n1,3.1\n2,5.4\n3,2.2\n")).unwrap();
        assert_eq!(table.column("DV").unwrap(), KEPT, "{first}");
    }
}

#[test]
fn a_stated_mark_spares_the_header_and_missing_values() {
    let table = read_with(Table::options().comment_mark("#"), "# by hand\n#ID,Run #\n#a,1\n#N/A,2\n3,#N/A\n")
        .unwrap();
    assert_eq!(table.optional_column("ID").unwrap(), [None, Some(3.0)]);
    assert_eq!(table.optional_column("Run #").unwrap(), [Some(2.0), None]);
    assert_says(read_with(Table::options().comment_mark(""), "1\n"), &["cannot be empty"]);
}

#[test]
fn a_comment_after_the_values_asks_for_the_option() {
    for ending in [" # high", "#high", " # high, but kept", ",# high"] {
        let content = format!("t,DV\n1,3.1\n2,5.4{ending}\n3,2.2\n");
        assert_says(columns(read(&content)), &["row 3", "comment_mark(\"#\")"]);
        let table = read_with(Table::options().comment_mark("#"), &content).unwrap();
        assert_eq!(table.column("DV").unwrap(), KEPT, "{ending}");
    }
}

#[test]
fn a_comment_does_not_hide_a_row_of_totals() {
    let content = "cell,y\na,1\nb,2\nTotal,3\n# end\n";
    assert_says(read(content), &["row 4", "skip_last_rows(2)"]);
    assert_eq!(read_with(Table::options().skip_last_rows(2), content).unwrap().rows(), 2);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_row_that_is_commented_out_is_never_read(
        mut is_off in vec(any::<bool>(), 2..8),
        mark in select(vec!["#", "# ", "##", "//", "% "]),
        id in select(vec!["", "0.", "rat"]),
        delimiter in select(vec![",", "\t", ";", " "]),
        header in select(vec!["id,t,y\n", "Title\n\nid,t,y\n", "#id,t,y\n"]),
    ) {
        is_off.extend([false; 2]);
        let mut content = header.to_owned();
        for (row, &is_off) in is_off.iter().enumerate() {
            content += &format!("{}{id}{},{row},{row}\n", if is_off { mark } else { "" }, row / 2);
        }
        let content = content.replace(',', delimiter);
        let kept: Vec<f64> = (0..is_off.len()).filter(|&row| !is_off[row]).map(|row| row as f64).collect();
        if let Ok(values) = read(&content).and_then(|table| table.column("y")) {
            prop_assert_eq!(&values, &kept);
        }
        let stated = read_with(Table::options().comment_mark(mark.trim()), &content);
        prop_assert_eq!(stated.and_then(|table| table.column("y")), Ok(kept), "{}", content);
    }
}
