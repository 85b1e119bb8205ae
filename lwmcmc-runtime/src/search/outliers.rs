//! Picks out the draws that are far higher than their neighbours would have them.
//!
//! A draw in a small basin need not be high, since the slope of a known mode can vary by hundreds between
//! neighbouring draws. So the draws are split into cells, a quadratic is fitted to the log-likelihood in
//! each, and a draw is judged by its residual.

use nalgebra::{DMatrix, DVector};

use crate::diagnostics::median;
use crate::ensemble::Particle;
use crate::order::Order;

/// Beyond this, a quadratic has too many coefficients for a cell to be local.
pub(crate) const MOST_SCREENED_DIMENSIONS: usize = 10;
/// A cell has at least this many draws for each coefficient, and at least the second number in all.
const DRAWS_FOR_A_COEFFICIENT: usize = 6;
const FEWEST_DRAWS: usize = 96;
/// In typical residuals: what is left out of a second fit, and what then counts as an outlier.
const SUSPECT: f64 = 4.0;
const OUTLYING: f64 = 8.0;
/// A rise of under `OUTLYING` times this much in the log-likelihood is no sign of a mode.
const LEAST_SCATTER: f64 = 0.1;

/// The places of the outliers among `draws`, the clearest first.
pub(super) fn outliers(draws: &[Particle]) -> Vec<usize> {
    let Some(dimension) =
        draws.first().map(|draw| draw.position.len()).filter(|&it| it <= MOST_SCREENED_DIMENSIONS)
    else {
        return Vec::new();
    };
    let fewest = FEWEST_DRAWS.max(DRAWS_FOR_A_COEFFICIENT * coefficients(dimension));
    let highest = draws.iter().map(|draw| draw.log_likelihood).fold(f64::MIN, f64::max);
    let mut places = Vec::from_iter(0..draws.len());
    let mut scored = Vec::new();
    for cell in cells(&mut places, draws, fewest, 0) {
        let own = Vec::from_iter(cell.iter().map(|&at| &draws[at]));
        let scores = scores(&own, highest).unwrap_or_default();
        scored.extend(scores.into_iter().zip(cell).filter(|(score, _)| *score > OUTLYING));
    }
    scored.sort_descending(|it| it.0);
    scored.into_iter().map(|(_, &at)| at).collect()
}

fn coefficients(dimension: usize) -> usize {
    (dimension + 1) * (dimension + 2) / 2
}

/// Halves `places` at the median of one coordinate after another, while each half keeps `fewest`.
fn cells<'p>(places: &'p mut [usize], draws: &[Particle], fewest: usize, axis: usize) -> Vec<&'p [usize]> {
    let half = places.len() / 2;
    if half < fewest {
        return if places.len() < fewest { Vec::new() } else { vec![places] };
    }
    places.select_nth_unstable_by(half, |&a, &b| draws[a].position[axis].total_cmp(&draws[b].position[axis]));
    let next = (axis + 1) % draws[0].position.len();
    let (lower, upper) = places.split_at_mut(half);
    [cells(lower, draws, fewest, next), cells(upper, draws, fewest, next)].concat()
}

/// Each draw's residual, in typical ones. The likelihood may fall as a Gaussian does, or by orders of
/// magnitude, so both its log and the log of the fall from `highest` are fitted, and the better fit is taken.
fn scores(cell: &[&Particle], highest: f64) -> Option<Vec<f64>> {
    let design = design(cell);
    let gram = &design * design.transpose();
    let heights = DVector::from_iterator(cell.len(), cell.iter().map(|draw| draw.log_likelihood - highest));
    let plain = Regression::robust(&design, &gram, &heights)?;
    let logarithmic = Regression::robust(&design, &gram, &heights.map(|height| -(-height).ln_1p()))?;
    // A step of 1 in the second is a step of this much in the first.
    let stretch = 1.0 - median(heights.as_slice().to_vec());
    let (residuals, scatter) = if plain.scatter <= stretch * logarithmic.scatter {
        (plain.residuals, plain.scatter.max(LEAST_SCATTER).max(1e-6 * stretch))
    } else {
        (logarithmic.residuals, logarithmic.scatter.max(LEAST_SCATTER / stretch))
    };
    Some(residuals.iter().map(|residual| residual / scatter).collect())
}

