use std::sync::Arc;

use super::points::Straight;
use super::*;
use crate::atlas::{Atlas, Chart};

/// In the logarithms of two rates whose sum is known to 1%, beside a third that is free.
fn corner(random: &mut Random) -> [f64; 3] {
    let ratio = 8.0 * random.uniform() - 4.0;
    let sum = 0.01 * random.normal();
    let first = sum - ratio.exp().ln_1p();
    [first, first + ratio, 5.0 + random.normal()]
}

fn split(mut draw: impl FnMut() -> [f64; 3]) -> [Split; 1] {
    let [train, test] = [(); 2].map(|()| {
        let mut cloud = Cloud::new(3);
        (0..500).for_each(|_| cloud.push(&draw(), 1.0));
        cloud
    });
    [Split { train, test }]
}

fn fitted(random: &mut Random) -> Straightening {
    Straightening::default().improved(&split(|| corner(random)), &mut Random::new(0)).unwrap()
}

#[test]
fn a_sum_of_rates_is_straightened_and_a_gaussian_is_left_alone() {
    for seed in 0..5 {
        let mut random = Random::new(seed);
        let straightening = fitted(&mut random);
        let [Split { test, .. }] = split(|| corner(&mut random));
        let [before, after] = [&Straightening::default(), &straightening]
            .map(|it| Straight::of(it, &test).unwrap().gaussian.log_volume);
        // The spreads are 8/√12, 0.01 and 1.
        assert!(after < 0.0231f64.ln() + 0.2 && before > after + 3.0, "{before} and {after}");
        let gaussian = split(|| [(); 3].map(|()| random.normal()));
        assert_eq!(Straightening::default().improved(&gaussian, &mut random), None);
    }
}

#[test]
fn a_straightened_chart_keeps_volumes_and_leads_back() {
    let mut random = Random::new(1);
    let straightening = Arc::new(fitted(&mut random));
    let chart = Chart::diagonal(&[-1.0, 0.0, 5.0], &[2.0, 0.5, 1.0]).behind(&straightening);
    let atlas =
        Atlas::new(vec![(1.0, chart.clone()), (1.0, Chart::diagonal(&corner(&mut random), &[1e-4; 3]))]);
    let mut scratch = atlas.location().scratch;
    let mut back = [0.0; 3];
    for _ in 0..100 {
        let position = corner(&mut random).map(|x| x + 3.0 * random.normal());
        assert!((straightening.jacobian(&position).determinant() - 1.0).abs() < 1e-9);
        let squared_radius = chart.standardise(&position, &mut scratch);
        assert!((atlas.place(&position).squared_radius(0) / squared_radius - 1.0).abs() < 1e-9);
        chart.restore(&mut scratch, &mut back);
        assert!(position.iter().zip(back).all(|(a, b)| (a - b).abs() < 1e-9));
    }
    // The plain chart has taken the straightening, and is the same where it lies.
    let plain = &atlas.charts()[1];
    let beside: Vec<f64> = plain.centre().iter().map(|x| x + 1e-4).collect();
    assert!(plain.straightening().is_some() && (plain.standardise(&beside, &mut scratch) - 3.0).abs() < 0.01);
}
