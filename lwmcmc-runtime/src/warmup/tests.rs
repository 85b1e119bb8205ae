//! The archive, the searches beyond the atlas and the stopping rule, each alone.

use super::archive::{Archive, LARGEST_ARCHIVE};
use super::assessment::Assessment;
use super::beyond::Yardstick;
use super::ridge::along_the_ridges;
use super::stopping::{Outlook, Stop, has_learned_enough, is_getting_somewhere, unbounded};
use super::tails::in_the_tails;
use crate::atlas::{Atlas, Chart};
use crate::dist::{Cauchy, Distribution, Normal};
use crate::ensemble::{FADE, Particle, WORTH_WORK, total_weight};
use crate::frozen::{Evidence, Trial};
use crate::moves::Executor;
use crate::target::{FnModel, Posterior};
use crate::workers::Workers;

#[test]
fn the_ridge_search_finds_mass_only_where_a_chart_is_too_short() {
    let model = FnModel::new()
        .parameter("along", Normal(0.0, 1.0))
        .parameter("across", Normal(0.0, 1.0))
        .log_likelihood(|x| Normal(x[1], 1e-3).log_density(0.0));
    let posterior = Posterior::new(&model).unwrap();
    let mut executor = Executor::new(&posterior, Workers::serial(), 1);
    let log_mass = Normal(0.0, 1.0).log_density(0.0);
    let [short, whole] = [0.15, 1.0].map(|length| {
        let atlas = Atlas::new(vec![(1.0, Chart::diagonal(&[0.0, 0.0], &[length, 1e-3]))]);
        along_the_ridges(
            Yardstick { atlas: &atlas, log_mass, steps_for_a_draw: 1.0 },
            &[1.0, 1.0],
            20_000.0,
            &mut executor,
        )
        .unwrap()
    });
    assert!(short.missed > 0.01 && whole.missed < 0.001, "{} and {}", short.missed, whole.missed);
    assert!(short.points.iter().all(|point| point.position[1].abs() < 0.01));
}

#[test]
fn a_full_archive_is_thinned_and_keeps_the_weight_of_each_round() {
    let mut archive = Archive::default();
    for round in 0..4 {
        let states = vec![Particle::new(vec![f64::from(round)], (0.0, 0.0)); LARGEST_ARCHIVE * 2 / 3];
        archive.add(states, 1, 100.0, Vec::new());
    }
    assert!(archive.states.len() <= LARGEST_ARCHIVE);
    for round in 0..4 {
        let own = Vec::from_iter(archive.states.iter().filter(|it| it.position[0] == f64::from(round)));
        let faded = FADE.powi(3 - round) * (LARGEST_ARCHIVE * 2 / 3) as f64;
        assert!((total_weight(&own) / faded - 1.0).abs() < 1e-3);
        assert!(round < 3 || own.len() == archive.fresh);
    }
}

fn round(cost: f64, log_evidence: f64) -> Assessment {
    Assessment {
        highest: 0.0,
        size: 1_000.0,
        cost,
        stickiness: 0.0,
        missed: 0.0,
        is_fit_poor: false,
        is_sliding: false,
        unseen: 0.0,
        evidence: Evidence { value: log_evidence, error: 0.01 },
        log_mass: log_evidence,
        jump_acceptance: 1.4 / cost,
        trial: Trial::measured(1, &[1.0, 2.0], 1),
        spreads: vec![1.0],
    }
}

#[test]
fn learning_stops_when_nothing_is_missing_and_more_would_not_pay() {
    let outlook = Outlook { next_round: 2_000.0, horizon: 4_000.0, needs_evidence: true, earlier_cost: None };
    let stops = |rounds: &[Assessment]| has_learned_enough(rounds, outlook).is_some();
    let easy = round(1.7, 0.0);
    assert!(stops(std::slice::from_ref(&easy)));
    assert!(!stops(&[Assessment { missed: 0.05, ..easy.clone() }]));
    assert!(!stops(&[Assessment { unseen: 0.05, ..easy }]));
    assert!(!stops(&[80.0, 40.0, 20.0, 10.0].map(|cost| round(cost, 0.0))), "each round still gains");
    let spreading = [(5.0, -2.0), (40.0, 0.0), (20.0, 0.0), (6.0, 0.0)].map(|(cost, mass)| round(cost, mass));
    assert!(!stops(&spreading), "the first round was cheap because it saw little");
    let level = [10.0; 4].map(|cost| round(cost, 0.0));
    assert_eq!(has_learned_enough(&level, outlook), Some(Stop::LevelledOff));
}

#[test]
fn a_flat_parameter_that_keeps_spreading_is_unbounded() {
    let rounds: Vec<Assessment> =
        (0..7).map(|at| Assessment { spreads: vec![3f64.powi(at), 1.0], ..round(2.0, 0.0) }).collect();
    assert_eq!((unbounded(&rounds, &[0, 1]), unbounded(&rounds[..3], &[0, 1])), (vec![0], vec![]));
}

#[test]
fn the_tail_search_finds_mass_only_where_the_states_stop_short() {
    let missed = |prior: &(dyn Distribution + Send + Sync), reach: f64| {
        let model = FnModel::new().parameter("x", prior).parameter("y", Normal(0.0, 1.0));
        let posterior = Posterior::new(&model).unwrap();
        let mut executor = Executor::new(&posterior, Workers::serial(), 1);
        let mut random = executor.random();
        let draws = std::iter::repeat_with(|| vec![prior.draw(&mut random), random.normal()]);
        let state = |at: Vec<f64>| {
            let log_prior = prior.log_density(at[0]) + Normal(0.0, 1.0).log_density(at[1]);
            Particle::new(at, (log_prior, 0.0))
        };
        let states = Vec::from_iter(draws.filter(|at| at[0].abs() < reach).take(2_000).map(state));
        let atlas = Atlas::new(vec![(1.0, Chart::diagonal(&[0.0, 0.0], &[1.0, 1.0]))]);
        let yardstick = Yardstick { atlas: &atlas, log_mass: 0.0, steps_for_a_draw: 1.0 };
        in_the_tails(&states, yardstick, 4_000.0, &mut executor).unwrap().missed
    };
    // Each tail of a Cauchy has 3.2% beyond 10.
    let of_power_law = missed(&Cauchy(0.0, 1.0), 10.0);
    assert!((WORTH_WORK..0.04).contains(&of_power_law), "{of_power_law}");
    assert_eq!(missed(&Normal(0.0, 1.0), f64::INFINITY), 0.0);
}

#[test]
fn a_long_warm_up_goes_on_only_while_it_gains() {
    let of_costs = |costs: [f64; 4]| costs.map(|cost| round(cost, 0.0));
    assert!(is_getting_somewhere(&of_costs([900.0, 800.0, 600.0, 400.0])));
    assert!(!is_getting_somewhere(&of_costs([900.0, 500.0, 600.0, 450.0])));
    assert!(!is_getting_somewhere(&of_costs([9e5, 8e5, 6e5, 1e5])));
    assert!(is_getting_somewhere(&[-9.0, -9.0, 0.0, 0.0].map(|log_mass| round(900.0, log_mass))));
    assert!(is_getting_somewhere(
        &[1.0, 1.0, 0.3, 0.1].map(|unseen| Assessment { unseen, ..round(900.0, 0.0) })
    ));
}
