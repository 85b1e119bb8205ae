//! Entries that say only that a limit was passed.

use crate::{assert_says, in_each_format, read};

const INF: f64 = f64::INFINITY;

#[test]
fn each_entry_has_its_own_limit_or_its_rows() {
    for file in in_each_format("t,y\n0,BLQ\n1,0.01\n2,< 0.05\n3,.\n4,>=80\n5,<lloq\n6,OVRFLW\n7,BLQ<(0.2)\n")
    {
        let table = read(file).unwrap();
        let column = table.censored_column("y", |row| if row < 5 { 0.1..90.0 } else { 0.3..95.0 }).unwrap();
        let values = [0.1, 0.01, 0.05, -1.0, 80.0, 0.3, 95.0, 0.2].map(|it| Some(it).filter(|&it| it > 0.0));
        assert_eq!(column.values, values);
        assert_eq!(column.lower, [0.1, -INF, 0.05, -INF, -INF, 0.3, -INF, 0.2]);
        assert_eq!(column.upper, [INF, INF, INF, INF, 80.0, INF, 95.0, INF]);
        assert_says(table.optional_column("y"), &["row 2", "`censored_column`"]);
        assert_says(table.censored_column("y", |_| ..), &["row 2", "BLQ", "lower limit"]);
        assert_says(table.censored_column("y", |_| 0.1..), &["row 8", "upper limit"]);
    }
}

#[test]
fn a_limit_follows_the_decimal_mark_and_other_words_are_refused() {
    let table = read("t;y;z\n0,5;<0,05;ND\n").unwrap();
    assert_eq!(table.censored_column("y", |_| ..).unwrap().lower, [0.05]);
    assert_says(table.censored_column("z", |_| 0.1..), &["\"ND\" is not a number"]);
}
