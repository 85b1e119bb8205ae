//! Checkpoints: a resumed run has the bits of an unbroken one, and nothing is lost to a bad file.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use lwmcmc::ErrorKind;
use lwmcmc::prelude::*;

use crate::support::*;

const CHILD_PATH: &str = "LWMCMC_TEST_CHECKPOINT";
const CHILD_STOP: &str = "LWMCMC_TEST_STOP_AT";

/// Calls `each` with the number of every evaluation.
fn counting(each: impl Fn(u64) + Sync) -> impl Model {
    let calls = AtomicU64::new(0);
    under_normal(2, move |x| {
        each(calls.fetch_add(1, Ordering::Relaxed));
        Normal(x[0] * x[1], 0.3).log_density(1.0)
    })
}

fn long_run<'a>(model: &'a impl Model, checkpoint: &Path) -> Sampler<'a> {
    sampler(model).ess(5_000.0).checkpoint(checkpoint).checkpoint_every(Duration::ZERO)
}

#[test]
fn a_killed_process_resumes_to_the_same_bits() {
    // As the child: run, and at one evaluation say so and wait to be killed.
    if let (Ok(path), Ok(stop)) = (std::env::var(CHILD_PATH), std::env::var(CHILD_STOP)) {
        let stop: u64 = stop.parse().unwrap();
        let model = counting(|call| {
            if call == stop {
                println!("\nready");
                std::thread::sleep(Duration::from_secs(600));
            }
        });
        long_run(&model, Path::new(&path)).run().unwrap();
        panic!("the run ended before evaluation {stop}");
    }

    let (folder, model) = (tempfile::tempdir().unwrap(), counting(|_| ()));
    let unbroken = sampler(&model).ess(5_000.0).run().unwrap();
    let (warmup, sampling) = unbroken.evaluations();
    // Each checkpoint of the warm-up also probes the model a few times, so the freeze is bracketed.
    for stop in [warmup / 5, warmup / 2, warmup - 1, warmup + 100, warmup + 300, warmup + sampling / 2] {
        let path = folder.path().join(stop.to_string());
        let mut child = Command::new(std::env::current_exe().unwrap())
            .args(["checkpoints::a_killed_process_resumes_to_the_same_bits", "--exact", "--nocapture"])
            .envs([(CHILD_PATH, path.to_str().unwrap()), (CHILD_STOP, &stop.to_string())])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        assert!(BufReader::new(child.stdout.take().unwrap()).lines().any(|line| line.unwrap() == "ready"));
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());

        let calls = AtomicU64::new(0);
        let resumed = long_run(&counting(|call| _ = calls.fetch_max(call, Ordering::Relaxed)), &path)
            .threads(1)
            .run()
            .unwrap();
        assert!(bits(&resumed) == bits(&unbroken), "killed at {stop}");
        assert_eq!(
            (resumed.evaluations(), resumed.log_evidence()),
            (unbroken.evaluations(), unbroken.log_evidence())
        );
        assert!(calls.into_inner() < warmup + sampling - stop / 4, "the run killed at {stop} began again");
    }
}

#[test]
fn a_cancelled_warm_up_goes_on_from_its_checkpoint() {
    let (folder, flag) = (tempfile::tempdir().unwrap(), Arc::new(AtomicBool::new(false)));
    let cancelling = counting(|call| _ = flag.fetch_or(call == 9_000, Ordering::Relaxed));
    assert!(
        sampler(&cancelling).checkpoint(&folder).cancel_on(Arc::clone(&flag)).run().unwrap().was_cut_short()
    );
    let model = counting(|_| ());
    assert!(bits(&sampler(&model).checkpoint(&folder).run().unwrap()) == bits(&converged(&model)));
}

