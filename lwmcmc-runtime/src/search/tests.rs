//! Each source of starts alone, on a posterior that needs it.

use super::arrivals::{Arrival, Arrivals, Attempt};
use super::candidate::Candidate;
use super::known::Known;
use super::peaks::peaks;
use super::prior::Prior;
use super::sources::source::Exploration;
use super::sources::{Context, Moment, Origin, Round, Source, Sources, Start};
use super::{Budget, Handover, Search};
use crate::atlas::{Atlas, Chart};
use crate::diagnose::Modes;
use crate::dist::{Distribution, Normal};
use crate::ensemble::Particle;
use crate::math::log_sum_exp;
use crate::moves::Executor;
use crate::optimise::{Climber, Site, find_start};
use crate::target::{FnModel, Observed, Posterior};
use crate::workers::Workers;

fn normals(dimension: usize) -> FnModel<'static> {
    (0..dimension).fold(FnModel::new(), |model, at| model.parameter(format!("x[{at}]"), Normal(0.0, 1.0)))
}

/// Standard normal priors, and one observation of zero around `miss`.
fn model(dimension: usize, miss: fn(&[f64]) -> f64, noise: f64) -> FnModel<'static> {
    normals(dimension)
        .observe(Observed::new("y", [0.0]))
        .distributions(move |x, each| each.push(Normal(miss(x), noise)))
}

/// Modes at −1 and 1.
fn mirrored(noise: f64) -> FnModel<'static> {
    model(1, |x| x[0] * x[0] - 1.0, noise)
}

struct Bench<'a> {
    executor: Executor<'a>,
    first_site: Site,
    climber: Climber,
    known: Known,
    budget: Budget,
    is_established: bool,
}

fn with_bench(model: &FnModel, test: impl FnOnce(&mut Bench)) {
    let posterior = Posterior::new(model).unwrap();
    let mut executor = Executor::new(&posterior, Workers::serial(), 1);
    let first_site = find_start(&mut executor).unwrap().0;
    let climber = Climber::new(&first_site, &mut executor).unwrap();
    let budget =
        Budget { dimension: posterior.layout.dimension(), effort: 1.0, for_small_basins: 0.0, deadline: 1e6 };
    test(&mut Bench {
        executor,
        first_site,
        climber,
        known: Known::default(),
        budget,
        is_established: false,
    });
}

impl<'a> Bench<'a> {
    fn parts(&mut self) -> (Context<'_>, &mut Executor<'a>) {
        let Self { executor, first_site, climber, known, budget, is_established } = self;
        let context = Context {
            is_survey: false,
            known,
            climber,
            first_site,
            budget,
            has_flat_prior: false,
            has_earlier_fit: false,
            is_established: *is_established,
        };
        (context, executor)
    }

    fn explore(&mut self, source: &mut dyn Source, size: f64) -> Exploration {
        let (context, executor) = self.parts();
        source.explore(size, &context, executor).unwrap()
    }

    /// The ends of at least `count` restarts.
    fn restart(&mut self, count: usize) -> Vec<Candidate> {
        let mut sources = Sources::default();
        let mut starts: Vec<Start> = Vec::new();
        while starts.len() < count {
            starts.extend(self.explore(&mut sources.restarts, 8.0).starts);
        }
        let layout = self.executor.layout();
        let climb = |at: usize, probe: &mut crate::evaluate::Probe, _: &mut crate::random::Random| {
            let end =
                self.climber.climb(&starts[at].site, starts[at].aim, f64::MIN, &|_| false, layout, probe)?;
            Ok(Candidate::at_maximum(end.site, end.chart))
        };
        self.executor.probing(starts.len(), climb).unwrap()
    }

    /// Whether a search that knows `atlas`, with a mode for each chart, finds more when it is about to stop.
    fn finds_more(&mut self, atlas: &Atlas, log_mass: f64, highest: f64, states: &[Particle]) -> bool {
        let mut search = Search::default();
        search.begin(&mut self.executor).unwrap();
        search.known.replace(atlas.clone(), log_mass, highest);
        let modes = modes_of(atlas);
        let round = Round { atlas, modes: &modes, log_mass, spreads: &[1.0], states, is_fit_poor: false };
        search.finds_new_maximum(&round, &self.budget, &mut self.executor).unwrap()
    }
}

