//! Traces, and the rank plots of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

use super::axis::{Axis, Spacing, is_drawable};
use super::choice;
use super::html::{self, NO_DRAWS, aside};
use super::plot::{COLOURS, Figure, INK, LEFT};
use super::series::{Series, evenly};
use crate::diagnostics::odd_chain;
use crate::fit::Fit;

const MOST_SCALARS: usize = 8;
const TRACE_POINTS: usize = 400;
const RANKED_DRAWS: usize = 1_000;
const RANK_BINS: usize = 20;
const HEIGHT: f64 = 176.0;

pub(super) fn section(fit: &Fit) -> String {
    if fit.columns.len() == 0 {
        return aside(NO_DRAWS);
    }
    let count = fit.record.layout.names.len();
    let scalars = choice::worst(fit, count, MOST_SCALARS);
    let chains = shown_chains(fit);
    let all: Vec<Series> = scalars.iter().map(|&scalar| Series::of(fit, scalar)).collect();

    let mut words =
        "Chains that agree overlap in the trace, and each has ranks that stay near the flat line.".to_owned();
    if scalars.len() < count {
        words += &format!(
            " Shown are {} of {count} quantities: any that a warning names, those with the worst R-hat or ESS, and the worst of each field.",
            scalars.len()
        );
    }
    if chains.len() < fit.chains() {
        words += &format!(" Shown are {} of {} chains.", chains.len(), fit.chains());
    }
    if fit.columns.per_chain() > TRACE_POINTS {
        words += &format!(" A trace has {TRACE_POINTS} evenly spaced draws.");
    }
    words.extend(all.iter().map(Series::omission));
    let label = |&chain: &usize| format!("chain {}", fit.record.chains[chain].number);
    let mut out = aside(&words) + &html::legend(COLOURS.into_iter().zip(chains.iter().map(label)));
    for (series, &scalar) in all.iter().zip(&scalars) {
        let [.., bulk, _, r_hat] = fit.summaries[scalar].cells();
        let remark = format!("R-hat {r_hat}, bulk ESS {bulk}");
        out += &html::row([trace(fit, series, &chains, &remark), ranks(fit, series, &chains)]);
    }
    out
}

/// One for each colour, with the chain that differs most among them.
fn shown_chains(fit: &Fit) -> Vec<usize> {
    let mut chains: Vec<usize> = (0..fit.chains().min(COLOURS.len())).collect();
    if fit.chains() > chains.len()
        && let Some(&worst) = choice::worst(fit, fit.record.layout.names.len(), 1).first()
        && let Some(odd) = odd_chain(&fit.columns.scalars()[worst], fit.chains())
    {
        chains[COLOURS.len() - 1] = odd.max(COLOURS.len() - 1);
    }
    chains
}

fn trace(fit: &Fit, series: &Series, chains: &[usize], remark: &str) -> String {
    let len = fit.columns.per_chain();
    let stride = fit.record.stride;
    let mut figure = Figure::new(580.0, HEIGHT, &format!("Trace of {}", series.name));
    let mut panel =
        figure.whole(LEFT, Axis::exact((0.0, (len * stride) as f64), Spacing::Whole), series.axis);
    for (&chain, colour) in chains.iter().zip(COLOURS) {
        let points =
            evenly(len, TRACE_POINTS).map(|at| ((at * stride) as f64, series.draws[chain * len + at]));
        if len < 10 {
            panel.dots(&points.clone().collect::<Vec<_>>(), colour, 5.0, 0.8);
        }
        panel.line(points, colour, 0.8, 0.7);
    }
    panel.heading(&series.name, remark);
    panel.x_axis("draw");
    panel.y_axis("");
    figure.finish()
}

fn ranks(fit: &Fit, series: &Series, chains: &[usize]) -> String {
    let len = fit.columns.per_chain();
    let shares: Vec<_> =
        chains.iter().map(|chain| rank_shares(&series.draws[chain * len..][..len], &series.sorted)).collect();
    let even = 1.0 / RANK_BINS as f64;
    let row_height = 1.1 * shares.iter().flatten().copied().fold(1.6 * even, f64::max);
    let mut figure = Figure::new(450.0, HEIGHT, &format!("Ranks of {}", series.name));
    let mut panel = figure.whole(24.0, Axis::linear(0.0, 100.0), Axis::bare(chains.len() as f64));
    for (row, (shares, colour)) in shares.iter().zip(COLOURS).enumerate() {
        let base = (chains.len() - 1 - row) as f64;
        let edge = |bin: usize| 100.0 * even * bin as f64;
        let bars: [_; RANK_BINS] =
            std::array::from_fn(|bin| [edge(bin), edge(bin + 1), base + shares[bin] / row_height]);
        panel.bars(&bars, base, colour, 0.45);
        panel.line([0.0, 100.0].map(|x| (x, base + even / row_height)), INK, 0.7, 0.7);
        panel.row_label(base + 0.4, &fit.record.chains[chains[row]].number.to_string());
    }
    panel.heading(&series.name, "");
    panel.x_axis("rank among all chains, %");
    figure.finish()
}

/// The share of a chain's draws in each equal part of `sorted`.
fn rank_shares(chain: &[f64], sorted: &[f64]) -> [f64; RANK_BINS] {
    let draws: Vec<f64> =
        evenly(chain.len(), RANKED_DRAWS).map(|at| chain[at]).filter(|&draw| is_drawable(draw)).collect();
    let mut shares = [0.0; RANK_BINS];
    for (at, &draw) in draws.iter().enumerate() {
        // Ties are spread over their ranks by the golden ratio, or a discrete scalar would never look flat.
        let first = sorted.partition_point(|&it| it < draw);
        let end = sorted.partition_point(|&it| it <= draw);
        let rank = first as f64 + (0.5 + at as f64 * 0.618_033_988_75).fract() * (end - first) as f64;
        let bin = (rank / sorted.len() as f64 * RANK_BINS as f64) as usize;
        shares[bin.min(RANK_BINS - 1)] += 1.0 / draws.len() as f64;
    }
    shares
}
