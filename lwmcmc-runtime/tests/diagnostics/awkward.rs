//! Draws that have tripped other samplers' diagnostics.

use lwmcmc_runtime::diagnostics::{Summary, ess_mean, ks_distance, odd_chain, psis_loo, quantile, summarise};

use crate::{autoregressive, is_close};

fn diagnostics(summary: Summary) -> [f64; 3] {
    [summary.r_hat, summary.ess_bulk, summary.ess_tail]
}

fn with_third_chain(change: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut draws = autoregressive(1, 4_000, 0.3);
    draws[2_000..3_000].iter_mut().for_each(|draw| *draw = change(*draw));
    draws
}

#[test]
fn a_stuck_shifted_or_wide_chain_is_caught_and_named() {
    assert!(summarise(&with_third_chain(|x| x), 4).r_hat < 1.01);
    for change in [|_| 0.0, |x| 1e-30 * x, |x| x + 2.0, |x| x - 100.0, |x| 4.0 * x] {
        let draws = with_third_chain(change);
        assert!(summarise(&draws, 4).r_hat > 1.1);
        assert_eq!(odd_chain(&draws, 4), Some(2));
    }
}

#[test]
fn a_constant_has_moments_and_no_diagnostics() {
    let summary = summarise(&[0.1; 404], 4);
    assert_eq!([summary.mean, summary.sd, summary.q05, summary.q95], [0.1, 0.0, 0.1, 0.1]);
    assert!(diagnostics(summary).iter().all(|figure| figure.is_nan()));
    assert!(ess_mean(&[0.1; 404], 4).is_nan());
    assert_eq!(odd_chain(&[0.1; 404], 4), None);
}

#[test]
fn chains_constant_at_different_values_have_an_infinite_r_hat() {
    let draws = [[0.1; 333], [0.1; 333], [0.7; 333]].concat();
    let summary = summarise(&draws, 3);
    assert_eq!(summary.r_hat, f64::INFINITY);
    assert!(summary.ess_bulk > 0.0 && summary.ess_bulk < 10.0);
    assert_eq!(odd_chain(&draws, 3), Some(2));
}

#[test]
fn too_few_draws_or_unequal_chains_give_nan() {
    for chains in [1, 4] {
        for length in [0, 1, 3, 7] {
            let summary = summarise(&autoregressive(2, chains * length, 0.0), chains);
            assert!(summary.ess_bulk.is_nan() && summary.ess_tail.is_nan() && summary.mcse_mean.is_nan());
            assert_eq!(summary.r_hat.is_nan(), length < 4);
            assert_eq!(summary.mean.is_nan(), length == 0);
        }
    }
    for chains in [0, 3, 200] {
        assert!(summarise(&autoregressive(2, 100, 0.0), chains).r_hat.is_nan());
    }
}

#[test]
fn one_chain_gets_its_split_r_hat() {
    let mut draws = autoregressive(3, 2_000, 0.0);
    assert!(summarise(&draws, 1).r_hat < 1.01);
    draws[1_000..].iter_mut().for_each(|draw| *draw += 2.0);
    assert!(summarise(&draws, 1).r_hat > 1.2);
    assert_eq!(odd_chain(&draws, 1), None);
}

#[test]
fn an_alternating_series_has_a_positive_ess_despite_its_constant_fold() {
    let summary = summarise(&[0.0, 1.0].repeat(500), 2);
    assert!(is_close(summary.ess_bulk, 3_000.0, 1e-12) && summary.ess_tail == 1_000.0);
    assert!(is_close(summary.r_hat, 1.0, 0.01));
}

#[test]
fn scale_and_shift_change_nothing() {
    let continuous = autoregressive(4, 4_000, 0.8);
    let discrete = continuous.iter().map(|x| (2.0 * x + 7.0).round()).collect();
    for draws in [continuous, discrete] {
        let plain = summarise(&draws, 4);
        for (scale, shift) in [(1e-12, 0.0), (1e30, 0.0), (1e-300, 0.0), (1e300, 0.0), (1.0, 1e9)] {
            let moved: Vec<f64> = draws.iter().map(|x| x * scale + shift).collect();
            let summary = summarise(&moved, 4);
            for (value, expected) in diagnostics(summary).into_iter().zip(diagnostics(plain)) {
                assert!(is_close(value, expected, 1e-6), "{value} and {expected} at {scale}, {shift}");
            }
            assert!(is_close(summary.mcse_mean, plain.mcse_mean * scale, 1e-6));
        }
    }
}

#[test]
fn infinite_draws_keep_their_ranks_and_nan_spoils_all() {
    let mut draws = autoregressive(5, 400, 0.5);
    (draws[7], draws[300]) = (1e9, -2e9);
    let finite = summarise(&draws, 4);
    (draws[7], draws[300]) = (f64::INFINITY, f64::NEG_INFINITY);
    let infinite = summarise(&draws, 4);
    assert!(infinite.mean.is_nan() && infinite.mcse_mean.is_nan());
    for (value, expected) in diagnostics(infinite).into_iter().zip(diagnostics(finite)) {
        assert!(is_close(value, expected, 1e-3));
    }
    draws[9] = f64::NAN;
    assert!(diagnostics(summarise(&draws, 4)).iter().all(|figure| figure.is_nan()));
}

#[test]
fn a_million_slow_draws_have_the_ess_of_theory() {
    let ess = summarise(&autoregressive(6, 1_000_000, 0.99), 4).ess_bulk;
    assert!(is_close(ess, 1e6 * 0.01 / 1.99, 0.15), "{ess}");
}

#[test]
fn quantiles_interpolate() {
    assert_eq!([0.0, 0.25, 1.0].map(|p| quantile(&[1.0, 2.0, 4.0], p)), [1.0, 1.5, 4.0]);
    assert_eq!(quantile(&[f64::NEG_INFINITY, 0.0], 0.5), f64::NEG_INFINITY);
    assert!(quantile(&[], 0.5).is_nan() && quantile(&[1.0], 1.5).is_nan());
}

#[test]
fn loo_survives_degenerate_terms() {
    assert!(is_close(psis_loo(&[-2.0; 100], f64::NAN).elpd, -2.0, 1e-14));
    assert_eq!(psis_loo(&[-2.0], 1.0).elpd, -2.0);
    assert_eq!(psis_loo(&[-2.0, f64::NEG_INFINITY], 1.0).elpd, f64::NEG_INFINITY);
    assert!(psis_loo(&[], 1.0).elpd.is_nan() && psis_loo(&[0.0, f64::NAN], 1.0).elpd.is_nan());
    assert!(ks_distance(&[], &[1.0]).is_nan());
}
