//! Stopping, thinning and settings.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use lwmcmc::prelude::*;

use crate::support::*;

#[test]
fn too_few_draws_and_one_chain_state_their_reason() {
    let folder = tempfile::tempdir().unwrap();
    for draws in [0, 1, 3, 7] {
        let fit = sampler(&line()).draws(draws).run().unwrap();
        assert!(!fit.converged() && fit.draws("slope").unwrap().len() == 4 * draws);
        assert_warns_once(&fit, &["too few"]);
        assert_names(&fit.to_string(), &["NOT CONVERGED"]);
        fit.save(&folder).unwrap();
        assert!(bits(&Fit::load(&folder).unwrap()) == bits(&fit));
    }
    let fit = sampler(&line()).chains(1).run().unwrap();
    assert!(!fit.converged() && fit.least_ess() >= 1_000.0);
    assert_warns_once(&fit, &["One chain"]);
}

#[test]
fn the_run_goes_on_to_the_ess_or_to_its_budget() {
    let fit = sampler(&line()).ess(8_000.0).run().unwrap();
    assert!(
        fit.converged()
            && ["slope", "sigma"].iter().all(|name| fit.summary(name).unwrap().ess_bulk >= 8_000.0)
    );
    let fit = sampler(&line()).ess(8_000.0).max_draws(1_500).run().unwrap();
    assert!(!fit.converged() && fit.draws("slope").unwrap().len() == 6_000);
    assert_warns_once(&fit, &["budget of 1500"]);
}

#[test]
fn thinning_keeps_every_nth_of_the_same_draws() {
    let (all, thinned) =
        (sampler(&line()).draws(100).run().unwrap(), sampler(&line()).draws(100).thin(7).run().unwrap());
    let expected = all.draws("sigma").unwrap().chunks(100).flat_map(|chain| chain.iter().step_by(7));
    assert!(expected.eq(thinned.draws("sigma").unwrap()));
}

#[test]
fn cancelling_keeps_the_draws_so_far() {
    let (flag, calls, limit) =
        (Arc::new(AtomicBool::new(false)), AtomicU64::new(0), AtomicU64::new(u64::MAX));
    let model = under_normal(1, |_| {
        flag.fetch_or(
            calls.fetch_add(1, Ordering::Relaxed) > limit.load(Ordering::Relaxed),
            Ordering::Relaxed,
        );
        0.0
    });
    let tuned = sampler(&model).draws(usize::MAX).cancel_on(Arc::clone(&flag)).tune().unwrap();
    limit.store(calls.load(Ordering::Relaxed) + 20_000, Ordering::Relaxed);
    let fit = tuned.run().unwrap();
    assert!(fit.was_cut_short() && !fit.converged());
    assert_warns_once(&fit, &["cut short", "cancelled"]);
    let kept = fit.draws("x[0]").unwrap().len() / 4;
    assert!(kept > 0 && bits(&fit) == bits(&sampler(&model).draws(kept).run().unwrap()));
}

#[test]
fn a_time_limit_ends_the_warm_up_and_an_endless_run() {
    let fit = sampler(&line()).time_limit(Duration::ZERO).run().unwrap();
    assert!(fit.was_cut_short() && fit.draws("slope").unwrap().is_empty());
    assert_warns_once(&fit, &["time limit in the warm-up"]);
    fit.save(tempfile::tempdir().unwrap()).unwrap();
    let endless =
        sampler(&line()).draws(usize::MAX).thin(1_000).time_limit(Duration::from_secs(1)).run().unwrap();
    assert_warns_once(&endless, &["time limit"]);
}

#[test]
fn bad_settings_are_named() {
    let model = line();
    let cases = [
        (sampler(&model).chains(0), "chains"),
        (sampler(&model).chains(usize::MAX), "chains"),
        (sampler(&model).chain_numbers([2, 2]), "chain numbers"),
        (sampler(&model).threads(0), "`threads`"),
        (sampler(&model).thin(0), "`thin`"),
        (sampler(&model).ess(f64::NAN), "`ess`"),
        (sampler(&model).weight_floor(-1.0), "floor"),
        (sampler(&model).weights(Weights::Particles(0)), "particle"),
        (sampler(&model).weights(Weights::Declared), "weights = "),
    ];
    for (sampler, part) in cases {
        assert_names(&sampler.run().unwrap_err().to_string(), &[part]);
    }
    assert_names(
        &sampler(&Custom(1, |_: &[f64]| 0.0)).with_pointwise().run().unwrap_err().to_string(),
        &["#[observe"],
    );
}

#[test]
fn loo_matches_the_exact_value_and_flags_an_outlier() {
    #[model]
    struct Level {
        #[prior(Normal(0.0, 10.0))]
        mean: f64,
        sd: f64,
        #[observe(Normal(mean, sd))]
        y: Vec<f64>,
    }
    let loo = |model: &Level| sampler(model).ess(10_000.0).run().unwrap().loo(model).unwrap();
    let y: Vec<f64> = (0..20).map(|at| (f64::from(at) * 2.4).sin() * 1.4).collect();
    let precision = 19.0 + 0.01;
    let left_out = |own: &f64| {
        Normal((y.iter().sum::<f64>() - own) / precision, (1.0 + 1.0 / precision).sqrt()).log_density(*own)
    };
    let right = loo(&Level { sd: 1.0, y: y.clone() });
    // Each term moves with the mean by its residual, which is at most 1.6; the mean's error is 0.22/√10,000.
    assert!(
        right
            .pointwise
            .iter()
            .zip(&y)
            .all(|(term, own)| (term - left_out(own)).abs() < MOST_Z * 1.6 * 0.0023)
    );
    assert!(right.warnings.is_empty());
    let comparison = right.compare(&loo(&Level { sd: 5.0, y: y.clone() })).unwrap();
    assert_names(&comparison.to_string(), &["first model predicts better"]);

    let outlying = loo(&Level { sd: 1.0, y: vec![0.0, 0.3, -0.2, 12.0] });
    assert_names(&outlying.warnings.concat(), &["Pareto k", "`y[3]`"]);
    assert!(right.compare(&outlying).is_err());
    assert!(converged(&Level { sd: 1.0, y: y.clone() }).loo(&Level { sd: 2.0, y }).is_err());
}

#[test]
fn the_cap_on_evaluations_is_never_passed() {
    let whole = converged(&under_normal(2, |x| -(x[0] * x[1]).powi(2))).evaluations();
    for cap in [0, 1, 100, whole.0 / 2, whole.0 + 3, whole.0 + whole.1 / 2] {
        let calls = AtomicU64::new(0);
        let model = under_normal(2, |x| {
            calls.fetch_add(1, Ordering::Relaxed);
            -(x[0] * x[1]).powi(2)
        });
        let fit = sampler(&model).max_evaluations(cap).ess(1e6).run().unwrap();
        assert!(fit.was_cut_short() && calls.load(Ordering::Relaxed) <= cap, "{cap}: {fit}");
        assert_warns_once(&fit, &["`max_evaluations`"]);
    }
}
