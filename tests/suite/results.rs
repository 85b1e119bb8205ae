//! No result is lost, and none is mixed with another.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use lwmcmc::prelude::*;

use crate::support::*;

/// More than a stream of one scalar holds in memory.
const MANY: usize = 100_001;

fn short_fit(seed: u64) -> Fit {
    sampler(&line()).seed(seed).draws(30).run().unwrap()
}

#[test]
fn no_flipped_bit_loads_as_other_draws() {
    let (folder, fit, mut random) = (tempfile::tempdir().unwrap(), short_fit(1), Random::new(1));
    fit.save(&folder).unwrap();
    let path = folder.path().join("draws/chain_2.csv");
    let whole = fs::read(&path).unwrap();
    for _ in 0..300 {
        let (mut bytes, bit) = (whole.clone(), (random.uniform() * 8.0 * whole.len() as f64) as usize);
        bytes[bit / 8] ^= 1 << (bit % 8);
        fs::write(&path, bytes).unwrap();
        match Fit::load(&folder) {
            Ok(loaded) => assert!(bits(&loaded) == bits(&fit)),
            Err(error) => assert_names(&error.to_string(), &["chain_2.csv"]),
        }
    }
    fs::write(&path, String::from_utf8(whole).unwrap().replace('\n', "\r\n")).unwrap();
    assert!(bits(&Fit::load(&folder).unwrap()) == bits(&fit));
}

#[test]
fn a_streamed_fit_outlives_the_next_in_its_folder() {
    let (folder, model) = (tempfile::tempdir().unwrap(), under_normal(1, |_| 0.0));
    for draws in [50, MANY] {
        let stream = |seed| {
            sampler(&model).seed(seed).draws(draws).stream_to(folder.path().join("shared")).run().unwrap()
        };
        let (first, _) = (stream(1), stream(2));
        for place in ["elsewhere", "shared"].map(|name| folder.path().join(name)) {
            first.save(&place).unwrap();
            assert!(bits(&Fit::load(&place).unwrap()) == bits(&first));
        }
    }
}

#[test]
fn a_stream_whose_last_save_fails_leaves_the_old_fit_and_returns_the_new() {
    let (folder, model) = (tempfile::tempdir().unwrap(), under_normal(1, |_| 0.0));
    let [place, other] = ["fit", "other"].map(|name| folder.path().join(name));
    let stream = |seed| sampler(&model).seed(seed).draws(MANY).stream_to(&place).run().unwrap();
    let old = stream(1);
    fs::create_dir(place.join("summary.json.partial")).unwrap();
    let new = stream(2);
    assert_warns_once(&new, &["could not be saved", "summary.json"]);
    assert!(bits(&Fit::load(&place).unwrap()) == bits(&old));
    new.save(&other).unwrap();
    assert!(fs::read_to_string(other.join("draws/chain_1.csv")).unwrap().lines().count() > MANY);
}

#[test]
fn saving_touches_only_a_fits_own_files() {
    let fit = short_fit(1);
    for (name, is_in_the_way) in [
        ("draws/chain_9.csv", false),
        ("draws/chain_9_config.json", false),
        ("draws/chain_1.csv", true),
        ("summary.json", true),
        ("report.html", true),
    ] {
        for has_earlier_fit in [false, true] {
            let folder = tempfile::tempdir().unwrap();
            if has_earlier_fit {
                short_fit(2).save(&folder).unwrap();
            }
            fs::create_dir_all(folder.path().join("draws")).unwrap();
            fs::write(folder.path().join(name), "my own notes").unwrap();
            assert_eq!(fit.save(&folder).is_err_and(|error| error.to_string().contains(name)), is_in_the_way);
            assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), "my own notes");
        }
    }
}

#[test]
fn jobs_that_share_a_folder_add_up_to_one_fit() {
    let model = under_normal(1, |_| 0.0);
    for (draws, streams) in [(800, false), (4 * MANY, true)] {
        let folder = tempfile::tempdir().unwrap();
        let job = |seed, number| {
            let sampler = sampler(&model).seed(seed).chain_numbers([number]).draws(draws);
            if streams { sampler.stream_to(&folder).run().map(drop) } else { sampler.run()?.save(&folder) }
        };
        std::thread::scope(|scope| {
            (1..=2).for_each(|number| _ = scope.spawn(move || job(1, number).unwrap()))
        });
        job(1, 2).unwrap();
        assert_names(&job(2, 3).unwrap_err().to_string(), &["chain 1", "another tuned sampler"]);
        let (joined, whole) =
            (Fit::load(&folder).unwrap(), sampler(&model).chains(2).draws(draws).run().unwrap());
        let kept = whole.draws("x[0]").unwrap().iter().step_by(if streams { 2 } else { 1 });
        assert!(joined.converged() && kept.eq(joined.draws("x[0]").unwrap()));
    }
}

