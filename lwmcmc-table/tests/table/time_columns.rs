//! Tables whose times are not, or may not be, where `series` expects them.

use crate::{assert_says, read};

const TIMES: [f64; 3] = [0.0, 500.0, 1200.0];

#[test]
fn a_column_named_as_the_time_is_not_passed_over() {
    let names = "Time [s]|time_h|TIME|t|t (min)|t/s|ElapsedTime|Elapsed|Sampling time|hours|Day|\
                 min|h|Age|x [ms]|Zeit [s]|Messzeit|Temps (h)|Tiempo|Время, с|时间(s)|経過時間|TAD";
    for name in names.split('|') {
        for first in
            ["Cycle", "x", "Time point"].into_iter().filter(|&first| first != "Time point" || name.len() > 3)
        {
            let rows = "1\t30.1\t0\t0.09\n2\t30.0\t500\t0.11\n3\t30.2\t1200\t0.15\n";
            let table = read(format!("{first}\tTemp\t{name}\tA1\n{rows}")).unwrap();
            assert_says(table.series(), &["column 1", "column 3", &format!("wide_series_by({name:?})")]);
            let series: Vec<_> =
                table.wide_series_by(name).unwrap().into_iter().map(Result::unwrap).collect();
            assert_eq!([&series[0].name, &series[1].name, &series[2].name], [first, "Temp", "A1"]);
            assert_eq!(series[2].times, TIMES);
        }
    }
}

#[test]
fn two_candidates_or_telling_values_ask_which() {
    for (content, call) in [
        ("OD,A1,Time\n0.1,3,5\n0.2,4,0\n", "wide_series_by(\"Time\")"),
        ("T,A1,time\n20,3,0\n21,4,5\n", "wide_series_by(\"time\")"),
        ("Time (s),A1,Time (min)\n0,3,0\n60,4,1\n", "wide_series_by(\"Time (min)\")"),
        ("t1,y1,t2,y2\n0,3,1,5\n2,4,3,6\n", "wide_series_by(\"t2\")"),
        ("time,a,time,b\n0,3,1,5\n2,4,3,6\n", "wide_series_at(2)"),
        ("Cycle,A1,Muda\n1,3,10\n2,4,610\n3,4,1212\n", "wide_series_by(\"Muda\")"),
        ("Cycle,A1,When\n1,3,0:00:00\n2,4,0:15:00\n", "wide_series_by(\"When\")"),
        ("1,0,0.09\n2,600,0.11\n3,1200,0.15\n", "wide_series_at(1)"),
    ] {
        assert_says(read(content).unwrap().series(), &["wide_series()", call]);
    }
    let table = read("1,0,0.09\n2,500,0.11\n3,1200,0.15\n").unwrap();
    assert_eq!(table.wide_series_at(1).unwrap()[1].as_ref().unwrap().times, TIMES);
    assert_says(table.wide_series_at(3), &["0 to 2"]);
}

#[test]
fn a_long_table_may_have_its_times_elsewhere() {
    for (content, [id, time, value]) in [
        ("id,conc,time\na,3,0\na,5,500\na,4,1200\n", [0, 2, 1]),
        ("conc,subject,Stunden\n3,a,0\n5,a,500\n4,a,1200\n", [1, 2, 0]),
        ("id,x,t (h)\na,3,0\nb,3,0\na,5,500\nb,5,500\na,4,1200\n", [0, 2, 1]),
    ] {
        let table = read(content).unwrap();
        assert_says(table.series(), &[&format!("long_series_at({id}, {time}, {value})")]);
        assert_eq!(table.long_series_at(id, time, value).unwrap()[0].as_ref().unwrap().times, TIMES);
    }
    assert_says(
        read("Zeit,Tier,y\n1,7,3\n1,9,4\n2,7,5\n2,9,6\n").unwrap().series(),
        &["long_series_at(1, 0, 2)"],
    );
}

#[test]
fn series_that_are_named_like_times_stay_series() {
    for header in [
        "time,S,H",
        "t,T,h",
        "time,min,max",
        "Zeit,S,P",
        "time,Day 1,Day 2",
        "x,24 h,48 h",
        "time,T1,T2",
        "day,lag time,sleep (h)",
        "x,a,rate (mg/h)",
        "Cycle,A1,A2",
        "x,Temp,y",
        "x,C,D",
        "x,y_min,y_max",
        "x,first,second",
        "x,T1,T2",
    ] {
        let series = read(format!("{header}\n0,1,2\n500,3,5\n1200,8,9\n")).unwrap().series().unwrap();
        assert_eq!((series.len(), &series[1].as_ref().unwrap().times[..]), (2, &TIMES[..]), "{header}");
    }
    let sleep = read("Subject,Days,Reaction time\n7,0,250\n7,500,260\n7,1200,270\n").unwrap();
    assert_eq!(sleep.series().unwrap()[0].as_ref().unwrap().times, TIMES);
}
