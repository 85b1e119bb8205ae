//! Rows of units, an instrument's settings, and notes under a table, in text and in workbooks.

use lwmcmc_table::Table;

use crate::{assert_is_sample, assert_says, in_each_format, read, read_with};

const VALUES: &str = "0,1.5\n10,-2.25\n20,1234.5\n";

#[test]
fn a_row_of_units_is_passed_over() {
    for above in ["", "Plate 2\n\n", "Reader,Spark,2\nGain,35\n\n"] {
        for units in [
            "h,ng/mL",
            "(min),[OD 600]",
            "s,",
            ",µmol·L⁻¹",
            "days,-",
            "-,---",
            "hh:mm,a.u.",
            "h,10^6 cells/mL",
        ] {
            for file in in_each_format(&format!("{above}time,signal\n{units}\n{VALUES}")) {
                assert_is_sample(read(file));
            }
        }
    }
    let with_labels =
        |first| in_each_format(&format!("id,time,signal,note\n{first},h,%,\na,0,1.5,\nb,1,2.5,\n"));
    for file in ["", "name"].into_iter().flat_map(with_labels) {
        assert_eq!(read(file).unwrap().column("signal").unwrap(), [1.5, 2.5]);
    }
}

#[test]
fn names_that_are_also_units_stay_names() {
    for title in ["", "Plate 2\n", "Growth,plate 2\n\n", "a,b,c\n"] {
        for file in in_each_format(&format!("{title}day,count\n0,5\n1,7\n")) {
            assert_eq!(read(file).unwrap().column("count").unwrap(), [5.0, 7.0]);
        }
    }
    assert_says(read("Plate,A\nday,count\n0,5\n").unwrap().column("count"), &["skip_rows(1)"]);
}

#[test]
fn a_row_that_may_be_data_is_kept_and_its_error_names_the_option() {
    for (rows, count) in [("pre,BLQ", 1), ("h,BLQ", 1), ("0 h,5 mg", 0), ("M,M", 1), ("h,g\nSmp,Avg", 2)] {
        for file in in_each_format(&format!("time,signal\n{rows}\n{VALUES}")) {
            assert_eq!(read(&file).unwrap().rows(), 4);
            if count > 0 {
                assert_says(
                    read(&file).unwrap().column("time"),
                    &[&format!("skip_rows_under_header({count})")],
                );
                assert_is_sample(read_with(Table::options().skip_rows_under_header(count), file));
            }
        }
    }
    for lines in ["sex,y\nm,NA\nf,2\n", "id,y,note\na,BLQ,\nb,2,\n"] {
        in_each_format(lines).iter().for_each(|file| assert_eq!(read(file).unwrap().rows(), 2));
    }
    let file = format!("time,signal\nh,g\n{VALUES}");
    assert_eq!(read_with(Table::options().skip_rows_under_header(0), &file).unwrap().rows(), 4);
    assert_says(read_with(Table::options().skip_rows_under_header(9), file), &["no rows of data"]);
}

#[test]
fn settings_above_a_table_are_passed_over() {
    let long = "Gain,35\nMode,Absorbance\n".repeat(20);
    for settings in
        ["Version,3.1\nPlate,Plate 1\n\n600\n\n", "Gain:,35\nDate:,2024-03-14\n", "Wavelength,600,nm\n\n"]
    {
        for file in in_each_format(&format!("{settings}time,signal\n{VALUES}")) {
            assert_is_sample(read(file));
        }
    }
    for file in in_each_format(&format!("{long}\n600\n,Time,A1,A2\n,0:00:00,1,2\n,0:15:00,3,4\n")) {
        let table = read(file).unwrap();
        assert_eq!(
            (table.times("Time").unwrap(), table.column_at(2).unwrap()),
            (vec![0.0, 900.0], vec![2.0, 4.0])
        );
    }
}

#[test]
fn of_two_tables_neither_is_chosen_unasked() {
    for upper in ["time,signal\n0,7\n1,8\n\n", "id,dose\na,7\nb,8\n\n"] {
        for file in in_each_format(&format!("{upper}time,signal\n{VALUES}")) {
            assert_says(
                read(&file).and_then(|table| table.column_at(1)),
                &["skip_rows(4)", "skip_last_rows(4)"],
            );
            assert_is_sample(read_with(Table::options().skip_rows(4), &file));
            assert_eq!(
                read_with(Table::options().skip_last_rows(4), file).unwrap().column_at(1).unwrap(),
                [7.0, 8.0]
            );
        }
    }
}

#[test]
fn notes_under_a_table_are_counted_for_the_option() {
    for file in in_each_format(&format!("Gain,35\n\ntime,signal\n{VALUES}\nResults\nMax V,2.5\n")) {
        assert_says(read(&file).and_then(|table| table.column("time")), &["row 8", "skip_last_rows(2)"]);
        assert_is_sample(read_with(Table::options().skip_last_rows(2), file));
    }
}

#[test]
fn a_dot_is_missing_and_other_codes_are_on_request() {
    for file in in_each_format("ID,AMT,DV\n1,250,.\n1,.,-99.0\n1,.,-\n1,.,5.4\n") {
        let table = read(&file).unwrap();
        assert_eq!(table.optional_column("AMT").unwrap(), [Some(250.0), None, None, None]);
        assert_says(table.optional_column("DV"), &["row 4", "missing_values([\"-\"])"]);
        let table = read_with(Table::options().missing_values(["-", "-99"]), file).unwrap();
        assert_eq!(table.optional_column("DV").unwrap(), [None, None, None, Some(5.4)]);
    }
}
