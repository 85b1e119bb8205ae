//! Each source of points alone, on a posterior that needs it, and the stopping rule.

use super::approximation::{Approximation, Find};
use super::archive::Archive;
use super::arrivals::{Arrival, Arrivals};
use super::assessment::Assessment;
use super::particle::{Particle, total_weight};
use super::schedule::{BEYOND, FADE, LARGEST_ARCHIVE, Limits, Schedule};
use super::search::{Search, Source};
use super::sources::{
    Handover, Origin, Prior, Tempering, beside_modes, between_modes, beyond_the_charts, climb_batch,
    find_peaks,
};
use super::stopping::{is_done, unbounded};
use crate::atlas::{Atlas, Chart};
use crate::diagnose::Modes;
use crate::dist::{Distribution, Normal};
use crate::frozen::{Evidence, Trial};
use crate::moves::Executor;
use crate::optimise::{Climber, Site, find_start};
use crate::target::{FnModel, Observed, Posterior};
use crate::workers::Workers;

/// Standard normal priors, and one observation of zero around `miss`.
fn model(dimension: usize, miss: fn(&[f64]) -> f64, noise: f64) -> FnModel<'static> {
    (0..dimension)
        .fold(FnModel::new(), |model, at| model.parameter(format!("x[{at}]"), Normal(0.0, 1.0)))
        .observe(Observed::new("y", [0.0]))
        .distributions(move |x, each| each.push(Normal(miss(x), noise)))
}

/// Modes at −1 and 1.
fn mirrored(noise: f64) -> FnModel<'static> {
    model(1, |x| x[0] * x[0] - 1.0, noise)
}

fn with_executor(model: &FnModel, test: impl FnOnce(Site, Prior, &Schedule, &mut Executor)) {
    let (posterior, workers) = (Posterior::new(model).unwrap(), Workers::ambient());
    let mut executor = Executor::new(&posterior, &workers, 1);
    let start = find_start(&mut executor).unwrap().0;
    let limits = Limits { effort: 1.0, max_evaluations: None, ess: 0.0 };
    let prior = Prior::around(&start, None, &posterior.layout);
    test(start, prior, &Schedule::new(&posterior.layout, limits, 0.0), &mut executor);
}

fn has_both_modes<'a>(sites: impl Iterator<Item = &'a Site> + Clone, reach: f64) -> bool {
    [-1.0, 1.0].iter().all(|mode| sites.clone().any(|site| (site.position[0] - mode).abs() < reach))
}

#[test]
fn climbs_reach_narrow_modes_and_measure_their_masses() {
    with_executor(&mirrored(1e-4), |start, prior, schedule, executor| {
        let (climber, known) = (Climber::new(&start, executor).unwrap(), Approximation::default());
        let ends =
            climb_batch((&[], 0..16, 0.0), (&climber, &prior, &start), &known, schedule, executor).unwrap();
        assert!(has_both_modes(ends.iter().map(|end| &end.find.sites[0]), 1e-4));
        let highest = ends.iter().map(|end| end.find.log_mass()).fold(f64::MIN, f64::max);
        assert!((highest - Normal(0.0, 1.0).log_density(1.0) + 2f64.ln()).abs() < 0.1, "{highest}");
        assert!(executor.evaluations() < 1_000.0);
    });
}

#[test]
fn a_partial_restart_improves_one_part_of_a_model_and_keeps_the_rest() {
    // Each coordinate has a good mode at 1, and one at -1 that is 20 lower. The known point lacks the first.
    const PARTS: usize = 16;
    let model = (0..PARTS)
        .fold(FnModel::new(), |model, at| model.parameter(format!("x[{at}]"), Normal(0.0, 1.0)))
        .observe(Observed::new("y", [0.0; 2 * PARTS]))
        .distributions(|x, each| {
            x.iter()
                .flat_map(|x| [Normal(x * x - 1.0, 0.01), Normal(x - 1.0, 0.316)])
                .for_each(|it| each.push(it));
        });
    with_executor(&model, |start, prior, schedule, executor| {
        let (climber, mut known) = (Climber::new(&start, executor).unwrap(), Approximation::default());
        let centre = Vec::from_iter((0..PARTS).map(|at| if at == 0 { -1.0 } else { 1.0 }));
        known.replace(Atlas::new(vec![(1.0, Chart::diagonal(&centre, &[0.005; PARTS]))]), 0.0, f64::MIN);
        let [whole, partial] = [0.0, 1.0].map(|share| {
            let ends =
                climb_batch((&[], 0..200, share), (&climber, &prior, &start), &known, schedule, executor);
            ends.unwrap().iter().filter(|end| end.find.sites[0].position.iter().all(|&x| x > 0.9)).count()
        });
        assert!(whole < 2 && partial > 3, "{whole} and {partial}");
    });
}

