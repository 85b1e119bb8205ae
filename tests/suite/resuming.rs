//! What a run does with a checkpoint or a folder that another run left, and with a model that stops working.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use lwmcmc::prelude::*;

use crate::support::*;

#[model]
struct Exposure {
    #[prior(LogNormal(0.0, 1.0))]
    rate: f64,
    limit: f64,
    #[derived(f64::from(rate > limit))]
    is_fast: f64,
    #[observe(Normal((-rate).exp(), 0.02))]
    left: f64,
}

#[test]
fn stored_draws_are_refused_if_a_derived_value_has_changed() {
    let folder = tempfile::tempdir().unwrap();
    let run = |limit| sampler(&Exposure { limit, left: 0.37 }).draws(1_000).checkpoint(&folder).run();
    let first = run(1.05).unwrap();
    assert_names(&run(1.1).unwrap_err().to_string(), &["`is_fast` has changed", "left as it is"]);
    assert!(bits(&run(1.05).unwrap()) == bits(&first));
}

/// Half of the mass is in a mode at 8 that a default search does not find.
fn two_modes(init: Option<f64>) -> FnModel<'static> {
    let priors = FnModel::new().parameter("x", Uniform(-10.0, 10.0)).parameter("y", Uniform(-10.0, 10.0));
    let model = priors.log_likelihood(|p: &[f64]| {
        let at = |centre: f64, sd: f64| {
            Normal(centre, sd).log_density(p[0]) + Normal(centre, sd).log_density(p[1])
        };
        (at(0.0, 1.0).exp() + at(8.0, 1e-4).exp()).ln()
    });
    init.into_iter().fold(model, |model, start| model.init("x", start).init("y", start))
}

#[test]
fn a_new_start_sends_a_checkpoint_back_to_its_warm_up() {
    let [plain, told] = [None, Some(8.0)].map(two_modes);
    let earlier = converged(&told);
    for again in [sampler(&told), sampler(&plain).start_from(&earlier)] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("run");
        let first = sampler(&plain).checkpoint(&path).run().unwrap();
        let second = again.clone().checkpoint(&path).run().unwrap();
        assert_share_below(&second, "x", 7.0, 0.5);
        assert!(bits(&again.checkpoint(&path).run().unwrap()) == bits(&second));
        let kept = sampler(&plain).checkpoint(folder.path().join("run.1")).run().unwrap();
        assert!(bits(&kept) == bits(&first) && !folder.path().join("run.2").exists());
    }
}

#[test]
fn more_effort_or_a_lifted_cap_does_so_too() {
    let model = line();
    let usual = converged(&model).evaluations().0;
    let plain = sampler(&model).draws(20);
    for (first, second, learns) in [
        (plain.clone(), plain.clone().effort(3.0), true),
        (plain.clone().effort(3.0), plain.clone(), false),
        (plain.clone().max_evaluations(2 * usual), plain.clone(), true),
        (plain.clone().max_evaluations(100 * usual), plain.clone(), false),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let [before, after] =
            [first, second].map(|run| run.checkpoint(&folder).run().unwrap().evaluations().0);
        assert_eq!(after > before, learns, "{before} {after}");
    }
}

#[model]
struct Simulated<'a> {
    #[prior(LogNormal(0.0, 1.0))]
    rate: f64,
    calls: &'a AtomicU64,
    lifetime: u64,
    #[derived(if calls.fetch_add(1, Relaxed) < lifetime { Ok((-rate).exp()) } else { Err("the licence has expired") }?)]
    level: f64,
    #[observe(Normal(level, 0.05))]
    seen: f64,
}

#[test]
fn every_call_of_the_model_is_counted_and_capped() {
    for cap in [20, 300, 3_000, 1_000_000] {
        for has_additions in [false, true] {
            let calls = AtomicU64::new(0);
            let model = Simulated { calls: &calls, lifetime: u64::MAX, seen: 0.4 };
            let plain = sampler(&model).max_evaluations(cap);
            let run = if has_additions { plain.with_predictions().with_pointwise() } else { plain };
            let (warmup, sampling) = run.clone().run().unwrap().evaluations();
            assert_eq!(calls.swap(0, Relaxed), warmup + sampling, "{cap}");
            assert!(warmup + sampling <= cap);
            if cap > 100 {
                let folder = tempfile::tempdir().unwrap();
                run.checkpoint(&folder).checkpoint_every(Duration::ZERO).run().unwrap();
                assert!(calls.load(Relaxed) <= cap, "{calls:?} for {cap}");
            }
        }
    }
}

#[test]
fn a_model_that_dies_stops_the_run_with_its_own_error() {
    let calls = AtomicU64::new(0);
    let (warmup, _) = converged(&Simulated { calls: &calls, lifetime: u64::MAX, seen: 0.4 }).evaluations();
    for lifetime in [20, warmup / 2, warmup - 1, warmup + 1, warmup + 1_000] {
        calls.store(0, Relaxed);
        let error = error_of(&Simulated { calls: &calls, lifetime, seen: 0.4 });
        assert_names(&error, &["`level`", "the licence has expired"]);
        assert!(calls.load(Relaxed) < lifetime + 500, "{calls:?} for {lifetime}");
    }
}

#[test]
fn a_run_that_was_cut_short_leaves_a_converged_fit_in_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    let model = line();
    let good = converged(&model);
    good.save(&folder).unwrap();
    let empty = sampler(&model).time_limit(Duration::ZERO).run().unwrap();
    assert_names(&empty.save(&folder).unwrap_err().to_string(), &["left as it is", "no draws"]);
    let short = sampler(&model).seed(2).ess(1e6).max_evaluations(20_000).run().unwrap();
    assert_names(&short.save(&folder).unwrap_err().to_string(), &["cut_short"]);
    assert!(bits(&Fit::load(folder.path().join("cut_short")).unwrap()) == bits(&short));
    let streamed = sampler(&model).time_limit(Duration::ZERO).stream_to(&folder).run().unwrap();
    assert!(streamed.was_cut_short() && bits(&Fit::load(&folder).unwrap()) == bits(&good));
}
