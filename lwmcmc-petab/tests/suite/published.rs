//! Published problems and the two formats' own test suites, where they lie beside the checkout.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use lwmcmc::ode::rigour::{Rigour, with_rigour};
use lwmcmc::{Random, Sampler};
use lwmcmc_petab::Problem;

use crate::support::{assert_lanes_agree, observing};

const REFUSED_FEATURES: [&str; 6] =
    ["RandomEventExecution", "AlgebraicRule", "CSymbolDelay", "FastReaction", "comp:", "fbc:"];

fn shared() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared")
}

/// Each case's folder and name.
fn cases(collection: &str) -> Vec<(PathBuf, String)> {
    let Ok(entries) = fs::read_dir(shared().join("data/petab").join(collection)) else {
        // Past the test harness, which hides what a passing test prints.
        _ = writeln!(
            std::io::stderr(),
            "skipped: the cases in ../shared/data/petab/{collection} are not there"
        );
        return Vec::new();
    };
    let folders = entries.map(Result::unwrap).filter(|entry| entry.path().is_dir());
    folders.map(|entry| (entry.path(), entry.file_name().into_string().unwrap())).collect()
}

fn text(path: PathBuf) -> String {
    fs::read_to_string(path).unwrap()
}

/// The value on a line `key: value`.
fn setting<'a>(text: &'a str, key: &str) -> &'a str {
    text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':')).unwrap().trim()
}

fn number(text: &str) -> f64 {
    text.trim().parse().unwrap()
}

#[test]
fn published_problems_have_their_likelihoods() {
    for (folder, name) in cases("problems") {
        let known: serde_json::Value =
            serde_json::from_str(&text(shared().join("reference/petab_likelihoods.json"))).unwrap();
        let problem = Problem::read(folder.join(format!("{name}.yaml"))).unwrap();
        let simulation = problem.simulate(&problem.nominal_values().unwrap()).unwrap();
        let tight = Problem::read(folder.join(format!("{name}.yaml"))).unwrap().relative_tolerance(1e-9);
        assert_lanes_agree(&tight, &simulation, 1e-4);
        let likelihood = simulation.log_likelihood();
        let is_right = |right: f64| (likelihood - right).abs() < 0.02 + 2e-5 * right.abs();
        assert!(
            likelihood.is_finite() && known["log_likelihood"][&name].as_f64().is_none_or(is_right),
            "{name}: {likelihood}"
        );
    }
}

#[test]
fn a_point_has_the_same_bits_in_any_batch() {
    for (folder, name) in cases("problems").into_iter().filter(|(_, name)| !name.starts_with("Smith")) {
        let read = || Problem::read(folder.join(format!("{name}.yaml"))).unwrap();
        let nominal = read().nominal_values().unwrap();
        let mut random = Random::new(1);
        let point = |_| Vec::from_iter(nominal.iter().map(|value| value * (0.5 * random.normal()).exp()));
        let points = Vec::from_iter((0..48).map(point));
        // Each has a problem of its own, which has kept no records.
        let [wide, narrow, alone] = [48, 5, 1].map(|size| {
            let problem = read();
            let batches = points
                .chunks(size)
                .flat_map(|batch| with_rigour(Rigour(-6), || problem.simulate_in_lanes(batch)));
            Vec::from_iter(
                batches.flatten().flatten().map(|value| if value.is_nan() { 0 } else { value.to_bits() }),
            )
        });
        assert!(!wide.is_empty() && wide == narrow && wide == alone, "{name}");
    }
}

