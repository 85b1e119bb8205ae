//! Finds the parameters that the data fixes only in combination.

use super::modes::{Modes, join};
use crate::atlas::Atlas;
use crate::moves::Widths;
use crate::target::Layout;

/// A parameter is tied when knowing the others would shrink its spread to less than this share.
const TIED: f64 = 0.35;
/// Two tied parameters belong together when their partial correlation is above this.
const TOGETHER: f64 = 0.35;

/// Sets of coordinates that vary much within a mode, but little once the rest of the set is known.
/// `states` are positions with their weights.
pub(crate) fn combinations(
    atlas: &Atlas,
    states: &[(&[f64], f64)],
    modes: &Modes,
    layout: &Layout,
) -> Vec<Vec<usize>> {
    let widths = Widths::of(atlas);
    let spread = |axis: usize| {
        let mut moments = vec![(0.0, 0.0, 0.0); modes.shares.len()];
        for ((position, weight), &mode) in states.iter().zip(&modes.of_state) {
            let x = position[axis] - states[0].0[axis];
            let (total, sum, squares) = &mut moments[mode];
            (*total, *sum, *squares) = (*total + weight, *sum + weight * x, *squares + weight * x * x);
        }
        let scatter =
            moments.iter().filter(|it| it.0 > 0.0).map(|(total, sum, squares)| squares - sum * sum / total);
        (scatter.sum::<f64>() / moments.iter().map(|it| it.0).sum::<f64>()).sqrt()
    };
    let mut tied = layout.coordinates_where(|block| !block.is_discrete());
    tied.retain(|&axis| widths.along(&[(axis, 1.0)]) < TIED * spread(axis));

    let partial_correlation = |a: usize, b: usize| -> f64 {
        let in_chart = |(share, jacobian): &(f64, nalgebra::DMatrix<f64>)| {
            let a = jacobian.column(a);
            let b = jacobian.column(b);
            share * (a.dot(&b) / (a.norm() * b.norm())).abs()
        };
        widths.charts().iter().map(in_chart).sum()
    };
    let mut leaders: Vec<usize> = (0..tied.len()).collect();
    for a in 0..tied.len() {
        for b in (0..a).filter(|&b| partial_correlation(tied[a], tied[b]) > TOGETHER) {
            join(&mut leaders, a, b);
        }
    }
    let set = |leader: usize| -> Vec<usize> {
        let members = tied.iter().zip(&leaders).filter(|(_, own)| **own == leader);
        members.map(|(&axis, _)| axis).collect()
    };
    (0..tied.len()).map(set).filter(|set| set.len() > 1).collect()
}