#[test]
fn a_climb_from_between_two_modes_finds_the_one_that_they_skip() {
    with_executor(&model(1, |x| x[0] * (x[0] * x[0] - 1.0), 0.01), |start, _, schedule, executor| {
        let chart = |x: f64| (1.0, Chart::diagonal(&[x], &[if x == 0.0 { 0.01 } else { 0.005 }]));
        for (centres, is_lacking) in [(vec![-1.0, 1.0], true), (vec![-1.0, 0.0, 1.0], false)] {
            let (count, atlas) = (centres.len(), Atlas::new(centres.into_iter().map(chart).collect()));
            let shares = vec![1.0 / count as f64; count];
            let modes = Modes { of_chart: (0..count).collect(), of_state: Vec::new(), shares };
            let (mut search, mut known) =
                (Search::new(start.clone(), false, executor).unwrap(), Approximation::default());
            known.replace(atlas.clone(), if is_lacking { -1.4 } else { -0.4 }, 2.3);
            let flank = Site { position: vec![0.02], height: 0.7 };
            search.arrivals.all.push(Arrival { search: 1, site: flank, claimed: None, origin: None });
            let starts = between_modes(&modes.nearest_charts(&atlas, 0.0, &[1.0]), executor).unwrap();
            assert_eq!(starts.len(), count - 1);
            assert_eq!(search.finds_peak(&starts, &known, schedule, executor).unwrap(), is_lacking);
        }
    });
}

#[test]
fn a_climb_from_a_kink_finds_the_mode_behind_it_and_a_smooth_fall_has_none() {
    // The second top is 0.2 from the first, which is 20 standard deviations, and its basin is 0.1 wide.
    let split = |x: &[f64]| x[0].abs().min(4.0 * (x[0] - 0.2).abs());
    for (model, is_split) in [(model(1, split, 0.01), true), (model(1, |x| x[0].exp_m1(), 0.01), false)] {
        with_executor(&model, |start, _, schedule, executor| {
            let chart = Chart::diagonal(&[0.0], &[0.01]);
            let (mut search, mut known) =
                (Search::new(start, false, executor).unwrap(), Approximation::default());
            known.replace(Atlas::new(vec![(1.0, chart.clone())]), Normal(0.0, 1.0).log_density(0.0), 2.8);
            let starts = beside_modes((&[&chart], &search.climber), schedule, executor).unwrap();
            assert_eq!(starts.is_empty(), !is_split);
            assert_eq!(search.finds_peak(&starts, &known, schedule, executor).unwrap(), is_split);
        });
    }
}

#[test]
fn the_peaks_among_prior_draws_lie_on_separate_modes() {
    for (model, modes) in [(mirrored(0.1), 2), (model(1, |x| x[0] - 1.0, 0.1), 1)] {
        with_executor(&model, |_, prior, _, executor| {
            let draws = prior.draws(400, executor).unwrap();
            let peaks = find_peaks(&draws, &[1.0], &mut executor.posterior.probe()).unwrap();
            assert_eq!((peaks.len(), has_both_modes(peaks.iter(), 0.1)), (modes, modes == 2));
        });
    }
}

#[test]
fn prior_draws_show_the_half_of_a_ridge_that_an_atlas_lacks() {
    with_executor(&model(2, |x| x[1], 0.1), |start, _, schedule, executor| {
        let log_mass = Normal(0.0, 1.0).log_density(0.0);
        for (centre, length, is_lacking) in [(1.0, 0.1, true), (0.0, 1.0, false)] {
            let atlas = Atlas::new(vec![(1.0, Chart::diagonal(&[centre, 0.0], &[length, 0.1]))]);
            let (mut search, mut known) =
                (Search::new(start.clone(), false, executor).unwrap(), Approximation::default());
            for source in [Source::Prior, Source::Climbs] {
                search.advance(source, &mut known, schedule, executor).unwrap();
            }

            search.offer_draws(&atlas, log_mass, &mut executor.random());
            assert_eq!(search.seeds.is_empty(), !is_lacking);
        }
    });
}

