//! Saved fits, streams, and chains that ran apart.

use std::fs;
use std::path::Path;

use lwmcmc::prelude::*;

use crate::support::*;

fn rows(folder: &Path, chain: usize) -> Vec<String> {
    let text = fs::read_to_string(folder.join(format!("draws/chain_{chain}.csv"))).unwrap();
    text.lines().filter(|line| !line.starts_with('#')).map(String::from).collect()
}

#[test]
fn a_saved_fit_has_the_promised_form_and_loads_back() {
    let (folder, fit) =
        (tempfile::tempdir().unwrap(), sampler(&line()).with_pointwise().with_predictions().run().unwrap());
    fit.save(&folder).unwrap();
    assert!(rows(folder.path(), 1)[0].starts_with("lp__,mode__,slope,sigma,table.1.1,table.2.1,table.1.2,"));
    let summary: serde_json::Value =
        serde_json::from_str(&fs::read_to_string(folder.path().join("summary.json")).unwrap()).unwrap();
    assert_eq!(
        (&summary["format"], &summary["seed"], &summary["converged"]),
        (&1.into(), &1.into(), &true.into())
    );
    assert_eq!(summary["evaluations"]["sampling"], fit.evaluations().1);
    assert_eq!(summary["log_evidence"]["value"], fit.log_evidence().unwrap().value);
    assert_eq!(summary["parameters"]["slope"]["mean"], fit.summary("slope").unwrap().mean);

    let loaded = Fit::load(&folder).unwrap();
    assert!(bits(&loaded) == bits(&fit));
    assert_eq!(loaded.to_string(), fit.to_string());
}

#[test]
fn saving_replaces_an_earlier_fit_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let (first, second) = (
        sampler(&line()).chains(6).draws(50).run().unwrap(),
        sampler(&line()).seed(2).draws(50).run().unwrap(),
    );
    first.save(&folder).unwrap();
    // A write that fails late, as on a full disk.
    let obstacle = folder.path().join("summary.json.partial");
    fs::create_dir(&obstacle).unwrap();
    assert_names(&second.save(&folder).unwrap_err().to_string(), &["cannot write", "summary.json"]);
    assert!(bits(&Fit::load(&folder).unwrap()) == bits(&first));
    fs::remove_dir(obstacle).unwrap();
    second.save(&folder).unwrap();
    assert_eq!(fs::read_dir(folder.path().join("draws")).unwrap().count(), 8);
}

#[test]
fn a_damaged_fit_is_not_loaded() {
    let folder = tempfile::tempdir().unwrap();
    assert_names(&Fit::load(&folder).unwrap_err().to_string(), &["fit.lwmcmc"]);
    sampler(&line()).draws(50).run().unwrap().save(&folder).unwrap();
    let path = folder.path().join("draws/chain_2.csv");
    let text = fs::read(&path).unwrap();
    fs::write(&path, &text[..text.len() / 2]).unwrap();
    assert_names(&Fit::load(&folder).unwrap_err().to_string(), &["chain_2.csv"]);
}

#[test]
fn a_stream_holds_every_draw_while_memory_holds_a_part() {
    const DRAWS: usize = 130_001;
    let (folder, model) = (tempfile::tempdir().unwrap(), under_normal(1, |_| 0.0));
    let [streamed, whole, copy] = ["streamed", "whole", "copy"].map(|name| folder.path().join(name));
    let fit = sampler(&model).draws(DRAWS).stream_to(&streamed).run().unwrap();
    assert!(fit.converged() && fit.draws("x[0]").unwrap().len() == 4 * DRAWS.div_ceil(2));
    sampler(&model).draws(DRAWS).run().unwrap().save(&whole).unwrap();
    let loaded = Fit::load(&streamed).unwrap();
    assert!(bits(&loaded) == bits(&fit));
    fit.save(&streamed).unwrap();
    loaded.save(&copy).unwrap();
    assert!(rows(&streamed, 3) == rows(&whole, 3) && rows(&copy, 3) == rows(&whole, 3));
}

#[test]
fn chains_that_ran_apart_merge_into_the_fit_of_one_process() {
    let (folder, model) = (tempfile::tempdir().unwrap(), line());
    let saved = folder.path().join("tuned.lwmcmc");
    sampler(&model).tune().unwrap().save(&saved).unwrap();
    let job = |numbers: &[usize], draws| {
        let sampler = Sampler::new(&model).quiet().chain_numbers(numbers.iter().copied()).draws(draws);
        let place = folder.path().join(format!("job_{}_{draws}", numbers[0]));
        sampler.load(&saved).unwrap().run().unwrap().save(&place).unwrap();
        Fit::load(place).unwrap()
    };
    let (merged, whole) = (
        Fit::merge([job(&[4, 2], 800), job(&[3], 800), job(&[1], 800)]).unwrap(),
        sampler(&model).draws(800).run().unwrap(),
    );
    assert!(merged.converged() && bits(&merged) == bits(&whole));
    // Each job makes the predictions for its own report.
    assert_eq!(merged.evaluations(), (whole.evaluations().0, whole.evaluations().1 + 2 * 100));

    let refusal = |fits: Vec<Fit>| Fit::merge(fits).unwrap_err().to_string();
    assert_names(&refusal(vec![job(&[1, 2], 800), job(&[2], 800)]), &["chain 2"]);
    assert_names(&refusal(vec![job(&[1], 800), job(&[2], 700)]), &["800", "700"]);
    assert_names(
        &refusal(vec![job(&[5], 800), sampler(&model).seed(2).draws(800).run().unwrap()]),
        &["one tuned sampler"],
    );
    assert!(sampler(&Line { prior_sd: 1.0, ..line() }).load(&saved).is_err());
}
