//! What a user can do with a population: run it in every way, read it, save it, and get it wrong.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lwmcmc::WarningKind;
use lwmcmc::prelude::*;

use crate::support::*;

#[model]
struct Subject {
    #[given]
    mu: f64,
    #[given]
    omega: f64,
    #[given]
    sigma: f64,
    #[prior(LogNormal(mu, omega))]
    rate: f64,
    #[derived(2f64.ln() / rate)]
    half_life: f64,
    hours: Vec<f64>,
    #[local(ode::solve(|_t, [x]| [-rate * x], [1.0], hours)?)]
    path: Vec<[f64; 1]>,
    #[observe(|j| LogNormal::around(path[j][0], sigma), against = hours)]
    level: Vec<f64>,
}

#[model]
struct Trial {
    #[prior(Normal(-1.0, 1.0))]
    mu: f64,
    #[prior(HalfNormal(0.5))]
    omega: f64,
    #[prior(HalfNormal(0.3))]
    sigma: f64,
    #[each(mu, omega, sigma)]
    subjects: Vec<Subject>,
}

/// Simulated, with two to four samples from each subject.
fn trial(count: usize) -> Trial {
    let mut random = Random::new(1);
    let subject = |at: usize| {
        let (rate, hours) =
            ((0.4 * random.normal() - 1.0).exp(), [1.0, 4.0, 6.0, 8.0][..2 + at % 3].to_vec());
        Subject {
            level: hours.iter().map(|hour| (0.1 * random.normal() - rate * hour).exp()).collect(),
            hours,
        }
    };
    Trial { subjects: (0..count).map(subject).collect() }
}

#[test]
fn threads_checkpoints_and_a_saved_sampler_give_the_same_bits() {
    let (model, folder) = (trial(6), tempfile::tempdir().unwrap());
    let run = || sampler(&model).draws(300);
    let alone = run().threads(1).run().unwrap();
    for threads in [2, 3] {
        let fit = run().threads(threads).run().unwrap();
        assert!(bits(&fit) == bits(&alone) && fit.evaluations() == alone.evaluations());
    }
    let (warmup, sampling) = alone.evaluations();
    for stop in [warmup / 8, warmup / 2, warmup - 200, warmup + sampling / 4] {
        let (path, flag) = (folder.path().join(stop.to_string()), Arc::new(AtomicBool::new(false)));
        let checkpointed = || run().checkpoint(&path).checkpoint_every(Duration::ZERO);
        let cancelling = checkpointed().cancel_on(Arc::clone(&flag));
        let cut = cancelling
            .on_progress(|it| _ = flag.fetch_or(it.evaluations > stop, Ordering::Relaxed))
            .run()
            .unwrap();
        assert!(stop > warmup || (cut.was_cut_short() && !cut.converged()), "{cut}");
        let resumed = checkpointed().run().unwrap();
        assert!(
            bits(&resumed) == bits(&alone) && resumed.evaluations() == alone.evaluations(),
            "cut at {stop}"
        );
    }
    run().tune().unwrap().save(folder.path().join("tuned")).unwrap();
    let loaded = run().load(folder.path().join("tuned")).unwrap().run().unwrap();
    assert!(bits(&loaded) == bits(&alone));
}

#[test]
fn a_job_that_is_cut_short_again_and_again_gets_through_the_warm_up() {
    let model = trial(12);
    let folder = tempfile::tempdir().unwrap();
    let run = || sampler(&model).draws(10).threads(1);
    let whole = run().run().unwrap();
    let mut reached = Vec::new();
    let last = loop {
        // Each job takes two steps, and is cancelled in the third.
        let flag = Arc::new(AtomicBool::new(false));
        let mut steps = 0;
        let job =
            run().checkpoint(folder.path().join("job")).cancel_on(Arc::clone(&flag)).on_progress(|it| {
                steps += 1;
                reached.extend((steps <= 3).then_some(it.evaluations));
                flag.store(steps >= 3 && it.evaluations < whole.evaluations().0, Ordering::Relaxed);
            });
        match job.run().unwrap() {
            fit if fit.was_cut_short() => assert!(reached.len() < 1_000),
            fit => break fit,
        }
    };
    assert!(bits(&last) == bits(&whole));
    let longest = reached.windows(2).map(|pair| pair[1].saturating_sub(pair[0])).max().unwrap();
    assert!(5 * longest < whole.evaluations().0, "{reached:?}");
}

