//! What the warm-up finds, what it costs, and the settings that steer it.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lwmcmc::moves::{Point, Proposer, Setting};
use lwmcmc::prelude::*;

use crate::exact;
use crate::support::*;

fn spent(fit: &Fit) -> u64 {
    fit.evaluations().0 + fit.evaluations().1
}

pub fn solved(name: &str) -> Fit {
    let problem = exact::problem(name).unwrap();
    let fit = (problem.fit)(1, 1_000.0).unwrap();
    assert!(fit.converged(), "{name}: {fit}");
    for (scalar, limit, share) in &problem.shares {
        let (own, error) = estimate(&fit, scalar, |x| f64::from(x <= *limit));
        let error = error.hypot((share * (1.0 - share) / problem.reference_draws).sqrt());
        assert!((own - share).abs() < MOST_Z * error, "{name}, {scalar}: {own} ± {error}, not {share}");
    }
    problem.log_evidence.into_iter().for_each(|expected| assert_evidence(&fit, expected));
    fit
}

#[test]
fn posteriors_with_exact_answers() {
    exact::SWEPT.into_iter().for_each(|name| drop(solved(name)));
}

#[test]
fn an_easy_posterior_leaves_early() {
    for (name, budget) in [("linear_1", 13_000), ("linear_10", 21_000), ("linear_50", 60_000)] {
        let fit = solved(name);
        assert!(spent(&fit) <= budget, "{name}: {fit}");
    }
}

#[test]
fn the_two_modes_of_the_tutorial_are_listed() {
    let fit = converged(&tutorial());
    let [first, second] = fit.modes() else { panic!("{fit}") };
    let is_absorption_faster = |mode: &lwmcmc::Mode| {
        mode.summary("absorption").unwrap().mean > mode.summary("clearance").unwrap().mean
    };
    assert_ne!(is_absorption_faster(first), is_absorption_faster(second));
    assert!(first.share >= second.share && first.share + second.share > 0.98);
    assert_names(&first.summary("clearence").unwrap_err().to_string(), &["`clearance`"]);
    assert_eq!(converged(&line()).modes().len(), 1);
}

#[test]
fn the_best_point_is_at_least_as_high_as_every_draw() {
    let (fit, model) = (converged(&line()), line());
    let best = fit.best().unwrap();
    let params = LineParams { slope: best.value("slope").unwrap(), sigma: best.value("sigma").unwrap() };
    let densities = model.log_densities(&params).unwrap();
    assert!((densities.likelihood - best.log_likelihood).abs() < 1e-9);
    assert!((densities.prior + densities.likelihood - best.log_posterior).abs() < 1e-9);
    assert!(fit.draws("lp__").unwrap().iter().all(|&height| height <= best.log_posterior + 1e-9));
}

#[test]
fn a_warm_up_that_is_cut_short_gives_its_best_point_and_rough_draws() {
    let (model, cancel) = (tutorial(), Arc::new(AtomicBool::new(false)));
    let in_round_two = |progress: &lwmcmc::Progress| {
        cancel.store(progress.round >= 2, Ordering::Relaxed);
    };
    let fit = sampler(&model).cancel_on(cancel.clone()).on_progress(in_round_two).run().unwrap();
    assert!(fit.was_cut_short() && !fit.converged());
    assert_warns_once(&fit, &["in round 2", "not a sample of the posterior"]);
    assert!(!fit.draws("noise").unwrap().is_empty());
    assert!(fit.best().unwrap().log_posterior > converged(&model).best().unwrap().log_posterior - 1.0);
}

#[test]
fn progress_counts_up_to_the_result() {
    let (model, mut seen) = (tutorial(), Vec::new());
    let fit = sampler(&model).on_progress(|progress| seen.push(*progress)).run().unwrap();
    assert!(seen.is_sorted_by_key(|it| it.evaluations) && seen.is_sorted_by_key(|it| it.round));
    let last = seen.last().unwrap();
    assert!(seen[0].least_ess == 0.0 && last.least_ess >= 1_000.0 && last.evaluations <= spent(&fit));
    assert_eq!(last.best_log_likelihood, fit.best().unwrap().log_likelihood);
}

#[test]
fn effort_multiplies_the_search() {
    let model = line();
    // The number of rounds varies with the draws, and the search is over before the second.
    let first_round = |effort| {
        let mut spent = 0;
        let note = |progress: &lwmcmc::Progress| {
            spent = if progress.round == 1 { progress.evaluations } else { spent }
        };
        sampler(&model).effort(effort).draws(0).on_progress(note).run().unwrap();
        spent
    };
    assert!(first_round(10.0) > 3 * first_round(1.0));
    assert_names(&sampler(&model).effort(0.0).run().unwrap_err().to_string(), &["`effort`"]);
}

/// Half the mass lies in a needle at (2, 2, 2, 2) that no search would come near.
fn with_needle(x: &[f64]) -> f64 {
    let needle = |&x: &f64| Normal(2.0, 1e-3).log_density(x) - Normal(0.0, 1.0).log_density(x);
    x.iter().map(needle).sum::<f64>().exp().ln_1p()
}

#[test]
fn an_earlier_fit_hands_over_a_mode_that_no_search_finds() {
    let earlier = converged(&under_normal(4, |x| x.iter().map(|&x| Normal(2.0, 1e-3).log_density(x)).sum()));
    let model = under_normal(4, with_needle);
    let fit = sampler(&model).start_from(&earlier).run().unwrap();
    assert!(fit.converged(), "{fit}");
    assert_mean(&fit, "x[0]", |x| x, 1.0);
    let error = sampler(&line()).start_from(&earlier).run().unwrap_err().to_string();
    assert_names(&error, &["start_from", "x[0]", "slope"]);
}

