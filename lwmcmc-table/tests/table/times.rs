//! Clock times, durations and dates.

use lwmcmc_base::error::Error;
use lwmcmc_table::{Table, TableOptions};
use proptest::prelude::*;
use proptest::sample::select;

use crate::{assert_says, read, read_with};

/// 14 March 2024, by `date -ud 2024-03-14 +%s`.
const MARCH_14: f64 = 1_710_374_400.0;
const DAY: f64 = 86_400.0;

fn times_with(options: TableOptions, name: &str, cells: &[&str]) -> Result<Vec<f64>, Error> {
    let rows: String = cells.iter().map(|cell| format!("{cell}\t1\n")).collect();
    read_with(options, format!("{name}\ty\n{rows}"))?.times(name)
}

fn times(cells: &[&str]) -> Result<Vec<f64>, Error> {
    times_with(Table::options(), "Time", cells)
}

#[test]
fn durations_and_times_of_day() {
    for (cell, seconds) in [
        ("25:30:00", 91_800.0),
        ("-0:15:00", -900.0),
        ("00:00:01,5", 1.5),
        ("01:30.5", 90.5),
        ("12:05 AM", 300.0),
        ("12:05:00\u{202f}PM", 43_500.0),
        ("9 p.m.", 75_600.0),
        ("1.5 h", 5_400.0),
        ("1h30m", 5_400.0),
        ("2 days, 3 hours", 183_600.0),
        ("1 days 01:30:00", 91_800.0),
        ("-1 day, 23:00:00", -3_600.0),
        ("-1 days +23:00:00", -3_600.0),
        ("1.01:30:00", 91_800.0),
        ("P1DT1H30M", 91_800.0),
    ] {
        assert_eq!(times(&[cell]).unwrap(), [seconds], "{cell}");
    }
}

#[test]
fn dates_count_from_1970() {
    for (cell, later) in [
        ("2024-03-14", 0.0),
        ("2024/3/14 9:30", 34_200.0),
        ("14.03.2024 09:30:00.25", 34_200.25),
        ("3/14/24 9:30 PM", 77_400.0),
        ("14-Mar-24", 0.0),
        ("Thu, 14 March 2024 09:30 GMT", 34_200.0),
        ("March 14th, 2024", 0.0),
        ("2024年3月14日", 0.0),
        ("2024-03-14T09:30:00Z", 34_200.0),
        ("2024-03-14T15:00:00+05:30", 34_200.0),
        ("2024-03-14 05:30:00 -0400", 34_200.0),
    ] {
        assert_eq!(times(&[cell]).unwrap(), [MARCH_14 + later], "{cell}");
    }
    assert_eq!(times(&["1-Jan-69", "1-Jan-70"]).unwrap(), [-365.0 * DAY, 0.0]);
    assert_eq!(times(&["August 1st, 1970", "1 Sept 1970"]).unwrap(), [212.0 * DAY, 243.0 * DAY]);
}

#[test]
fn what_is_no_time_is_refused() {
    for cell in ["0:61:00", "1:5", "13:00 PM", "2023-02-29", "2024-03-14 25:00", "2024-03-14 9:30 EST", "5m"]
        .into_iter()
        .chain(["P1M", "3 months", "1,500 s", "soon", "1:00:00:00"])
    {
        assert_says(times(&["0:00:00", cell]), &["row 3", cell, "is not a time"]);
    }
    assert_says(times(&["0:00:00", "NA"]), &["row 3", "missing"]);
    assert_says(times(&["2024-03-14", "0:15:00"]), &["row 3", "no date", "row 2"]);
    assert_says(times(&["2024-03-14 9:00Z", "2024-03-14 10:00"]), &["row 3", "no offset"]);
    assert_says(read("t,y\n0:15:00,1\n").unwrap().column("t"), &["`times`"]);
}

