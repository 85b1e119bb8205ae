//! How the groups of a population differ.

use super::axis::{Axis, Spacing, sorted};
use super::html::{self, NO_DRAWS, aside};
use super::plot::{BLUE, Figure, INK, LEFT, width_among};
use super::series::evenly;
use crate::diagnostics::Summary;
use crate::fit::{Effect, Fit};
use crate::order::Order;

const MOST_ROWS: usize = 100;
const MOST_FIGURES: usize = 12;
/// In one figure. More would merge.
const MOST_GROUPS: usize = 120;

pub(super) fn section(fit: &Fit) -> String {
    let effects = fit.effects();
    if fit.columns.len() == 0 || effects.is_empty() {
        return aside(if effects.is_empty() {
            "The groups have no parameters of their own."
        } else {
            NO_DRAWS
        });
    }
    let mut words = "The table gives the spread of the groups' posterior medians. A shrinkage near 0% says that each \
                     group's own data fixes its value. Near 100%, the data hardly tells the groups apart, and their \
                     medians spread far less than their true values. The plots show the groups in order of their \
                     medians, with 90% intervals. `groups.csv` has a row for each group."
        .to_owned();
    if effects.len() > MOST_FIGURES {
        words += &format!(
            " Of {} quantities, the table has {} and the plots {MOST_FIGURES}.",
            effects.len(),
            effects.len().min(MOST_ROWS)
        );
    }
    let row =
        |it: &Effect| [it.title.clone()].into_iter().chain(it.cells(fit)).map(|cell| (cell, false)).collect();
    let width = width_among(effects.len().clamp(2, 3));
    aside(&words)
        + &html::table(&[&[""], &Effect::HEADINGS[..]].concat(), effects.iter().take(MOST_ROWS).map(row))
        + &html::row(effects.iter().take(MOST_FIGURES).map(|effect| figure(fit, effect, width)))
}

fn figure(fit: &Fit, effect: &Effect, width: f64) -> String {
    let turn = effect.turn(fit);
    let turned = |it: Summary| {
        let shift = turn(it.q50);
        Summary { q05: it.q05 + shift, q50: it.q50 + shift, q95: it.q95 + shift, ..it }
    };
    let mut groups: Vec<Summary> = effect.scalars.iter().map(|&at| turned(fit.summaries[at])).collect();
    groups.sort_ascending(|it| it.q50);
    let mut ranks: Vec<usize> = evenly(groups.len(), MOST_GROUPS).chain([groups.len() - 1]).collect();
    ranks.dedup();
    let intervals = || ranks.iter().map(|&rank| [rank as f64 + 1.0, groups[rank].q05, groups[rank].q95]);
    let ends = sorted(intervals().flat_map(|[_, low, high]| [low, high]));
    let x = Axis::covering(&sorted(intervals().map(|[rank, ..]| rank)), Spacing::Whole);
    let mut figure = Figure::new(width, 220.0, &format!("{} in each group", effect.title));
    let mut panel = figure.whole(LEFT, x, Axis::covering(&ends, Spacing::of(&ends)));
    let stroke = (0.5 * width / ranks.len() as f64).clamp(1.0, 3.0);
    panel.intervals(intervals(), BLUE, stroke, 0.6);
    panel.dots(
        &Vec::from_iter(ranks.iter().map(|&rank| (rank as f64 + 1.0, groups[rank].q50))),
        INK,
        1.6 * stroke,
        1.0,
    );
    panel.heading(
        &effect.title,
        &if ranks.len() < groups.len() {
            format!("{} of {}", ranks.len(), groups.len())
        } else {
            String::new()
        },
    );
    panel.x_axis("rank");
    panel.y_axis("");
    figure.finish()
}
