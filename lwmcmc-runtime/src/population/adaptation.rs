//! The scales and rates of a parent's moves, and the steps of its groups, by the ordinary rules.

use nalgebra::{DMatrix, DVector};

use super::schedule::MOST_STEPS;
use crate::atlas::Atlas;
use crate::ensemble::{fastest_shares, scale_factor};
use crate::moves::Combination;
use crate::sweep::{Carry, MoveTally, ParentMove, ParentStep, Tally, UnevenPull};
use crate::target::Layout;

/// The independent draws that every group should make in a sweep.
const GROUP_DRAWS: f64 = 0.3;
/// A parent that makes this many independent draws in a sweep is done as soon as its groups are.
const AMPLE_SPEED: f64 = 0.45;
/// The parent's evaluations for each one of the groups' steps. More would only return to the same places while the
/// groups stand still.
const MOST_FOR_THE_PARENT: f64 = 2.0;
/// The evaluations of a sweep that are spread evenly over the parent's steps, while they are tuned and afterwards.
const LEARNING_RESERVE: f64 = 0.3;
const FROZEN_RESERVE: f64 = 0.06;
/// The same for centred steps alone, and what they get besides from a slow parent. They need no frame, and so free a
/// coordinate that has no free move from a tail in which the frames fail.
const CENTRED_RESERVE: f64 = 0.1;
const CENTRED_WHEN_SLOW: f64 = 0.7;
/// The most of the evaluations that is shared as if there were no jumps.
const AS_IF_NO_JUMPS: f64 = 0.6;
/// Imagined tries that gained nothing, which keep a lucky few from deciding a rate.
const PRIOR_TRIES: f64 = 3.0;
/// What an untried pull is taken to gain, over all directions.
const FIRST_PULL_GAIN: f64 = 0.7;
/// The least square of a pull's step in any direction, as a part of the longest.
const LEAST_PULL: f64 = 0.02;
/// The part of the correlations that is set aside, so that a short sample still gives directions.
const SHRINKAGE: f64 = 0.02;

/// What the groups' own steps do in a sweep.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub cost: f64,
    /// The share of their state that they draw anew.
    pub renewal: f64,
}

impl Pace {
    /// What is expected of atlases that are yet to be fitted.
    pub const ROUGH: Self = Self { cost: 1.0, renewal: 0.5 };
}

/// Tunes `it` by the `tries` of one sweep. Its steps shrink as its `experience` of tries grows.
pub(super) fn adapt_scale(it: &mut ParentMove, accepted: f64, tries: f64, experience: f64, layout: &Layout) {
    if tries == 0.0 {
        return;
    }
    let scale = it.scale * scale_factor(accepted, tries, experience.sqrt());
    it.scale = match &it.step {
        // Shorter steps are left to the uneven pull.
        ParentStep::Charted(_) => 1.0,
        ParentStep::Uneven(_) => scale.clamp(0.02, 10.0),
        // A shorter step would stay within the interval of one whole number.
        ParentStep::Along(direction) if layout.block_of(direction[0].0).is_discrete() => {
            scale.clamp(1.0, 1e15)
        }
        ParentStep::Along(_) => scale.clamp(1e-100, 1e100),
    };
}

/// The independent draws of one step of a group, in its slowest coordinate. Such a draw jumps two variances on average.
pub(super) fn efficiency(tally: &MoveTally, variances: &[f64]) -> f64 {
    let speed = |(jumped, variance): (&f64, &f64)| {
        if *variance > 0.0 { jumped / (2.0 * variance * (tally.tries + 1.0)) } else { 1.0 }
    };
    tally.jumps.iter().zip(variances).map(speed).fold(1.0, f64::min)
}

pub(super) fn steps_for(efficiency: f64) -> usize {
    (GROUP_DRAWS / efficiency).ceil().clamp(1.0, MOST_STEPS) as usize
}

/// Directions of the parent that are uncorrelated in its posterior, and in the jumps of its free moves too. The
/// slowest of them is often far slower than any coordinate.
struct Directions {
    /// A column for each, one standard deviation long.
    vectors: DMatrix<f64>,
    inverse: DMatrix<f64>,
}

impl Directions {
    fn of(covariance: &DMatrix<f64>, spreads: &[f64], free: &MoveTally) -> Option<Self> {
        let size = spreads.len();
        let mut covariance = covariance * (1.0 - SHRINKAGE);
        covariance.set_diagonal(&DVector::from_iterator(size, spreads.iter().map(|it| it * it)));
        let factor = covariance.cholesky()?.unpack();
        let whitening = factor.solve_lower_triangular(&DMatrix::identity(size, size))?;
        let jumps = &whitening * DMatrix::from_row_slice(size, size, &free.products) * whitening.transpose();
        let turn = jumps.try_symmetric_eigen(1e-12, 100 * size * size)?.eigenvectors;
        Some(Self { vectors: factor * &turn, inverse: turn.transpose() * whitening })
    }

    /// For each direction, the independent draws of one try. `along` is the line of a move that has one.
    fn speeds(&self, tally: &MoveTally, along: Option<&[(usize, f64)]>) -> Vec<f64> {
        let size = self.inverse.nrows();
        let jumps = match along {
            Some(line) => {
                let parts = line.iter().map(|&(at, part)| self.inverse.column(at) * part);
                parts.fold(DVector::zeros(size), |sum, part| sum + part).map(|it| it * it)
                    * tally.jumps[line[0].0]
            }
            None => {
                let products = DMatrix::from_row_slice(size, size, &tally.products);
                (&self.inverse * products).component_mul(&self.inverse).column_sum()
            }
        };
        jumps.iter().map(|jumped| jumped.max(0.0) / (2.0 * (tally.tries + PRIOR_TRIES))).collect()
    }
}