#[test]
fn the_order_of_a_date_is_settled_by_other_rows_or_asked_for() {
    let [march_4, april_3] = [MARCH_14 - 10.0 * DAY, MARCH_14 + 20.0 * DAY];
    let stated = |order| times_with(Table::options().date_order(order), "Time", &["03/04/2024"]);
    assert_says(times(&["03/04/2024"]), &["date_order(\"dmy\")` for 2024-04-03", "date_order(\"mdy\")"]);
    assert_eq!([stated("dmy").unwrap(), stated("mdy").unwrap()], [[april_3], [march_4]]);
    assert_says(stated("ymd"), &["not a date in the order"]);
    assert_says(stated("dym"), &["unknown date order"]);
    assert_eq!(times(&["03/04/2024", "14/03/2024"]).unwrap(), [april_3, MARCH_14]);
    assert_eq!(times(&["03/04/2024", "03/14/2024"]).unwrap(), [march_4, MARCH_14]);
    assert_eq!(times_with(Table::options(), "Date (dd/mm/yyyy)", &["03/04/2024"]).unwrap(), [april_3]);
    assert_says(times(&["14/03/2024", "03/14/2024"]), &["not all in one order"]);
    assert_says(times(&["14/03/24"]), &["\"dmy\"", "\"ymd\""]);
    let parts = read("id,day\na,03/04/2024\nb,14/03/2024\n").unwrap().split_by("id").unwrap();
    assert_eq!(parts[0].1.times("day").unwrap(), [april_3]);
}

#[test]
fn a_stopwatch_of_two_numbers_needs_its_unit() {
    for cells in [["0:00", "1:30"], ["1:00", "1:30"], ["25:00", "1:30"], ["1:00:00", "1:30"]] {
        assert_says(times(&cells), &["minutes_and_seconds(true)"]);
        let last = |options, name| times_with(options, name, &cells).unwrap()[1];
        assert_eq!(last(Table::options().minutes_and_seconds(true), "Time"), 90.0);
        assert_eq!(last(Table::options().minutes_and_seconds(false), "Time"), 5_400.0);
        assert_eq!(last(Table::options(), "Time (mm:ss)"), 90.0);
        assert_eq!(last(Table::options(), "Time [h]"), 5_400.0);
    }
}

#[test]
fn a_time_of_day_that_falls_may_lie_on_the_next_day() {
    let hours = |times: Vec<f64>| times.iter().map(|seconds| seconds / 3_600.0).collect::<Vec<_>>();
    for (cells, with_midnights) in [
        (["22:00:00", "00:00:00", "01:00:00"], [22.0, 24.0, 25.0]),
        (["8:00 AM", "4:00 PM", "8:00 AM"], [8.0, 16.0, 32.0]),
        (["0:00:00", "23:00:00", "0:00:00"], [0.0, 23.0, 24.0]),
    ] {
        assert_says(times(&cells), &["next day", "passes_midnight(true)"]);
        let stated =
            |passes| hours(times_with(Table::options().passes_midnight(passes), "Time", &cells).unwrap());
        assert_eq!(stated(true), with_midnights);
        assert_eq!(stated(false), with_midnights.map(|hour| hour % 24.0));
    }
    assert_eq!(hours(times(&["0:00:00", "2:00:00", "0:00:00"]).unwrap()), [0.0, 2.0, 0.0]);
    assert_eq!(hours(times(&["8:00:00", "32:00:00", "8:00:00"]).unwrap()), [8.0, 32.0, 8.0]);
    let long = read("id,Time,y\na,22:00:00,1\na,23:00:00,2\nb,22:00:00,3\nb,1:00:00,4\n").unwrap();
    let mut series = long.series().unwrap();
    assert_says(series.remove(1), &["series \"b\"", "row 5", "next day"]);
    assert_eq!(hours(series.remove(0).unwrap().times), [22.0, 23.0]);
}

