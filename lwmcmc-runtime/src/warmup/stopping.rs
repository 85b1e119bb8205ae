//! When the warm-up has learned enough.

use super::assessment::{Assessment, SCATTER_OF_FITS};
use crate::ablation::is_on;
use crate::ensemble::WORTH_WORK;
use crate::frozen::{Concern, MINOR};
use crate::search::MOST_UNSEEN;
use crate::target::Layout;

/// Learning is weighed against a run to this much more than its ESS, since in a short run the tails and
/// R-hat ask for more than the mean jump shows.
pub(super) const ESS_MARGIN: f64 = 3_000.0;
/// The ESS of a default run.
pub(super) const DEFAULT_ESS: f64 = 1_000.0;
/// The steps for an effective draw that even a perfect fit takes, given the reserve and heavy tails.
const BEST_COST: f64 = 1.6;
/// The part of the rest that one more round typically gains.
const TYPICAL_GAIN: f64 = 0.25;
/// Learning has levelled off when the best of this many rounds is hardly better than the best before.
const PATIENCE: usize = 3;
/// Chains are still spreading if a spread grows by this factor, which is well beyond its noise.
const SPREADING: f64 = 2.0;
/// A cost or a missing mass is clearly falling while it falls to this part.
const CLOSING: f64 = 0.7;
/// Missing mass that is not falling may stay up to this, just short of a warning.
const MOST_MISSED: f64 = 0.015;
/// The share of steps that a chain may lose in holes.
const MOST_STICKINESS: f64 = 0.25;
/// An error of the log evidence that is small beside any difference between models that matters.
const WANTED_ERROR: f64 = 0.04;
/// Under a flat prior, a parameter whose spread doubles in each of this many rounds has no end.
const DOUBLINGS: usize = 5;
/// At this many evaluations for an effective draw, a default run's chains would end short of their goal.
pub(super) const HOPELESS_COST: f64 = 10_000.0;
/// As a ratio of costs.
const HARDLY_BETTER: f64 = 0.9;

/// The coordinates among `flat` that have spread without end.
pub(super) fn unbounded(rounds: &[Assessment], flat: &[usize]) -> Vec<usize> {
    let doublings = |&axis: &usize| {
        let recent = rounds.windows(2).rev().take(DOUBLINGS + 2);
        recent.filter(|pair| pair[1].spreads[axis] > SPREADING * pair[0].spreads[axis]).count() >= DOUBLINGS
    };
    flat.iter().copied().filter(doublings).collect()
}

/// Why a warm-up ends.
#[derive(Debug, PartialEq)]
pub(super) enum Stop {
    GoodEnough,
    LevelledOff,
    AsGoodAsEarlier,
    OutOfEvaluations,
    /// Of ladders, as is the next.
    Mixed,
    /// With the slowest coordinate.
    Unmixed(usize),
    /// With the coordinates that have spread without end.
    Improper(Vec<usize>),
}

impl Stop {
    /// As users are told it.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::GoodEnough => "another round would cost more than a better sampler would save",
            Self::LevelledOff => "the last three rounds had gained little",
            Self::AsGoodAsEarlier => "its sampler was as good as that of the fit that it started from",
            Self::OutOfEvaluations => {
                "it had used up its evaluations, or the later half of them had gained little"
            }
            Self::Mixed => "its ladders had crossed the posterior a few times in the last round",
            Self::Unmixed(_) => "far longer rounds had not brought the ladders together",
            Self::Improper(_) => "a parameter with a flat prior kept spreading",
        }
    }

    /// What is left unsettled after the round `last`.
    pub fn concerns(&self, last: &Assessment, layout: &Layout) -> Vec<Concern> {
        let mut concerns = Vec::new();
        if let Self::Improper(coordinates) = self {
            concerns.push(Concern::Improper(
                coordinates.iter().map(|&at| layout.coordinate_name(at).to_owned()).collect(),
            ));
        }
        if let Self::Unmixed(slowest) = self {
            concerns.push(Concern::Unmixed(layout.coordinate_name(*slowest).to_owned()));
        }
        if last.missed > MINOR {
            concerns.push(Concern::Unreached(last.missed));
        }
        if last.unseen > 2.0 * MOST_UNSEEN && !matches!(self, Self::Improper(_)) {
            concerns.push(Concern::Unfinished(last.unseen.min(1.0)));
        }
        concerns
    }
}