fn modes_of(atlas: &Atlas) -> Modes {
    let shares = Vec::from_iter(atlas.parts().map(|(share, _)| share));
    Modes { of_chart: (0..shares.len()).collect(), of_state: Vec::new(), shares }
}

fn single(centre: &[f64], spreads: &[f64]) -> Atlas {
    Atlas::new(vec![(1.0, Chart::diagonal(centre, spreads))])
}

fn has_both_modes<'a>(sites: impl Iterator<Item = &'a Site> + Clone, reach: f64) -> bool {
    [-1.0, 1.0].iter().all(|mode| sites.clone().any(|site| (site.position[0] - mode).abs() < reach))
}

#[test]
fn climbs_reach_narrow_modes_and_measure_their_masses() {
    with_bench(&mirrored(1e-4), |bench| {
        let ends = bench.restart(16);
        assert!(has_both_modes(ends.iter().map(Candidate::highest), 1e-4));
        let highest = ends.iter().map(|end| end.log_mass).fold(f64::MIN, f64::max);
        assert!((highest - Normal(0.0, 1.0).log_density(1.0) + 2f64.ln()).abs() < 0.1, "{highest}");
        assert!(bench.executor.evaluations() < 1_000.0);
    });
}

#[test]
fn a_partial_restart_improves_one_part_of_a_model_and_keeps_the_rest() {
    // Each coordinate has a good mode at 1, and one at -1 that is 20 lower. The known point lacks the first.
    const PARTS: usize = 16;
    let model = normals(PARTS).observe(Observed::new("y", [0.0; 2 * PARTS])).distributions(|x, each| {
        x.iter()
            .flat_map(|x| [Normal(x * x - 1.0, 0.01), Normal(x - 1.0, 0.316)])
            .for_each(|it| each.push(it));
    });
    with_bench(&model, |bench| {
        let centre = Vec::from_iter((0..PARTS).map(|at| if at == 0 { -1.0 } else { 1.0 }));
        bench.known.replace(single(&centre, &[0.005; PARTS]), 0.0, f64::MIN);
        let [whole, partial] = [false, true].map(|is_established| {
            bench.is_established = is_established;
            bench.restart(600).iter().filter(|end| end.highest().position.iter().all(|&x| x > 0.9)).count()
        });
        assert!(whole < 3 && partial > 5, "{whole} and {partial}");
    });
}

#[test]
fn a_climb_from_between_two_modes_finds_the_one_that_they_skip() {
    with_bench(&model(1, |x| x[0] * (x[0] * x[0] - 1.0), 0.01), |bench| {
        let chart = |x: f64| (1.0, Chart::diagonal(&[x], &[if x == 0.0 { 0.01 } else { 0.005 }]));
        assert!(bench.finds_more(&Atlas::new([-1.0, 1.0].map(chart).into()), -1.4, 2.3, &[]));
        assert!(!bench.finds_more(&Atlas::new([-1.0, 0.0, 1.0].map(chart).into()), -0.4, 2.3, &[]));
    });
}

#[test]
fn a_climb_from_a_kink_finds_the_mode_behind_it_and_a_smooth_fall_has_none() {
    // The second maximum is 0.2 from the first, which is 20 standard deviations, and its basin is 0.1 wide.
    let split = |x: &[f64]| x[0].abs().min(4.0 * (x[0] - 0.2).abs());
    for (model, is_split) in [(model(1, split, 0.01), true), (model(1, |x| x[0].exp_m1(), 0.01), false)] {
        with_bench(&model, |bench| {
            let log_mass = Normal(0.0, 1.0).log_density(0.0);
            assert_eq!(bench.finds_more(&single(&[0.0], &[0.01]), log_mass, 2.8, &[]), is_split);
        });
    }
}