/// A column for each draw, with the monomials of its standardised coordinates up to degree 2.
fn design(cell: &[&Particle]) -> DMatrix<f64> {
    let dimension = cell[0].position.len();
    let mut standard = DMatrix::from_fn(cell.len(), dimension, |at, axis| cell[at].position[axis]);
    for mut column in standard.column_iter_mut() {
        column.add_scalar_mut(-column.mean());
        column.unscale_mut(column.amax().max(f64::MIN_POSITIVE));
    }
    let mut monomials = Vec::with_capacity(cell.len() * coefficients(dimension));
    let mut factors = vec![1.0; dimension + 1];
    for row in standard.row_iter() {
        factors[1..].iter_mut().zip(&row).for_each(|(factor, x)| *factor = *x);
        for (last, factor) in factors.iter().enumerate() {
            monomials.extend(factors[..=last].iter().map(|other| factor * other));
        }
    }
    DMatrix::from_vec(coefficients(dimension), cell.len(), monomials)
}

struct Regression {
    residuals: DVector<f64>,
    /// The standard deviation of the residuals, were they normal, from their median size.
    scatter: f64,
}

impl Regression {
    /// Least squares, made again without the suspects, which would bend it toward themselves.
    fn robust(design: &DMatrix<f64>, gram: &DMatrix<f64>, heights: &DVector<f64>) -> Option<Self> {
        let mut gram = gram.clone();
        let mut moments = design * heights;
        let first = Self::solve(design, &gram, &moments, heights)?;
        let suspects = Vec::from_iter(
            (0..heights.len()).filter(|&at| first.residuals[at].abs() > SUSPECT * first.scatter),
        );
        if suspects.is_empty() {
            return Some(first);
        }
        for at in suspects {
            gram.ger(-1.0, &design.column(at), &design.column(at), 1.0);
            moments.axpy(-heights[at], &design.column(at), 1.0);
        }
        Self::solve(design, &gram, &moments, heights).or(Some(first))
    }

    fn solve(
        design: &DMatrix<f64>,
        gram: &DMatrix<f64>,
        moments: &DVector<f64>,
        heights: &DVector<f64>,
    ) -> Option<Self> {
        let mut regularised = gram.clone();
        regularised.set_diagonal(&gram.diagonal().add_scalar(1e-10));
        let residuals = heights - design.tr_mul(&regularised.cholesky()?.solve(moments));
        let scatter = 1.48 * median(residuals.iter().map(|residual| residual.abs()).collect());
        scatter.is_finite().then_some(Self { residuals, scatter })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn one_raised_draw_is_the_clearest_outlier_in_any_dimension() {
        let gaussian: fn(f64) -> f64 = |squares| -0.5 * squares;
        let heavy: fn(f64) -> f64 = |squares| -40.0 * squares.ln_1p();
        for (dimension, fall) in [1, 2, 5, 10].into_iter().flat_map(|it| [(it, gaussian), (it, heavy)]) {
            let mut random = Random::new(dimension as u64);
            let mut draw = |_| {
                let position = Vec::from_iter((0..dimension).map(|_| 20.0 * random.uniform() - 10.0));
                let height = fall(position.iter().map(|x| (x + 12.0).powi(2)).sum());
                Particle::new(position, (0.0, height))
            };
            let mut draws = Vec::from_iter((0..6_000).map(&mut draw));
            draws[77].log_likelihood += 20.0;
            assert_eq!(outliers(&draws).first(), Some(&77), "{dimension}");
        }
    }
}
