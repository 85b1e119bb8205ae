//! What the warm-up chose: the number of kernels, their use, and where each is favoured.

use super::axis::{Axis, Spacing, sorted};
use super::choice::{Classes, quarters};
use super::html::{self, aside};
use super::pairs::{PACES, spread};
use super::plot::{BLUE, COLOURS, Figure, GREY, LEFT, ORANGE, Point, width_among};
use super::series::evenly;
use crate::fit::{Fit, significant};
use crate::frozen::Choices;
use crate::order::Order;
use crate::target::{Move, Weights};

const MOST_KERNELS: usize = 100;
const MOST_TRIALS: usize = 100;
const MOST_POINTS: usize = 2_000;
const UNFINISHED: &str = "The warm-up did not finish.";

pub(super) fn section(fit: &Fit) -> String {
    let choices = &fit.record.choices;
    if choices.kernels.is_empty() {
        return aside(UNFINISHED);
    }
    // The printed form opens with the warm-up's size and closes with the kind of weights.
    let printed = choices.to_string();
    let mut words = [printed.lines().next(), printed.lines().last()].map(Option::unwrap_or_default).join(" ");
    let what = if choices.counts_planes { "planes" } else { "charts" };
    let chosen = choices.trials.iter().find(|trial| trial.chosen);
    let unchosen =
        if fit.record.layout.groups.is_empty() { " There was no number of kernels to choose." } else { "" };
    words += &chosen.map_or(unchosen.to_owned(), |trial| {
        format!(
            " ESJD is the expected squared jump distance of a step, in posterior variances, and bars are one standard \
             error. Orange marks the choice, n = {}: {}.", trial.n, if choices.counts_planes { "the fewest planes within one standard error of the best" } else { "the charts of the last round" }
        )
    });
    if choices.kernels.len() > MOST_KERNELS {
        words += &format!(" The table has the first {MOST_KERNELS} of {} kernels.", choices.kernels.len());
    }
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let rows = choices.kernels.iter().take(MOST_KERNELS).map(|kernel| {
        let scale = significant(kernel.scale.unwrap_or(f64::NAN), 3);
        let cells = [kernel.name.clone(), scale, percent(kernel.share), percent(kernel.acceptance_rate)];
        cells.map(|cell| (cell, false)).to_vec()
    });
    let table = html::table(&["kernel", "scale", "share of steps", "acceptance"], rows);
    aside(&words) + &html::row(chosen.map(|_| esjd(choices, what)).into_iter().chain([table]))
}

fn esjd(choices: &Choices, what: &str) -> String {
    let trials = &choices.trials[..choices.trials.len().min(MOST_TRIALS)];
    let intervals = || trials.iter().map(|it| [it.n as f64, it.esjd - it.error, it.esjd + it.error]);
    let x = Axis::covering(&sorted(intervals().map(|[n, ..]| n)), Spacing::Whole);
    let y = Axis::covering(&sorted(intervals().flat_map(|[_, low, high]| [low, high])), Spacing::Linear);
    let mut figure = Figure::new(width_among(2), 270.0, "ESJD against n");
    let mut panel = figure.whole(LEFT, x, y);
    panel.line(trials.iter().map(|trial| (trial.n as f64, trial.esjd)), BLUE, 1.2, 0.5);
    for (trial, interval) in trials.iter().zip(intervals()) {
        let colour = if trial.chosen { ORANGE } else { BLUE };
        panel.intervals([interval].into_iter(), colour, 1.6, 1.0);
        panel.dots(&[(interval[0], trial.esjd)], colour, 8.0, 1.0);
    }
    panel.heading("ESJD against n", "");
    panel.x_axis(&format!("n, the number of {what}"));
    panel.y_axis("ESJD");
    figure.finish()
}

fn kernel_name(kernel: Move) -> String {
    match kernel {
        Move::ChartWalk { index } => format!("chart {index}"),
        other => other.to_string(),
    }
}