#[test]
fn a_hole_on_the_flank_of_a_narrow_peak_leads_to_it() {
    let peak = |x: &[f64]| Normal(0.5, 0.001).log_density(x[0]).exp().ln_1p();
    with_bench(&normals(1).log_likelihood(peak), |bench| {
        for (x, is_flank) in [(-4.0, false), (0.5025, true)] {
            let state = Particle::new(vec![x], (Normal(0.0, 1.0).log_density(x), peak(&[x])));
            assert_eq!(bench.finds_more(&single(&[0.0], &[1.0]), -0.5, -1.0, &[state]), is_flank);
        }
    });
}

#[test]
fn two_narrow_modes_lead_to_the_one_that_combines_them() {
    let part = |x: f64| log_sum_exp(&[Normal(1.0, 0.003).log_density(x), Normal(0.0, 1.0).log_density(x)]);
    with_bench(&normals(2).log_likelihood(move |x| part(x[0]) + part(x[1])), |bench| {
        let wide = Chart::diagonal(&[0.0; 2], &[0.7; 2]);
        let narrow =
            [Chart::diagonal(&[1.0, 0.0], &[0.003, 0.7]), Chart::diagonal(&[0.0, 1.0], &[0.7, 0.003])];
        let atlas = Atlas::new(narrow.into_iter().chain([wide.clone()]).map(|chart| (1.0, chart)).collect());
        let mut search = Search::default();
        search.begin(&mut bench.executor).unwrap();
        search.known.replace(atlas.clone(), -1.5, 1.6);
        let site = Site { position: vec![0.0; 2], height: -3.7 };
        search.arrivals.maxima.push(Candidate::at_maximum(site, Some(wide)));
        let modes = &modes_of(&atlas);
        let round = Round {
            atlas: &atlas,
            modes,
            log_mass: -1.5,
            spreads: &[1.0; 2],
            states: &[],
            is_fit_poor: false,
        };
        assert!(search.finds_new_maximum(&round, &bench.budget, &mut bench.executor).unwrap());
    });
}

#[test]
fn the_peaks_among_prior_draws_lie_on_separate_modes() {
    for (model, modes) in [(mirrored(0.1), 2), (model(1, |x| x[0] - 1.0, 0.1), 1)] {
        with_bench(&model, |bench| {
            let prior = Prior::around(&bench.first_site, None, bench.executor.layout());
            let draws = prior.draws(400, &mut bench.executor).unwrap();
            let peaks = peaks(&draws, &mut bench.executor).unwrap();
            assert_eq!((peaks.len(), has_both_modes(peaks.iter(), 0.1)), (modes, modes == 2));
        });
    }
}

#[test]
fn prior_draws_show_the_half_of_a_ridge_that_an_atlas_lacks() {
    with_bench(&model(2, |x| x[1], 0.1), |bench| {
        let log_mass = Normal(0.0, 1.0).log_density(0.0);
        for (centre, length, is_lacking) in [(1.0, 0.1, true), (0.0, 1.0, false)] {
            let atlas = &single(&[centre, 0.0], &[length, 0.1]);
            let modes = &modes_of(atlas);
            let round = Round { atlas, modes, log_mass, spreads: &[1.0; 2], states: &[], is_fit_poor: false };
            let mut source = Sources::default().prior_draws;
            bench.explore(&mut source, 0.0);
            let (context, executor) = bench.parts();
            assert_eq!(
                source.react(Moment::RoundEnded, &round, &context, executor).unwrap().is_empty(),
                !is_lacking
            );
        }
    });
}

#[test]
fn a_tempering_brings_chains_to_both_modes() {
    with_bench(&mirrored(0.01), |bench| {
        let mut source = Sources::default().tempering;
        let regions =
            (0..100).map(|_| bench.explore(&mut source, 4_000.0)).find(|it| !it.goes_on).unwrap().regions;
        let sites = regions.iter().flat_map(|region| &region.sites);
        assert!(has_both_modes(sites.clone(), 0.02));
        assert!(sites.into_iter().all(|site| (site.position[0].abs() - 1.0).abs() < 0.05));
    });
}

