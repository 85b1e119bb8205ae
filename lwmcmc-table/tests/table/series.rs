//! Long and wide layouts.

use lwmcmc_table::Series;

use crate::{assert_says, read};

fn series_of(content: &str) -> Vec<Series> {
    read(content).unwrap().series().unwrap().into_iter().map(Result::unwrap).collect()
}

#[test]
fn long_and_wide_give_the_same_series() {
    let wide = series_of("time,1,2\n0,1.5,3\n10,NA,4\n");
    assert_eq!((wide.len(), wide[0].name.as_str()), (2, "1"));
    assert_eq!((&wide[0].times[..], &wide[0].values[..]), (&[0.0, 10.0][..], &[Some(1.5), None][..]));
    for content in [
        "0,1.5,3\n10,,4\n",
        "cell,time,y\n1,0,1.5\n1,10,\n2,0,3\n2,10,4\n",
        "time,id,y\n0,1,1.5\n0,2,3\n10,1,NA\n10,2,4\n",
        "1,0,1.5\n2,0,3\n1,10,NA\n2,10,4\n",
    ] {
        assert_eq!(series_of(content), wide, "{content}");
    }
}

#[test]
fn series_keep_the_order_of_the_file() {
    let series = series_of("who,when,y\nz,5,1\na,2,2\nz,1,3\n");
    assert_eq!([&series[0].name, &series[1].name], ["z", "a"]);
    assert_eq!(series[0].times, [5.0, 1.0]);
}

#[test]
fn a_bad_value_spoils_only_its_own_series() {
    let wide = read("t,a,b,c,c\n0,1,2,0,0\n1,oops,3,0,0\n").unwrap().wide_series().unwrap();
    assert_says(wide[0].clone(), &["row 3", "\"a\""]);
    assert!(wide[1].is_ok());
    assert_says(wide[2].clone(), &["both named \"c\""]);
    let long = read("y,id,t\n1,a,0\n2,b,0\n3,a,NA\n").unwrap().long_series("id", "t", "y").unwrap();
    assert_says(long[0].clone(), &["series \"a\"", "row 4", "time"]);
    assert!(long[1].is_ok());
}

#[test]
fn a_fault_that_touches_every_series_fails_them_all() {
    assert_says(read("t,a\n0,1\n,2\n").unwrap().wide_series(), &["row 3", "time"]);
    assert_says(
        read("id,t,y\na,0,1\n,1,2\n").unwrap().long_series("id", "t", "y"),
        &["row 3", "id is missing"],
    );
}

#[test]
fn a_doubtful_layout_says_how_to_choose() {
    for content in
        ["time,a,b\n0,1,5\n0,1,6\n1,2,7\n", ",time,a\n0,5,1\n1,6,2\n", "id,t,y,z\na,0,1,1\na,1,2,2\n"]
    {
        assert_says(read(content).unwrap().series(), &["wide_series", "long_series"]);
    }
}
