//! The checks of a population that look at all its groups together.

use super::axis::{Axis, Spacing, sorted};
use super::html::{self, aside};
use super::plot::{BLUE, Figure, GREY, INK, LEFT, ORANGE, Panel, Point, width_among};
use super::series::evenly;
use crate::diagnostics::median;
use crate::fit::{Covariate, Effect, Fit, PooledField, PooledPoint};
use crate::order::Order;
use crate::target::Scale;

const HEIGHT: f64 = 250.0;
const MOST_COVARIATE_PLOTS: usize = 24;
/// In one of those.
const MOST_GROUPS: usize = 500;
/// The runs whose medians make a trend, and the fewest points in each.
const MOST_RUNS: usize = 8;
const FEWEST_IN_A_RUN: usize = 8;

pub(super) fn has_section(fit: &Fit) -> bool {
    let pooled = &fit.record.preview.pooled;
    !(pooled.fields.is_empty() && pooled.covariates.is_empty())
}

pub(super) fn section(fit: &Fit) -> String {
    let fields = &fit.record.preview.pooled.fields;
    let words = "A visual predictive check repeats the study with new groups. If the model fits, the observed 10%, 50% \
                 and 90% quantiles mostly stay within their bands. A population prediction is that of a typical group \
                 with the same covariates, and an individual one uses the group's own parameters. A residual is an \
                 observation less its individual prediction, in standard deviations. Trends should follow the grey lines.";
    let legend = [
        (GREY, "observed"),
        (INK, "observed quantiles"),
        (BLUE, "90% band of a simulated quantile"),
        (ORANGE, "trend, or a quantile outside its band"),
    ];
    let lead = aside(words) + &html::legend(legend.map(|(colour, label)| (colour, label.to_owned())));
    (if fields.is_empty() { String::new() } else { lead })
        + &fields.iter().map(field).collect::<String>()
        + &covariates(fit)
}

fn covering(values: impl IntoIterator<Item = f64>) -> Axis {
    let values = sorted(values);
    Axis::covering(&values, Spacing::of(&values))
}

fn field(field: &PooledField) -> String {
    let PooledField { name, len, points, .. } = field;
    let place = field.against.as_deref().unwrap_or("i");
    let residuals = |label: &str, x: fn(&PooledPoint) -> f64| {
        around_zero(points.iter().map(|it| (x(it), it.residual)).collect(), "Residuals", label, "residual", 3)
    };
    let figures = [
        predictive_check(field, place),
        residuals(place, |it| it.place),
        against_prediction(points, "population prediction", |it| it.population),
        against_prediction(points, "individual prediction", |it| it.individual),
        residuals("individual prediction", |it| it.individual),
    ];
    let part = (points.len() < *len)
        .then(|| aside(&format!("The dots are {} of the {len} observations.", points.len())));
    format!("<h3>{}</h3>{}{}", html::name(name), part.unwrap_or_default(), html::row(figures))
}

fn predictive_check(PooledField { name, points, bins, .. }: &PooledField, place: &str) -> String {
    if bins.is_empty() {
        return String::new();
    }
    let simulated = bins.iter().flat_map(|bin| bin.simulated.iter().flatten().copied());
    let y = covering(points.iter().map(|it| it.observed).chain(simulated));
    let x = Axis::covering(&sorted(points.iter().map(|it| it.place)), Spacing::Linear);
    let mut figure = Figure::new(
        width_among(1) - width_among(3) - 10.0,
        HEIGHT,
        &format!("Visual predictive check of {name}"),
    );
    let mut panel = figure.whole(LEFT, x, y);
    panel.dots(&Vec::from_iter(points.iter().map(|it| (it.place, it.observed))), GREY, 3.0, 0.6);
    for level in 0..3 {
        let edge = |side: usize| bins.iter().map(move |bin| (bin.place, bin.simulated[level][side]));
        if let [only] = &bins[..] {
            let [low, _, high] = only.simulated[level];
            panel.intervals([[only.place, low, high]].into_iter(), BLUE, 24.0, 0.3);
        } else {
            panel.area(edge(0).chain(edge(2).rev()), BLUE, if level == 1 { 0.35 } else { 0.15 });
        }
    }
    for level in 0..3 {
        let observed = || bins.iter().map(move |bin| (bin.place, bin.observed[level]));
        panel.line(observed(), INK, if level == 1 { 1.8 } else { 1.0 }, 1.0);
        let is_inside = |&(at, (_, value)): &(usize, Point)| {
            (bins[at].simulated[level][0]..=bins[at].simulated[level][2]).contains(&value)
        };
        let (inside, outside): (Vec<_>, Vec<_>) = observed().enumerate().partition(is_inside);
        panel.dots(&Vec::from_iter(inside.into_iter().map(|it| it.1)), INK, 3.5, 1.0);
        panel.dots(&Vec::from_iter(outside.into_iter().map(|it| it.1)), ORANGE, 6.0, 1.0);
    }
    panel.heading("Visual predictive check", "");
    panel.x_axis(place);
    panel.y_axis("observed");
    figure.finish()
}