#[test]
fn an_earlier_run_is_evaluated_again_and_gives_charts() {
    with_bench(&mirrored(0.1), |bench| {
        let mut random = bench.executor.random();
        let positions = (0..200).map(|at| vec![[-1.0, 1.0][at % 2] + 0.05 * random.normal()]).collect();
        let inherited =
            Handover { positions, atlases: Vec::new() }.evaluate(500, &mut bench.executor).unwrap();
        let Particle { position, log_likelihood, .. } = &inherited.particles[7];
        assert!((log_likelihood - Normal(position[0].powi(2) - 1.0, 0.1).log_density(0.0)).abs() < 1e-9);
        assert!(has_both_modes(inherited.regions[0].iter().flat_map(|region| &region.sites), 0.1));
    });
}

#[test]
fn a_chain_that_stuck_in_a_hole_does_not_claim_the_atlas_after_a_return() {
    // A spike at 4 has a hundredth of the mass, and is nearest to a chart that is a thousand times as wide.
    let spike = |x: &[f64]| {
        (0.01 * (Normal(4.0, 0.001).log_density(x[0]) - Normal(0.0, 1.0).log_density(x[0])).exp()).ln_1p()
    };
    with_bench(&normals(1).log_likelihood(spike), |bench| {
        let chart = |share: f64, centre: f64| (share, Chart::diagonal(&[centre], &[1.0]));
        let atlas = Atlas::new(vec![chart(0.95, 0.0), chart(0.05, 5.0)]);
        let mut search = Search::default();
        search.known.replace(atlas.clone(), 0.0, f64::MIN);
        let mut random = bench.executor.random();
        let draw = |at: usize| vec![if at < 10 { 4.0 + 0.001 * random.normal() } else { random.normal() }];
        let handover = Handover { positions: (0..200).map(draw).collect(), atlases: vec![atlas] };
        search.begin(&mut bench.executor).unwrap();
        let inheritance = handover.evaluate(200, &mut bench.executor).unwrap();
        search.inherit(inheritance, true, &mut bench.executor).unwrap();
        assert!(search.known.log_mass().abs() < 0.1, "{}", search.known.log_mass());
    });
}

/// `count` climbs that ended at 1.
fn arrivals(count: usize, origin: &Origin) -> Vec<Arrival> {
    let arrival = |number| Arrival {
        attempt: Attempt { number, source: 0, is_sampled: false, origin: origin.clone() },
        site: Site { position: vec![1.0], height: 2.0 },
        claimed: None,
    };
    (0..count).map(arrival).collect()
}

fn from(x: f64, redrawn: f64) -> Origin {
    Origin::Known { position: vec![x], redrawn }
}

#[test]
fn climbs_from_within_a_mode_count_by_how_much_they_redrew() {
    let atlas = single(&[1.0], &[0.05]);
    let mut known = Known::default();
    known.replace(atlas.clone(), 0.0, 2.0);
    let unseen = |count: usize, origin: Origin| {
        Arrivals { all: arrivals(count, &origin), maxima: Vec::new() }
            .unseen(&atlas, &modes_of(&atlas), &known)
            .in_modes
    };
    assert_eq!(
        [
            unseen(4, Origin::Prior),
            unseen(4, from(-1.0, 0.0)),
            unseen(32, from(1.0, 0.5)),
            unseen(1, Origin::Given)
        ],
        [0.0; 4]
    );
    assert_eq!([unseen(1, Origin::Prior), unseen(100, from(1.0, 0.0)), unseen(4, from(1.0, 0.5))], [1.0; 3]);
}

#[test]
fn a_climb_from_one_maximum_of_a_mode_to_another_counts_for_that_maximum() {
    let charts = [-1.0, 1.0].map(|x| Chart::diagonal(&[x], &[0.05]));
    let atlas = Atlas::new(charts.clone().map(|it| (1.0, it)).into());
    let mut known = Known::default();
    known.replace(atlas.clone(), 0.0, 2.0);
    let modes = Modes { of_chart: vec![0, 0], of_state: Vec::new(), shares: vec![1.0] };
    let [from_afar, from_within] = [-1.0, 1.0].map(|x| {
        let all = arrivals(4, &from(x, 0.0));
        let maxima = vec![Candidate::at_maximum(all[0].site.clone(), Some(charts[1].clone()))];
        Arrivals { all, maxima }.unseen(&atlas, &modes, &known)
    });
    assert_eq!((from_afar.in_maxima, from_afar.in_modes, from_within.in_maxima), (0.0, 1.0, 0.5));
}