#[test]
fn a_checkpoint_serves_one_run_at_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let run = |likelihood: &(dyn Fn(&[f64]) -> f64 + Sync), draws| {
        sampler(&under_normal(1, likelihood)).threads(1).draws(draws).checkpoint(&folder).run()
    };
    // The first run is met in its warm-up, and then while it extends its chains.
    for draws in [100, 2_000] {
        let (calls, second) = (AtomicU64::new(0), Mutex::new(None));
        let meet = |_: &[f64]| {
            if calls.fetch_add(1, Ordering::Relaxed) == 100 {
                *second.lock().unwrap() = Some(run(&|_| 0.0, draws));
            }
            0.0
        };
        let first = run(&meet, draws).unwrap();
        assert_names(
            &second.into_inner().unwrap().unwrap().unwrap_err().to_string(),
            &["in use by another run"],
        );
        assert!(bits(&run(&|_| 0.0, draws).unwrap()) == bits(&first));
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_tail_of_zeros_costs_only_the_last_record() {
    let (folder, model) = (tempfile::tempdir().unwrap(), line());
    let path = folder.path().join("run.ckpt");
    let run =
        || sampler(&model).draws(2_000).checkpoint(&path).checkpoint_every(Duration::ZERO).run().unwrap();
    let (expected, whole) = (bits(&run()), fs::read(&path).unwrap());
    for (lost, added) in [(0, 4_096), (3, 0), (700, 0), (700, 9_000), (whole.len() / 2, 0)] {
        fs::write(&path, [&whole[..whole.len() - lost], &vec![0; lost + added]].concat()).unwrap();
        assert!(bits(&run()) == expected && bits(&run()) == expected);
    }
}

#[test]
fn what_would_fail_at_the_end_fails_before_the_work() {
    #[model(log_likelihood = |model, _| model.calls.fetch_add(1, Ordering::Relaxed) as f64 * 0.0)]
    struct Counted {
        #[prior(Normal(0.0, 1.0))]
        y_rep: f64,
        calls: AtomicU64,
        #[observe(Normal(y_rep, 1.0))]
        y: f64,
    }
    #[model]
    struct Named {
        #[prior(Normal(0.0, 1.0))]
        log_lik: f64,
        #[observe(Normal(log_lik, 1.0))]
        y: f64,
    }
    let (file, model) =
        (tempfile::NamedTempFile::new().unwrap(), Counted { calls: AtomicU64::new(0), y: 0.0 });
    assert_names(
        &sampler(&model).stream_to(file.path().join("fit")).run().unwrap_err().to_string(),
        &["cannot"],
    );
    assert_names(&sampler(&model).with_predictions().run().unwrap_err().to_string(), &["`y_rep`"]);
    assert_eq!(model.calls.into_inner(), 0);
    assert_names(
        &sampler(&Named { y: 0.0 }).with_pointwise().tune().unwrap_err().to_string(),
        &["`log_lik`"],
    );
}

#[test]
fn a_finished_fit_survives_a_later_error() {
    struct Undrawable(f64);
    impl Distribution for Undrawable {
        fn log_density(&self, x: f64) -> f64 {
            Normal(self.0, 1.0).log_density(x)
        }

        fn draw(&self, _: &mut Random) -> f64 {
            panic!("this has no draws")
        }
    }
    #[model]
    struct Level {
        #[prior(Normal(0.0, 1.0))]
        mean: f64,
        #[observe(Undrawable(mean))]
        y: f64,
    }
    let fit = sampler(&Level { y: 1.0 }).with_predictions().run().unwrap();
    assert!(fit.converged());
    assert_warns_once(&fit, &["predictions could not be added", "this has no draws"]);
}

#[test]
fn a_process_that_cannot_start_threads_does_without() {
    const FOLDER: &str = "LWMCMC_TEST_WITHOUT_THREADS";
    if let Ok(folder) = std::env::var(FOLDER) {
        assert!(std::thread::Builder::new().spawn(|| ()).is_err());
        let fit = Fit::load(Path::new(&folder)).unwrap();
        return assert!(bits(&fit) == bits(&short_fit(1)));
    }
    let folder = tempfile::tempdir().unwrap();
    short_fit(1).save(&folder).unwrap();
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["results::a_process_that_cannot_start_threads_does_without", "--exact", "--test-threads=1"])
        .env("RUST_MIN_STACK", (1_u64 << 60).to_string())
        .env(FOLDER, folder.path())
        .output()
        .unwrap();
    assert_names(&String::from_utf8_lossy(&output.stdout), &["1 passed"]);
}
