//! Series that say what to plot them against, such as time courses and dose-response curves.

use super::axis::{Axis, Spacing, is_drawable, sorted};
use super::band::{self, Knot, Plot, coverage};
use super::html::{self, aside};
use super::plot::width_among;
use crate::fit::{Band, BandPoint};
use crate::order::Order;

/// Past this, the rest of the panels are left out, to keep the page small.
const MOST_BYTES: usize = 3_000_000;
/// Of one nested field.
const MOST_PARTS: usize = 12;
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
    let mut out = String::new();
    let mut shown = 0;
    let width = width_among(bands.iter().map(|band| courses(band).len()).sum::<usize>().clamp(2, 3));
    // A heading over one panel would waste its row, so neighbours that are alone share one.
    for runs in runs.chunk_by(|a, b| a.len() == 1 && b.len() == 1) {
        let group = runs.concat();
        let heading = heading(runs[0][0]).filter(|_| runs[0].len() > 1);
        let mut row = Vec::new();
        let mut points = Vec::new();
        let mut bytes = out.len();
        for band in &group {
            if bytes < MOST_BYTES {
                let name = &title(band)[heading.as_ref().map_or(0, |heading| heading.len() + 2)..];
                let against = band.against.as_deref().unwrap_or_default();
                let courses = courses(band);
                let draw = |(part, own): &Course| figures(own, &format!("{name}{part}"), against, width);
                row.push(courses.iter().map(draw).collect::<String>());
                points.extend(courses.into_iter().flat_map(|(_, own)| own));
                bytes += row[row.len() - 1].len();
            }
        }
        if !row.is_empty() {
            let names: Vec<&str> = runs.iter().filter_map(|run| title(run[0]).split(": ").next()).collect();
            out += &format!("<h3>{}</h3>", html::name(&names.join(", ")));
            shown += row.len();
            out += &(aside(&remark(&group[..row.len()], &points)) + &html::row(row));
        }
    }
    if shown < bands.len() {
        out += &aside(&format!("There was room for {shown} of these {} series.", bands.len()));
    }
    out
}

fn remark(group: &[&Band], points: &[&BandPoint]) -> String {
    let shown = points.len();
    let all = group.iter().map(|band| band.len).sum::<usize>();
    coverage(points.iter().copied())
        + &if shown < all { format!(" Shown are {shown} of {all}.") } else { String::new() }
}

fn place(point: &BandPoint) -> f64 {
    point.place.unwrap_or(f64::NAN)
}

/// Some of a band's points, in the order of their places, with what tells them from the others.
type Course<'a> = (String, Vec<&'a BandPoint>);

/// A nested field is one course if its parts are replicates, and otherwise has one for each part.
fn courses(band: &Band) -> Vec<Course<'_>> {
    let in_order = |(name, mut points): (String, Vec<_>)| {
        points.sort_ascending(|it: &&BandPoint| place(it));
        (name, points)
    };
    let whole = in_order((String::new(), band.points.iter().collect()));
    let depth = band.points.first().map_or(0, |point| point.index.len());
    let has_replicates = 2 * whole.1.chunk_by(|a, b| place(a) == place(b)).count() <= whole.1.len();
    if depth < 2 || (has_replicates && curve(&whole.1, &place).is_some()) {
        return vec![whole];
    }
    let varies = |(_, points): &Course| points.iter().any(|point| place(point) != place(points[0]));
    let mut by_level = (0..depth).rev().map(|level| band::along(&band.points, level, "·"));
    let parts = by_level.find(|parts| parts.iter().any(varies));
    parts.map_or(vec![whole], |parts| parts.into_iter().take(MOST_PARTS).map(in_order).collect())
}

/// Points that no axis can hold, such as those at a steady state, get a panel of their own.
fn figures(points: &[&BandPoint], name: &str, against: &str, width: f64) -> String {
    let (placed, beyond): (Vec<&BandPoint>, Vec<&BandPoint>) =
        points.iter().partition(|point| is_drawable(place(point)));
    let mut out = String::new();
    if !placed.is_empty() {
        let (x_axis, floor) = x_axis(&placed);
        let x = &|point: &BandPoint| place(point).max(floor.unwrap_or(f64::NEG_INFINITY));
        let x_label = &format!("{against}{}", if floor.is_some() { " (leftmost: 0)" } else { "" });
        out += &Plot { name, points: &placed, x, x_axis, x_label, curve: curve(&placed, x) }.figure(width);
    }
    if !beyond.is_empty() {
        let x = &|point: &BandPoint| point.index.last().map_or(0.0, |&index| f64::from(index));
        let order = sorted(beyond.iter().map(|point| x(point)));
        let x_axis = Axis::exact((order[0] - 1.0, order[order.len() - 1] + 1.0), Spacing::Bare);
        let is_limit = beyond.iter().all(|point| place(point) == f64::INFINITY);
        let x_label = &format!("{against} {}, in order", if is_limit { "∞" } else { "unknown" });
        out += &Plot { name, points: &beyond, x, x_axis, x_label, curve: None }.figure(width);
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
    // Where the medians zigzag, the points belong to several subjects or depend on something else.
    let is_turn = |three: &&[Knot]| {
        let [low, median, high] = three[1].1;
        let [before, after] = [three[0].1[1], three[2].1[1]];
        (median - before.max(after)).max(before.min(after) - median) > 0.15 * (high - low)
    };
    let is_smooth = knots.windows(3).filter(is_turn).count() <= 2 + knots.len() / 5;
    (knots.len() >= LEAST_KNOTS && is_smooth).then_some(knots)
}
