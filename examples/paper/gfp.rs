//! The paper's transfection study, with the library's own tuning of the planes.

use lwmcmc::kernel::{Chance, Kernel};
use lwmcmc::prelude::*;
use lwmcmc::{Error, Trial, Tuned};
use serde_json::{Value, json};

use crate::common::bad_data;
use crate::comparison::{Comparison, Contender, Published};
use crate::flags::Flags;
use crate::plot::{Axis, Line, Plot};
use crate::report::Report;
use crate::targets::transfection::Transfection;

const PLANE_COUNTS: [usize; 7] = [0, 2, 4, 6, 10, 14, 20];
const NOISE: f64 = 5.0;

pub fn run(flags: &Flags, report: &Report) -> Result<Value, Error> {
    let (hours, cells) = flags.source.scaled_cells()?;
    let (noise, is_simulated) = (flags.noise().unwrap_or(NOISE), flags.source.data.is_none());
    let title = format!("GFP, {} {}cells", cells.len(), if is_simulated { "simulated " } else { "" });
    report.say(format_args!("{title}, σ = {noise}. f1 = log β, f2 = log κ, f3 = |x|, f4 = [log β < -10]."));
    if is_simulated {
        report.say("The paper's figures are for real cells, which --data reads.");
    }
    let mut figures = json!({ "noise": noise, "data": if is_simulated { "simulated" } else { "file" } });
    let model = |planes: &[usize]| Transfection::new(&hours, &cells, noise, planes);
    let models = [model(&PLANE_COUNTS), model(&[10]), model(&[2]), model(&[0])];
    let sampler = |model, weights| Sampler::new(model).seed(flags.seed).weights(weights).quiet();

    let [any_count, ten, two, none]: [&Transfection; 4] = models.each_ref();
    let searches =
        [sampler(any_count, Weights::Uniform).tune()?, sampler(any_count, Weights::Declared).tune()?];
    show_jumps(searches.each_ref().map(Tuned::trials), &title, report, &mut figures)?;

    let scan = sampler(two, Weights::Uniform).tune()?;
    let walk = sampler(none, Weights::Uniform).tune()?;
    let weighted = sampler(ten, Weights::Declared).draws(100_000).thin(20).tune()?;
    // There are no exact draws, so chains start from those of a long run.
    let fit = weighted.run()?;
    let columns = [fit.draws("log_beta")?, fit.draws("log_delta")?, fit.draws("log_kappa")?];
    let evidence =
        fit.log_evidence().ok_or_else(|| bad_data("these data give no estimate of the evidence"))?;
    let draw = |random: &mut Random| {
        let at = (random.uniform() * columns[0].len() as f64) as usize;
        columns.iter().map(|column| column[at]).collect()
    };
    let gain = raw_jump(&weighted, draw, flags.seed)? / raw_jump(&scan, draw, flags.seed)?;
    report.say(format_args!(
        "The same ratio with jumps in the log rates, as in the paper: {gain:.2}. It has 2.7."
    ));
    figures["raw_esjd_ratio"] = json!(gain);

    let comparison = Comparison {
        title,
        prefix: String::new(),
        log_density: &|x| ten.log_posterior(x) - evidence.value,
        draw: &draw,
        poor_start: &Transfection::draw_from_prior,
        functions: Transfection::test_functions,
        horizon: 1500,
        contenders: [("scan", &scan), ("weighted", &weighted), ("walk", &walk)]
            .map(|(name, tuned)| Contender::new(name, 1e7, || tuned.kernel()))
            .into(),
    };
    let published = |ratios| (noise == NOISE).then_some(ratios);
    let ratios = vec![
        ("weighted".to_owned(), "scan", published("0.857 0.300 0.353 0.198")),
        ("weighted".to_owned(), "walk", published("0.448 0.068 0.140 0.074")),
        ("walk".to_owned(), "scan", None),
    ];
    report.say("As in the paper, `weighted` has 10 planes, `scan` has 2, and `walk` has none.");
    comparison.run(&Published { ratios, ..Published::default() }, flags, report, &mut figures)?;
    report.say(
        "In the paper, `weighted` settles by step 300, `scan` by step 1,050, and `walk` not by step 1,500.",
    );
    Ok(figures)
}

/// The mean squared jump of one step, on the parameters' own scales.
fn raw_jump(tuned: &Tuned, draw: impl Fn(&mut Random) -> Vec<f64>, seed: u64) -> Result<f64, Error> {
    const JUMPS: u32 = 300_000;
    let (mut kernel, mut chance, mut total) = (tuned.kernel()?, Chance::new(seed), 0.0);
    for _ in 0..JUMPS {
        let from = draw(chance.random());
        let mut to = from.clone();
        kernel.step(&mut to, &mut chance)?;
        total += from.iter().zip(to).map(|(from, to)| (to - from).powi(2)).sum::<f64>();
    }
    Ok(total / f64::from(JUMPS))
}

fn show_jumps(
    searches: [&[Trial]; 2],
    title: &str,
    report: &Report,
    figures: &mut Value,
) -> Result<(), Error> {
    let cell = |trial: &Trial| {
        format!("{:.3} ± {:.3}{}", trial.esjd, trial.error, if trial.chosen { " (chosen)" } else { "" })
    };
    let [scan, weighted] = searches;
    let rows = scan
        .iter()
        .zip(weighted)
        .map(|(scan, weighted)| vec![scan.n.to_string(), cell(scan), cell(weighted)]);
    report.say("Expected squared jump distance, in posterior variances:");
    report.table("planes, scan, weighted", rows.collect());
    let at =
        |trials: &[Trial], n: usize| trials.iter().find(|trial| trial.n == n).map_or(f64::NAN, |it| it.esjd);
    let gain = at(weighted, 10) / at(scan, 2);
    report.say(format_args!("Weighted with 10 planes over scan with 2: {gain:.2}."));
    figures["esjd_ratio"] = json!(gain);

    let mut lines = Vec::new();
    for (name, trials) in [("scan", scan), ("weighted", weighted)] {
        figures["esjd"][name] = json!(trials);
        lines.push(Line::new(name, trials.iter().map(|trial| [trial.n as f64, trial.esjd])));
    }
    let axes = [Axis::Linear("planes"), Axis::Linear("ESJD, in posterior variances")];
    report.plot("esjd", &Plot { title: title.to_owned(), axes, lines })
}