#[test]
fn a_frozen_run_that_finds_a_hole_goes_back_to_learning() {
    /// Puts a chain into the needle once, when it is armed.
    struct Accident(Arc<AtomicBool>);
    impl Proposer for Accident {
        fn propose(&self, from: &Point, to: &mut Point, _: Setting, _: &mut Random) -> f64 {
            to.copy_of(from.position()).fill(2.0);
            if self.0.swap(false, Ordering::Relaxed) { 0.0 } else { f64::NEG_INFINITY }
        }
    }
    let (model, folder) = (under_normal(4, with_needle), tempfile::tempdir().unwrap());
    let is_armed = Arc::new(AtomicBool::new(false));
    let settings = || {
        sampler(&model).threads(1).add_move(Accident(is_armed.clone())).checkpoint(folder.path().join("run"))
    };
    let mut best = 0.0;
    drop(settings().on_progress(|progress| best = progress.best_log_likelihood).tune().unwrap());
    assert!(best < 1.0, "the warm-up found the needle by itself");
    is_armed.store(true, Ordering::Relaxed);
    let fit = settings().max_evaluations(150_000).run().unwrap();
    assert_mean(&fit, "x[0]", |x| x, 1.0);
    // A mode that was found by accident may not be the only such one.
    assert_warns_once(&fit, &["search for modes has not finished"]);
}

/// Multiplies the first coordinate by a factor, and adds `error` to the Hastings term.
struct Stretch {
    error: f64,
}

impl Proposer for Stretch {
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let log_factor = setting.scale() * random.normal();
        to.copy_of(from.position())[0] *= log_factor.exp();
        (1.0 + self.error) * log_factor
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        0.01..=10.0
    }
}

#[test]
fn an_added_move_is_tuned_used_and_corrected_for() {
    let model = under_normal(2, |_| 0.0);
    let miss = |error: f64| {
        let fit = sampler(&model).add_move(Stretch { error }).weights(Weights::Uniform).draws(20_000).run();
        let fit = fit.unwrap();
        assert_names(&fit.tuning().to_string(), &["Stretch"]);
        let (variance, error) = estimate(&fit, "x[0]", |x| x * x);
        (variance - 1.0).abs() / error
    };
    assert!(miss(0.0) < MOST_Z && miss(-1.0) > MOST_Z);
    assert_moments(&sampler(&model).add_move(Stretch { error: 0.0 }).run().unwrap(), "x[0]", 0.0, 1.0);

    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("tuned.lwmcmc");
    sampler(&model).add_move(Stretch { error: 0.0 }).tune().unwrap().save(&file).unwrap();
    assert_names(&sampler(&model).load(&file).err().unwrap().to_string(), &["added moves"]);
    assert!(sampler(&model).add_move(Stretch { error: 0.0 }).load(&file).unwrap().run().unwrap().converged());
}

#[test]
fn data_far_in_the_priors_tail_is_fitted_and_reported() {
    let fit = converged(&under_normal(1, |x| Normal(x[0], 0.1).log_density(300.0)));
    assert_moments(&fit, "x[0]", 300.0 / 1.01, 101f64.powf(-0.5));
    assert_warns_once(&fit, &["conflicts with the prior", "x[0]"]);
    assert!(converged(&under_normal(1, |x| Normal(x[0], 0.1).log_density(2.5))).warnings().is_empty());
}

#[test]
fn an_init_shows_a_mode_that_no_search_finds() {
    #[model(log_likelihood = |_, p| with_needle(&p.x))]
    struct Hinted {
        #[prior(Normal(0.0, 1.0), init = 2.001)]
        x: [f64; 4],
    }
    assert_mean(&converged(&Hinted), "x[0]", |x| x, 1.0);
}

#[test]
fn an_init_without_a_density_is_reported() {
    #[model(log_likelihood = |_, p| if p.x > 5.0 { f64::NEG_INFINITY } else { 0.0 })]
    struct Fenced {
        #[prior(Normal(0.0, 1.0), init = 6.0)]
        x: f64,
    }
    assert_warns_once(&converged(&Fenced), &["`init`", "not used"]);
}

#[test]
fn a_search_that_still_finds_modes_says_that_it_has_not_finished() {
    let comb = |x: &[f64]| Normal((300.0 * x[0]).sin(), 1e-3).log_density(0.0);
    let fit = sampler(&under_normal(1, comb)).max_evaluations(60_000).run().unwrap();
    assert!(!fit.converged());
    assert_warns_once(&fit, &["search for modes has not finished"]);
}

#[test]
fn a_power_law_is_followed_far_beyond_the_warm_ups_states() {
    #[model]
    struct Heavy {
        #[prior(Normal(0.0, 1.0))]
        light: [f64; 3],
        #[prior(Cauchy(0.0, 1.0))]
        heavy: f64,
    }
    for seed in 1..=16 {
        let fit = sampler(&Heavy).seed(seed).ess(10_000.0).run().unwrap();
        assert_mean(&fit, "heavy", |x| f64::from(x.abs() > 127.0), 2.0 * Cauchy(0.0, 1.0).cdf(-127.0));
    }
}
