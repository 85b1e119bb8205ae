//! Stan's JSON data files.

use lwmcmc_base::error::Error;
use lwmcmc_table::StanData;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::assert_says;

fn read(content: &str) -> Result<StanData, Error> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, content)?;
    StanData::read(&file)
}

const DATA: &str = "\u{feff}{\"N\": 2.0, \"one\": [3], \"g\": [1, 3], \"x\": [[1, 2.5], [3, 4]], \"z\": [0, true],\r\n\
    \"a\\\", NaN, \\\\\": 1, \"y\": [NaN, null, \"NA\", -Infinity, \"+inf\", Inf], \"big\": 1e999}";

#[test]
fn variables_take_the_type_that_is_asked_for() {
    let (data, inf) = (read(DATA).unwrap(), f64::INFINITY);
    assert_eq!(data.get::<usize>("N").unwrap(), 2);
    assert_eq!(data.get::<Vec<f64>>("N").unwrap(), [2.0]);
    assert_eq!(data.get::<i32>("one").unwrap(), 3);
    assert_eq!(data.get::<u8>("a\", NaN, \\").unwrap(), 1);
    assert_eq!(data.indices("g").unwrap(), [0, 2]);
    assert_eq!(data.get::<Vec<[f64; 2]>>("x").unwrap(), [[1.0, 2.5], [3.0, 4.0]]);
    assert_eq!(data.get::<Vec<bool>>("z").unwrap(), [false, true]);
    assert_eq!(
        data.get::<Vec<Option<f64>>>("y").unwrap(),
        [None, None, None, Some(-inf), Some(inf), Some(inf)]
    );
}

#[test]
fn a_misfit_is_named_by_its_element() {
    let data = read(DATA).unwrap();
    assert_says(data.get::<Vec<Vec<u32>>>("x"), &["`x[0][1]`", "2.5 is not a whole number"]);
    assert_says(data.get::<Vec<[f64; 3]>>("x"), &["`x[0]`", "list of 2, where 3"]);
    assert_says(data.get::<Vec<f64>>("x"), &["`x[0]`", "one number"]);
    assert_says(data.get::<Vec<Vec<f64>>>("g"), &["`g[0]`", "a list was asked for"]);
    assert_says(data.get::<Vec<f64>>("y"), &["`y[0]`", "`Option`"]);
    assert_says(data.get::<f64>("big"), &["not a number"]);
    assert_says(data.indices("z"), &["`z[0]`", "count from 1"]);
    assert_says(data.get::<f64>("n"), &["did you mean \"N\""]);
}

#[test]
fn a_file_that_is_not_one_object_of_distinct_names_is_refused() {
    assert_says(read("{\"y\": 1,\n\"y\": 2}"), &["\"y\" is given twice", "line 2"]);
    assert_says(read("[1, 2]"), &["object of named variables"]);
    assert_says(read("{\"y\": [1, 2"), &["line 1"]);
    assert_says(crate::read(DATA), &["`StanData::read`"]);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn numbers_read_back_exactly(rows in vec(vec(proptest::num::f64::ANY, 0..4), 0..4)) {
        let read_back: Vec<Vec<Option<f64>>> = read(&format!("{{\"x\": {rows:?}}}"))?.get("x")?;
        let present = |row: &Vec<f64>| row.iter().map(|&x| Some(x).filter(|x| !x.is_nan())).collect();
        prop_assert_eq!(read_back, rows.iter().map(present).collect::<Vec<Vec<_>>>());
    }
}