#[test]
fn the_summary_and_the_files_show_the_parent_and_every_group() {
    let (model, folder) = (trial(14), tempfile::tempdir().unwrap());
    let mut fit = converged(&model);
    let text = fit.to_string();
    let starts: Vec<&str> = text.lines().skip(3).filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(starts[..3], ["mu", "omega", "sigma"]);
    assert_names(
        &text,
        &["14 groups", "subjects.rate", "subjects.half_life", "shrinkage", "Log evidence", "`loo_groups`"],
    );
    assert_eq!(
        fit.params::<TrialParams>().unwrap()[5].subjects[3].rate,
        fit.draws("subjects[3].rate").unwrap()[5]
    );

    fit.add_predictions(&model).unwrap();
    fit.add_pointwise(&model).unwrap();
    assert!(fit.draws("subjects[2].level_rep[3]").is_ok() && fit.draws("log_lik[40]").is_ok());
    assert!(fit.loo(&model).unwrap().elpd.is_finite());
    fit.save(&folder).unwrap();
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_names(
        &read("draws/chain_1.csv"),
        &[",subjects_rate.4,", ",subjects_half_life.14,", ",subjects_level_rep.3.4,"],
    );
    let loaded = Fit::load(&folder).unwrap();
    assert!(bits(&loaded) == bits(&fit) && loaded.to_string() == text);
    let groups = Table::read(folder.path().join("groups.csv")).unwrap();
    assert_eq!(
        (groups.rows(), groups.column("rate_q50").unwrap()[3]),
        (14, fit.summary("subjects[3].rate").unwrap().q50)
    );
    if cfg!(feature = "report") {
        assert_names(
            &read("report.html"),
            &["shrinkage", "subjects.rate in each group", "A sample of the groups"],
        );
    }
    converged(&line()).save(&folder).unwrap();
    assert!(!folder.path().join("groups.csv").exists());
}

#[test]
fn shrinkage_and_misfit_find_what_was_put_in() {
    #[model]
    struct Unit {
        #[given]
        mean: f64,
        #[prior(Normal(mean, 1.0))]
        seen: f64,
        #[prior(Normal(mean, 1.0))]
        unseen: f64,
        #[observe(Normal(seen, 0.1))]
        y: Vec<f64>,
    }
    #[model]
    struct Units {
        #[prior(Normal(0.0, 1.0))]
        mean: f64,
        #[each(mean)]
        units: Vec<Unit>,
    }
    let (mut random, folder) = (Random::new(1), tempfile::tempdir().unwrap());
    let unit = |at: usize| {
        let (centre, noise) = (random.normal(), if at == 17 { 1.0 } else { 0.1 });
        Unit { y: (0..20).map(|_| centre + noise * random.normal()).collect() }
    };
    converged(&Units { units: (0..30).map(unit).collect() }).save(&folder).unwrap();
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let summary: serde_json::Value = serde_json::from_str(&read("summary.json")).unwrap();
    let [seen, unseen] = [0, 1].map(|at| summary["effects"][at]["shrinkage"].as_f64().unwrap());
    assert!(seen < 0.01 && unseen > 0.9, "{seen}, {unseen}");
    let outside = Table::read(folder.path().join("groups.csv")).unwrap().column("share_outside").unwrap();
    assert_eq!((0..30).filter(|&at| outside[at] > 0.5).collect::<Vec<_>>(), [17]);
    if cfg!(feature = "report") {
        assert_names(&read("report.html"), &["The groups that fit worst: units[17].y"]);
    }
}

#[test]
fn a_stream_fixed_scalars_and_an_earlier_fit() {
    let (model, folder) = (trial(5), tempfile::tempdir().unwrap());
    let first = sampler(&model).stream_to(&folder).run().unwrap();
    assert!(first.converged() && bits(&Fit::load(&folder).unwrap()) == bits(&first));

    let again = sampler(&model).seed(2).start_from(&first).run().unwrap();
    let [(a, a_error), (b, b_error)] = [&first, &again].map(|fit| estimate(fit, "mu", |x| x));
    assert!(again.converged() && (a - b).abs() < MOST_Z * a_error.hypot(b_error), "{again}");

    // With every rate known, the mean has a normal posterior.
    let rates = [0.3, 0.4, 0.5, 0.35, 0.45];
    let fixed = (0..5).fold(sampler(&model).fix("omega", 0.5), |run, at| {
        run.fix(format!("subjects[{at}].rate"), rates[at])
    });
    let (fit, logs) = (fixed.run().unwrap(), rates.iter().map(|rate| rate.ln()).sum::<f64>());
    assert!(fit.converged(), "{fit}");
    assert_moments(&fit, "mu", (4.0 * logs - 1.0) / 21.0, 21f64.powf(-0.5));
}

#[test]
fn a_new_group_has_the_spread_of_the_population() {
    let fit = converged(&trial(8));
    let new = Trial { subjects: vec![Subject { hours: vec![2.0], level: vec![1.0] }] };
    let predictions = new.predict_new_groups(&fit, 4_000, 1).unwrap();
    let square = |it: &lwmcmc::PriorPredictive<TrialParams>| {
        let (TrialParams { mu, omega, sigma, subjects }, level) =
            (&it.params, it.data.field::<Vec<f64>>("subjects[0].level").unwrap());
        assert!(fit.draws("mu").unwrap().contains(mu));
        ((subjects[0].rate.ln() - mu) / omega).powi(2)
            + ((level[0].ln() + 2.0 * subjects[0].rate) / sigma).powi(2)
    };
    let sum: f64 = predictions.iter().map(square).sum();
    assert!((sum - 8_000.0).abs() < MOST_Z * 16_000f64.sqrt(), "{sum}");
    assert_names(&line().predict_new_groups(&fit, 1, 1).unwrap_err().to_string(), &["groups"]);
}

