//! The pair plot: each parameter against each other, with its histogram on the diagonal.

use super::axis::{Axis, Spacing};
use super::choice;
use super::html::{self, NO_DRAWS, aside};
use super::plot::{BELOW, BLUE, COLOURS, Figure, GREY, INK, LEFT, Point};
use super::series::{Series, evenly, histogram};
use crate::fit::{Fit, OUTSIDE};

const MOST_PARAMETERS: usize = 6;
/// For all panels together, so that fewer panels show more.
const MOST_DOTS: usize = 24_000;
const MOST_DRAWS: usize = 4_000;
const GAP: f64 = 12.0;

/// Draws that share a colour.
struct Group {
    colour: &'static str,
    label: String,
    draws: Vec<usize>,
}

pub(super) fn section(fit: &Fit) -> String {
    let count = fit.record.layout.parameter_count();
    if fit.columns.len() == 0 || count == 0 {
        return aside(NO_DRAWS);
    }
    let all: Vec<Series> =
        choice::dependent(fit, MOST_PARAMETERS).iter().map(|&at| Series::of(fit, at)).collect();
    let panels = all.len() * (all.len() - 1) / 2;
    let shown = (MOST_DOTS / panels.max(1)).min(MOST_DRAWS).min(fit.columns.len());
    let groups = by_mode(fit, shown);

    let mut words = match panels {
        0 => "There is one parameter, so this is its histogram.".to_owned(),
        _ => format!(
            "Each dot is one of {shown} draws. A thin ridge means that the data fixes only a combination of \
             parameters, and islands are separate modes."
        ),
    };
    if all.len() < count {
        words += &format!(
            " Shown are {} of {count} parameters: the one with the worst diagnostics, and the most dependent pairs.",
            all.len()
        );
    }
    if panels > 0 && all.iter().any(|series| series.axis.spacing == Spacing::Whole) {
        words += " Whole numbers are spread a little, so that their dots do not hide each other.";
    }
    words.extend(all.iter().map(Series::omission));
    let mut out = aside(&words);
    if groups.len() > 1 && panels > 0 {
        out += &html::legend(groups.iter().map(|group| (group.colour, group.label.clone())));
    }
    out + &html::row([grid(&all, &groups)])
}

fn by_mode(fit: &Fit, shown: usize) -> Vec<Group> {
    let modes = fit.columns.modes();
    let known = COLOURS.len();
    let mut members = vec![Vec::new(); known + 2];
    for draw in evenly(modes.len(), shown) {
        members[if modes[draw] == OUTSIDE { known + 1 } else { (modes[draw] as usize).min(known) }]
            .push(draw);
    }
    let group = |(mode, draws): (usize, Vec<usize>)| {
        let (colour, label) = match COLOURS.get(mode) {
            Some(colour) => {
                (*colour, format!("mode {} ({:.0}%)", mode + 1, 100.0 * fit.columns.share_of(mode as f64)))
            }
            None if mode == known => (GREY, "other modes".to_owned()),
            None => (INK, "outside what the warm-up found".to_owned()),
        };
        Group { colour, label, draws }
    };
    members.into_iter().enumerate().filter(|(_, draws)| !draws.is_empty()).map(group).collect()
}

/// `value`, moved within its own unit if it is whole. `pace` is irrational, and differs between axes.
pub(super) fn spread(value: f64, axis: &Axis, count: usize, pace: f64) -> f64 {
    if axis.spacing == Spacing::Whole { value + 0.6 * ((count as f64 * pace).fract() - 0.5) } else { value }
}

/// The steps of the R2 sequence, which fills a square evenly.
pub(super) const PACES: Point = (0.754_877_666_2, 0.569_840_291);

fn grid(all: &[Series], groups: &[Group]) -> String {
    let count = all.len() as f64;
    let width = ((1_030.0 - LEFT) / count - GAP).floor().min(if all.len() == 1 { 560.0 } else { 360.0 });
    let height = (0.85 * width).floor().min(280.0);
    let mut figure =
        Figure::new(LEFT + count * (width + GAP) + 10.0, count * (height + GAP) + BELOW, "Pair plot");
    let dots: usize = groups.iter().map(|group| group.draws.len()).sum();
    let (diameter, opacity) = if dots < 300 { (4.0, 0.7) } else { (2.2, 0.4) };
    for (row, y) in all.iter().enumerate() {
        for (column, x) in all[..=row].iter().enumerate() {
            let corner = (LEFT + column as f64 * (width + GAP), 6.0 + row as f64 * (height + GAP));
            let y_axis = if row == column { Axis::bare(1.08) } else { y.axis };
            let mut panel = figure.panel(corner, (width, height), x.axis, y_axis);
            if row == column {
                let colour = if groups.len() > 1 { GREY } else { BLUE };
                let bins = (x.sorted.len().isqrt()).clamp(5, 48);
                panel.bars(&histogram(&x.sorted, x.axis.spacing, bins), 0.0, colour, 0.45);
            } else {
                let point = |&draw: &usize| {
                    (
                        spread(x.draws[draw], &x.axis, draw, PACES.0),
                        spread(y.draws[draw], &y.axis, draw, PACES.1),
                    )
                };
                for group in groups {
                    panel.dots(
                        &group.draws.iter().map(point).collect::<Vec<_>>(),
                        group.colour,
                        diameter,
                        opacity,
                    );
                }
            }
            if row + 1 == all.len() {
                panel.x_axis(&x.name);
            }
            if column == 0 && row > 0 {
                panel.y_axis(&y.name);
            }
        }
    }
    figure.finish()
}