#[test]
fn a_default_fit_of_a_small_published_problem_matches_its_reference() {
    for (folder, name) in cases("problems").into_iter().filter(|(_, name)| name.starts_with("Bruno")) {
        let problem = Problem::read(folder.join(format!("{name}.yaml"))).unwrap();
        let model = problem.model().unwrap();
        let [fit, on_two] =
            [1, 2].map(|threads| Sampler::new(&model).seed(1).threads(threads).quiet().run().unwrap());
        assert!(fit.converged(), "{fit}");
        assert_eq!(fit.draws("lp__").unwrap(), on_two.draws("lp__").unwrap());
        let reference: serde_json::Value =
            serde_json::from_str(&text(shared().join("reference/bruno.json"))).unwrap();
        let error = (1.0 / fit.least_ess() + 1.0 / reference["reference_draws"].as_f64().unwrap()).sqrt();
        for (id, quantiles) in reference["parameters"].as_object().unwrap() {
            let draws = fit.draws(id).unwrap();
            for (key, level) in [("q05", 0.05), ("q50", 0.5), ("q95", 0.95)] {
                let below = draws.iter().filter(|&&draw| draw <= quantiles[key].as_f64().unwrap()).count();
                let share = below as f64 / draws.len() as f64;
                assert!(
                    (share - level).abs() < 4.5 * error * f64::sqrt(level * (1.0 - level)),
                    "{id}: {share} below {key}"
                );
            }
        }
    }
}

#[test]
fn the_petab_suites_have_their_likelihoods() {
    for (folder, name) in [cases("suite_v1"), cases("suite_v2")].concat() {
        let solution = text(folder.join(format!("_{name}_solution.yaml")));
        let problem = Problem::read(folder.join(format!("_{name}.yaml"))).unwrap().relative_tolerance(1e-9);
        let simulation = problem.simulate(&problem.nominal_values().unwrap()).unwrap();
        assert_lanes_agree(&problem, &simulation, 1e-6);
        let error = simulation.log_likelihood() - number(setting(&solution, "llh"));
        assert!(error.abs() < number(setting(&solution, "tol_llh")), "{}: off by {error}", folder.display());
    }
}

/// The formula of a variable, as an amount or as a concentration.
fn formula(model: &roxmltree::Document, id: &str, as_amount: bool) -> String {
    let element = |tag: &str, id: &str| {
        model.descendants().find(|e| e.has_tag_name(tag) && e.attribute("id") == Some(id))
    };
    let Some(species) = element("species", id) else { return id.to_owned() };
    let home = species.attribute("compartment").unwrap();
    let is_point = element("compartment", home).and_then(|e| e.attribute("spatialDimensions")) == Some("0");
    match species.attribute("hasOnlySubstanceUnits") == Some("true") {
        is_amount if is_point || is_amount == as_amount => id.to_owned(),
        true => format!("{id} / {home}"),
        false => format!("{id} * {home}"),
    }
}

#[test]
fn the_sbml_suite_is_simulated_rightly_or_refused_by_name() {
    for (folder, name) in cases("sbml") {
        let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        let model = text(paths.filter(|path| path.to_string_lossy().contains("-sbml-l")).max().unwrap());
        let settings = text(folder.join(format!("{name}-settings.txt")));
        let results = text(folder.join(format!("{name}-results.csv")));
        let rows = results.lines().skip(1).filter(|line| !line.trim().is_empty());
        let rows: Vec<Vec<f64>> = rows.map(|line| line.split(',').map(number).collect()).collect();
        let list = |key| setting(&settings, key).split(',').map(str::trim);
        let document = roxmltree::Document::parse(&model).unwrap();
        let formulas: Vec<String> = list("variables")
            .map(|id| formula(&document, id, list("amount").any(|other| other == id)))
            .collect();
        let formulas: Vec<&str> = formulas.iter().map(String::as_str).collect();
        let files = observing(&model, &formulas, &rows.iter().map(|row| row[0]).collect::<Vec<_>>());
        match files.simulate() {
            Ok((values, ..)) => {
                let [relative, absolute] =
                    ["relative", "absolute"].map(|key| number(setting(&settings, key)));
                for (value, right) in values.iter().zip(rows.iter().flat_map(|row| &row[1..])) {
                    let is_same = value == right || (value.is_nan() && right.is_nan());
                    assert!(
                        is_same || (value - right).abs() <= absolute + relative * right.abs(),
                        "{name}: {value}, not {right}"
                    );
                }
            }
            Err(error) => {
                let tags = text(folder.join("tags.txt"));
                let may_refuse = REFUSED_FEATURES.iter().any(|feature| tags.contains(feature));
                assert!(may_refuse && error.to_string().contains("not supported"), "{name}: {error}");
            }
        }
    }
}
