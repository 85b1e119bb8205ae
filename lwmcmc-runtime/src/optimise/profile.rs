//! Follows a ridge by the profile of one coordinate: the highest density at each of its values. That
//! crosses in a few hundred evaluations a saddle or a bend that chains cross once in a long run.

use nalgebra::{DMatrix, DVector};

use super::conditional::Conditional;
use super::simplex::Site;
use crate::atlas::Chart;
use crate::error::Result;
use crate::evaluate::Probe;

/// Enough to get from a mode to a neighbour on its ridge, at one standard deviation each.
const MOST_STEPS: usize = 40;
/// On its way down below the floor, each step is this many times as long as the last, up to the second figure.
const HASTE: (f64, f64) = (1.5, 4.0);
/// The spread of a chart along the profile, in steps. Neighbours then overlap evenly.
const OVERLAP: f64 = 0.7;
/// A solve may go this many of the mode's own spreads in its first step.
const REACH: f64 = 5.0;

/// Points above `floor` of the profile of coordinate `axis`, on both sides of `peak`. Each has a chart for
/// its stretch of the ridge. `solved` are the other coordinates that may change, and `spreads` are those of
/// all in the peak's mode.
pub(crate) fn profile(
    peak: &[f64],
    (axis, solved): (usize, &[usize]),
    spreads: &[f64],
    floor: f64,
    probe: &mut Probe,
) -> Result<Vec<(Site, Chart)>> {
    let units = Vec::from_iter(spreads.iter().map(|spread| REACH * spread));
    let best_fit = probe.evaluate(peak)?.log_likelihood;
    let mut crest: Vec<(DVector<f64>, Conditional)> = Vec::new();
    for step in [-spreads[axis], spreads[axis]] {
        crest.reverse();
        let mut haste: f64 = 1.0;
        for _ in 0..MOST_STEPS {
            let mut guess = match crest.as_slice() {
                [] => DVector::from_row_slice(peak),
                [(last, _)] => last.clone(),
                [.., (before, _), (last, _)] => {
                    last + (last - before) * (haste * step / (last[axis] - before[axis]))
                }
            };
            guess[axis] = crest.last().map_or(peak[axis], |(last, _)| last[axis] + haste * step);
            let Some(found) = Conditional::find(guess.as_slice(), solved, &units, f64::MIN, probe)? else {
                break;
            };
            solved.iter().zip(&found.mean).for_each(|(&at, &x)| guess[at] = x);
            let is_falling =
                found.height < floor && crest.last().is_some_and(|(_, last)| found.height < last.height);
            haste = if is_falling { (HASTE.0 * haste).min(HASTE.1) } else { 1.0 };
            // Beyond a saddle the data may fit as well again, until the prior alone rules that out.
            let is_hopeless =
                is_falling && probe.evaluate_prior(guess.as_slice())?.total() + best_fit < floor;
            crest.push((guess, found));
            if is_hopeless {
                break;
            }
        }
    }
    let scaled = |offset: DVector<f64>| offset.component_div(&DVector::from_row_slice(spreads));
    let chart = |points: &[(DVector<f64>, Conditional)]| {
        let [(before, _), (here, across), (after, _)] = points else { return None };
        let slopes = [(before, here), (here, after)].map(|(from, to)| (to - from) / (to[axis] - from[axis]));
        let gap = 0.5 * (after[axis] - before[axis]);
        let spread = OVERLAP * spreads[axis];
        // The tangent misses a curved ridge by half its second derivative.
        let along = scaled((&slopes[0] + &slopes[1]) * (0.5 * spread));
        let off = scaled((&slopes[1] - &slopes[0]) * (spread * spread / gap));
        let mut covariance = &along * along.transpose() + 0.5 * &off * off.transpose();
        let own = across.covariance()?;
        let mut rest = DMatrix::identity(spreads.len(), spreads.len());
        rest[(axis, axis)] = 0.0;
        for (a, b) in (0..solved.len()).flat_map(|a| (0..solved.len()).map(move |b| (a, b))) {
            rest[(solved[a], solved[b])] = own[(a, b)] / (spreads[solved[a]] * spreads[solved[b]]);
        }
        covariance += rest;
        let site = Site { position: here.as_slice().to_vec(), height: across.height };
        Some((site, Chart::gaussian(here.as_slice(), covariance, spreads)?))
    };
    Ok(crest.windows(3).filter(|points| points[1].1.height > floor).filter_map(chart).collect())
}
