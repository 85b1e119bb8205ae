//! Files of the first release, which every later one must open whole.

use std::fs;
use std::path::{Path, PathBuf};

use lwmcmc::prelude::*;

use crate::support::*;

#[path = "../fixtures/format_1/models.rs"]
pub mod models;
use models::*;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format_1").join(name)
}

fn resumed(sampler: Sampler, name: &str) -> Fit {
    resumed_from(sampler, &fixture(name))
}

/// Resumes a copy of a checkpoint.
pub fn resumed_from(sampler: Sampler, path: &Path) -> Fit {
    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("run.ckpt");
    fs::copy(path, &copy).unwrap();
    let run = || sampler.clone().chains(2).checkpoint(&copy).run().unwrap();
    let fit = run();
    assert!(bits(&run()) == bits(&fit), "{path:?} does not open again as it was left");
    fit
}

#[test]
fn fits_open_with_their_draws_and_their_verdict() {
    let in_folders =
        ["declared", "bent", "learned", "particles", "priors", "improper"].map(|it| format!("{it}/fit"));
    for name in in_folders.iter().map(String::as_str).chain(["fit", "columns", "cut_short"]) {
        assert_opens_whole(&fixture(name));
    }
}

pub fn assert_opens_whole(folder: &Path) {
    let text = |file: &str| fs::read_to_string(folder.join(file)).unwrap();
    let summary: serde_json::Value = serde_json::from_str(&text("summary.json")).unwrap();
    let opened = Fit::load(folder).unwrap();
    let copy = tempfile::tempdir().unwrap();
    opened.save(&copy).unwrap();
    for fit in [Fit::load(&copy).unwrap(), opened] {
        assert_eq!(summary["converged"], fit.converged(), "{folder:?}");
        assert_eq!(summary["cut_short"], fit.was_cut_short(), "{folder:?}");
        assert_eq!(summary["warnings"], serde_json::json!(fit.warnings()), "{folder:?}");
        // From format 2 on, a summary leaves out the evidence of a fit that has not converged.
        let evidence =
            fit.log_evidence().filter(|it| it.error.is_finite() || !summary["log_evidence"].is_null());
        assert_eq!(summary["log_evidence"], serde_json::json!(evidence), "{folder:?}");
        assert_eq!(summary["evaluations"]["warmup"], fit.evaluations().0, "{folder:?}");
        let chains = [text("draws/chain_1.csv"), text("draws/chain_2.csv")];
        let rows =
            chains.iter().flat_map(|chain| chain.lines().filter(|line| !line.starts_with('#')).skip(1));
        let first_scalar: Vec<f64> =
            rows.map(|row| row.split(',').nth(2).unwrap().parse().unwrap()).collect();
        assert_eq!(fit.draws(fit.names().next().unwrap()).unwrap(), first_scalar, "{folder:?}");
    }
}

#[test]
fn stored_warnings_get_their_kinds() {
    use lwmcmc::WarningKind::*;
    let kinds = |name| Fit::load(fixture(name)).unwrap().warning_kinds().to_vec();
    assert_eq!(kinds("cut_short"), [CutShort, TooFewDraws]);
    assert_eq!(kinds("improper/fit")[..3], [Improper, ChainsDisagree, LowEss]);
    assert_eq!(kinds("priors/fit")[..3], [ChainsDisagree, LowEss, ModelFailed]);
}

/// The stored chains go on, and the tuned sampler is still the kernel that made the stored draws.
fn goes_on(model: &impl Model, folder: &str, draws: usize) -> Fit {
    let saved = Fit::load(fixture(&format!("{folder}/fit"))).unwrap();
    let stored = saved.draws("a").unwrap().len() / 2;
    let longer = resumed(sampler(model).draws(draws), &format!("{folder}/sampling.lwmcmc"));
    let tuned =
        sampler(model).chains(2).draws(draws).load(fixture(&format!("{folder}/tuned.lwmcmc"))).unwrap();

    for name in saved.names() {
        let kept = longer.draws(name).unwrap().chunks(draws).flat_map(|chain| &chain[..stored]);
        assert!(kept.eq(saved.draws(name).unwrap()), "{folder}: {name}");
    }
    let again = tuned.run().unwrap();
    let [now, then] = [&again, &longer].map(|fit| fit.summary("a").unwrap());
    assert!((now.mean - then.mean).abs() < 4.5 * now.mcse_mean.hypot(then.mcse_mean), "{folder}");
    let printed = fs::read_to_string(fixture(&format!("{folder}/tuned.txt"))).unwrap();
    assert_names(&tuned.to_string(), &[&printed[printed.find("\nkernel ").unwrap()..]]);
    longer
}

