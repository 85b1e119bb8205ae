//! The likelihood's terms at one point, with the derivatives of their arguments along each axis.
//!
//! There can be millions of terms, so nothing here allocates for each point, and each pass takes them in blocks
//! that stay in the cache.

use nalgebra::{DMatrix, DVector};

use crate::dist::terms::{Term, write_curvatures};
use crate::lanes::dot;

const BLOCK: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum Curvature {
    /// The Fisher information.
    Expected,
    /// That with which a Newton step lands near the top.
    ForSteps,
}

pub(super) struct Linearisation {
    axes: usize,
    terms: Vec<Term>,
    /// The terms at the point that was last tried.
    pub trial: Vec<Term>,
    /// For each axis, the derivative of each term's argument. It is empty until they are taken.
    slopes: Vec<f64>,
}

impl Linearisation {
    pub fn new(axes: usize) -> Self {
        Self { axes, terms: Vec::new(), trial: Vec::new(), slopes: Vec::new() }
    }

    pub fn has_slopes(&self) -> bool {
        self.slopes.len() == self.axes * self.terms.len()
    }

    /// Whether the trial has fewer terms, as many or more. Observations share a term while they share its argument.
    pub fn trial_length(&self) -> std::cmp::Ordering {
        self.trial.len().cmp(&self.terms.len())
    }

    /// Takes the slopes along `axis` from a trial that lay `step` away, or zeros if there is none. Returns
    /// the information along it.
    pub fn set_slopes(&mut self, axis: usize, step: Option<f64>) -> f64 {
        let rows = self.terms.len();
        self.slopes.resize(self.axes * rows, 0.0);
        let column = &mut self.slopes[axis * rows..][..rows];
        let mut information = 0.0;
        let Some(per_step) = step.map(f64::recip) else {
            column.fill(0.0);
            return 0.0;
        };
        for ((slope, there), here) in column.iter_mut().zip(&self.trial).zip(&self.terms) {
            *slope = finite_or_zero((there.argument - here.argument) * per_step);
            information += finite_or_zero(*slope * *slope * here.information);
        }
        information
    }

    /// Moves to the trial, and forgets the slopes.
    pub fn move_to_trial(&mut self) {
        std::mem::swap(&mut self.terms, &mut self.trial);
        self.slopes.clear();
    }

    /// Moves to a trial of as many terms, and corrects the slopes along `step` by what happened (Broyden's update).
    pub fn follow(&mut self, step: &DVector<f64>) {
        let rows = self.terms.len();
        let per_length = step.norm_squared().recip();
        let mut surprises = [0.0; BLOCK];
        for (block, (here, there)) in self.terms.chunks(BLOCK).zip(self.trial.chunks(BLOCK)).enumerate() {
            let surprises = &mut surprises[..here.len()];
            for ((surprise, here), there) in surprises.iter_mut().zip(here).zip(there) {
                *surprise = there.argument - here.argument;
            }
            for (column, step) in self.slopes.chunks_exact(rows).zip(step) {
                surprises
                    .iter_mut()
                    .zip(&column[block * BLOCK..])
                    .for_each(|(it, slope)| *it -= slope * step);
            }
            surprises.iter_mut().for_each(|it| *it = finite_or_zero(*it) * per_length);
            for (column, step) in self.slopes.chunks_exact_mut(rows).zip(step) {
                column[block * BLOCK..]
                    .iter_mut()
                    .zip(&*surprises)
                    .for_each(|(slope, it)| *slope += it * step);
            }
        }
        std::mem::swap(&mut self.terms, &mut self.trial);
    }

    /// The slope and the curvature of the log-likelihood along the axes.
    pub fn parabola(&self, curvature: Curvature) -> (DVector<f64>, DMatrix<f64>) {
        let mut score = DVector::zeros(self.axes);
        let mut information = DMatrix::zeros(self.axes, self.axes);
        let [mut scores, mut curvatures, mut weighted] = [[0.0; BLOCK]; 3];
        for (block, terms) in self.terms.chunks(BLOCK).enumerate() {
            let column = |axis: usize| &self.slopes[axis * self.terms.len() + block * BLOCK..][..terms.len()];
            let [scores, curvatures, weighted] =
                [&mut scores, &mut curvatures, &mut weighted].map(|room| &mut room[..terms.len()]);
            for ((score, own), term) in scores.iter_mut().zip(&mut *curvatures).zip(terms) {
                (*score, *own) = (finite_or_zero(term.score), term.information);
            }
            if matches!(curvature, Curvature::ForSteps) {
                write_curvatures(terms, curvatures);
            }
            curvatures.iter_mut().for_each(|own| *own = finite_or_zero(*own).max(0.0));
            for a in 0..self.axes {
                score[a] += dot(column(a), scores);
                for ((weighted, slope), own) in weighted.iter_mut().zip(column(a)).zip(&*curvatures) {
                    *weighted = slope * own;
                }
                (0..=a).for_each(|b| information[(a, b)] += dot(weighted, column(b)));
            }
        }
        information.fill_upper_triangle_with_lower_triangle();
        (score, information)
    }
}

fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dist::{Distribution, Normal};
    use crate::random::Random;

    #[test]
    fn a_linear_model_of_several_blocks_gets_its_normal_equations() {
        let mut random = Random::new(1);
        let design = DMatrix::from_fn(BLOCK + 37, 3, |_, _| random.normal());
        let try_at = |linearisation: &mut Linearisation, design: &DMatrix<f64>, point: &DVector<f64>| {
            linearisation.trial.clear();
            for &mean in &(design * point) {
                Normal(mean, 1.0).add_fisher_terms(&[2.0], &mut linearisation.trial);
            }
        };
        let mut linearisation = Linearisation::new(3);
        try_at(&mut linearisation, &design, &DVector::zeros(3));
        linearisation.move_to_trial();
        for axis in 0..3 {
            try_at(&mut linearisation, &design, &DVector::from_fn(3, |at, _| 0.5 * f64::from(at == axis)));
            linearisation.set_slopes(axis, Some(0.5));
        }
        // The model changes along the step, and the update must learn that.
        let mut changed = design.clone();
        let step = DVector::from_row_slice(&[0.0, 3.0, 0.0]);
        changed.column_mut(1).add_scalar_mut(1.0);
        try_at(&mut linearisation, &changed, &step);
        linearisation.follow(&step);
        let (score, information) = linearisation.parabola(Curvature::Expected);
        assert!((score + changed.tr_mul(&(&changed * step).add_scalar(-2.0))).norm() < 1e-9);
        assert!((information - changed.tr_mul(&changed)).norm() < 1e-9);
    }
}
