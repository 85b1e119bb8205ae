//! Agreement with the figures that `write_fixture.py` stored.

use std::collections::BTreeMap;

use lwmcmc_runtime::diagnostics::{ess_mean, psis_loo, summarise};
use serde::Deserialize;

#[derive(Deserialize)]
struct Fixture {
    summaries: Vec<Case>,
    loo: Vec<Case>,
}

#[derive(Deserialize)]
struct Case {
    name: String,
    draws: Vec<f64>,
    chains: Option<usize>,
    efficiency: Option<f64>,
    expected: BTreeMap<String, f64>,
}

impl Case {
    fn check(&self, figures: &[(&str, f64)]) {
        let mut worst = 0.0f64;
        for (key, &expected) in &self.expected {
            let value = figures.iter().find(|figure| figure.0 == key).unwrap().1;
            assert!(
                crate::is_close(value, expected, 0.01),
                "{}: {key} is {value}, not {expected}",
                self.name
            );
            worst = worst.max((value / expected - 1.0).abs());
        }
        println!("{}: largest relative difference {worst:.1e}", self.name);
    }
}

fn fixture() -> Fixture {
    serde_json::from_str(include_str!("arviz.json")).unwrap()
}

#[test]
fn summaries_are_within_one_percent() {
    for case in fixture().summaries {
        let chains = case.chains.unwrap();
        let summary = summarise(&case.draws, chains);
        case.check(&[
            ("mean", summary.mean),
            ("sd", summary.sd),
            ("mcse_mean", summary.mcse_mean),
            ("q05", summary.q05),
            ("q50", summary.q50),
            ("q95", summary.q95),
            ("ess_bulk", summary.ess_bulk),
            ("ess_tail", summary.ess_tail),
            ("r_hat", summary.r_hat),
            ("ess_mean", ess_mean(&case.draws, chains)),
        ]);
    }
}

#[test]
fn loo_is_within_one_percent() {
    for case in fixture().loo {
        let point = psis_loo(&case.draws, case.efficiency.unwrap());
        case.check(&[("elpd", point.elpd), ("lppd", point.lppd), ("pareto_k", point.pareto_k)]);
    }
}
