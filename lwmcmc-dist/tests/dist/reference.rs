//! Agreement with the values that `write_reference.py` took from SciPy and mpmath.

use crate::named;

pub struct Row {
    pub name: &'static str,
    pub arguments: Vec<f64>,
    x: f64,
    expected: [f64; 3],
}

pub fn rows() -> Vec<Row> {
    let number = |text: &str| text.parse().unwrap();
    let parse = |line: &'static str| {
        let cells: Vec<_> = line.split(',').collect();
        let arguments = cells[1].split(' ').map(number).collect();
        Row { name: cells[0], arguments, x: number(cells[2]), expected: [3, 4, 5].map(|i| number(cells[i])) }
    };
    include_str!("reference.csv").lines().skip(1).map(parse).collect()
}

/// One row for each distribution and set of arguments.
pub fn cases() -> Vec<Row> {
    let mut rows = rows();
    rows.dedup_by(|a, b| a.name == b.name && a.arguments == b.arguments);
    rows
}

#[test]
fn densities_and_tails_match_the_reference() {
    let mut misses = Vec::new();
    for Row { name, arguments, x, expected } in rows() {
        let law = named(name, &arguments);
        let found =
            [("density", law.log_density(x)), ("CDF", law.log_cdf(x)), ("survival", law.log_survival(x))];
        for ((what, found), expected) in found.into_iter().zip(expected) {
            // Subnormal numbers have no relative precision.
            let agrees = (found - expected).abs() <= 1e-10 * expected.abs() + f64::MIN_POSITIVE;
            if !(agrees && expected.is_finite()) {
                misses.push(format!("{name}{arguments:?}, log {what} at {x:e}: {found:e} for {expected:e}"));
            }
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}