#[test]
fn tuned_samplers_and_sampling_checkpoints_keep_their_draws_and_go_on() {
    let declared = goes_on(&Declared, "declared", 40_000);
    assert_moments(&declared, "count", 2.0, 2f64.sqrt());
    assert_mean(&declared, "flag", |x| x, 0.3);
    let bent = goes_on(&Bent, "bent", 5_000);
    assert_share_below(&bent, "b", 0.0, 0.5);
    let priors = goes_on(&Priors { y: 0.0 }, "priors", 5_000);
    assert_mean(&priors, "parts[2]", |x| x, 0.5);
    for fit in [
        declared,
        bent,
        priors,
        goes_on(&Learned, "learned", 10_000),
        goes_on(&Particles, "particles", 20_000),
    ] {
        assert!(fit.converged(), "{fit}");
        assert_moments(&fit, "a", 0.0, 1.0);
    }
    assert_warns_once(&goes_on(&Improper, "improper", 100), &["improper", "`b`"]);
}

/// Today's warm-up raises neither of these concerns, so only a stored sampler can bring them.
#[test]
fn the_doubts_of_an_old_warm_up_still_deny_the_verdict() {
    let run = |sampler: Sampler, name| sampler.load(fixture(name)).unwrap().run().unwrap();
    let rushed = run(sampler(&Distant { y: 2000.0 }), "rushed.lwmcmc");
    let disputed = run(sampler(&Spike { y: 0.0 }).draws(2_000), "disagreement.lwmcmc");
    for (fit, words) in [(rushed, "tempering did not reach"), (disputed, "disagree: 1 of 12")] {
        assert_warns_once(&fit, &[words]);
        assert!(!fit.converged() && fit.warning_kinds()[0] == lwmcmc::WarningKind::SearchUnfinished, "{fit}");
    }
}

#[test]
fn a_checkpoint_from_each_phase_of_the_warm_up_leads_to_the_posterior() {
    let narrow = ["start", "launch", "temper", "scout", "refine", "declare"].map(|phase| {
        (resumed(sampler(&Narrow { y: 0.0 }), &format!("phases/{phase}.lwmcmc")), 401f64.sqrt().recip())
    });
    let others = [
        (resumed(sampler(&Priors { y: 0.0 }), "priors/tempering.lwmcmc"), 1.0),
        (resumed(sampler(&Bent), "bent/scouting.lwmcmc"), 1.0),
    ];
    for (fit, sd) in narrow.into_iter().chain(others) {
        assert!(fit.converged(), "{fit}");
        assert_moments(&fit, "a", 0.0, sd);
    }
}

#[test]
fn the_regression_goes_on_from_each_of_its_files() {
    let model = line();
    let (expected, expected_error) = estimate(&sampler(&model).seed(2).run().unwrap(), "slope", |x| x);
    let [sampling, tempering, refining] =
        ["sampling", "tempering", "refining"].map(|name| resumed(sampler(&model), &format!("{name}.lwmcmc")));
    let saved = Fit::load(fixture("fit")).unwrap();
    assert_eq!(sampling.draws("slope").unwrap()[..40], saved.draws("slope").unwrap()[..40]);
    let loaded = sampler(&model).load(fixture("tuned.lwmcmc")).unwrap().run().unwrap();
    for fit in [sampling, tempering, refining, loaded] {
        let (mean, error) = estimate(&fit, "slope", |x| x);
        assert!(fit.converged() && (mean - expected).abs() < MOST_Z * error.hypot(expected_error));
    }
}

#[test]
fn draws_that_are_not_those_of_the_summary_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("draws")).unwrap();
    for name in ["fit.lwmcmc", "summary.json", "draws/chain_1.csv"] {
        fs::copy(fixture("bent/fit").join(name), folder.path().join(name)).unwrap();
    }
    fs::copy(fixture("bent/fit/draws/chain_1.csv"), folder.path().join("draws/chain_2.csv")).unwrap();
    assert_names(&Fit::load(&folder).unwrap_err().to_string(), &["not those that were saved"]);
}