/// What more learning would cost, and what it is for.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    /// The evaluations of one more round.
    pub next_round: f64,
    /// The effective draws over which a better sampler repays its learning.
    pub horizon: f64,
    pub needs_evidence: bool,
    /// The evaluations for an effective draw of an earlier fit whose sampler was taken over.
    pub earlier_cost: Option<f64>,
}

/// The rounds so far, as the conditions see them.
struct History<'a> {
    all: &'a [Assessment],
    last: &'a Assessment,
    /// The last few, and those before them.
    recent: &'a [Assessment],
    old: &'a [Assessment],
    outlook: Outlook,
}

/// Whether the sampler of the last of `rounds` should be frozen, and why.
pub(super) fn has_learned_enough(rounds: &[Assessment], outlook: Outlook) -> Option<Stop> {
    let last = rounds.last()?;
    let (old, recent) = rounds.split_at(rounds.len().saturating_sub(PATIENCE));
    let history = History { all: rounds, last, recent, old, outlook };
    if is_as_good_as_earlier(&history) {
        Some(Stop::AsGoodAsEarlier)
    } else if is_incomplete(&history) {
        None
    } else if is_good_enough(&history) {
        Some(Stop::GoodEnough)
    } else {
        has_levelled_off(&history).then_some(Stop::LevelledOff)
    }
}

/// The earlier warm-up has already learned all that paid.
fn is_as_good_as_earlier(&History { last, outlook, .. }: &History) -> bool {
    let is_complete = last.missed <= MOST_MISSED && last.unseen <= MOST_UNSEEN;
    is_complete && last.matches(outlook.earlier_cost)
}

/// A reason to go on, whatever more learning would gain.
fn is_incomplete(history: &History) -> bool {
    (is_on("missed_mass") && misses_mass(history))
        || (is_on("unseen_mass") && history.last.unseen > MOST_UNSEEN)
}

/// A little missing mass is worth work only while work reduces it.
fn misses_mass(history: &History) -> bool {
    let least = |rounds: &[Assessment]| rounds.iter().map(|it| it.missed).fold(f64::INFINITY, f64::min);
    let just_before = &history.old[history.old.len().saturating_sub(PATIENCE)..];
    let is_closing = least(history.recent) < CLOSING * least(just_before);
    history.last.missed > if is_closing { WORTH_WORK } else { MOST_MISSED }
}

fn is_good_enough(&History { last, outlook, .. }: &History) -> bool {
    let gain = TYPICAL_GAIN * (last.cost - BEST_COST);
    last.stickiness < MOST_STICKINESS
        && (!outlook.needs_evidence || last.evidence.error < WANTED_ERROR)
        && gain * outlook.horizon < outlook.next_round
}

/// A round that was unlucky in its fit is not the one to keep.
fn has_levelled_off(history: &History) -> bool {
    let is_comparable = |it: &&Assessment| it.is_comparable_with(history.last);
    let best = |rounds: &[Assessment]| {
        rounds.iter().filter(is_comparable).map(|it| it.cost).fold(f64::INFINITY, f64::min)
    };
    best(history.recent) > HARDLY_BETTER * best(history.old)
        && history.last.cost < SCATTER_OF_FITS * best(history.all)
}

/// Whether the later half of the `rounds`, by their evaluations, has found more mass than the earlier, or has clearly
/// lowered the cost of a draw or the mass that is unaccounted for.
pub(super) fn is_getting_somewhere(rounds: &[Assessment]) -> bool {
    let Some(last) = rounds.last() else { return false };
    let half = 0.5 * rounds.iter().map(|round| round.size).sum::<f64>();
    let mut spent = 0.0;
    let earlier = rounds.iter().take_while(|round| {
        spent += round.size;
        spent <= half
    });
    let (earlier, later) = rounds.split_at(earlier.count());
    let has_fallen = |measure: fn(&Assessment) -> f64| {
        let least = |rounds: &[Assessment]| {
            rounds.iter().filter(|it| it.is_comparable_with(last)).map(measure).fold(f64::INFINITY, f64::min)
        };
        least(later) < CLOSING * least(earlier)
    };
    let unaccounted = |round: &Assessment| (round.unseen + round.missed).max(MOST_UNSEEN);
    // A cost that is out of reach can halve many times and still be so.
    last.cost < HOPELESS_COST && (has_fallen(|round| round.cost) || has_fallen(unaccounted))
}
