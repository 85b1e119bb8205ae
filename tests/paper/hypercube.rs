//! The paper's canonical example, on the code that the `paper` example runs.

#[path = "../../examples/paper/targets/hypercube.rs"]
mod target;

use lwmcmc::{Error, Random};

use crate::assert_close;
use target::{Hypercube, Rule};

/// The spectral gap and the total variation after 50 steps, for d = 5 and m = 4, from a separate
/// implementation. Seven figures leave an error of up to 5e-7.
const TABLE: [(f64, [(f64, f64); 3]); 4] = [
    (0.0, [(1.108919e-2, 0.3544504), (2.772298e-2, 0.1470891), (2.475266e-2, 0.1717186)]),
    (1e-5, [(1.108942e-2, 0.3544476), (3.571438e-7, 0.1470948), (5.539944e-3, 0.1717216)]),
    (0.01, [(1.131837e-2, 0.3516269), (3.581277e-4, 0.1526371), (5.626462e-3, 0.1746317)]),
    (0.1, [(1.359454e-2, 0.3235543), (3.695269e-3, 0.2021305), (6.508973e-3, 0.2053394)]),
];

#[test]
fn gaps_and_distances_match_the_reference() -> Result<(), Error> {
    for (noise, row) in TABLE {
        for (rule, (gap, distance)) in [Rule::Scan, Rule::Edges, Rule::Floored].into_iter().zip(row) {
            let chain = Hypercube { d: 5, m: 4, noise }.chain(rule)?;
            assert_close(chain.spectral_gap()?, gap, 1e-6);
            assert_close(chain.total_variation().nth(50).unwrap(), distance, 1e-6);
        }
    }
    Ok(())
}

#[test]
fn every_weight_function_keeps_the_target() -> Result<(), Error> {
    let cube = Hypercube { d: 3, m: 4, noise: 1e-3 };
    for rule in [Rule::Scan, Rule::Edges, Rule::Floored, Rule::Lines] {
        let chain = cube.chain(rule)?;
        assert_eq!(chain.states().len(), 64);
        chain
            .states()
            .iter()
            .zip(chain.stationary())
            .for_each(|(x, &mass)| assert_close(mass, cube.mass(x), 1e-12));
    }
    Ok(())
}

fn noiseless(dimensions: impl Iterator<Item = usize>) -> impl Iterator<Item = Hypercube> {
    dimensions.flat_map(|d| [3, 4, 10].map(|m| Hypercube { d, m, noise: 0.0 }))
}

#[test]
fn without_noise_the_gap_grows_by_half_the_dimension() -> Result<(), Error> {
    for cube in noiseless(2..=10) {
        let ratio = cube.chain(Rule::Edges)?.spectral_gap()? / cube.chain(Rule::Scan)?.spectral_gap()?;
        assert_close(ratio, cube.d as f64 / 2.0, 1e-10);
    }
    Ok(())
}

#[test]
fn the_times_to_the_middle_follow_the_formulas() -> Result<(), Error> {
    for cube in noiseless((2..=10).step_by(2)) {
        let (d, m) = (cube.d as f64, f64::from(cube.m));
        let time = |rule: Rule| cube.chain(rule)?.hitting_time(|x| *x == cube.middle());
        assert_close(time(Rule::Scan)?, (m - 1.0) / 4.0 * d.powi(3) + d * d / 2.0, 1e-12);
        assert_close(time(Rule::Edges)?, (m - 1.0) / 2.0 * d * d + d, 1e-12);
    }
    Ok(())
}

#[test]
fn the_variance_inequality_holds() -> Result<(), Error> {
    let mut random = Random::new(1);
    for cube in noiseless(2..=8) {
        let (scan, weighted) = (cube.chain(Rule::Scan)?, cube.chain(Rule::Edges)?);
        for _ in 0..20 {
            // Noise with a trend along the path, so that slow and fast modes both take part.
            let slope = random.normal();
            let value = |x: &Vec<u8>| slope * f64::from(x.iter().sum::<u8>()) + 3.0 * random.normal();
            let values: Vec<f64> = scan.states().iter().map(value).collect();
            let f = |x: &Vec<u8>| values[scan.states().iter().position(|state| state == x).unwrap()];
            let moment = |power: i32| values.iter().map(|f| f.powi(power)).sum::<f64>() / values.len() as f64;
            let share = 2.0 / cube.d as f64;
            let bound =
                share * scan.asymptotic_variance(f)? + (share - 1.0) * (moment(2) - moment(1).powi(2));
            let variance = weighted.asymptotic_variance(f)?;
            assert!(variance <= bound * (1.0 + 1e-10), "{variance} is above {bound} at d = {}", cube.d);
        }
    }
    Ok(())
}
