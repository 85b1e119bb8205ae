//! What observations tell of a distribution's arguments, for Fisher scoring.

use crate::lanes::{Lanes, WIDTH, keep_lanes, vectorised};

/// One argument of a distribution, on a scale on which its information changes little, and such that
/// the arguments of one distribution have no information in common.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Term {
    pub argument: f64,
    /// The derivative of the log-likelihood by the argument.
    pub score: f64,
    /// The expected Fisher information.
    pub information: f64,
    /// Whether the score grows exponentially with the argument's error, as for the log of a scale.
    pub is_logarithm: bool,
}

impl Term {
    #[inline(always)]
    pub(super) fn linear(argument: f64, score: f64, information: f64) -> Self {
        Self { argument, score, information, is_logarithm: false }
    }

    #[inline(always)]
    pub(super) fn logarithm(argument: f64, score: f64, information: f64) -> Self {
        Self { argument, score, information, is_logarithm: true }
    }

    /// Of one category, which has this probability and was `seen` so often in `trials`.
    pub(super) fn category(probability: f64, seen: f64, trials: f64) -> Self {
        Self::logarithm(probability.max(1e-300).ln(), seen - probability * trials, probability * trials)
    }
}

vectorised! {
    /// Changes the information of each term to the curvature with which a Newton step lands near the top. For a
    /// logarithm that is far off, the expected information would overshoot by orders of magnitude.
    pub fn write_curvatures(terms: &[Term], informations: &mut [f64]) {
        for (terms, informations) in terms.chunks(WIDTH).zip(informations.chunks_mut(WIDTH)) {
            if !terms.iter().any(|term| term.is_logarithm) {
                continue;
            }
            let mut pull = Lanes::ZERO;
            for (pull, term) in pull.0.iter_mut().zip(terms) {
                *pull = if term.is_logarithm { term.score.abs() } else { 0.0 };
            }
            keep_lanes();
            let ratio = pull / Lanes::load(informations, 1.0);
            let far_off = pull / (ratio + 1.0).ln();
            for ((information, ratio), far_off) in informations.iter_mut().zip(ratio.0).zip(far_off.0) {
                *information = if (ratio > 1e-3) & (ratio < f64::INFINITY) { far_off } else { *information };
            }
        }
    }
}

/// A named distribution's terms.
pub(super) trait Scored {
    /// Adds those of `values`, which all follow it. It returns false if it has none.
    fn add_terms(&self, values: &[f64], terms: &mut Vec<Term>) -> bool {
        let _ = (values, terms);
        false
    }
}
