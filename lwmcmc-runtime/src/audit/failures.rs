//! Tells failures that cut into the posterior from those that lie far from it.
//!
//! Nothing is known of the density where the model fails, so this looks at the edge of that region:
//! how high the density is there, and where it is heading.

use super::examiner::Examiner;
use crate::error::Result;
use crate::evaluate::Failure;
use crate::fit::{Record, Remark, failure_remark};
use crate::moves::Group;
use crate::workers::Workers;

/// Failures of this share of the chains' own proposals cannot be far away.
const MOST_LATE_SHARE: f64 = 0.03;
/// With this share of the prior unseen, a whole mode may be, whatever the edge looks like.
const MOST_PRIOR_SHARE: f64 = 0.25;
const PRIOR_DRAWS: usize = 64;
/// Where it matters, so many of those that a search would pass over are solved in full, and stand for the rest.
const COSTLY_DRAWS: usize = 8;
/// The evaluations that the search for one edge can take.
const SEARCH: u64 = 32;
/// The density is continued past the edge by at most this multiple of the way there.
const FORESIGHT: f64 = 1.5;

const BORDERS: &str = "border on plausible ones";
const HIDES: &str = "may hide plausible ones";

pub(super) fn check(
    record: &Record,
    prior_draws: &[Vec<f64>],
    examiner: &mut Examiner,
    workers: &Workers,
) -> Result<Vec<Remark>> {
    let late = record.sampling();
    let mut whole_run = record.warmup.clone();
    whole_run.absorb(&late);
    let in_prior = shares_of_the_prior(&whole_run.causes, prior_draws, examiner, workers)?;
    let hides_much = in_prior.iter().sum::<f64>() >= MOST_PRIOR_SHARE;
    // The hot walkers of ladders, and their long moves, go far from the posterior.
    let stays_near = !record.plan.iter().flat_map(|plan| &plan.groups).any(Group::has_anchors);
    let mut remarks = Vec::new();
    for (failure, in_prior) in whole_run.causes.iter().zip(in_prior) {
        let own = late.causes.iter().find(|it| it.has_cause(&failure.field, failure.message.as_deref()));
        let found = match own {
            Some(own) if stays_near && own.count as f64 > MOST_LATE_SHARE * late.evaluations as f64 => {
                Some((&own.point, BORDERS))
            }
            _ => search_edges(own, failure, examiner, workers)?,
        };
        let found =
            found.or((hides_much && in_prior > 0.2 * MOST_PRIOR_SHARE).then_some((&failure.point, HIDES)));
        remarks.extend(found.map(|(point, how)| failure_remark(record, failure, point, how)));
    }
    Ok(remarks)
}

/// What became of a draw of the prior.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
enum Fate {
    /// With the place of its cause.
    Failed(usize),
    PassedOver,
    Other,
}

/// For each of the `causes`, the share of the prior on which it occurs.
fn shares_of_the_prior(
    causes: &[Failure],
    draws: &[Vec<f64>],
    examiner: &mut Examiner,
    workers: &Workers,
) -> Result<Vec<f64>> {
    let mut shares = vec![0.0; causes.len()];
    if causes.is_empty() || !examiner.affords((PRIOR_DRAWS + COSTLY_DRAWS) as u64) {
        return Ok(shares);
    }
    let fate = |draw: usize, own: &mut Examiner| {
        let height = own.evaluate(&own.layout.position(&draws[draw], None))?.total();
        Ok(match own.failure() {
            Some((field, message)) => {
                causes.iter().position(|it| it.has_cause(field, message)).map_or(Fate::Other, Fate::Failed)
            }
            None if own.has_passed_over(height) => Fate::PassedOver,
            None => Fate::Other,
        })
    };
    let mut count = |fates: &[Fate], weight: f64| {
        for fate in fates {
            if let Fate::Failed(cause) = *fate {
                shares[cause] += weight / PRIOR_DRAWS as f64;
            }
        }
    };
    let fates = examiner.survey(draws.len().min(PRIOR_DRAWS), workers, fate)?;
    count(&fates, 1.0);
    let suspects = fates.iter().filter(|&&fate| fate != Fate::Other).count();
    if suspects as f64 >= MOST_PRIOR_SHARE * PRIOR_DRAWS as f64 {
        let costly = Vec::from_iter((0..fates.len()).filter(|&draw| fates[draw] == Fate::PassedOver));
        let some = examiner.map(costly.len().min(COSTLY_DRAWS), workers, |at, own| fate(costly[at], own))?;
        count(&some, costly.len() as f64 / some.len() as f64);
    }
    Ok(shares)
}

/// A line between two points of a population moves all its groups, and says nothing of one group's edge. So a
/// cause counts if it would be frequent were it all in one group.
pub(super) fn check_population(record: &Record) -> Vec<Remark> {
    let late = record.sampling();
    let groups = record.layout.groups.len() as f64;
    let remark = |it: &Failure| {
        let excess = it.count as f64 / (MOST_LATE_SHARE * late.evaluations as f64);
        (excess > 1.0).then(|| {
            failure_remark(record, it, &it.point, if excess > groups { BORDERS } else { "may be plausible" })
        })
    };
    late.causes.iter().filter_map(remark).collect()
}

