//! The nearest-neighbour estimate, against the known divergence between Gaussians.

use std::f64::consts::TAU;

use lwmcmc::analysis::{Replicas, divergence};
use lwmcmc::kernel::{Chance, Gibbs};
use lwmcmc::{Error, Random};

use crate::{assert_close, assert_covers};

fn standard_normal(x: &[f64]) -> f64 {
    x.iter().map(|x| -0.5 * (x * x + TAU.ln())).sum()
}

/// From N(mean, sd²) to N(0, 1).
fn known(mean: f64, sd: f64) -> f64 {
    0.5 * (sd * sd + mean * mean - 1.0) - sd.ln()
}

#[test]
fn it_recovers_the_divergence_between_two_gaussians() -> Result<(), Error> {
    let mut random = Random::new(1);
    let cases: [&[(f64, f64)]; 4] =
        [&[(1.0, 0.5)], &[(0.0, 1.0); 2], &[(1.0, 1.0), (0.0, 2.0)], &[(1.0, 0.7), (-1.0, 1.0), (0.5, 1.5)]];
    for axes in cases {
        let mut draw = || axes.iter().map(|(mean, sd)| mean + sd * random.normal()).collect();
        let points: Vec<Vec<f64>> = (0..20_000).map(|_| draw()).collect();
        let estimate = divergence(&points, |x| standard_normal(x))?;
        let truth = axes.iter().map(|&(mean, sd)| known(mean, sd)).sum();
        println!("{estimate} for {truth:.3}");
        assert!(estimate.error < 0.03);
        assert_covers(estimate, truth);
    }
    Ok(())
}

#[test]
fn it_follows_a_chain_whose_law_is_known() -> Result<(), Error> {
    let step = |x: &mut [f64; 1], chance: &mut Chance| x[0] = 0.8 * x[0] + 0.6 * chance.random().normal();
    let steps = [0, 1, 2, 5, 30];
    let estimates = Replicas::new(10_000).divergences(
        &steps,
        || Ok(Gibbs::new(step)),
        |_| [4.0],
        |x| standard_normal(x),
    )?;
    assert_eq!(estimates[0].value, f64::INFINITY, "a point has no density");
    for (step, estimate) in steps.into_iter().zip(estimates).skip(1) {
        let memory = 0.8f64.powi(step as i32);
        assert_covers(estimate, known(4.0 * memory, (1.0 - memory * memory).sqrt()));
    }
    Ok(())
}

#[test]
fn the_sweep_finds_the_true_nearest_neighbours() -> Result<(), Error> {
    let mut random = Random::new(2);
    // Rounding makes ties on the axis that is swept.
    let points: Vec<[f64; 2]> =
        (0..300).map(|_| [(3.0 * random.normal()).round(), random.normal()]).collect();
    let nearest = |x: &[f64; 2]| {
        points.iter().filter(|y| *y != x).map(|y| (x[0] - y[0]).hypot(x[1] - y[1])).fold(f64::MAX, f64::min)
    };
    let log_discs: f64 = points.iter().map(|x| (299.0 * TAU / 2.0 * nearest(x).powi(2)).ln()).sum();
    assert_close(-divergence(&points, |_| 0.0)?.value, log_discs / 300.0 + 0.577_215_664_901_532_9, 1e-12);
    Ok(())
}