fn against_prediction(points: &[PooledPoint], label: &str, prediction: fn(&PooledPoint) -> f64) -> String {
    let dots =
        Vec::from_iter(points.iter().map(|it| (prediction(it), it.observed)).filter(|it| it.0.is_finite()));
    if dots.is_empty() {
        return String::new();
    }
    let axis = covering(dots.iter().flat_map(|&(x, y)| [x, y]));
    let mut figure = Figure::new(width_among(3), HEIGHT, &format!("Observations against their {label}"));
    let mut panel = figure.whole(LEFT, axis, axis);
    panel.line([0.0, 1.0].map(|end| (axis.value_at(end), axis.value_at(end))), GREY, 1.5, 1.0);
    dots_with_trend(&mut panel, dots);
    panel.heading(&format!("Against the {label}"), "");
    panel.x_axis(label);
    panel.y_axis("observed");
    figure.finish()
}

/// A figure of `dots` that should show no trend, as one of so many `abreast`.
fn around_zero(mut dots: Vec<Point>, heading: &str, x_label: &str, y_label: &str, abreast: usize) -> String {
    dots.retain(|(x, y)| (x + y).is_finite());
    if dots.is_empty() {
        return String::new();
    }
    let x = covering(dots.iter().map(|it| it.0));
    let y = Axis::covering(&sorted(dots.iter().flat_map(|it| [it.1, -it.1])), Spacing::Linear);
    let height = if abreast > 3 { 0.8 * HEIGHT } else { HEIGHT };
    let mut figure = Figure::new(width_among(abreast), height, &format!("{heading} against {x_label}"));
    let mut panel = figure.whole(LEFT, x, y);
    panel.line([0.0, 1.0].map(|end| (x.value_at(end), 0.0)), GREY, 1.5, 1.0);
    dots_with_trend(&mut panel, dots);
    panel.heading(heading, "");
    panel.x_axis(x_label);
    panel.y_axis(y_label);
    figure.finish()
}

/// The trend joins the medians of runs of neighbours. Dots with the same x stay in one run.
fn dots_with_trend(panel: &mut Panel, mut dots: Vec<Point>) {
    panel.dots(&dots, INK, if dots.len() > 100 { 3.0 } else { 4.5 }, 0.45);
    dots.sort_ascending(|it| it.0);
    let size = dots.len().div_ceil(dots.len().isqrt().div_ceil(2).min(MOST_RUNS)).max(FEWEST_IN_A_RUN);
    let mut trend = Vec::new();
    let mut rest = &dots[..];
    while let Some(&(last, _)) =
        rest.get(size - 1).or(rest.last()).filter(|_| 2 * rest.len() >= FEWEST_IN_A_RUN)
    {
        let before = rest.partition_point(|it| it.0 < last);
        let end = if 2 * before >= size && rest.get(size).is_some_and(|it| it.0 == last) {
            before
        } else {
            rest.partition_point(|it| it.0 <= last)
        };
        let (run, later) = rest.split_at(end);
        trend.push((run[run.len() / 2].0, median(run.iter().map(|it| it.1).collect())));
        rest = later;
    }
    panel.line(trend, ORANGE, 2.0, 1.0);
}

fn covariates(fit: &Fit) -> String {
    let pooled = &fit.record.preview.pooled;
    let layout = &fit.record.layout;
    let effects = fit.effects();
    let is_whole = |effect: &Effect, covariate: &Covariate| {
        let group = layout.group_of(effect.scalars[0]).map(|at| &layout.groups[at]);
        group.is_some_and(|it| it.field == covariate.field) && effect.scalars.len() == covariate.values.len()
    };
    let parameters = effects.iter().filter(|it| it.scalars[0] < pooled.typical.len());
    let pairs = pooled.covariates.iter().flat_map(|covariate| {
        parameters
            .clone()
            .filter(move |effect| is_whole(effect, covariate))
            .map(move |effect| (effect, covariate))
    });
    let pairs = Vec::from_iter(pairs);
    if pairs.is_empty() {
        return String::new();
    }
    let figure = |&(effect, covariate): &(&Effect, &Covariate)| {
        let is_log = layout.block_with(effect.scalars[0]).is_some_and(|block| block.scale == Scale::Log);
        let deviation = |at: usize| {
            let own = fit.summaries[at].q50;
            match layout.circle_of(at) {
                Some(circle) => circle.difference(own, pooled.typical[at]),
                None if is_log => (own / pooled.typical[at]).ln(),
                None => own - pooled.typical[at],
            }
        };
        let dots = evenly(effect.scalars.len(), MOST_GROUPS)
            .map(|at| (covariate.values[at], deviation(effect.scalars[at])));
        let heading = effect.title.split_once('.').map_or(effect.title.as_str(), |it| it.1);
        around_zero(
            dots.collect(),
            heading,
            &covariate.name,
            if is_log { "ln of ratio" } else { "difference" },
            4,
        )
    };
    let mut words = "Each dot is one group's posterior median, against the typical value that the model gives such a \
                     group. A trend shows an influence that the model lacks, but an effect with much shrinkage can hide one."
        .to_owned();
    if pairs.len() > MOST_COVARIATE_PLOTS {
        words += &format!(" Shown are {MOST_COVARIATE_PLOTS} of the {} pairs.", pairs.len());
    }
    format!(
        "<h3>Effects against covariates</h3>{}{}",
        aside(&words),
        html::row(pairs.iter().take(MOST_COVARIATE_PLOTS).map(figure))
    )
}
