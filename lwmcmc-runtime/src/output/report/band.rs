//! The marks of observations and their predictions, whatever they are plotted against.

use super::axis::{Axis, Spacing, sorted};
use super::plot::{BLUE, INK, ORANGE, Panel, Point};
use crate::fit::BandPoint;

/// A place along the x axis, with the low end, the median and the high end of the prediction there.
pub(super) type Knot = (f64, [f64; 3]);

fn is_outside(point: &BandPoint) -> bool {
    point.observed < point.predicted[0] || point.observed > point.predicted[2]
}

/// A sentence on how many observations lie inside their intervals.
pub(super) fn coverage<'a>(points: impl Iterator<Item = &'a BandPoint>) -> String {
    let judged: Vec<_> = points.filter(|point| !(point.observed + point.predicted[1]).is_nan()).collect();
    let (all, inside) = (judged.len(), judged.iter().filter(|point| !is_outside(point)).count());
    match all {
        0 => "No observation has a prediction.".to_owned(),
        _ => {
            format!("{inside} of {all} observations ({:.0}%) lie inside.", 100.0 * inside as f64 / all as f64)
        }
    }
}

pub(super) fn y_axis(points: &[&BandPoint]) -> Axis {
    let values = sorted(points.iter().flat_map(|point| point.predicted.into_iter().chain([point.observed])));
    Axis::covering(&values, Spacing::of(&values))
}

pub(super) struct Marks<'a> {
    pub points: &'a [&'a BandPoint],
    pub x: &'a dyn Fn(&BandPoint) -> f64,
    /// The pixels along the x axis for each point.
    pub room: f64,
}

impl Marks<'_> {
    /// The predictions are a band through `curve` if there is one, and otherwise an interval for each point.
    pub fn draw(&self, panel: &mut Panel, curve: Option<&[Knot]>) {
        let Self { points, x, room } = *self;
        if let Some(curve) = curve {
            let level_line = |at: usize| curve.iter().map(move |(x, predicted)| (*x, predicted[at]));
            panel.area(level_line(0).chain(level_line(2).rev()), BLUE, 0.2);
            panel.line(level_line(1), BLUE, 1.4, 1.0);
        } else {
            let thickness = (0.6 * room).clamp(0.8, 10.0);
            let intervals = points.iter().map(|point| [x(point), point.predicted[0], point.predicted[2]]);
            panel.intervals(intervals, BLUE, thickness, 0.3);
            let medians: Vec<Point> = points.iter().map(|point| (x(point), point.predicted[1])).collect();
            panel.dots(&medians, BLUE, thickness.max(1.5).round(), 0.8);
        }
        for (colour, outside) in [(INK, false), (ORANGE, true)] {
            let own = points.iter().filter(|point| is_outside(point) == outside);
            let dots: Vec<Point> = own.map(|point| (x(point), point.observed)).collect();
            panel.dots(&dots, colour, (0.7 * room).clamp(2.6, 5.0).round(), 0.9);
        }
    }
}