/// The first example that matters, and how.
fn search_edges<'f>(
    late: Option<&'f Failure>,
    all: &'f Failure,
    examiner: &mut Examiner,
    workers: &Workers,
) -> Result<Option<(&'f Vec<f64>, &'static str)>> {
    let late_examples = late.map_or(&[][..], |late| &late.examples);
    let others = all.examples.iter().filter(|point| !late_examples.contains(point));
    let points = Vec::from_iter(late_examples.iter().chain(others));
    let mut left = &points[..];
    // The first goes alone, since an edge that matters mostly shows at once.
    for most in std::iter::once(1).chain(std::iter::repeat(usize::MAX)) {
        let count =
            (1..=left.len().min(most)).take_while(|&count| examiner.affords(count as u64 * SEARCH)).count();
        if count == 0 {
            break;
        }
        let edges = examiner
            .survey(count, workers, |at, own| judge_edge(&own.layout.position(left[at], None), own))?;
        for (&point, mut edge) in left.iter().zip(edges) {
            // The edge may have been only that of the points that a search passes over.
            if edge.is_some() && examiner.can_pass_over() && examiner.affords(SEARCH) {
                edge = examiner
                    .map(1, workers, |_, own| judge_edge(&own.layout.position(point, None), own))?
                    .remove(0);
            }
            if let Some(edge) = edge {
                return Ok(Some((point, if edge == Edge::Borders { BORDERS } else { HIDES })));
            }
        }
        left = &left[count..];
    }
    Ok(late.filter(|_| !left.is_empty()).map(|late| (&late.point, "may be plausible")))
}

/// How the edge of a failing region stands to the plausible points.
#[derive(PartialEq, serde::Serialize, serde::Deserialize)]
enum Edge {
    Borders,
    Hides,
}

/// Follows the line from the nearest draw to a position at which the model fails.
fn judge_edge(failed: &[f64], examiner: &mut Examiner) -> Result<Option<Edge>> {
    let distance = |draw: &Vec<f64>| {
        let squares =
            draw.iter().zip(failed).zip(&examiner.spreads).map(|((a, b), spread)| ((a - b) / spread).powi(2));
        squares.sum::<f64>().sqrt()
    };
    let nearest = examiner.draws.iter().map(|draw| (distance(draw), draw)).min_by(|a, b| a.0.total_cmp(&b.0));
    let Some((length, start)) = nearest.map(|(length, draw)| (length, draw.clone())) else { return Ok(None) };
    let plausible = examiner.plausible;
    let mut height_at = |part: f64| -> Result<Option<f64>> {
        let position: Vec<f64> = start.iter().zip(failed).map(|(a, b)| a + part * (b - a)).collect();
        let height = examiner.evaluate(&position)?.total();
        Ok((examiner.failure().is_none() && !examiner.has_passed_over(height)).then_some(height))
    };
    // Bisection in the log of the distance, since the point may be a million spreads away.
    let mut inside = (0.01 / length).clamp(1e-30, 0.01);
    let mut outside = 1.0;
    let Some(mut edge) = height_at(inside)? else { return Ok(Some(Edge::Borders)) };
    while outside > 1.01 * inside {
        let middle = f64::sqrt(inside * outside);
        match height_at(middle)? {
            Some(height) => (inside, edge) = (middle, height),
            None => outside = middle,
        }
    }
    if edge >= plausible {
        return Ok(Some(Edge::Borders));
    }
    let step = 0.05 * inside;
    let mut heights = [edge; 5];
    for (steps, height) in (1..).zip(heights[..4].iter_mut().rev()) {
        *height = height_at(inside - f64::from(steps) * step)?.unwrap_or(f64::NAN);
    }
    // A density is often rough just before it fails, and then says nothing of what lies ahead.
    let bends = [0, 1, 2].map(|at| heights[at] - 2.0 * heights[at + 1] + heights[at + 2]);
    let is_smooth = (bends[0] - 2.0 * bends[1] + bends[2]).abs() < 0.1 * (bends[0].abs() + bends[2].abs());
    let reach = (FORESIGHT * inside).min(1.0 - inside) / step;
    Ok((is_smooth && highest_ahead([heights[2], heights[3], edge], reach) >= plausible)
        .then_some(Edge::Hides))
}

/// The highest that the parabola through three even steps gets, up to `reach` steps after the last.
fn highest_ahead([first, second, last]: [f64; 3], reach: f64) -> f64 {
    let bend = first - 2.0 * second + last;
    let slope = last - second + 0.5 * bend;
    let steps = if bend < 0.0 { (-slope / bend).clamp(0.0, reach) } else { reach };
    last + steps * (slope + 0.5 * bend * steps)
}