#[test]
fn one_bad_group_is_named_before_any_work() {
    let spoilt = |spoil: fn(&mut Subject)| {
        let mut model = trial(60);
        spoil(&mut model.subjects[57]);
        let error = sampler(&model).on_progress(|it| assert_eq!(it.evaluations, 0)).run().unwrap_err();
        error.to_string()
    };
    assert_names(&spoilt(|it| it.level[1] = f64::NAN), &["subjects[57]", "level[1]"]);
    assert_names(&spoilt(|it| it.level[1] = -1.0), &["subjects[57]", "level[1]"]);
    assert_names(&spoilt(|it| it.level.push(0.1)), &["subjects[57]"]);
    assert_names(&spoilt(|it| it.hours[1] = -3.0), &["subjects[57]"]);
    assert_names(&error_of(&trial(0)), &["`subjects` has no groups"]);
}

#[test]
fn a_verdict_names_the_groups_that_fail() {
    #[model]
    struct Part {
        #[given]
        mean: f64,
        #[prior(Normal(mean, 1.0))]
        x: f64,
        #[prior(Flat)]
        offset: f64,
        #[observe(Normal(x + offset, 1.0))]
        y: Vec<f64>,
    }
    #[model]
    struct Parts {
        #[prior(Normal(0.0, 1.0))]
        mean: f64,
        #[each(mean)]
        parts: Vec<Part>,
    }
    let part = |at: usize| Part { y: vec![0.5; if at == 2 { 0 } else { 3 }] };
    let fit = sampler(&Parts { parts: (0..4).map(part).collect() }).max_draws(2_000).run().unwrap();
    assert!(!fit.converged());
    assert_warns_once(&fit, &["looks improper", "`parts[2].offset`"]);

    let short = sampler(&trial(6)).draws(12).run().unwrap();
    assert!(short.warning_kinds().contains(&WarningKind::LowEss));
    assert_warns_once(&short, &["below 160 in 6 of 6 groups", "`subjects[4]`"]);
}

#[test]
fn a_cap_on_evaluations_is_kept() {
    for cap in [300, 3_000, 9_000] {
        let fit = sampler(&trial(6)).max_evaluations(cap).run().unwrap();
        let (warmup, sampling) = fit.evaluations();
        assert!(warmup + sampling <= cap && (fit.converged() || fit.was_cut_short()), "{fit}");
    }
}

#[model(log_likelihood = Self::hold)]
struct Changing {
    #[given]
    mean: f64,
    #[prior(Normal(mean, 1.0))]
    x: f64,
    #[derived(2.0 * x)]
    twice: f64,
    is_held: Arc<AtomicBool>,
}

impl Changing {
    fn hold(&self, p: &ChangingParams) -> f64 {
        if self.is_held.load(Ordering::Relaxed) { -0.5 * (p.x / 1e-4).powi(2) } else { 0.0 }
    }
}

#[model]
struct Changes {
    #[prior(Normal(0.0, 0.1))]
    mean: f64,
    #[each(mean)]
    parts: Vec<Changing>,
}

/// The first of `count` groups loses its data once the chains run, so that its atlas is far too narrow.
fn fit_with_one_wrong_atlas(count: usize) -> (Changes, Fit) {
    let part = |at: usize| Changing { is_held: Arc::new(AtomicBool::new(at == 0)) };
    let model = Changes { parts: (0..count).map(part).collect() };
    let (learned, is_held) =
        (sampler(&model).draws(1).run().unwrap().evaluations().0, Arc::clone(&model.parts[0].is_held));
    let release =
        move |it: &lwmcmc::Progress| _ = is_held.fetch_and(it.evaluations <= learned, Ordering::Relaxed);
    let fit = sampler(&model).on_progress(release).run().unwrap();
    assert!(fit.converged(), "{fit}");
    assert_moments(&fit, "parts[0].x", 0.0, 1.01f64.sqrt());
    (model, fit)
}

#[test]
fn one_group_among_many_is_drawn_again() {
    let (model, fit) = fit_with_one_wrong_atlas(300);
    let tuning = fit.tuning().to_string();
    assert!(tuning.contains("Groups drawn again: 1.") && !tuning.contains("Returns"), "{tuning}");
    let [x, twice, lp] = ["parts[0].x", "parts[0].twice", "lp__"].map(|name| fit.draws(name).unwrap());
    for (at, params) in fit.params::<ChangesParams>().unwrap().iter().enumerate().skip(100).step_by(400) {
        let densities = model.log_densities(params).unwrap();
        assert!(twice[at] == 2.0 * x[at] && (lp[at] - densities.prior - densities.likelihood).abs() < 1e-8);
    }
    // Its summary begins with a point that is many kilobytes long.
    let folder = tempfile::tempdir().unwrap();
    (0..2).for_each(|_| fit.save(&folder).unwrap());
}

#[test]
fn one_group_among_few_sends_the_run_back() {
    assert_names(
        &fit_with_one_wrong_atlas(5).1.tuning().to_string(),
        &["Returns from sampling to learning: 1."],
    );
}
