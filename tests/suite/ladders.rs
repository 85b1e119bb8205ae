//! Runs on a posterior of hundreds of thin sheets, which no atlas covers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lwmcmc::WarningKind;
use lwmcmc::prelude::*;

use crate::exact::sheets_model;
use crate::support::*;
use crate::warmup::solved;

const PARTS: usize = 5;

#[track_caller]
fn assert_has_ladders(fit: &Fit) {
    assert_names(&fit.tuning().to_string(), &["ladder", "lines", "dynamics", "exchanges"]);
}

#[test]
fn ladders_give_each_sheet_its_mass() {
    assert_has_ladders(&solved(&format!("sheets_{PARTS}")));
}

#[test]
fn ladders_give_the_same_bits_on_any_threads_and_after_any_stop() {
    let folder = tempfile::tempdir().unwrap();
    let model = sheets_model(PARTS);
    let run = || sampler(&model).draws(500).thin(2);
    let whole = run().threads(1).run().unwrap();
    assert_has_ladders(&whole);
    let (warmup, sampling) = whole.evaluations();

    let stored = || run().threads(2).checkpoint(folder.path().join("run")).checkpoint_every(Duration::ZERO);
    for stop in [2 * warmup / 3, warmup + sampling / 3] {
        let flag = Arc::new(AtomicBool::new(false));
        let watch = |progress: &lwmcmc::Progress| flag.store(progress.evaluations > stop, Ordering::Relaxed);
        stored().cancel_on(flag.clone()).on_progress(watch).run().unwrap();
    }
    let resumed = stored().run().unwrap();
    assert!(bits(&resumed) == bits(&whole));
    assert_eq!(resumed.evaluations(), whole.evaluations());
}

#[test]
fn a_stored_sampler_of_ladders_serves_any_chains_a_stream_and_a_cap() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tuned");
    let model = sheets_model(PARTS);
    let tuned = sampler(&model).draws(340).tune().unwrap();
    tuned.save(&path).unwrap();
    let whole = tuned.run().unwrap();
    assert_has_ladders(&whole);
    let again = |sampler: Sampler| sampler.draws(340).load(&path).unwrap().run().unwrap();

    let third = again(sampler(&model).chain_numbers([3]));
    assert_eq!(third.draws("k[0]").unwrap(), &whole.draws("k[0]").unwrap()[680..1020]);

    let streamed = folder.path().join("streamed");
    again(sampler(&model).stream_to(&streamed));
    assert!(bits(&Fit::load(&streamed).unwrap()) == bits(&whole));

    let (warmup, sampling) = whole.evaluations();
    let cap = warmup + sampling / 2;
    let capped = again(sampler(&model).max_evaluations(cap));
    let (warmup, sampling) = capped.evaluations();
    assert!(capped.was_cut_short() && warmup + sampling <= cap && sampling > (cap - warmup) / 2, "{capped}");
}

/// Each of twenty parameters has two narrow modes, so no jump lands and no ladder crosses.
#[test]
fn ladders_that_stay_apart_stop_with_the_reason() {
    let count = 20;
    let priors = (0..count).fold(FnModel::new(), |model, at| model.parameter(format!("x[{at}]"), Uniform(-2.0, 2.0 + at as f64)));
    let model = priors.observe(lwmcmc::Observed::new("y", vec![1.0; count])).distributions(|x, each| {
        (0..count).for_each(|at| each.push(Normal(x[at] * x[at] + 0.3 * x[(at + 1) % count], 0.001)));
    });
    let fit = sampler(&model).run().unwrap();
    assert!(!fit.converged() && fit.warning_kinds().contains(&WarningKind::ChainsDisagree), "{fit}");
    assert_names(&fit.warnings().join(" "), &["stayed apart in `x["]);
}
