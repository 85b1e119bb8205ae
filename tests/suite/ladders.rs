//! Runs on a posterior of hundreds of thin sheets, which no atlas covers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lwmcmc::prelude::*;
use lwmcmc::{Observed, WarningKind};

use crate::exact::sheets_model;
use crate::support::*;
use crate::warmup::solved;

const PARTS: usize = 5;

#[track_caller]
fn assert_has_ladders(fit: &Fit) {
    assert_names(&fit.tuning().to_string(), &["ladder", "lines", "dynamics", "exchanges"]);
}

#[test]
fn ladders_give_each_sheet_its_mass_and_a_later_fit_goes_on_from_them() {
    let first = solved(&format!("sheets_{PARTS}"));
    assert_has_ladders(&first);
    let second = sampler(&sheets_model(PARTS)).seed(2).start_from(&first).run().unwrap();
    assert_has_ladders(&second);
    assert!(second.converged() && second.evaluations().0 < first.evaluations().0, "{first}\n{second}");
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

/// Rates as in the sheets, and `x`, whose square the data fixes. The sums are e to the power `coupling` times `x`.
fn sheets_with_two_modes(coupling: f64) -> FnModel<'static> {
    let rate =
        |model: FnModel<'static>, at: usize| model.parameter(format!("k[{at}]"), LogUniform(1e-5, 100.0));
    let priors = (0..3 * PARTS).fold(FnModel::new().parameter("x", Normal(0.5, 1.0)), rate);
    priors.observe(Observed::new("y", vec![1.0; 1 + PARTS])).distributions(move |p, each| {
        each.push(Normal(p[0] * p[0], 0.002));
        p[1..]
            .chunks(3)
            .for_each(|k| each.push(Normal(k.iter().sum::<f64>() * (-coupling * p[0]).exp(), 0.01)));
    })
}

#[test]
fn ladders_cross_between_the_modes_of_a_separate_part() {
    let fit = converged(&sheets_with_two_modes(0.0));
    assert_has_ladders(&fit);
    assert_share_below(&fit, "x", 0.0, 1.0 / (1.0 + 1f64.exp()));
}

/// A clean verdict would be on one mode, or on both in the shares that the ladders began with.
#[test]
fn ladders_that_stay_apart_stop_with_the_reason() {
    let fit = sampler(&sheets_with_two_modes(0.1)).run().unwrap();
    assert_has_ladders(&fit);
    let shown = format!("{}\n{fit}", fit.tuning());
    assert!(!fit.converged() && fit.warning_kinds().contains(&WarningKind::ChainsDisagree), "{shown}");
    assert_names(&shown, &["stayed apart in `x`"]);
}

#[test]
fn a_gain_follows_its_leader_on_ladders() {
    let rate =
        |model: FnModel<'static>, at: usize| model.parameter(format!("k[{at}]"), LogUniform(1e-5, 100.0));
    let first = FnModel::new().parameter("x", Normal(0.0, 1.0)).parameter("gain", LogNormal(0.0, 100.0));
    let priors = (0..3 * PARTS).fold(first, rate).observe(Observed::new("y", vec![1.0; 1 + PARTS]));
    let model = priors.distributions(|p, each| {
        each.push(Normal(p[1] * (3.0 * (2.0 * p[0]).sin()).exp(), 0.001));
        p[2..].chunks(3).for_each(|k| each.push(Normal(k.iter().sum::<f64>(), 0.01)));
    });
    let fit = converged(&model);
    assert_names(&fit.tuning().to_string(), &["followed lines"]);
    // The gain makes up for any `x`, and its prior is level over that range.
    [-1.0, 0.0, 1.5].into_iter().for_each(|x| assert_share_below(&fit, "x", x, Normal(0.0, 1.0).cdf(x)));
}
