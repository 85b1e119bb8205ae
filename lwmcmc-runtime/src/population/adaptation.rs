//! The scales and rates of a parent's moves, and the steps of its groups, from how they have fared.

use super::schedule::{GROUP_PACE, MOST_RATES, RESERVES, WANTED_ACCEPTANCE};
use crate::sweep::{Carry, MoveTally, ParentMove, ParentStep, Tally};
use crate::target::Layout;

/// One Robbins–Monro step, after try number `tries` had this chance of acceptance.
pub(super) fn adapt_scale(it: &mut ParentMove, probability: f64, tries: f64, layout: &Layout) {
    let scale = it.scale * ((probability - WANTED_ACCEPTANCE) * (3.0 / tries.sqrt()).min(1.5)).exp();
    it.scale = match &it.step {
        ParentStep::Charted(_) => scale.clamp(0.02, 1.0),
        // A shorter step would stay within the interval of one whole number.
        ParentStep::Along(direction) if layout.block_of(direction[0].0).is_discrete() => {
            scale.clamp(1.0, 1e15)
        }
        ParentStep::Along(_) => scale.clamp(1e-100, 1e100),
    };
}

/// For each coordinate with these `variances`, the independent draws of one try. Such a draw jumps two
/// variances on average.
fn speeds(tally: &MoveTally, variances: &[f64]) -> impl Iterator<Item = f64> {
    let speed = |(jumped, variance): (&f64, &f64)| {
        if *variance > 0.0 { jumped / (2.0 * variance * (tally.tries + 1.0)) } else { 1.0 }
    };
    tally.jumps.iter().zip(variances).map(speed)
}

/// The independent draws of one step of a group, in its slowest coordinate.
pub(super) fn efficiency(tally: &MoveTally, variances: &[f64]) -> f64 {
    speeds(tally, variances).fold(1.0, f64::min)
}

pub(super) fn steps_for(efficiency: f64) -> usize {
    (GROUP_PACE.0 / efficiency).ceil().clamp(1.0, GROUP_PACE.1) as usize
}

/// Sets the rates of the moves that cost an evaluation, so that a sweep's cost times the parent's
/// autocorrelation times is least. The groups' steps cost `cost`, and renew this `share` of their state.
pub(super) fn adapt_rates(
    moves: &mut [ParentMove],
    tally: &Tally,
    variances: &[f64],
    (cost, share): (f64, f64),
    is_last: bool,
) {
    // Free moves only follow the groups, and so get on no faster than those do.
    let free: Vec<f64> = speeds(&tally.free, variances).map(|speed| share * speed).collect();
    let paid = moves.iter_mut().zip(&tally.moves).filter(|(it, _)| it.carry != Carry::Free);
    let (mut paid, speeds): (Vec<&mut ParentMove>, Vec<Vec<f64>>) =
        paid.map(|(it, tally)| (it, speeds(tally, variances).collect())).unzip();
    let least = if is_last { RESERVES.1 / paid.len() as f64 } else { RESERVES.0 };
    paid.iter_mut().for_each(|it| it.rate = 0.5);
    for _ in 0..200 {
        let speed = |axis: usize| {
            1e-6 + free[axis] + paid.iter().zip(&speeds).map(|(it, own)| it.rate * own[axis]).sum::<f64>()
        };
        let times: Vec<(f64, f64)> =
            (0..free.len()).map(speed).map(|speed| (1.0 + 2.0 / speed, 2.0 / (speed * speed))).collect();
        let squares = times.iter().map(|(time, _)| time * time).sum::<f64>();
        let whole = cost + paid.iter().map(|it| it.rate).sum::<f64>();
        for (it, own) in paid.iter_mut().zip(&speeds) {
            let gain = times.iter().zip(own).map(|((time, slope), speed)| time * slope * speed).sum::<f64>()
                / squares;
            let most = if matches!(it.step, ParentStep::Charted(_)) { MOST_RATES.1 } else { MOST_RATES.0 };
            it.rate = (it.rate * (gain * whole).sqrt()).clamp(least, most);
        }
    }
}
