//! The gallery's models on their real data, against the reference answers.

use std::path::Path;

use lwmcmc::prelude::*;

use crate::support::*;

macro_rules! problems {
    ($($name:ident $file:literal,)+) => {$(
        #[path = $file]
        mod $name;
    )+};
}

problems! {
    boehm "../../examples/gallery/boehm.rs",
    cell "../../examples/gallery/cell.rs",
    garch "../../examples/gallery/garch.rs",
    gfp "../../examples/gallery/gfp.rs",
    hmm "../../examples/gallery/hmm.rs",
    kidiq "../../examples/gallery/kidiq.rs",
    lynx_hare "../../examples/gallery/lynx_hare.rs",
    mixture "../../examples/gallery/mixture.rs",
    one_compartment "../../examples/gallery/one_compartment.rs",
    orange "../../examples/gallery/orange.rs",
    phenobarb "../../examples/gallery/phenobarb.rs",
    population "../../examples/gallery/population.rs",
    theoph "../../examples/gallery/theoph.rs",
    quinidine "../../examples/gallery/quinidine.rs",
    warfarin "../../examples/gallery/warfarin.rs",
    warfarin_pkpd "../../examples/gallery/warfarin_pkpd.rs",
    schools "../../examples/gallery/schools.rs",
}

fn check<M: Model>(name: &str, budget: u64, load: impl Fn(Option<&Path>) -> Result<M, lwmcmc::Error>) {
    let Some(shared) = shared(name) else { return };
    let fit = converged(&load(Some(&shared.join("data"))).unwrap());
    compare(&fit, &shared.join(format!("reference/{name}.json")));
    assert!(fit.evaluations().0 + fit.evaluations().1 <= budget, "{fit}");
}

fn compare(fit: &Fit, reference: &Path) {
    let reference: serde_json::Value =
        serde_json::from_str(&std::fs::read_to_string(reference).unwrap()).unwrap();
    let reference_draws = reference["reference_draws"].as_f64().unwrap_or(f64::INFINITY);
    for (scalar, truth) in reference["parameters"].as_object().unwrap() {
        for (key, level) in [("q05", 0.05), ("q50", 0.5), ("q95", 0.95)] {
            let Some(limit) = truth[key].as_f64() else { continue };
            let (share, error) = estimate(fit, scalar, |x| f64::from(x <= limit));
            // The variance is that of the right share, since a low count would also shrink its own error.
            let inverse_ess = error * error / (share * (1.0 - share));
            let error = (level * (1.0 - level) * (inverse_ess + 1.0 / reference_draws)).sqrt();
            assert!((share - level).abs() < MOST_Z * error, "{scalar} {key}: {share} ± {error}");
        }
    }
    reference["log_evidence"].as_f64().into_iter().for_each(|expected| assert_evidence(fit, expected));
}

#[test]
fn transfection() {
    check("gfp", 60_000, gfp::load);
    for number in [1, 830, 990] {
        check(&format!("cell_{number}"), 250_000, |data| cell::load(data, number));
    }
}

/// On these seeds, a light local mode or a badly fitted chart stands between the search and one mode.
#[test]
fn hard_cells_keep_both_modes() {
    let Some(shared) = shared("cells") else { return };
    for (number, batch) in [(348, 1), (422, 1), (698, 1), (723, 64)] {
        let model = cell::load(Some(&shared.join("data")), number).unwrap();
        let fit = sampler(&model).seed(batch * 1_000_003 + number as u64).run().unwrap();
        let shares: Vec<f64> = fit.modes().iter().map(|mode| mode.share).collect();
        assert!(fit.converged() && shares.len() >= 2 && shares[1] > 0.4, "cell {number}: {fit}");
    }
}

#[test]
fn posteriordb() {
    check("schools", 60_000, schools::load);
    check("lynx_hare", 200_000, lynx_hare::load);
    check("kidiq", 20_000, kidiq::load);
    check("one_compartment", 40_000, one_compartment::load);
    check("mixture", 40_000, mixture::load);
    check("garch", 40_000, garch::load);
    check("hmm", 40_000, hmm::load);
}

#[test]
fn populations() {
    check("theoph", 60_000, theoph::load);
    check("phenobarb", 150_000, phenobarb::load);
    check("orange", 250_000, orange::load);
    check("population_100", 100_000, |data| population::load(data, Some(100)));
}

#[test]
fn boehm_at_its_nominal_values() {
    let Some(shared) = shared("boehm") else { return };
    let table = Table::read(shared.join("data/boehm/parameters.tsv")).unwrap();
    let nominal: Vec<f64> = table.column("nominalValue").unwrap().into_iter().map(f64::log10).collect();
    let params = boehm::BoehmParams {
        log10_rate: nominal[..6].try_into().unwrap(),
        log10_sd: nominal[7..10].try_into().unwrap(),
    };
    let likelihood =
        boehm::load(Some(&shared.join("data"))).unwrap().log_densities(&params).unwrap().likelihood;
    assert!((likelihood + 138.222).abs() < 0.001, "{likelihood}");
}

#[test]
fn a_simulated_cell_has_both_modes_in_equal_shares() {
    let fit = converged(&cell::load(None, 1).unwrap());
    let gaps = fit.draws("beta").unwrap().iter().zip(fit.draws("delta").unwrap());
    let below = gaps.map(|(beta, delta)| f64::from(beta < delta)).collect::<Vec<_>>();
    let error = (0.25 / lwmcmc_runtime::diagnostics::ess_mean(&below, 4)).sqrt();
    assert!((below.iter().sum::<f64>() / below.len() as f64 - 0.5).abs() < MOST_Z * error);
    assert_names(&fit.to_string(), &["2 separate modes"]);
}

fn by_stan(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/references/{name}.json"))
}

#[test]
fn warfarin_is_better_with_body_weight() {
    let Some(shared) = shared("warfarin") else { return };
    let mut model = warfarin::load(Some(&shared.join("data"))).unwrap();
    let with = converged(&model);
    compare(&with, &by_stan("warfarin"));
    let loo = with.loo_groups(&model).unwrap();
    model.subjects.iter_mut().for_each(|subject| subject.size = 0.0);
    let without = converged(&model);
    let comparison = loo.compare(&without.loo_groups(&model).unwrap()).unwrap();
    assert_names(&comparison.to_string(), &["the first model predicts better"]);
    let [with, without] = [with, without].map(|fit| fit.log_evidence().unwrap());
    assert!(
        with.value - without.value > MOST_Z * with.error.hypot(without.error) + 3.0,
        "{with:?}, {without:?}"
    );
}

#[test]
#[ignore = "it takes minutes"]
fn the_slow_textbook_populations() {
    let Some(data) = shared("quinidine").map(|shared| shared.join("data")) else { return };
    compare(&converged(&quinidine::load(Some(&data)).unwrap()), &by_stan("quinidine"));
    compare(&converged(&warfarin_pkpd::load(Some(&data)).unwrap()), &by_stan("warfarin_pkpd"));
}