#[test]
fn a_plain_number_needs_a_unit_in_the_header() {
    for (name, seconds) in [("Time (h)", 5_400.0), ("t_min", 90.0), ("days", 129_600.0)] {
        assert_eq!(times_with(Table::options(), name, &["1.5"]).unwrap(), [seconds]);
    }
    assert_eq!(read("time,y\n[min],g\n1.5,1\n").unwrap().times("time").unwrap(), [90.0]);
    for name in ["Time", "Time of day", "Time (10 s)", "Time (h:mm)", "rate (1/h)"] {
        assert_says(times_with(Table::options(), name, &["1.5"]), &["no unit", "`column`"]);
    }
}

#[test]
fn series_take_clock_times_in_seconds() {
    for content in [
        "Time,a\n0:00:00,1\n0:15:00,2\n",
        "well,Time,y\na,0:00:00,1\nb,0:00:00,5\na,0:15:00,2\n",
        "Time,well,y\n0:00:00,a,1\n0:00:00,b,5\n0:15:00,a,2\n",
    ] {
        let series = read(content).unwrap().series().unwrap().remove(0).unwrap();
        assert_eq!((series.name.as_str(), series.times), ("a", vec![0.0, 900.0]));
    }
}

#[test]
#[cfg(feature = "xlsx")]
fn a_workbook_counts_days_from_either_origin() {
    use crate::archive::{Workbook, rows};

    let styles = r#"<numFmts><numFmt numFmtId="200" formatCode="[h]:mm"/></numFmts>
        <cellXfs><xf/><xf numFmtId="22"/><xf numFmtId="200"/><xf numFmtId="21"/></cellXfs>"#;
    let table = |cell: &str, calculation| {
        let rows = &rows(&format!("t,y\n{cell},1"));
        read(Workbook { rows, styles, calculation, ..Workbook::default() }.bytes()).unwrap()
    };
    let styled = |style: u8, days: &str| format!(r#"<c s="{style}"><v>{days}</v></c>"#);
    let mac = r#"<workbookPr date1904="1"/>"#;
    for (cell, settings, seconds) in [
        (styled(1, "45365.3958333333"), "", MARCH_14 + 34_200.0),
        (styled(1, "43903"), mac, MARCH_14),
        (styled(3, "45365"), "", MARCH_14),
        (styled(2, "100.0104166666667"), mac, 100.0 * DAY + 900.0),
        (styled(1, "1.0625"), "", 91_800.0),
        (r#"<c t="d"><v>2024-03-14T09:30:00</v></c>"#.into(), mac, MARCH_14 + 34_200.0),
    ] {
        assert_eq!(table(&cell, settings).times("t").unwrap(), [seconds], "{cell}");
    }
    assert_says(table(&styled(1, "1e300"), "").times("t"), &["row 2", "#####"]);
    assert_eq!(table(&styled(1, "45365"), "").split_by("t").unwrap()[0].0, "2024-03-14");
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_date_is_read_rightly_or_refused(
        (month, day, minutes) in (1..=12_usize, 1..=28_u32, 0..1_440_u32),
        form in select(vec!["Y-M-D", "D/M/Y", "M/D/Y", "D.M.y", "M-D-y", "y/M/D"]),
    ) {
        let date = form.replace('Y', "1971").replace('y', "71");
        let date = date.replace('M', &month.to_string()).replace('D', &day.to_string());
        let days = 365 + [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334][month - 1] + day - 1;
        match times(&[&format!("{date} {}:{:02}", minutes / 60, minutes % 60)]) {
            Ok(times) => prop_assert_eq!(times, [f64::from(days) * DAY + f64::from(60 * minutes)]),
            Err(error) => prop_assert!(day <= 12 && error.to_string().contains("date_order"), "{}", error),
        }
    }

    #[test]
    fn no_time_panics_or_is_infinite(cell in "([0-9]{1,4}|[-+:/., TZPé月]|mar|pm|h|day){1,12}") {
        prop_assert!(times(&[&cell]).unwrap_or_default().iter().all(|time| time.is_finite()));
    }
}
