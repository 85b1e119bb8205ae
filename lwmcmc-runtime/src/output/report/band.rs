//! Observations with their predictions, above their residuals, whatever they are plotted against.

use std::collections::BTreeMap;

use super::axis::{Axis, Spacing, sorted};
use super::plot::{BELOW, BLUE, Figure, INK, LEFT, ORANGE, Panel, Point, RIGHT, TOP};
use crate::diagnostics::quantile;
use crate::fit::BandPoint;

/// The ends of a normal distribution's 90% interval, in standard deviations.
const END: f64 = 1.645;
/// Residuals beyond this are drawn here, so that one outlier does not flatten the rest.
const LARGEST_RESIDUAL: f64 = 8.0;
const RESIDUALS_HEIGHT: f64 = 66.0;
const GAP: f64 = 10.0;

/// A place along the x axis, with the low end, the median and the high end of the prediction there.
pub(super) type Knot = (f64, [f64; 3]);

fn is_outside(point: &BandPoint) -> bool {
    point.observed < point.predicted[0] || point.observed > point.predicted[2]
}

/// A sentence on how many observations lie inside their intervals.
pub(super) fn coverage<'a>(points: impl Iterator<Item = &'a BandPoint>) -> String {
    let judged: Vec<_> = points.filter(|point| !(point.observed + point.predicted[1]).is_nan()).collect();
    let all = judged.len();
    let inside = judged.iter().filter(|point| !is_outside(point)).count();
    match all {
        0 => "No observation has a prediction.".to_owned(),
        1 => format!("The observation lies {}.", if inside == 1 { "inside" } else { "outside" }),
        _ => {
            format!("{inside} of {all} observations ({:.0}%) lie inside.", 100.0 * inside as f64 / all as f64)
        }
    }
}

/// It is logarithmic for values that crowd at the bottom of a wide range, or whose noise grows with them.
pub(super) fn y_axis(points: &[&BandPoint]) -> Axis {
    let values = sorted(points.iter().flat_map(|point| point.predicted.into_iter().chain([point.observed])));
    let unevenness = |width: fn([f64; 3]) -> f64| {
        let widths = sorted(points.iter().map(|point| width(point.predicted)));
        quantile(&widths, 0.9) / quantile(&widths, 0.1)
    };
    let least = quantile(&values, 0.0);
    let most = quantile(&values, 1.0);
    let has_relative_noise =
        2.0 * unevenness(|[low, _, high]| (high / low).ln()) < unevenness(|[low, _, high]| high - low);
    let suits_log = least > 0.0 && most > 20.0 * least && has_relative_noise;
    Axis::covering(&values, if suits_log { Spacing::Log } else { Spacing::of(&values) })
}

/// How far an observation lies from its median, scaled so that each end of its interval is at [`END`].
fn residual(point: &BandPoint, axis: &Axis) -> f64 {
    let [low, median, high] = point.predicted.map(|value| axis.place(value));
    let gap = axis.place(point.observed) - median;
    let reach = if gap > 0.0 { high - median } else { median - low };
    // For a count, one side of the interval may have no width.
    let residual = match reach > 0.0 {
        _ if gap == 0.0 => 0.0,
        true => END * gap / reach,
        false => END * (gap.signum() + gap / (high - low)),
    };
    residual.clamp(-LARGEST_RESIDUAL, LARGEST_RESIDUAL)
}

pub(super) struct Plot<'a> {
    pub name: &'a str,
    pub points: &'a [&'a BandPoint],
    pub x: &'a dyn Fn(&BandPoint) -> f64,
    pub x_axis: Axis,
    pub x_label: &'a str,
    /// The predictions are a band through this if there is one, and otherwise an interval for each point.
    pub curve: Option<Vec<Knot>>,
}

