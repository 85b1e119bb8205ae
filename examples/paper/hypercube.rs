//! The paper's canonical example, by exact analysis.

use lwmcmc::Error;
use serde_json::{Value, json};

use crate::flags::Flags;
use crate::plot::{Axis, Line, Plot};
use crate::report::{Report, or_dash};
use crate::targets::hypercube::{Hypercube, Rule};

const RULES: [(&str, Rule); 4] =
    [("scan", Rule::Scan), ("weighted", Rule::Edges), ("floored", Rule::Floored), ("line_mass", Rule::Lines)];
const HORIZON: usize = 1500;
/// Below this, the distance is rounding error.
const RESOLUTION: f64 = 1e-12;

pub fn run(flags: &Flags, report: &Report) -> Result<Vec<Value>, Error> {
    let (d, m) = (flags.d.map_or(5, usize::from), flags.m.unwrap_or(4));
    let noises = if flags.full { vec![0.0, 1e-5, 0.01, 0.1] } else { vec![flags.noise().unwrap_or(0.01)] };
    noises.into_iter().map(|noise| study(Hypercube { d, m, noise }, report)).collect()
}

fn study(cube: Hypercube, report: &Report) -> Result<Value, Error> {
    let Hypercube { d, m, noise } = cube;
    let mut figures = json!({ "d": d, "m": m, "noise": noise });
    let (mut rows, mut lines, mut gaps) = (Vec::new(), Vec::new(), Vec::new());
    let middle = cube.middle();
    for (name, rule) in RULES {
        let chain = cube.chain(rule)?;
        let (gap, time) = (chain.spectral_gap()?, chain.hitting_time(|x| *x == middle)?);
        let distances: Vec<f64> = chain.total_variation().take(HORIZON + 1).collect();
        gaps.push(gap);
        figures["states"] = json!(chain.states().len());
        figures["gap"][name] = json!(gap);
        figures["total_variation_50"][name] = json!(distances[50]);
        figures["time_to_middle"][name] = json!(time);
        let (paper_ratio, paper_time) = propositions(cube, rule).unzip();
        rows.push(vec![
            name.to_owned(),
            format!("{gap:.6e}"),
            format!("{:.5}", gap / gaps[0]),
            or_dash(paper_ratio),
            format!("{:.7}", distances[50]),
            format!("{time:.2}"),
            or_dash(paper_time.flatten()),
        ]);
        let shown = (0..50).step_by(2).chain((50..=HORIZON).step_by(25));
        let points = shown.map(|step| [step as f64, distances[step]]);
        lines.push(Line::new(name, points.take_while(|point| point[1] > RESOLUTION)));
    }
    let title = format!("Hypercube, d = {d}, m = {m}, σ = {noise:?}");
    report.say(format_args!("{title}: {} states, from the corner of ones.", figures["states"]));
    report
        .table("weights, spectral gap, over scan's, paper, TV at step 50, steps to the middle, paper", rows);
    if noise > 0.0 {
        report.say(
            "The paper gives figures only for --noise 0. With noise, it plots the weighted chain ahead at\n\
             first and then stalled near a distance of σ, and the floored chain passing that level.",
        );
        lines.push(Line::level("σ", noise, &lines));
    }
    let axes = [Axis::Linear("step"), Axis::Log("total variation distance")];
    report.plot(&format!("d{d}_m{m}_noise{noise:?}"), &Plot { title, axes, lines })?;
    Ok(figures)
}

/// The gap over random scan's, and for even d the time to the middle, where the paper derives them.
fn propositions(cube: Hypercube, rule: Rule) -> Option<(f64, Option<f64>)> {
    let (d, m) = (cube.d as f64, f64::from(cube.m));
    let (ratio, time) = match rule {
        Rule::Scan => (1.0, (m - 1.0) / 4.0 * d.powi(3) + d * d / 2.0),
        Rule::Edges => (d / 2.0, (m - 1.0) / 2.0 * d * d + d),
        Rule::Floored | Rule::Lines => return None,
    };
    (cube.noise == 0.0).then_some((ratio, cube.d.is_multiple_of(2).then_some(time)))
}
