//! Mixtures, truncation and censoring.

use lwmcmc_base::random::Random;
use lwmcmc_dist::distributions::*;

use crate::{INF, assert_close};

struct WithoutCdf;

impl Distribution for WithoutCdf {
    fn log_density(&self, x: f64) -> f64 {
        Normal(0.0, 1.0).log_density(x)
    }

    fn draw(&self, random: &mut Random) -> f64 {
        random.normal()
    }
}

#[test]
fn a_mixture_is_the_weighted_sum() {
    let parts = vec![Normal(0.0, 1.0), Normal(3.0, 2.0)];
    let expected = (0.3 * parts[0].log_density(1.0).exp() + 0.7 * parts[1].log_density(1.0).exp()).ln();
    assert_close(Mixture([0.3, 0.7], &parts).log_density(1.0), expected);
    assert_close(Mixture(vec![0.3, 0.7], (parts[0], &parts[1])).log_density(1.0), expected);
    assert_close(
        Mixture([0.3, 0.7], &parts[..]).log_survival(200.0),
        0.7f64.ln() + parts[1].log_survival(200.0),
    );
    assert_eq!(Mixture([0.5, 0.5], (Beta(1.0, 2.0), Exponential(1.0))).support(), Support::Positive);
}

#[test]
fn discrete_truncation_includes_both_ends() {
    for (lower, upper) in [(2, 5), (0, 0), (300, 303)] {
        let law = Truncated(Poisson(3.0), lower, upper);
        assert_close((-1..400).map(|k| law.log_density(f64::from(k)).exp()).sum(), 1.0);
        assert!(law.log_density(lower.into()).is_finite() && law.log_density(upper.into()).is_finite());
        assert_eq!(law.support(), Support::Integers(lower.into(), upper.into()));
    }
}

#[test]
fn truncation_handles_improper_unknown_and_empty_cases() {
    let flat = Truncated(Flat, 0.0, 2.0);
    assert_eq!((flat.log_density(1.0), flat.log_density(3.0), flat.is_proper()), (0.0, -INF, false));
    assert!(Truncated(WithoutCdf, 0.0, INF).log_density(1.0).is_nan());
    assert!(Truncated(WithoutCdf, 0.0, 2.0).draw(&mut Random::new(1)).is_nan());
    for (lower, upper) in [(2.0, 1.0), (1.0, 1.0), (-2.0, -1.0), (INF, INF)] {
        let empty = Truncated(Exponential(1.0), lower, upper);
        assert_eq!(empty.log_density(1.0), -INF);
        assert!(empty.draw(&mut Random::new(1)).is_nan());
    }
}

#[test]
fn censoring_counts_the_tails() {
    let normal = Normal(0.0, 1.0);
    let law = Censored(normal, -1.0, 50.0);
    assert_eq!(law.log_density(-3.0), normal.log_cdf(-1.0));
    assert_eq!(law.log_density(0.5), normal.log_density(0.5));
    assert_eq!(law.log_density(50.0), normal.log_survival(50.0));
    assert_close((1..=4).map(|k| Censored(Poisson(3.0), 1, 4).log_density(f64::from(k)).exp()).sum(), 1.0);
}
