//! Tables split by a label, and columns as indices.

use lwmcmc_table::Table;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{assert_says, read, read_with};

#[test]
fn a_part_keeps_the_names_rows_and_decimal_mark_of_its_file() {
    let parts = read("id;y\nb;1,5\na;1,234\n\nb;oops\n").unwrap().split_by("ID").unwrap();
    assert_eq!([&parts[0].0, &parts[1].0], ["b", "a"]);
    assert_eq!(parts[1].1.column("y").unwrap(), [1.234]);
    assert_says(parts[0].1.column("y"), &["row 5, column 2", "oops"]);
    assert_says(read("id,y\na,1\nNA,2\n").unwrap().split_by("id"), &["row 3", "id is missing"]);
}

#[test]
fn a_slip_in_a_label_makes_no_group_unasked() {
    for slip in ["ZOË", "zoë.", "ｚｏë"] {
        let file = format!("id,y\nzoë,1\n{slip},2\n");
        assert_says(read(&file).unwrap().split_by("id"), &["row 3", "of row 2", "exact_labels(true)"]);
        let exact = read_with(Table::options().exact_labels(true), file).unwrap();
        assert_eq!(exact.label_column("id").unwrap().0, [0, 1]);
    }
    assert_eq!(read("id,y\nzoë,1\nzoe\u{308},2\n").unwrap().label_column("id").unwrap().0, [0, 0]);
    assert_eq!(read("gene,y\nAA,1\nAa,2\naa,3\n").unwrap().split_by("gene").unwrap().len(), 3);
}

#[test]
fn whole_numbers_fit_their_type_or_are_refused() {
    let table = read("n,signed,half,long\n1,-1,1,1\n300.0,0,2.5,9007199254740993\n").unwrap();
    assert_eq!(table.integer_column::<u32>("n").unwrap(), [1, 300]);
    assert_eq!(table.integer_column::<i8>("signed").unwrap(), [-1, 0]);
    assert_eq!(table.index_column("n", 1).unwrap(), [0, 299]);
    assert_says(table.integer_column::<u8>("n"), &["row 3", "300 does not fit in u8"]);
    assert_says(table.integer_column::<usize>("half"), &["row 3", "2.5 is not a whole number"]);
    assert_says(table.integer_column::<i64>("long"), &["row 3", "too many digits"]);
    assert_says(table.index_column("n", 2), &["row 2", "count from 2"]);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn parts_and_indices_put_each_row_with_its_label(ids in vec(0..5_u8, 1..20)) {
        let lines: String = ids.iter().enumerate().map(|(row, id)| format!("{row},s{id}\n")).collect();
        let table = read(format!("row,id\n{lines}")).unwrap();
        let ((indices, labels), parts) = (table.label_column("id").unwrap(), table.split_by("id").unwrap());
        prop_assert_eq!(parts.iter().map(|(_, part)| part.rows()).sum::<usize>(), ids.len());
        for (row, &index) in indices.iter().enumerate() {
            prop_assert!(index <= indices[..row].iter().max().map_or(0, |last| last + 1));
            prop_assert_eq!(&labels[index], &format!("s{}", ids[row]));
            prop_assert_eq!(&parts[index].0, &labels[index]);
            prop_assert!(parts[index].1.column("row").unwrap().contains(&(row as f64)));
        }
    }
}