impl Plot<'_> {
    pub fn figure(&self, width: f64) -> String {
        let height = (0.42 * width).round().clamp(140.0, 240.0);
        let y_axis = y_axis(self.points);
        let whole = TOP + height + GAP + RESIDUALS_HEIGHT + BELOW;
        let mut figure = Figure::new(width, whole, &format!("Predictions of {}", self.name));
        let inner = width - LEFT - RIGHT;
        let room = inner / self.points.len() as f64;

        let mut panel = figure.panel((LEFT, TOP), (inner, height), self.x_axis, y_axis);
        self.draw_predictions(&mut panel, room);
        self.draw_observations(&mut panel, room, |point| point.observed);
        panel.heading(self.name, if y_axis.spacing == Spacing::Log { "log scale" } else { "" });
        panel.y_axis("");

        let largest = self.points.iter().map(|point| residual(point, &y_axis).abs()).fold(2.5, f64::max);
        let axis = Axis::linear(-1.15 * largest, 1.15 * largest);
        let mut panel =
            figure.panel((LEFT, TOP + height + GAP), (inner, RESIDUALS_HEIGHT), self.x_axis, axis);
        let [left, right] = [0.0, 1.0].map(|place| self.x_axis.value_at(place));
        panel.area([(left, -END), (right, -END), (right, END), (left, END)], BLUE, 0.12);
        panel.line([(left, 0.0), (right, 0.0)], BLUE, 1.0, 0.8);
        self.draw_observations(&mut panel, room, |point| residual(point, &y_axis));
        panel.x_axis(self.x_label);
        panel.y_axis("residual");
        figure.finish()
    }

    /// `room` is the pixels along the x axis for each point.
    fn draw_predictions(&self, panel: &mut Panel, room: f64) {
        let points = self.points;
        let x = self.x;
        if let Some(curve) = &self.curve {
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
    }

    fn draw_observations(&self, panel: &mut Panel, room: f64, y: impl Fn(&BandPoint) -> f64) {
        for (colour, outside) in [(INK, false), (ORANGE, true)] {
            let own = self.points.iter().filter(|point| is_outside(point) == outside);
            let dots: Vec<Point> = own.map(|point| ((self.x)(point), y(point))).collect();
            panel.dots(&dots, colour, (0.7 * room).clamp(2.6, 5.0).round(), 0.9);
        }
    }
}

/// Points that differ only at one `level` of their index, each under a name such as `[3][i]`, in order.
pub(super) fn along<'a>(
    points: &'a [BandPoint],
    level: usize,
    letter: &str,
) -> Vec<(String, Vec<&'a BandPoint>)> {
    let mut series = BTreeMap::<Vec<Option<u32>>, Vec<&BandPoint>>::new();
    for point in points {
        let key = point.index.iter().enumerate().map(|(at, &index)| (at != level).then_some(index));
        series.entry(key.collect()).or_default().push(point);
    }
    let write = |index: &Option<u32>| index.map_or(format!("[{letter}]"), |index| format!("[{index}]"));
    series.into_iter().map(|(key, points)| (key.iter().map(write).collect(), points)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point(observed: f64, predicted: [f64; 3]) -> BandPoint {
        BandPoint { index: Vec::new(), place: None, observed, predicted }
    }

    #[test]
    fn a_residual_passes_the_end_when_its_observation_leaves_the_interval() {
        let axis = Axis::linear(0.0, 10.0);
        for predicted in [[1.0, 2.0, 6.0], [2.0, 2.0, 3.0], [2.0; 3]] {
            for observed in [0.0, 0.9, 1.1, 2.0, 2.5, 5.9, 6.1] {
                let point = point(observed, predicted);
                let side = observed - predicted[1];
                let residual = residual(&point, &axis);
                assert!((residual.abs() > END) == is_outside(&point) && residual * side >= 0.0, "{point:?}");
            }
        }
    }

    #[test]
    fn only_noise_that_grows_with_the_level_makes_a_decay_logarithmic() {
        let spacing = |interval: fn(f64) -> [f64; 3]| {
            let levels = (0..10).map(|step| 0.7_f64.powi(step));
            let points: Vec<_> = levels.map(|level| point(level, interval(level))).collect();
            y_axis(&points.iter().collect::<Vec<_>>()).spacing
        };
        assert_eq!(spacing(|level| [0.9 * level, level, 1.1 * level]), Spacing::Log);
        assert_eq!(spacing(|level| [level - 0.01, level, level + 0.01]), Spacing::Linear);
    }
}