/// Sets the rates of the moves that cost an evaluation, and gives the new atlas to those that use one. The parent's
/// sample has that atlas, a covariance and spreads.
///
/// The groups' steps with the free moves compete as one kernel. The pull competes as one kernel for each direction,
/// since what it gains in all can be shared among them at will.
pub(super) fn adapt_moves(
    moves: &mut Vec<ParentMove>,
    tally: &Tally,
    (atlas, covariance, spreads): (&Atlas, &DMatrix<f64>, &[f64]),
    pace: Pace,
    is_last: bool,
) {
    let size = spreads.len();
    let Some(directions) = Directions::of(covariance, spreads, &tally.free) else { return };
    if moves.iter().all(|it| it.carry == Carry::Free) {
        return;
    }
    let cost = pace.cost.max(1.0);
    let free = directions.speeds(&tally.free, None);
    let mut speeds = vec![Vec::from_iter(free.iter().map(|speed| speed / cost))];
    let mut paid = Vec::new();
    let mut pull_gain = FIRST_PULL_GAIN;
    for (at, (it, tally)) in
        moves.iter().zip(&tally.moves).enumerate().filter(|(_, (it, _))| it.carry != Carry::Free)
    {
        speeds.push(match &it.step {
            ParentStep::Along(line) => directions.speeds(tally, Some(line)),
            ParentStep::Charted(_) => directions.speeds(tally, None),
            ParentStep::Uneven(_) => {
                pull_gain = directions.speeds(tally, None).iter().sum::<f64>()
                    + FIRST_PULL_GAIN / (tally.tries + 1.0);
                continue;
            }
        });
        paid.push(at);
    }
    speeds.extend(
        (0..size).map(|own| Vec::from_iter((0..size).map(|at| if at == own { pull_gain } else { 0.0 }))),
    );

    let jump = paid.iter().position(|&at| matches!(moves[at].step, ParentStep::Charted(_)));
    let refused =
        jump.map_or(0.0, |at| 1.0 - tally.moves[paid[at]].accepted / tally.moves[paid[at]].tries.max(1.0));
    // A jump's mean gain hides the tails in which it is always refused, and which only steps can leave.
    let local = AS_IF_NO_JUMPS * refused;
    let [of_all, of_local] = [None, jump.map(|at| at + 1)].map(|left_out| fastest_shares(&speeds, left_out));
    let shares =
        Vec::from_iter(of_all.iter().zip(of_local).map(|(all, own)| (1.0 - local) * all + local * own));
    let of_groups = shares[0].max((1.0 - shares[0]) / MOST_FOR_THE_PARENT);
    let mut rates = Vec::from_iter(shares[1..].iter().map(|share| cost * share / of_groups));
    let gained =
        |axis: usize| rates.iter().zip(&speeds[1..]).map(|(rate, own)| rate * own[axis]).sum::<f64>();
    let needed = (0..size)
        .map(|axis| (AMPLE_SPEED / pace.renewal - free[axis]) / gained(axis))
        .fold(0.0, f64::max)
        .min(1.0);
    let slowest =
        (0..size).map(|axis| pace.renewal * (free[axis] + gained(axis))).fold(AMPLE_SPEED, f64::min);
    let for_centred = CENTRED_RESERVE + CENTRED_WHEN_SLOW * (1.0 - slowest / AMPLE_SPEED);
    rates.iter_mut().for_each(|rate| *rate *= needed);

    let reserve = if is_last { FROZEN_RESERVE } else { LEARNING_RESERVE };
    let (of_paid, of_pull) = rates.split_at(paid.len());
    let centred = moves.iter().filter(|it| it.carry == Carry::Centred).count();
    for (&at, rate) in paid.iter().zip(of_paid) {
        let own = if moves[at].carry == Carry::Centred { for_centred / centred as f64 } else { 0.0 };
        moves[at].rate = rate + own + reserve / paid.len() as f64;
    }
    let jump =
        ParentStep::Charted(Box::new(Combination { coordinates: (0..size).collect(), atlas: atlas.clone() }));
    let jump = place(moves, jump);
    jump.rate = jump.rate.max(0.5 * reserve);

    let most = of_pull.iter().copied().fold(1e-12, f64::max);
    let squares = DVector::from_iterator(size, of_pull.iter().map(|rate| (rate / most).max(LEAST_PULL)));
    let steps = directions.vectors * DMatrix::from_diagonal(&(&squares / squares.sum()).map(f64::sqrt));
    if let Some(pull) = UnevenPull::new(atlas.clone(), &steps) {
        // A step cannot be longer than a fresh draw, and only some are accepted.
        let for_the_slowest = 2.0 * most * pull_gain;
        let rate = of_pull.iter().sum::<f64>().max(for_the_slowest).min(MOST_FOR_THE_PARENT * cost);
        place(moves, ParentStep::Uneven(Box::new(pull))).rate = rate.max(0.5 * reserve);
    }
}

/// Gives `step` to the move of its kind, which is added if there is none.
fn place(moves: &mut Vec<ParentMove>, step: ParentStep) -> &mut ParentMove {
    let kind = std::mem::discriminant(&step);
    let at = moves.iter().position(|it| std::mem::discriminant(&it.step) == kind).unwrap_or(moves.len());
    match moves.get_mut(at) {
        Some(it) => it.step = step,
        None => moves.push(ParentMove { step, carry: Carry::Joint, scale: 1.0, rate: 0.0 }),
    }
    &mut moves[at]
}
