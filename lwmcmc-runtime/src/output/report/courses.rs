//! Series that say what to plot them against, such as time courses and dose-response curves.

use super::axis::{Axis, Spacing, is_drawable, sorted};
use super::band::{self, Knot, Marks, coverage};
use super::html::{self, aside};
use super::plot::{Figure, LEFT, width_among};
use crate::fit::{Band, BandPoint};

/// Past this, the rest of the panels are left out, to keep the page small.
const MOST_BYTES: usize = 3_000_000;
const HEIGHT: f64 = 210.0;
/// Fewer places than this make no curve.
const LEAST_KNOTS: usize = 3;

fn title(band: &Band) -> &str {
    band.title.as_ref().unwrap_or(&band.name)
}

/// Neighbours whose titles agree up to a colon stand under those words as their heading.
pub(super) fn groups(bands: &[&Band]) -> String {
    let heading = |band: &Band| title(band).split_once(": ").map(|(heading, _)| heading.to_owned());
    let runs: Vec<&[&Band]> =
        bands.chunk_by(|a, b| heading(a).is_some() && heading(a) == heading(b)).collect();
    let (mut out, mut shown) = (String::new(), 0);
    // A heading over one panel would waste its row, so neighbours that are alone share one.
    for runs in runs.chunk_by(|a, b| a.len() == 1 && b.len() == 1) {
        let (group, heading) = (runs.concat(), heading(runs[0][0]).filter(|_| runs[0].len() > 1));
        let (mut row, width) = (Vec::new(), width_among(bands.len().clamp(2, 3)));
        let mut bytes = out.len();
        for band in &group {
            if bytes < MOST_BYTES {
                let name = &title(band)[heading.as_ref().map_or(0, |heading| heading.len() + 2)..];
                row.push(figures(band, name, width));
                bytes += row[row.len() - 1].len();
            }
        }
        if !row.is_empty() {
            let names: Vec<&str> = runs.iter().filter_map(|run| title(run[0]).split(": ").next()).collect();
            out += &format!("<h3>{}</h3>", html::name(&names.join(", ")));
            shown += row.len();
            out += &(aside(&remark(&group[..row.len()])) + &html::row(row));
        }
    }
    if shown < bands.len() {
        out += &aside(&format!("There was room for {shown} of these {} series.", bands.len()));
    }
    out
}

fn remark(group: &[&Band]) -> String {
    let points = || group.iter().flat_map(|band| &band.points);
    let (shown, all) = (points().count(), group.iter().map(|band| band.len).sum::<usize>());
    coverage(points()) + &if shown < all { format!(" Shown are {shown} of {all}.") } else { String::new() }
}

fn place(point: &BandPoint) -> f64 {
    point.place.unwrap_or(f64::NAN)
}

/// Points that no axis can hold, such as those at a steady state, get a panel of their own.
fn figures(band: &Band, name: &str, width: f64) -> String {
    let against = band.against.as_deref().unwrap_or_default();
    let (mut placed, beyond): (Vec<&BandPoint>, Vec<&BandPoint>) =
        band.points.iter().partition(|point| is_drawable(place(point)));
    placed.sort_by(|a, b| place(a).total_cmp(&place(b)));
    let mut out = String::new();
    for (points, is_placed) in
        [(placed, true), (beyond, false)].iter().filter(|(points, _)| !points.is_empty())
    {
        let mut figure = Figure::new(width, HEIGHT, &format!("Predictions of {}", title(band)));
        let (x_axis, floor) = x_axis(points);
        let by_order = |point: &BandPoint| point.index.last().map_or(0.0, |&index| f64::from(index));
        let by_place = |point: &BandPoint| place(point).max(floor.unwrap_or(f64::NEG_INFINITY));
        let (x, x_axis, label): (&dyn Fn(&BandPoint) -> f64, _, _) = match (is_placed, floor) {
            (true, None) => (&by_place, x_axis, against.to_owned()),
            (true, Some(_)) => (&by_place, x_axis, format!("{against} (leftmost: 0)")),
            (false, _) => {
                let ends = (by_order(points[0]) - 1.0, by_order(points[points.len() - 1]) + 1.0);
                let is_limit = points.iter().all(|point| place(point) == f64::INFINITY);
                let label = format!("{against} {}, in order", if is_limit { "∞" } else { "unknown" });
                (&by_order, Axis::exact(ends, Spacing::Bare), label)
            }
        };
        let mut panel = figure.whole(LEFT, x_axis, band::y_axis(points));
        let curve = curve(points, x).filter(|_| *is_placed);
        Marks { points, x, room: (width - LEFT) / points.len() as f64 }.draw(&mut panel, curve.as_deref());
        panel.heading(name, "");
        panel.x_axis(&label);
        panel.y_axis("");
        out += &figure.finish();
    }
    out
}

/// Doses often span decades and include a control. The axis is then logarithmic, and this also gives the
/// place at which 0 is drawn.
fn x_axis(points: &[&BandPoint]) -> (Axis, Option<f64>) {
    let mut places = sorted(points.iter().map(|point| place(point)));
    places.dedup();
    if let [0.0, least, .., most] = places[..]
        && most > 500.0 * least
        && Spacing::of(&places[1..]) == Spacing::Log
    {
        let floor = least * (least / most).powf(0.2);
        return (Axis::around((floor, most), Spacing::Log), Some(floor));
    }
    (Axis::covering(&places, Spacing::of(&places)), None)
}

/// One knot for each place, unless replicates there are predicted so differently that no one band fits them.
fn curve(points: &[&BandPoint], x: &dyn Fn(&BandPoint) -> f64) -> Option<Vec<Knot>> {
    let knot = |replicates: &[&BandPoint]| {
        let count = replicates.len() as f64;
        let mean =
            [0, 1, 2].map(|at| replicates.iter().map(|point| point.predicted[at]).sum::<f64>() / count);
        // Sampling error moves a quantile by about a twentieth of the interval.
        let agrees = |point: &&BandPoint| (point.predicted[1] - mean[1]).abs() <= 0.25 * (mean[2] - mean[0]);
        replicates.iter().all(agrees).then_some((x(replicates[0]), mean))
    };
    let knots: Vec<Knot> = points.chunk_by(|a, b| x(a) == x(b)).map(knot).collect::<Option<_>>()?;
    (knots.len() >= LEAST_KNOTS).then_some(knots)
}