#[test]
fn a_hole_on_the_flank_of_a_narrow_peak_leads_to_it() {
    let peak = |x: &[f64]| Normal(0.5, 0.001).log_density(x[0]).exp().ln_1p();
    let model = FnModel::new().parameter("x", Normal(0.0, 1.0)).log_likelihood(peak);
    with_executor(&model, |start, _, schedule, executor| {
        let mut known = Approximation::default();
        known.replace(Atlas::new(vec![(1.0, Chart::diagonal(&[0.0], &[1.0]))]), 0.0, -1.0);
        let mut search = Search::new(start, false, executor).unwrap();
        for (x, is_flank) in [(-4.0, false), (0.5025, true)] {
            let hole = Site { position: vec![x], height: Normal(0.0, 1.0).log_density(x) + peak(&[x]) };
            assert_eq!(search.finds_peak(&[hole], &known, schedule, executor).unwrap(), is_flank);
        }
    });
}

#[test]
fn a_tempering_brings_chains_to_both_modes() {
    with_executor(&mirrored(0.01), |_, prior, schedule, executor| {
        let mut tempering = Tempering::launch(prior, 4_000.0, schedule, executor).unwrap().unwrap();
        let finds = (0..100).find_map(|_| tempering.advance(schedule, executor).unwrap()).unwrap();
        let sites = finds.iter().flat_map(|find| &find.sites);
        assert!(has_both_modes(sites.clone(), 0.02));
        assert!(sites.into_iter().all(|site| (site.position[0].abs() - 1.0).abs() < 0.05));
    });
}

#[test]
fn the_ridge_search_finds_mass_only_where_a_chart_is_too_short() {
    with_executor(&model(2, |x| x[1], 1e-3), |_, _, _, executor| {
        let log_mass = Normal(0.0, 1.0).log_density(0.0);
        let [short, whole] = [0.15, 1.0].map(|length| {
            let atlas = Atlas::new(vec![(1.0, Chart::diagonal(&[0.0, 0.0], &[length, 1e-3]))]);
            beyond_the_charts(&atlas, &[1.0, 1.0], (log_mass, BEYOND), 20_000.0, executor).unwrap()
        });
        assert!(short.1 > 0.01 && whole.1 < 0.001, "{} and {}", short.1, whole.1);
        assert!(short.0.iter().all(|point| point.position[1].abs() < 0.01));
    });
}

#[test]
fn an_earlier_run_is_evaluated_again_and_gives_charts() {
    with_executor(&mirrored(0.1), |_, _, _, executor| {
        let mut random = executor.random();
        let positions = (0..200).map(|at| vec![[-1.0, 1.0][at % 2] + 0.05 * random.normal()]).collect();
        let (particles, finds) = Handover { positions, atlases: Vec::new() }.evaluate(executor).unwrap();
        let x = particles[7].position[0];
        assert!((particles[7].log_likelihood - Normal(x * x - 1.0, 0.1).log_density(0.0)).abs() < 1e-9);
        assert!(has_both_modes(finds[0].iter().flat_map(|find: &Find| &find.sites), 0.1));
    });
}

