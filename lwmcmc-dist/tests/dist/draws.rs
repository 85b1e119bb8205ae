//! Draws follow the CDF.

use lwmcmc_base::random::Random;
use lwmcmc_dist::distributions::*;

use crate::{INF, named, reference};

const DRAWS: usize = 20_000;

/// By the Dvoretzky–Kiefer–Wolfowitz inequality, a correct sampler fails with probability below 1e-6.
pub fn follows(law: &dyn Distribution, mut draw: impl FnMut(&mut Random) -> f64) -> bool {
    let tolerance = ((2.0f64 / 1e-6).ln() / (2.0 * DRAWS as f64)).sqrt();
    let mut random = Random::new(1);
    let mut draws: Vec<f64> = (0..DRAWS).map(|_| draw(&mut random)).collect();
    draws.sort_by(f64::total_cmp);
    // The greatest float below 1 also stands for all the draws that round to 1.
    let mut points = draws.iter().step_by(DRAWS / 200).filter(|&&x| x != 1.0f64.next_down());
    draws.iter().all(|x| x.is_finite())
        && points.all(|&x| {
            (draws.partition_point(|&y| y <= x) as f64 / DRAWS as f64 - law.cdf(x)).abs() < tolerance
        })
}

#[test]
fn named_distributions_follow_their_cdfs() {
    for case in reference::cases() {
        let law = named(case.name, &case.arguments);
        assert!(follows(&law, |random| law.draw(random)), "{}{:?}", case.name, case.arguments);
    }
}

#[test]
fn combinations_and_huge_counts_follow_their_cdfs() {
    let laws: [&dyn Distribution; 10] = [
        &Categorical([0.2, 0.0, 0.5, 0.3]),
        &Poisson(1e13),
        &Binomial(10_000_000_000u64, 0.3),
        &Mixture([0.3, 0.7], (Normal(-2.0, 0.5), Gamma(2.0, 1.0))),
        &Censored(Normal(0.0, 1.0), -0.5, 1.0),
        &Truncated(Normal(0.0, 1.0), 2.1, INF),
        &Truncated(Gamma(2.0, 1.0), 900.0, INF),
        &Truncated(Poisson(20.0), 60, INF),
        &Truncated(Poisson(50.0), -INF, 3),
        &Truncated(Binomial(30, 0.5), 14, 16),
    ];
    for (index, law) in laws.into_iter().enumerate() {
        assert!(follows(law, |random| law.draw(random)), "law {index}");
    }
}

#[test]
fn the_check_fails_for_a_wrong_distribution() {
    assert!(!follows(&Normal(0.0, 1.0), |random| Normal(0.1, 1.0).draw(random)));
    assert!(!follows(&Normal(0.0, 1.0), |random| StudentT(3.0, 0.0, 1.0).draw(random)));
    assert!(!follows(&Poisson(3.0), |random| Poisson(3.2).draw(random)));
}

#[test]
fn extreme_draws_stay_inside_the_support() {
    let mut random = Random::new(1);
    let laws: [&dyn Distribution; 6] = [
        &Gamma(0.001, 1.0),
        &InverseGamma(0.001, 0.001),
        &Beta(0.01, 0.01),
        &LogNormal(0.0, 1000.0),
        &Weibull(0.001, 1.0),
        &HalfStudentT(0.001, 1.0),
    ];
    for (index, law) in laws.into_iter().enumerate() {
        for _ in 0..2000 {
            let x = law.draw(&mut random);
            assert!(x > 0.0 && law.log_density(x).is_finite(), "law {index} drew {x}");
        }
    }
}
