//! The paper's starred variance ratios, on the code that the `paper` example runs.

#[path = "../../examples/paper/targets/filament.rs"]
mod target;
#[path = "../../examples/paper/tuning.rs"]
mod tuning;

use std::f64::consts::TAU;

use lwmcmc::analysis::Replicas;
use lwmcmc::kernel::RandomScan;
use lwmcmc::{Error, Random};

use crate::assert_close;
use target::Filament;

#[test]
fn the_density_is_the_papers_mixture() {
    let (d, noise) = (5, 0.5);
    let (filament, mut random) = (Filament::new(d, noise * noise), Random::new(1));
    for _ in 0..100 {
        let x = filament.draw(&mut random);
        let (mut mean, mut density) = (vec![0.0; d], 0.0);
        for link in 0..d {
            if link > 0 {
                mean[link - 1..=link].iter_mut().for_each(|mean| *mean += 1.281_551_565_544_600_4 / noise);
            }
            let factor = |axis: usize| {
                let sd = if axis == link { 1.0 / noise } else { 1.0 };
                (-0.5 * ((x[axis] - mean[axis]) / sd).powi(2)).exp() / (sd * TAU.sqrt())
            };
            density += (0..d).map(factor).product::<f64>() / d as f64;
        }
        assert_close(filament.log_density(&x).exp(), density, 1e-11);
    }
}

fn assert_near_the_paper(d: usize, variance: f64, papers: [f64; 3]) -> Result<(), Error> {
    let filament = Filament::new(d, variance);
    let draw = |random: &mut Random| filament.draw(random);
    let size = tuning::step_sizes(vec![1.0], 100_000, 1, |size| filament.kernel(size[0], filament), draw)?[0];
    // The time to cross the filament grows with d and 1/σ.
    let steps = (1000.0 * (d + 6) as f64 / variance.sqrt()) as usize;
    let functions = |x: &Vec<f64>| Filament::test_functions(x);
    let weighted =
        Replicas::new(48).seed(2).variances(steps, || filament.kernel(size, filament), draw, functions)?;
    let scan =
        Replicas::new(48).seed(3).variances(steps, || filament.kernel(size, RandomScan), draw, functions)?;
    assert!(weighted.long_enough && scan.long_enough);
    for (ratio, paper) in weighted.ratios(&scan).into_iter().zip(papers) {
        println!("d = {d}, σ² = {variance}: {ratio} for {paper}");
        assert!(ratio.error < 0.05, "{ratio} is too rough to judge");
        assert!((ratio.value - paper).abs() < 0.1 + 2.0 * ratio.error, "{ratio} is far from {paper}");
    }
    Ok(())
}

#[test]
fn ratios_in_3_dimensions() -> Result<(), Error> {
    assert_near_the_paper(3, 0.01, [0.54, 0.57, 0.57])?;
    assert_near_the_paper(3, 0.001, [0.47, 0.47, 0.47])
}

#[test]
fn ratios_in_5_dimensions() -> Result<(), Error> {
    assert_near_the_paper(5, 0.01, [0.34, 0.33, 0.34])?;
    assert_near_the_paper(5, 0.001, [0.32, 0.32, 0.33])
}

#[test]
fn ratios_in_10_dimensions() -> Result<(), Error> {
    assert_near_the_paper(10, 0.01, [0.18, 0.18, 0.19])?;
    assert_near_the_paper(10, 0.001, [0.17, 0.18, 0.19])
}