#[test]
fn a_chain_that_stuck_in_a_hole_does_not_claim_the_atlas_after_a_return() {
    // A spike at 4 has a hundredth of the mass, and is nearest to a chart that is a thousand times as wide.
    let spike = |x: &[f64]| {
        (0.01 * (Normal(4.0, 0.001).log_density(x[0]) - Normal(0.0, 1.0).log_density(x[0])).exp()).ln_1p()
    };
    let model = FnModel::new().parameter("x", Normal(0.0, 1.0)).log_likelihood(spike);
    with_executor(&model, |start, _, schedule, executor| {
        let chart = |share: f64, centre: f64| (share, Chart::diagonal(&[centre], &[1.0]));
        let (atlas, log_mass) = (Atlas::new(vec![chart(0.95, 0.0), chart(0.05, 5.0)]), 0.0);
        let mut known = Approximation::default();
        known.replace(atlas.clone(), log_mass, f64::MIN);
        let mut random = executor.random();
        let draw = |at: usize| if at < 10 { 4.0 + 0.001 * random.normal() } else { random.normal() };
        let handover =
            Handover { positions: (0..200).map(draw).map(|x| vec![x]).collect(), atlases: vec![atlas] };
        let mut search = Search::new(start, false, executor).unwrap();
        search.inherit((&handover, true), &mut known, schedule, executor).unwrap();
        assert!((known.log_mass() - log_mass).abs() < 0.1, "{}", known.log_mass() - log_mass);
    });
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

#[test]
fn climbs_from_within_a_mode_count_by_how_much_they_redrew() {
    with_executor(&mirrored(0.1), |_, _, schedule, _| {
        let (atlas, mut known) =
            (Atlas::new(vec![(1.0, Chart::diagonal(&[1.0], &[0.05]))]), Approximation::default());
        known.replace(atlas.clone(), 0.0, 2.0);
        let modes = Modes { of_chart: vec![0], of_state: Vec::new(), shares: vec![1.0] };
        let doubt = |count: usize, origin: Option<(f64, f64)>| {
            let (site, origin) = (
                Site { position: vec![1.0], height: 2.0 },
                origin.map(|(x, redrawn)| Origin { position: vec![x], redrawn }),
            );
            let arrival =
                |search| Arrival { search, site: site.clone(), claimed: None, origin: origin.clone() };
            Arrivals { all: (0..count).map(arrival).collect(), ..Arrivals::default() }
                .doubt(&atlas, &modes, &known, schedule)
                .modes
        };
        assert_eq!([doubt(4, None), doubt(4, Some((-1.0, 0.0))), doubt(32, Some((1.0, 0.5)))], [0.0; 3]);
        assert_eq!([doubt(1, None), doubt(100, Some((1.0, 0.0))), doubt(4, Some((1.0, 0.5)))], [1.0; 3]);
    });
}

#[test]
fn a_climb_from_one_top_of_a_mode_to_another_counts_for_that_top() {
    with_executor(&mirrored(0.1), |_, _, schedule, _| {
        let charts = [-1.0, 1.0].map(|x| Chart::diagonal(&[x], &[0.05]));
        let (atlas, mut known) =
            (Atlas::new(charts.clone().map(|it| (1.0, it)).into()), Approximation::default());
        known.replace(atlas.clone(), 0.0, 2.0);
        let (site, modes) = (
            Site { position: vec![1.0], height: 2.0 },
            Modes { of_chart: vec![0, 0], of_state: Vec::new(), shares: vec![1.0] },
        );
        let [from_afar, from_within] = [-1.0, 1.0].map(|x| {
            let origin = Some(Origin { position: vec![x], redrawn: 0.0 });
            let arrival =
                |search| Arrival { search, site: site.clone(), claimed: None, origin: origin.clone() };
            let tops = vec![Find::at_top(site.clone(), Some(charts[1].clone()))];
            Arrivals { all: (0..4).map(arrival).collect(), tops, ..Arrivals::default() }
                .doubt(&atlas, &modes, &known, schedule)
        });
        assert_eq!((from_afar.tops, from_afar.modes, from_within.tops), (0.0, 1.0, 0.5));
    });
}

fn round(cost: f64, log_evidence: f64) -> Assessment {
    Assessment {
        size: 1_000.0,
        cost,
        stickiness: 0.0,
        missed: 0.0,
        falls_short: false,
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
    let stops = |rounds: &[Assessment]| is_done(rounds, 2_000.0, 4_000.0, 1e6, true);
    let easy = round(1.7, 0.0);
    assert!(stops(std::slice::from_ref(&easy)));
    assert!(!stops(&[Assessment { missed: 0.05, ..easy.clone() }]));
    assert!(!stops(&[Assessment { unseen: 0.05, ..easy.clone() }]));
    assert!(!stops(&[round(3.0, -0.3), easy.clone()]), "the evidence is still rising");
    assert!(!stops(&[easy.clone(), Assessment { spreads: vec![3.0], ..easy }]), "the chains are spreading");
    assert!(!stops(&[80.0, 40.0, 20.0, 10.0].map(|cost| round(cost, 0.0))), "each round still gains");
    let spreading = [(5.0, -2.0), (40.0, 0.0), (20.0, 0.0), (6.0, 0.0)].map(|(cost, mass)| round(cost, mass));
    assert!(!stops(&spreading), "the first round was cheap because it saw little");
    let level = [10.0; 4].map(|cost| round(cost, 0.0));
    assert!(stops(&level));
    assert!(!is_done(&level, 2_000.0, 4_000.0, 5_000.0, true), "the draws would cost more than all so far");
}

#[test]
fn a_flat_parameter_that_keeps_spreading_is_unbounded() {
    let rounds: Vec<Assessment> =
        (0..7).map(|at| Assessment { spreads: vec![3f64.powi(at), 1.0], ..round(2.0, 0.0) }).collect();
    assert_eq!((unbounded(&rounds, &[0, 1]), unbounded(&rounds[..3], &[0, 1])), (vec![0], vec![]));
}