#[test]
fn a_moved_checkpoint_is_extended_without_tuning_again() {
    let folder = tempfile::tempdir().unwrap();
    let (before, after) = (folder.path().join("a/run.ckpt"), folder.path().join("b/run.ckpt"));
    sampler(&counting(|_| ())).draws(1_000).checkpoint(&before).run().unwrap();
    fs::rename(before.parent().unwrap(), after.parent().unwrap()).unwrap();

    let calls = AtomicU64::new(0);
    let model = counting(|_| _ = calls.fetch_add(1, Ordering::Relaxed));
    let mut sizes = vec![fs::read(&after).unwrap()];
    for draws in [2_000, 3_000, 4_000] {
        Sampler::new(&model).quiet().draws(draws).checkpoint(&after).run().unwrap();
        sizes.push(fs::read(&after).unwrap());
    }
    assert!(calls.load(Ordering::Relaxed) < 4 * 3_000 + 100);
    // Each extension writes only its own draws and where its chains stand, and leaves the bytes before them alone.
    assert!(
        sizes.windows(2).all(
            |pair| pair[1].starts_with(&pair[0]) && pair[1].len() - pair[0].len() < 4_000 * 4 * 8 + 8_000
        )
    );
    assert!(
        bits(&sampler(&model).draws(4_000).checkpoint(&after).run().unwrap())
            == bits(&sampler(&model).draws(4_000).run().unwrap())
    );
}

#[test]
fn a_changed_run_is_refused_and_the_file_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.ckpt");
    sampler(&line()).draws(100).checkpoint(&path).run().unwrap();
    let stored = fs::read(&path).unwrap();
    let refusal = |sampler: Sampler| {
        let error = sampler.checkpoint(&path).run().unwrap_err();
        assert!(error.kind() == ErrorKind::Checkpoint && fs::read(&path).unwrap() == stored);
        error.to_string()
    };
    let (mut observed, mut plain) = (line(), line());
    observed.y[3] += 1e-12;
    plain.x[3] += 1e-6;
    assert_names(&refusal(sampler(&observed)), &["data has changed"]);
    assert_names(&refusal(sampler(&plain)), &["data or the likelihood has changed"]);
    assert_names(&refusal(sampler(&Line { prior_sd: 3.001, ..line() })), &["prior", "changed"]);
    assert_names(&refusal(sampler(&line()).seed(2)), &["seed was 1"]);
    assert_names(&refusal(sampler(&line()).weights(Weights::Uniform)), &["weights"]);
    assert_names(&refusal(sampler(&line()).chains(2)), &["chains [1, 2, 3, 4]"]);
    assert_names(&refusal(sampler(&under_normal(2, |_| 0.0))), &["parameters"]);
}

#[test]
fn a_bad_file_gives_an_error_or_the_last_good_state() {
    let (folder, model) = (tempfile::tempdir().unwrap(), line());
    let path = folder.path().join("run.ckpt");
    let run = || sampler(&model).draws(3_000).checkpoint(&path).checkpoint_every(Duration::ZERO).run();
    let (expected, whole) = (bits(&run().unwrap()), fs::read(&path).unwrap());
    for len in [whole.len() - 1, whole.len() / 2] {
        fs::write(&path, &whole[..len]).unwrap();
        assert!(bits(&run().unwrap()) == expected);
    }
    let changed = |at: usize| {
        whole
            .iter()
            .enumerate()
            .map(|(place, byte)| byte ^ if place == at { 3 } else { 0 })
            .collect::<Vec<u8>>()
    };
    let cases = [
        (Vec::new(), "cut short"),
        (whole[..500].to_vec(), "cut short"),
        (changed(300), "checksum"),
        (changed(whole.len() / 2), "checksum"),
        (changed(9), "format 771"),
        (b"time,value\n1,2\n".to_vec(), "another kind of file"),
    ];
    for (bytes, reason) in cases {
        fs::write(&path, &bytes).unwrap();
        assert_names(&run().unwrap_err().to_string(), &["run.ckpt", reason]);
        assert!(fs::read(&path).unwrap() == bytes);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_leaves_the_last_good_checkpoint() {
    let (folder, flag) = (tempfile::tempdir().unwrap(), Arc::new(AtomicBool::new(false)));
    let (path, model) = (
        folder.path().join("run.ckpt"),
        counting(|call| _ = flag.fetch_or(call == 5_000, Ordering::Relaxed)),
    );
    long_run(&model, &path).cancel_on(Arc::clone(&flag)).run().unwrap();
    let good = fs::read(&path).unwrap();
    std::os::unix::fs::symlink("/dev/full", folder.path().join("run.ckpt.partial")).unwrap();
    assert_names(&long_run(&model, &path).run().unwrap_err().to_string(), &["run.ckpt", "No space left"]);
    assert!(fs::read(&path).unwrap() == good && long_run(&model, &path).run().unwrap().converged());
}
