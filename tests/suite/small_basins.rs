//! Modes that hold half the mass, and are the highest on only 0.1% of the prior.

use lwmcmc::math::log_sum_exp;
use lwmcmc::prelude::*;

use crate::support::*;

fn two_peaks(dimension: usize, centre: f64, sd: f64) -> FnModel<'static> {
    let model = (0..dimension)
        .fold(FnModel::new(), |model, at| model.parameter(format!("x[{at}]"), Uniform(-10.0, 10.0)));
    model.log_likelihood(move |x: &[f64]| {
        let peak = |centre: f64, sd: f64| x.iter().map(|&x| Normal(centre, sd).log_density(x)).sum::<f64>();
        log_sum_exp(&[peak(0.0, 1.0), peak(centre, sd)])
    })
}

#[test]
fn they_are_found_with_up_to_ten_parameters() {
    let mut lost = 0;
    for model in [
        two_peaks(1, 6.0, 0.0014),
        two_peaks(2, 6.0, 0.039),
        two_peaks(5, 4.0, 0.338),
        two_peaks(10, 4.0, 0.538),
    ] {
        for seed in 1..=25 {
            let fit = sampler(&model).seed(seed).run().unwrap();
            lost += usize::from(!fit.converged() || fit.modes().len() != 2);
        }
    }
    // At a rate of 0.5%, more than 4 of 100 are lost once in 6,000 times.
    assert!(lost <= 4, "{lost}");
}

#[test]
fn the_summary_goes_by_the_draws_that_were_made() {
    let model = FnModel::new().parameter("x", Normal(0.0, 1.0)).log_likelihood(|x| -x[0] * x[0]);
    assert_names(&converged(&model).to_string(), &["under 0.091% of the prior (5850 draws)"]);
    let capped = sampler(&model).max_evaluations(8_000).run().unwrap();
    assert_names(&capped.to_string(), &["under 3.5% of the prior (150 draws)"]);
}
