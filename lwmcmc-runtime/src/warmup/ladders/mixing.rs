//! How well the ladders have mixed in a round, and what follows from that.

use serde::{Deserialize, Serialize};

use super::state::{LADDERS, WALKERS};
use crate::diagnostics::Summariser;
use crate::ensemble::Particle;
use crate::warmup::stopping::Stop;

/// Walkers that have each made this many effective draws in the last two rounds have forgotten where they began.
const ENOUGH_DRAWS: f64 = 2.0;
/// By which one round is longer than the last, unless it has mixed enough before its end.
const GROWTH: f64 = 2.0;
/// Ladders are given up when rounds this many times as long have gained nothing.
const PATIENCE: f64 = 24.0;
/// What counts as a gain in the draws, as a ratio, and in the log mass.
const MORE_DRAWS: f64 = 1.5;
const MORE_MASS: f64 = 2.0;

/// The states of the first walkers over some stretch, with as many of each ladder, in order.
#[derive(Clone, Copy)]
pub(super) struct Stretch<'a> {
    pub states: &'a [Particle],
    pub evaluations: f64,
}

impl<'a> Stretch<'a> {
    /// Those of one ladder, thinned evenly to about one for each `spacing` evaluations.
    fn of_ladder(self, ladder: usize, spacing: f64) -> impl Iterator<Item = &'a Particle> {
        let all = self.states.len() / LADDERS;
        let kept = ((self.evaluations / spacing).round() as usize).clamp(1, all);
        (0..kept).map(move |at| &self.states[ladder * all + at * all / kept])
    }
}

/// The effective sample size of each coordinate, and last of the log-likelihood, over consecutive `stretches`. It is
/// infinite for one that does not vary.
fn effective_sizes(stretches: &[Stretch]) -> Vec<f64> {
    let spacing =
        stretches.iter().map(|it| it.evaluations / (it.states.len() / LADDERS) as f64).fold(0.0, f64::max);
    let of_ladder = |ladder: usize| stretches.iter().flat_map(move |it| it.of_ladder(ladder, spacing));
    let states = Vec::from_iter((0..LADDERS).flat_map(of_ladder));
    let mut summariser = Summariser::new();
    let ess = |measure: usize| {
        let value = |state: &&Particle| state.position.get(measure).copied().unwrap_or(state.log_likelihood);
        let summary = summariser.summarise(&Vec::from_iter(states.iter().map(value)), LADDERS);
        let ess = summary.ess_bulk.min(summary.ess_tail);
        if ess.is_nan() { f64::INFINITY } else { ess.max(1.0) }
    };
    (0..=states[0].position.len()).map(ess).collect()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Mixing {
    /// The round's evaluations.
    pub size: f64,
    /// The effective sample size of the slowest coordinate.
    pub ess: f64,
    /// The same for this round and the one before together.
    pub joint_ess: f64,
    pub slowest: usize,
    /// Of the heaviest maximum so far.
    pub log_mass: f64,
}

/// The slowest coordinate by its [effective sizes](effective_sizes), with its own.
fn slowest(sizes: &[f64]) -> (usize, f64) {
    let of_coordinates = sizes[..sizes.len() - 1].iter().copied().enumerate();
    of_coordinates.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, ess)| ess.is_finite()).unwrap_or((0, 1.0))
}

impl Mixing {
    /// Of the `latest` round, with its [effective sizes](effective_sizes).
    pub fn of(latest: Stretch, earlier: Option<Stretch>, log_mass: f64) -> (Self, Vec<f64>) {
        let sizes = effective_sizes(&[latest]);
        let joint_ess = earlier.map_or(0.0, |earlier| slowest(&effective_sizes(&[earlier, latest])).1);
        let (slowest, ess) = slowest(&sizes);
        (Self { size: latest.evaluations, ess, joint_ess, slowest, log_mass }, sizes)
    }

    /// The effective draws of each walker. Walkers that hardly move have up to 1, since they still swap.
    fn draws(&self) -> f64 {
        self.ess / WALKERS as f64
    }

    /// The evaluations for an effective draw. While the ladders hardly move, it is far too low.
    pub fn cost(&self) -> f64 {
        self.size / self.ess
    }

    /// Those of the rounds that it will take to have mixed enough.
    pub fn evaluations_to_come(&self) -> f64 {
        (1.5 * ENOUGH_DRAWS / self.draws() - 1.5) * self.size
    }

    pub fn is_enough(&self) -> bool {
        self.ess.max(self.joint_ess) >= ENOUGH_DRAWS * WALKERS as f64
    }

    pub fn next_size(&self) -> f64 {
        GROWTH * self.size
    }
}

/// Why the last of `rounds` is to be the last, if it is. A cap has `left` so many evaluations.
pub(super) fn stop(rounds: &[Mixing], left: f64) -> Option<Stop> {
    let last = rounds.last()?;
    if last.is_enough() {
        Some(Stop::Mixed)
    } else if 0.5 * last.next_size() > left {
        Some(Stop::OutOfEvaluations)
    } else {
        (!is_getting_somewhere(rounds)).then_some(Stop::Unmixed(last.slowest))
    }
}

/// Whether the longest of `rounds` have mixed better, or found more mass, than those that were far shorter.
fn is_getting_somewhere(rounds: &[Mixing]) -> bool {
    let Some(last) = rounds.last() else { return true };
    let (short, long) = rounds.split_at(rounds.partition_point(|round| PATIENCE * round.size <= last.size));
    let Some(before) = short.last() else { return true };
    let most = |measure: fn(&Mixing) -> f64| long.iter().map(measure).fold(f64::MIN, f64::max);
    most(Mixing::draws) > MORE_DRAWS * before.draws()
        || most(|round| round.log_mass) > before.log_mass + MORE_MASS
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rounds that double, with these draws and log masses.
    fn rounds(outcomes: &[(f64, f64)]) -> Vec<Mixing> {
        let round = |(at, &(draws, log_mass))| Mixing {
            size: f64::from(1 << at),
            ess: WALKERS as f64 * draws,
            joint_ess: 0.0,
            slowest: 3,
            log_mass,
        };
        outcomes.iter().enumerate().map(round).collect()
    }

    #[test]
    fn ladders_go_on_while_they_mix_better_or_find_more_mass() {
        let mut outcomes = [(0.4, 0.0); 7];
        assert_eq!(stop(&rounds(&outcomes[..4]), f64::INFINITY), None);
        assert_eq!(stop(&rounds(&outcomes[..4]), 4.0), Some(Stop::OutOfEvaluations));
        assert_eq!(stop(&rounds(&outcomes), f64::INFINITY), Some(Stop::Unmixed(3)));
        for gain in [(0.8, 0.0), (0.4, 5.0)] {
            outcomes[5] = gain;
            assert_eq!(stop(&rounds(&outcomes), f64::INFINITY), None);
        }
        outcomes[6] = (2.5, 0.0);
        assert_eq!(stop(&rounds(&outcomes), 0.0), Some(Stop::Mixed));
    }
}
