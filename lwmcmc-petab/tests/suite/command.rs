//! The command, as a user runs it.

use std::process::Command;

use lwmcmc::Fit;

use crate::support::Files;

fn command(files: &Files, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lwmcmc-petab"));
    command.current_dir(files.path("")).args(arguments.split(' ')).args(["problem.yaml", "--out", "out"]);
    command
}

/// Its status, and what it wrote to standard error.
fn run(files: &Files, arguments: &str) -> (i32, String) {
    let output = command(files, arguments).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
}

fn predictions(files: &Files) -> String {
    files
        .text("out/report.html")
        .split("<section id=")
        .find(|part| part.starts_with("\"predictions"))
        .unwrap()
        .into()
}

#[test]
fn simulate_writes_the_table_and_the_summary() {
    let files = Files::gfp();
    assert_eq!(run(&files, "simulate --rtol 1e-9"), (0, String::new()));
    let (values, likelihood, prior) = files.simulate().unwrap();
    let (table, measured) = (files.text("out/simulations.tsv"), files.text("measurements.tsv"));
    let expected = measured
        .lines()
        .skip(1)
        .zip(values)
        .map(|(row, value)| format!("{}\t{value:?}\n", row.rsplit_once('\t').unwrap().0));
    assert_eq!(
        table,
        format!("observableId\tsimulationConditionId\ttime\tsimulation\n{}", String::from_iter(expected))
    );
    let summary: serde_json::Value = serde_json::from_str(&files.text("out/summary.json")).unwrap();
    assert_eq!(summary, serde_json::json!({ "log_likelihood": likelihood, "log_prior": prior }));
}

#[test]
fn a_refusal_exits_with_1_and_writes_nothing() {
    let files = Files::gfp().edit("observables.tsv", "GFP", "YFP");
    for action in ["simulate", "fit"] {
        let (status, message) = run(&files, action);
        assert!(status == 1 && message.starts_with("error: observables.tsv, row 2"), "{message}");
    }
    assert!(!files.path("out").exists());
}

#[test]
fn fit_finds_the_truth_and_plots_each_observable_in_each_condition() {
    let files = ["conditions.tsv", "measurements.tsv"].iter().fold(Files::gfp(), |files, name| {
        let text = files.text(name).replace("low_dose", "<script>");
        files.file(name, text)
    });
    assert_eq!(run(&files, "fit --seed 1").0, 0);
    let fit = Fit::load(files.path("out")).unwrap();
    for (name, truth) in [("beta", 0.05), ("delta", 0.3), ("kappa", 2.0), ("sd_gfp", 0.4)] {
        let summary = fit.summary(name).unwrap();
        assert!(
            (summary.mean - truth).abs() < 4.5 * summary.sd && summary.sd < 0.2 * truth,
            "{name}: {summary:?}"
        );
    }
    let json: serde_json::Value = serde_json::from_str(&files.text("out/summary.json")).unwrap();
    let logarithms = fit.draws("kappa").unwrap().iter().map(|draw| draw.log10());
    let mean = logarithms.clone().sum::<f64>() / logarithms.count() as f64;
    assert!((json["parameters"]["kappa"]["log10"]["mean"].as_f64().unwrap() - mean).abs() < 1e-9);
    assert!(
        fit.to_string().contains("log10(kappa)") && files.text("out/report.html").contains("log10(kappa)")
    );
    let plots = predictions(&files);
    assert_eq!(
        [
            plots.matches("<svg").count(),
            plots.matches(">time<").count(),
            plots.matches("fill-opacity").count()
        ],
        // Each plot has a band for its predictions, and one for its residuals.
        [4, 4, 8]
    );
    assert!(plots.contains("<h3>transcripts</h3>") && plots.contains(">&lt;script&gt;<"));
    assert!(!files.text("out/report.html").contains("<script"));
    assert!(run(&files, "simulate").1.contains("summary.json is not from a simulation"));
}

#[test]
fn many_conditions_doses_and_steady_states_all_reach_the_report() {
    let conditions: String = (0..900).map(|at| format!("c{at}|{at}\n")).collect();
    let rows = |rows: fn(usize) -> String, count| (0..count).map(rows).collect::<String>();
    let files = |rows: String| {
        Files::gfp()
            .table("parameters", "parameterId|parameterScale|lowerBound|upperBound|estimate\np|lin|0|1|1")
            .file("model.xml", crate::support::Sbml::default().text())
            .table("conditions", &format!("conditionId|dose\n{conditions}"))
            .table("observables", "observableId|observableFormula|noiseFormula\ny|dose * p|1e4\nz|p|1")
            .table("measurements", &format!("observableId|simulationConditionId|time|measurement\n{rows}"))
    };
    let few = files(rows(|at| format!("y|c{at}|5|1\nz|c{at}|1|0\nz|c{at}|inf|0\n"), 20));
    assert_eq!(run(&few, "fit --seed 1").0, 0);
    let plots = predictions(&few);
    assert_eq!(["<svg", ">dose<", "time ∞"].map(|text| plots.matches(text).count()), [41, 1, 20]);

    let many = files(rows(|at| format!("z|c{at}|1|0\nz|c{at}|2|0\n"), 900));
    assert_eq!(run(&many, "fit --seed 1").0, 0);
    assert_eq!(predictions(&many).matches("<svg").count(), 800);
    assert!(predictions(&many).contains("800 of the 900") && many.text("out/report.html").len() < 5_000_000);
}

#[test]
fn a_fit_that_runs_out_is_saved_and_exits_with_3() {
    let files = Files::gfp();
    assert_eq!(run(&files, "fit --seed 1 --max-evaluations 300").0, 3);
    assert!(!Fit::load(files.path("out")).unwrap().converged());
    assert!(files.text("out/summary.json").contains("`--max-evaluations`"));
    assert_eq!(run(&files, "fit --seed 1 --max-draws 50 --effort 2 --init beta=0.05").0, 3);
    assert!(files.text("out/report.html").contains("<code>--max-draws</code>"));
    assert!(run(&files, "fit --init bet=1").1.contains("`--init` names no parameter"));
}

#[test]
fn a_folder_that_would_not_take_the_fit_is_refused_before_any_work() {
    let files = Files::gfp();
    assert_eq!(run(&files, "simulate").0, 0);
    let (status, message) = run(&files, "fit --ess 1e9");
    assert!(
        status == 1 && message.contains("summary.json") && message.contains("another folder"),
        "{message}"
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_what_there_is() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let files = Files::gfp();
    let mut command = command(&files, "fit --seed 1 --ess 1e9");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(progress.next().is_some(), "it showed no progress");
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    assert!(progress.any(|line| line.unwrap().contains("Stopping")));
    assert_eq!(child.wait().unwrap().code(), Some(3));
    assert!(Fit::load(files.path("out")).unwrap().was_cut_short());
}
