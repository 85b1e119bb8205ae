//! Models whose closures take many points at once, and samplers that own their model.

use std::sync::Mutex;

use lwmcmc::prelude::*;
use lwmcmc::{Observed, Tuned};

use crate::support::*;

fn priors<'a>() -> FnModel<'a> {
    FnModel::new().parameter("a", Uniform(-3.0, 3.0)).parameter("b", Normal(0.0, 1.0))
}

fn bend(x: &[f64]) -> Result<f64, &'static str> {
    assert!(x[0].abs() <= 3.0, "the prior rules this point out");
    if x[0] > 2.5 { Err("it diverged") } else { Ok(x[0] * x[0] + x[1]) }
}

fn term(x: &[f64]) -> Result<f64, &'static str> {
    bend(x).map(|mean| Normal(mean, 0.05).log_density(1.0))
}

/// With observed values, and with a likelihood of its own. Each notes the sizes of its batches.
fn batched(sizes: &Mutex<Vec<usize>>) -> [FnModel<'_>; 2] {
    let simulate = |points: &[Vec<f64>]| {
        sizes.lock().unwrap().push(points.len());
        Vec::from_iter(points.iter().map(|x| bend(x).map(|mean| vec![mean])))
    };
    let terms = |points: &[Vec<f64>]| {
        sizes.lock().unwrap().push(points.len());
        Vec::from_iter(points.iter().map(|x| term(x)))
    };
    [
        priors()
            .observe(Observed::new("y", [1.0]))
            .batch_distributions(simulate, |_, mean, each| each.push(Normal(mean[0], 0.05))),
        priors().batch_log_likelihood(terms),
    ]
}

fn one_by_one() -> [FnModel<'static>; 2] {
    [
        priors()
            .observe(Observed::new("y", [1.0]))
            .distributions(|x, each| bend(x).map(|mean| each.push(Normal(mean, 0.05)))),
        priors().log_likelihood(term),
    ]
}

#[test]
fn a_batch_closure_gives_the_same_fit_as_one_for_single_points_in_large_batches() {
    let sizes = Mutex::default();
    for (together, alone) in batched(&sizes).iter().zip(one_by_one()) {
        let [together, alone] = [together, &alone].map(|model| sampler(model).run().unwrap());
        assert!(bits(&together) == bits(&alone));
        assert_eq!((together.evaluations(), together.warnings()), (alone.evaluations(), alone.warnings()));
        let sizes = std::mem::take(&mut *sizes.lock().unwrap());
        let points = sizes.iter().sum::<usize>();
        assert!(sizes.iter().map(|size| size * size).sum::<usize>() > 64 * points);
        let (warmup, sampling) = together.evaluations();
        assert!((points as f64) < 1.05 * (warmup + sampling) as f64, "{points}");
    }
}

#[test]
fn the_jumps_of_four_frozen_chains_are_evaluated_ahead() {
    let sizes = Mutex::default();
    let [_, model] = batched(&sizes);
    let tuned = sampler(&model).draws(1_000).tune().unwrap();
    sizes.lock().unwrap().clear();
    tuned.run().unwrap();
    let sizes = sizes.lock().unwrap();
    assert!(sizes.iter().filter(|&&size| size > 8).sum::<usize>() > 2_000, "{sizes:?}");
}

#[test]
fn a_cap_counts_every_point_of_every_batch() {
    let sizes = Mutex::default();
    for model in batched(&sizes) {
        for cap in [300, 3_000] {
            sampler(&model).max_evaluations(cap).run().unwrap();
            let points: usize = sizes.lock().unwrap().drain(..).sum();
            assert!(points as u64 <= cap && points as u64 > cap / 2, "{points} of {cap}");
        }
    }
}

#[test]
fn a_batch_that_fails_as_a_whole_stops_the_run() {
    let fails = |points: &[Vec<f64>]| {
        if points.len() > 20 { Err("out of memory") } else { Ok(vec![0.0; points.len()]) }
    };
    let error = sampler(&priors().batch_log_likelihood(fails)).run().unwrap_err();
    assert_names(&error.to_string(), &["batch function failed", "out of memory"]);
    let error = sampler(&priors().batch_log_likelihood(|_| vec![0.0])).run().unwrap_err();
    assert_names(&error.to_string(), &["but returned 1 results"]);
    let panics = |points: &[Vec<f64>]| {
        assert!(points.len() < 20, "the simulator fell over");
        vec![0.0; points.len()]
    };
    assert_names(
        &sampler(&priors().batch_log_likelihood(panics)).run().unwrap_err().to_string(),
        &["fell over"],
    );
}

#[model]
struct Site {
    #[given]
    centre: f64,
    #[prior(Normal(centre, 1.0))]
    level: f64,
    #[observe(Normal(level, 1.0))]
    y: f64,
}

#[model]
struct Sites {
    #[prior(Normal(0.0, 1.0))]
    centre: f64,
    #[each(centre)]
    sites: Vec<Site>,
}

#[test]
fn a_tuned_sampler_can_own_its_model() {
    fn owned(model: impl Model + Send + 'static) -> Tuned<'static> {
        Sampler::owning(model).seed(1).quiet().draws(200).tune().unwrap()
    }
    fn borrowed(model: &impl Model) -> Fit {
        Sampler::new(model).seed(1).quiet().draws(200).tune().unwrap().run().unwrap()
    }
    let sites = || Sites { sites: [0.0, 1.0, 2.0].map(|y| Site { y }).into() };
    assert!(bits(&owned(sites()).run().unwrap()) == bits(&borrowed(&sites())));
    let plain = || priors().log_likelihood(term);
    assert!(bits(&owned(plain()).run().unwrap()) == bits(&borrowed(&plain())));
}

#[test]
fn predictions_and_pointwise_terms_come_in_batches_and_are_those_of_single_points() {
    let sizes = Mutex::default();
    let [together, _] = batched(&sizes);
    let [alone, _] = one_by_one();
    let mut fit = sampler(&alone).draws(500).run().unwrap();
    let [from_batches, from_points] = [&together, &alone].map(|model| {
        fit.add_predictions(model).unwrap();
        fit.add_pointwise(model).unwrap();
        ["y_rep[0]", "log_lik[0]"].map(|name| fit.draws(name).unwrap().to_vec())
    });
    assert_eq!(from_batches, from_points);
    assert!(sizes.lock().unwrap().len() < 50);
}