pub(super) fn map(fit: &Fit) -> String {
    let choices = &fit.record.choices;
    let layout = &fit.record.layout;
    if choices.favourites.is_empty() {
        return aside(UNFINISHED);
    }
    if choices.weights == Weights::Uniform {
        return aside("The weights are uniform, so no kernel is favoured anywhere.");
    }
    let points: Vec<_> =
        evenly(choices.favourites.len(), MOST_POINTS).map(|at| &choices.favourites[at]).collect();
    let kernels = commonest(points.iter().map(|point| point.1));
    let coloured = &kernels[..kernels.len().min(COLOURS.len())];
    let label = |kernel: Move| coloured.iter().position(|&it| it == kernel).unwrap_or(coloured.len());
    let labels: Vec<usize> = points.iter().map(|point| label(point.1)).collect();

    let values = |scalar: usize| points.iter().map(move |point| point.0[scalar]);
    let classes = Classes::new(&labels, coloured.len() + 1);
    let mut telling: Vec<(f64, usize)> =
        (0..layout.parameter_count()).map(|at| (classes.dependence(&quarters(values(at))), at)).collect();
    telling.sort_descending(|it| it.0);
    telling.truncate(3);
    telling.sort_ascending(|(_, at)| *at as f64);
    let names = Vec::from_iter(telling.iter().map(|&(_, at)| fit.readable_name(at)));
    let mut sides: Vec<Side> =
        telling.iter().zip(&names).map(|(&(_, at), name)| (name.as_str(), values(at).collect())).collect();
    if sides.len() == 1 {
        sides.push(("place in the legend", labels.iter().map(|&label| label as f64 + 1.0).collect()));
    }

    let mut words = format!(
        "Each of {} points of the posterior has the colour of the kernel that is favoured there.",
        points.len()
    );
    if matches!(kernels[0], Move::ChartWalk { .. }) {
        words += " A chart is a local map of the posterior, and stands for the kernels that step in it.";
    }
    if kernels.len() == 1 {
        words += " The same one is favoured at all of them.";
    } else if telling.len() < layout.parameter_count() {
        let count = layout.parameter_count();
        words += &format!(" Shown are the 3 of {count} parameters that best tell the kernels apart.");
    }
    let others = (kernels.len() > coloured.len())
        .then(|| (GREY, format!("{} others", kernels.len() - coloured.len())));
    let legend = COLOURS.into_iter().zip(coloured.iter().map(|&kernel| kernel_name(kernel))).chain(others);
    let pairs = [(0, 1), (0, 2), (1, 2)].into_iter().filter(|pair| pair.1 < sides.len());
    let width = width_among(sides.len().max(2));
    aside(&words)
        + &html::legend(legend)
        + &html::row(pairs.map(|(x, y)| view(&sides[x], &sides[y], &labels, width)))
}

/// The different kernels, from the most often favoured.
fn commonest(favoured: impl Iterator<Item = Move>) -> Vec<Move> {
    let mut counts: Vec<(Move, usize)> = Vec::new();
    for kernel in favoured {
        match counts.iter_mut().find(|(known, _)| *known == kernel) {
            Some((_, count)) => *count += 1,
            None => counts.push((kernel, 1)),
        }
    }
    counts.sort_descending(|(_, count)| *count as f64);
    counts.into_iter().map(|(kernel, _)| kernel).collect()
}

/// The name and the values along one side of a map.
type Side<'a> = (&'a str, Vec<f64>);

fn view(x: &Side, y: &Side, labels: &[usize], width: f64) -> String {
    let [x_axis, y_axis] = [x, y].map(|(_, values)| {
        let values = sorted(values.iter().copied());
        Axis::covering(&values, Spacing::of(&values))
    });
    let mut figure = Figure::new(width, 320.0, &format!("Favoured kernels over {} and {}", x.0, y.0));
    let mut panel = figure.whole(LEFT, x_axis, y_axis);
    let point = |at: usize| (spread(x.1[at], &x_axis, at, PACES.0), spread(y.1[at], &y_axis, at, PACES.1));
    // The grey of the rest goes underneath.
    for label in [COLOURS.len()].into_iter().chain(0..COLOURS.len()) {
        let dots: Vec<Point> = (0..labels.len()).filter(|&at| labels[at] == label).map(point).collect();
        panel.dots(&dots, COLOURS.get(label).unwrap_or(&GREY), 4.0, 0.75);
    }
    panel.x_axis(x.0);
    panel.y_axis(y.0);
    figure.finish()
}
