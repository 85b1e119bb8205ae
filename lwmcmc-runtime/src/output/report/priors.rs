//! Each parameter's prior against its posterior.

use super::axis::{Axis, Spacing, bulk, sorted};
use super::choice;
use super::html::{self, NO_DRAWS, aside};
use super::plot::{BLUE, Figure, GREY, width_among};
use super::series::{Series, histogram};
use crate::diagnostics::quantile;
use crate::fit::{Fit, significant};

const MOST_PARAMETERS: usize = 12;

pub(super) fn section(fit: &Fit) -> String {
    let prior = &fit.record.preview.prior;
    let layout = &fit.record.layout;
    if fit.columns.len() == 0 {
        return aside(NO_DRAWS);
    }
    if prior.is_empty() {
        return aside(match layout.is_proper() {
            true => "There are no prior draws: the run was cut short, or the prior is hard to draw from.",
            false => "There are no prior draws, since the prior is improper.",
        });
    }
    let chosen = choice::worst(fit, prior.len(), MOST_PARAMETERS);
    let count = layout.parameter_count();
    let mut words =
        "Each histogram is scaled to its own peak. The percentage is the width of the posterior's 90% \
                     interval against the prior's, as they are drawn: near 100%, the data has narrowed nothing."
            .to_owned();
    if chosen.len() < count {
        words += &format!(
            " Shown are {} of {count} parameters: those with the worst diagnostics, and the worst of each field.",
            chosen.len()
        );
    }
    let width = width_among(chosen.len().clamp(2, 3));
    aside(&words)
        + &html::legend([(GREY, "prior".to_owned()), (BLUE, "posterior".to_owned())])
        + &html::row(chosen.iter().map(|&at| figure(&Series::of(fit, at), &prior[at], width)))
}

fn figure(posterior: &Series, prior: &[f64], width: f64) -> String {
    let prior = sorted(prior.iter().map(|&x| posterior.circle.map_or(x, |circle| circle.wrap(x))));
    let spacing = match Spacing::of(&prior) {
        Spacing::Log if quantile(&posterior.sorted, 0.0) <= 0.0 => Spacing::Linear,
        spacing => spacing,
    };
    let before = bulk(&prior, spacing);
    let after = bulk(&posterior.sorted, spacing);
    let axis = Axis::around((before.0.min(after.0), before.1.max(after.1)), spacing);
    let mut figure = Figure::new(width, 180.0, &format!("Prior and posterior of {}", posterior.name));
    let mut panel = figure.whole(16.0, axis, Axis::bare(1.08));
    // Bins finer than a few pixels would only blur.
    let bins = ((axis.place(after.1) - axis.place(after.0)) * width / 4.0) as usize;
    panel.bars(&histogram(&prior, spacing, 20), 0.0, GREY, 0.35);
    panel.bars(&histogram(&posterior.sorted, spacing, bins.clamp(1, 32)), 0.0, BLUE, 0.5);
    let interval = |sorted: &[f64]| axis.place(quantile(sorted, 0.95)) - axis.place(quantile(sorted, 0.05));
    let percent = 100.0 * interval(&posterior.sorted) / interval(&prior);
    let remark =
        if percent.is_finite() { format!("{}% as wide", significant(percent, 2)) } else { String::new() };
    panel.heading(&posterior.name, &remark);
    panel.x_axis("");
    figure.finish()
}
