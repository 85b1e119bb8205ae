//! The examples, as programs. `cargo test` builds them before it runs these.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use lwmcmc::prelude::*;

use crate::support::*;

fn example(name: &str, out: &Path) -> Command {
    let tests = std::env::current_exe().unwrap();
    let program = tests
        .ancestors()
        .nth(2)
        .unwrap()
        .join("examples")
        .join(name)
        .with_extension(std::env::consts::EXE_EXTENSION);
    assert!(program.exists(), "build the examples first, as a plain `cargo test` does");
    let mut command = Command::new(program);
    command.args(["--seed", "1", "--out"]).arg(out);
    command
}

/// Whether it succeeded, what it printed, and what it said on standard error.
fn outcome(command: &mut Command) -> (bool, String, String) {
    let output = command.output().unwrap();
    let [printed, said] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(!said.contains("panicked"), "{said}");
    (output.status.success(), printed, said)
}

#[test]
fn gfp_says_that_it_simulates_and_shows_what_it_chose() {
    let folder = tempfile::tempdir().unwrap();
    let (succeeded, printed, said) = outcome(&mut example("gfp", folder.path()));
    assert!(succeeded && Fit::load(&folder).unwrap().converged());
    assert_names(&printed, &["simulated", "ESJD", "<- chosen", "plane 0 of", "acceptance", "Converged"]);
    assert!((1..20).contains(&said.lines().count()) && !said.contains(['\r', '\x1b']), "{said}");

    let (succeeded, _, said) = outcome(example("gfp", folder.path()).args(["--data", "absent.xlsx"]));
    assert!(!succeeded && said.contains("cannot read absent.xlsx"), "{said}");
}

#[test]
fn the_quickstart_and_every_gallery_model_run_without_data() {
    let folder = tempfile::tempdir().unwrap();
    assert_names(&outcome(&mut example("quickstart", folder.path())).1, &["Converged"]);
    for name in
        ["gfp", "schools", "kidiq", "lynx_hare", "one_compartment", "mixture", "garch", "hmm", "change_point"]
    {
        assert_names(&outcome(example("gallery", folder.path()).arg(name)).1, &["simulated", "Converged"]);
    }
    assert_names(
        &outcome(example("gallery", folder.path()).args(["hypercube", "--d", "3"])).1,
        &["Converged"],
    );
    for name in ["boehm", "warfarin_pkpd", "quinidine"] {
        let printed = outcome(example("gallery", folder.path()).args([name, "--time-limit", "0.5"])).1;
        assert_names(&printed, &["simulated", "NOT CONVERGED"]);
    }
    assert_names(&outcome(example("gallery", folder.path()).arg("school")).2, &["`school`", "schools"]);
}

#[test]
fn one_bad_cell_does_not_end_the_batch() {
    let folder = tempfile::tempdir().unwrap();
    let trace = crate::common::experiment::Source::default().traces(1).unwrap().remove(0).unwrap();
    let row = |(at, (hour, value)): (usize, (&f64, &f64))| {
        let [word, negative] =
            ["oops", "-4"].map(|bad| if at == 5 { bad.to_owned() } else { value.to_string() });
        format!("{hour},{value},{word},{negative}\n")
    };
    let rows: String = trace.hours.iter().zip(&trace.signal).enumerate().step_by(5).map(row).collect();
    let data = folder.path().join("mine.csv");
    fs::write(&data, format!("time,=1+1,worded,negative\n{rows}")).unwrap();

    let (succeeded, _, said) = outcome(example("cells", folder.path()).arg("--data").arg(&data));
    assert!(!succeeded && said.contains("--time-unit"), "{said}");
    let (succeeded, printed, _) = outcome(
        example("cells", folder.path()).args(["--keep", "--time-unit", "hours", "--data"]).arg(&data),
    );
    assert!(succeeded && Fit::load(folder.path().join("cell_1")).unwrap().converged());
    assert_names(&printed, &["1 of 3 cells converged", "oops", "`signal[1]` is -4"]);
    assert_names(
        &fs::read_to_string(folder.path().join("cells.csv")).unwrap(),
        &["\n1,'=1+1,true,", "\n3,negative,false,"],
    );
}

#[test]
#[cfg(unix)]
fn ctrl_c_saves_the_draws_so_far() {
    let folder = tempfile::tempdir().unwrap();
    let checkpoint = folder.path().join("run.ckpt");
    let mut command = example("gallery", folder.path());
    command
        .args(["--draws", "4000000000", "--thin", "100", "--checkpoint-every", "0", "--checkpoint"])
        .arg(&checkpoint);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    assert!(
        BufReader::new(child.stderr.as_mut().unwrap())
            .lines()
            .any(|line| line.unwrap().starts_with("Sampling"))
    );
    let at_the_start = fs::metadata(&checkpoint).unwrap().len();
    while fs::metadata(&checkpoint).unwrap().len() < at_the_start + 50_000
        && child.try_wait().unwrap().is_none()
    {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    assert!(child.wait().unwrap().success());
    let fit = Fit::load(&folder).unwrap();
    assert!(fit.was_cut_short() && !fit.converged() && !fit.draws("mu").unwrap().is_empty());
}

#[test]
fn quiet_prints_nothing() {
    const IN_CHILD: &str = "LWMCMC_TEST_QUIET";
    if std::env::var_os(IN_CHILD).is_some() {
        let fit = sampler(&under_normal(1, |x| if x[0] < 0.0 { f64::NAN } else { 0.0 })).run().unwrap();
        return assert!(fit.converged());
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    let (succeeded, printed, said) =
        outcome(child.args(["examples::quiet_prints_nothing", "--exact", "--nocapture"]).env(IN_CHILD, "1"));
    let is_the_harness =
        |line: &str| line.is_empty() || line.starts_with("running 1 test") || line.starts_with("test ");
    assert!(succeeded && said.is_empty() && printed.lines().all(is_the_harness), "{printed}{said}");
}
