//! How well the ladders have mixed in a round, and what follows from that.

use serde::{Deserialize, Serialize};

use super::state::LADDERS;
use crate::diagnostics::Summariser;
use crate::ensemble::Particle;
use crate::warmup::stopping::Stop;

/// A round in which each walker has made this many effective draws has forgotten where they began.
const ENOUGH_DRAWS: f64 = 2.0;
/// The least and the most by which one round is longer than the last.
const LEAST_GROWTH: f64 = 1.3;
const MOST_GROWTH: f64 = 2.0;
/// Ladders are given up when rounds this many times as long have gained nothing.
const PATIENCE: f64 = 24.0;
/// What counts as a gain in the draws, as a ratio, and in the log mass.
const MORE_DRAWS: f64 = 1.5;
const MORE_MASS: f64 = 2.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Mixing {
    /// The round's evaluations.
    pub size: f64,
    /// The effective sample size of the slowest coordinate.
    pub ess: f64,
    /// The same for each walker. Walkers that hardly move have up to 1, since they still swap.
    pub draws: f64,
    pub slowest: usize,
    /// Of the heaviest maximum so far.
    pub log_mass: f64,
}

impl Mixing {
    /// `states` has as many of each ladder, in order.
    pub fn of(states: &[Particle], walkers: usize, size: f64, log_mass: f64) -> Self {
        let mut summariser = Summariser::new();
        let mut ess = |coordinate: usize| {
            let draws = Vec::from_iter(states.iter().map(|state| state.position[coordinate]));
            let summary = summariser.summarise(&draws, LADDERS);
            summary.ess_bulk.min(summary.ess_tail)
        };
        let all = (0..states[0].position.len()).map(|coordinate| (coordinate, ess(coordinate)));
        let (slowest, ess) =
            all.filter(|(_, ess)| ess.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        Self { size, ess: ess.max(1.0), draws: ess.max(1.0) / walkers as f64, slowest, log_mass }
    }

    /// The evaluations for an effective draw. While the ladders hardly move, it is far too low.
    pub fn cost(&self) -> f64 {
        self.size / self.ess
    }

    /// Those of the rounds that it will take to have mixed enough.
    pub fn evaluations_to_come(&self) -> f64 {
        (2.0 * ENOUGH_DRAWS / self.draws - 2.0) * self.size
    }

    pub fn next_size(&self) -> f64 {
        self.size * (1.1 * ENOUGH_DRAWS / self.draws).powi(2).clamp(LEAST_GROWTH, MOST_GROWTH)
    }
}

/// Why the last of `rounds` is to be the last, if it is. A cap has `left` so many evaluations.
pub(super) fn stop(rounds: &[Mixing], left: f64) -> Option<Stop> {
    let last = rounds.last()?;
    if last.draws >= ENOUGH_DRAWS {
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
    most(|round| round.draws) > MORE_DRAWS * before.draws
        || most(|round| round.log_mass) > before.log_mass + MORE_MASS
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rounds that double, with these draws and log masses.
    fn rounds(outcomes: &[(f64, f64)]) -> Vec<Mixing> {
        let round = |(at, &(draws, log_mass))| Mixing {
            size: f64::from(1 << at),
            ess: 200.0 * draws,
            draws,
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
