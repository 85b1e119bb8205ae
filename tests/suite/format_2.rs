//! Files of the second release, which every later one must open whole.

use std::fs;
use std::path::{Path, PathBuf};

use lwmcmc::prelude::*;

use crate::format_1::models::{Bent, Declared, Improper, Learned, Narrow, Particles, Priors};
use crate::format_1::{assert_opens_whole, resumed_from};
use crate::support::*;

#[path = "../fixtures/format_2/models.rs"]
mod models;
use models::*;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format_2").join(name)
}

#[test]
fn fits_open_with_their_draws_and_their_verdict() {
    let folders = fs::read_dir(fixture("")).unwrap().map(|entry| entry.unwrap().path());
    let fits = folders.flat_map(|folder| [folder.join("fit"), folder]);
    let fits: Vec<_> = fits.filter(|folder| folder.join("fit.lwmcmc").exists()).collect();
    assert_eq!(fits.len(), 17);
    fits.iter().for_each(|folder| assert_opens_whole(folder));
}

/// The checkpoint keeps its draws and goes on to the posterior, in which `a` is standard normal. So does
/// the tuned sampler.
fn goes_on(sampler: Sampler, folder: &str, draws: usize) {
    let sampler = sampler.draws(draws);
    let saved = Fit::load(fixture(&format!("{folder}/fit"))).unwrap();
    let longer = resumed_from(sampler.clone(), &fixture(&format!("{folder}/sampling.lwmcmc")));
    for name in saved.names() {
        let kept = longer.draws(name).unwrap().chunks(draws).flat_map(|chain| &chain[..60]);
        assert!(kept.eq(saved.draws(name).unwrap()), "{folder}: {name}");
    }
    let tuned = sampler.load(fixture(&format!("{folder}/tuned.lwmcmc"))).unwrap();
    let printed = fs::read_to_string(fixture(&format!("{folder}/tuned.txt"))).unwrap();
    assert_eq!(tuned.to_string(), printed);
    if folder != "improper" {
        assert_moments(&longer, "a", 0.0, 1.0);
        assert_moments(&tuned.run().unwrap(), "a", 0.0, 1.0);
    }
}

#[test]
fn tuned_samplers_and_sampling_checkpoints_keep_their_draws_and_go_on() {
    goes_on(sampler(&Declared), "declared", 20_000);
    goes_on(sampler(&Bent), "bent", 5_000);
    goes_on(sampler(&Learned), "learned", 10_000);
    goes_on(sampler(&Particles), "particles", 10_000);
    goes_on(sampler(&Priors { y: 0.0 }), "priors", 5_000);
    goes_on(sampler(&Improper), "improper", 100);
    goes_on(sampler(&Sheet { total: 3.0 }), "sheet", 10_000);
    goes_on(sampler(&Funnel), "funnel", 10_000);
    goes_on(sampler(&Shapes { y: 1.0 }).fix("level[1]", 2.0), "shapes", 5_000);
    goes_on(sampler(&Root { square: 4.0 }).add_move(Mirror), "added", 5_000);
    goes_on(sampler(&LOGISTIC), "ode", 5_000);
    goes_on(sampler(&SITES), "sites", 3_000);
    goes_on(sampler(&TRIAL), "trial", 3_000);
}

#[test]
fn a_checkpoint_from_each_phase_of_the_warm_up_leads_to_the_posterior() {
    let leads_there = |sampler: Sampler, folder: &str, phases: &[&str], sd: f64| {
        for phase in phases {
            let fit = resumed_from(sampler.clone(), &fixture(&format!("{folder}/{phase}.lwmcmc")));
            assert!(fit.converged(), "{folder}/{phase}: {fit}");
            assert_moments(&fit, "a", 0.0, sd);
        }
    };
    let phases = ["start", "search", "sample", "freeze", "frozen"];
    leads_there(sampler(&Narrow { y: 0.0 }), "phases", &phases, 401f64.sqrt().recip());
    leads_there(sampler(&Bent), "bent", &["tempering", "later_search", "frozen"], 1.0);
    leads_there(sampler(&LOGISTIC), "ode", &["sample", "frozen"], 1.0);
    leads_there(sampler(&TRIAL), "trial", &["start", "rough", "groups", "sweeps", "done", "frozen"], 1.0);
}

#[test]
fn a_finished_checkpoint_gives_its_fit_again() {
    let again = resumed_from(sampler(&LOGISTIC).ess(400.0), &fixture("converged/finished.lwmcmc"));
    assert!(again.converged() && bits(&again) == bits(&Fit::load(fixture("converged/fit")).unwrap()));
}
