//! Finds the bounds of priors that cut the posterior where it is high.

use super::examiner::Examiner;
use crate::diagnostics::quantile;
use crate::error::Result;
use crate::fit::Bound;
use crate::order::Order;
use crate::target::Scale;

const FEWEST_DRAWS: usize = 200;
/// Of the edges that are looked beyond, which takes up to 60 passes over the priors for each.
const MOST_EDGES: usize = 100;

pub(super) fn check(examiner: &mut Examiner) -> Result<Vec<Bound>> {
    let layout = examiner.layout;
    let mut bounds = Vec::new();
    let mut edges = 0;
    if examiner.draws.len() < FEWEST_DRAWS {
        return Ok(bounds);
    }
    // The other scales have no end that a prior's bound could move, and nor has a circle.
    let mut axes =
        layout.coordinates_where(|block| matches!(block.scale, Scale::Plain | Scale::Log | Scale::Logit));
    axes.retain(|&axis| layout.circle_of(layout.value_of(axis)).is_none());
    for (axis, outward) in axes.into_iter().flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
        let mut places: Vec<f64> = examiner.draws.iter().map(|draw| draw[axis]).collect();
        places.sort_ascending(|it| outward * it);
        // A prior over several powers of ten is flat in the log, if at all.
        let logs: Vec<f64> = places.iter().map(|place| place.ln()).collect();
        let may_use_logs = layout.block_of(axis).scale == Scale::Plain && places.iter().all(|&it| it > 0.0);
        if edges == MOST_EDGES || !(ends_high(&places) || may_use_logs && ends_high(&logs)) {
            continue;
        }
        edges += 1;
        let last = places[places.len() - 1];
        let beyond = last + (last - places[places.len() * 4 / 5]);
        if let Some(value) = locate(axis, last, beyond, examiner)? {
            bounds.push(Bound { scalar: layout.value_of(axis), value, is_upper: outward > 0.0 });
        }
    }
    Ok(bounds)
}

/// Whether the density of the last twentieth of these ordered draws is over half of its highest.
fn ends_high(ordered: &[f64]) -> bool {
    let width =
        |from: f64, share: f64| (quantile(ordered, (from + share).min(1.0)) - quantile(ordered, from)).abs();
    let narrowest = (0..=8).map(|tenth| width(0.1 * f64::from(tenth), 0.2)).fold(f64::INFINITY, f64::min);
    width(0.95, 0.05) / 0.05 < 2.0 * narrowest / 0.2
}

/// The declared value at which the prior ends, if it does so between these two places for every draw tried.
fn locate(axis: usize, mut inside: f64, mut outside: f64, examiner: &mut Examiner) -> Result<Option<f64>> {
    let layout = examiner.layout;
    let mut draws = examiner.some_draws(3);
    let mut allows = |draw: &mut Vec<f64>, place: f64| {
        draw[axis] = place;
        examiner.prior_allows(draw)
    };
    let draw = &mut draws[0];
    let width = (outside - inside).abs();
    if allows(draw, outside)? {
        return Ok(None);
    }
    for _ in 0..50 {
        let middle = 0.5 * (inside + outside);
        *(if allows(draw, middle)? { &mut inside } else { &mut outside }) = middle;
    }
    // An end that moves with another parameter is no number that the user could widen.
    for draw in &mut draws {
        if allows(draw, outside)? || !allows(draw, inside)? {
            return Ok(None);
        }
    }
    let value = layout.declared(&draws[0])[layout.value_of(axis)];
    let is_zero = layout.block_of(axis).scale == Scale::Plain && value.abs() < 1e-14 * width;
    // The last digits are only the bisection's.
    Ok(Some(if is_zero { 0.0 } else { format!("{value:.9e}").parse().unwrap_or(value) }))
}
