//! Fits one chart to weighted points.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::basis::{Basis, Form, Products};
use super::batch::{BLOCKS, Batch, write_features, write_offsets};
use super::buffer::Buffer;
use super::chart::Chart;
use super::cloud::{Cloud, effective_count, total};
use super::dot::dot;
use super::frame::Frame;
use crate::lanes::{Lanes, keep_lanes, vectorised};

/// A coefficient is dropped while its squared t statistic is below this, and shrunk above it.
const NOISE: f64 = 2.0;
/// A feature that the others explain to this share of its variance adds only rounding error.
const COLLINEAR: f64 = 1e-11;

/// `units` are the spreads in which widths are compared. `redundancy` is how many of the points
/// are worth one independent draw. `None` means that the points are too few or too alike.
pub(super) fn fit(
    cloud: &Cloud,
    weights: &[Lanes],
    form: Form,
    basis: &Arc<Basis>,
    units: &[f64],
    redundancy: f64,
) -> Option<Chart> {
    let dimension = cloud.dimension();
    let centre = mean(cloud, weights);
    if form == Form::Diagonal {
        // New points lie further from a fit than those that it was fitted to.
        let widening = (1.0 + 2.0 / effective_count(weights)).sqrt();
        let spread: Vec<f64> =
            spread(cloud, weights, &centre).iter().map(|spread| widening * spread).collect();
        return Some(Chart::unbent_in(form, Arc::clone(basis), &centre, Frame::scaling(&spread)))
            .filter(Chart::is_sound);
    }
    let frame = if form == Form::Sparse {
        let spread = spread(cloud, weights, &centre);
        spread.iter().all(|spread| spread.is_normal()).then(|| Frame::scaling(&spread))?
    } else {
        let moments = covariance(cloud, weights, &centre);
        let entry = |a: usize, b: usize| moments[a.max(b) * dimension + a.min(b)] / (units[a] * units[b]);
        Frame::principal(DMatrix::from_fn(dimension, dimension, entry), units)?
    };
    let mut factor = feature_moments(cloud, weights, form, basis, &centre, &frame.rotation);
    cholesky(&mut factor, basis);

    let count = effective_count(weights);
    let mut numbers = Vec::with_capacity(dimension + frame.rotation.len() + basis.shear_len());
    numbers.extend(centre.into_iter().chain(frame.rotation));
    let mut log_jacobian = frame.log_determinant;
    for axis in 0..dimension {
        let doubt = if form == Form::Sparse { redundancy } else { 1.0 };
        let start = numbers.len();
        let at = basis.axis_at[axis];
        // This row of the factor holds the axis's parts along the orthonormalised features.
        numbers.extend_from_slice(&factor[at * basis.len()..][..=at]);
        shear_row(&mut numbers[start..], &factor, basis, count, doubt, form == Form::Sparse);
        log_jacobian += numbers[start + at].ln();
    }
    Some(Chart {
        form,
        basis: Arc::clone(basis),
        numbers,
        unrotation: frame.unrotation,
        log_jacobian,
        straightened: None,
    })
    .filter(Chart::is_sound)
}

/// Turns an axis's `row` of `factor` into its regression on the features before it, divided by the spread that is left.
fn shear_row(row: &mut [f64], factor: &[f64], basis: &Basis, count: f64, doubt: f64, sparse: bool) {
    let size = basis.len();
    let at = row.len() - 1;
    let freedom = count - at as f64;
    let mut variance = row[at].powi(2) * count / freedom.max(1.0);
    if freedom < 3.0 {
        // With so few points a perfect fit proves nothing.
        variance = row[1..].iter().map(|part| part * part).sum();
        row.fill(0.0);
    }
    let noise = NOISE * doubt * variance / count;
    let mut fitted = 0.0;
    let mut dropped = 0.0;
    for (feature, part) in row[..at].iter_mut().enumerate().skip(1) {
        let shrinks = sparse || basis.degree(feature) > 1;
        let kept = if shrinks { (1.0 - noise / part.powi(2)).max(0.0) } else { 1.0 };
        // What noise alone puts into a dropped part is already in the unbiased variance.
        dropped +=
            ((1.0 - kept) * *part).powi(2) - if shrinks { (1.0 - kept) * variance / count } else { 0.0 };
        fitted += kept;
        *part *= kept;
    }
    // New points lie further from a fit than those that it was fitted to.
    let spread = ((variance + dropped.max(0.0)) * (1.0 + (1.0 + fitted) / count)).sqrt();

    for feature in (0..at).rev() {
        let pivot = factor[feature * (size + 1)];
        row[feature] = if pivot > 0.0 { row[feature] / pivot } else { 0.0 };
        let coefficient = row[feature];
        for (part, entry) in row[..feature].iter_mut().zip(&factor[feature * size..]) {
            *part -= coefficient * entry;
        }
    }
    row[at] = -1.0;
    row.iter_mut().for_each(|coefficient| *coefficient /= -spread);
}

vectorised! {
    fn mean(cloud: &Cloud, weights: &[Lanes]) -> Vec<f64> {
        let mut sums = Buffer::<Lanes>::zeros(cloud.dimension());
        for (block, &weight) in cloud.blocks().zip(weights) {
            for (sum, &x) in sums.iter_mut().zip(block) {
                keep_lanes();
                *sum += x * weight;
            }
        }
        let total = total(weights);
        sums.iter().map(|sum| sum.sum() / total).collect()
    }

    fn spread(cloud: &Cloud, weights: &[Lanes], centre: &[f64]) -> Vec<f64> {
        let mut sums = Buffer::<Lanes>::zeros(centre.len());
        for (block, &weight) in cloud.blocks().zip(weights) {
            for ((sum, &x), &centre) in sums.iter_mut().zip(block).zip(centre) {
                keep_lanes();
                *sum += (x - centre) * (x - centre) * weight;
            }
        }
        let total = total(weights);
        sums.iter().map(|sum| (sum.sum() / total).sqrt()).collect()
    }

    fn covariance(cloud: &Cloud, weights: &[Lanes], centre: &[f64]) -> Vec<f64> {
        second_moments(weights, centre.len(), None, #[inline(always)] |first, offsets| {
            write_offsets(cloud, first, centre, offsets);
        })
    }

    fn feature_moments(
        cloud: &Cloud,
        weights: &[Lanes],
        form: Form,
        basis: &Basis,
        centre: &[f64],
        rotation: &[f64],
    ) -> Vec<f64> {
        let mut offsets = Buffer::zeros(centre.len());
        second_moments(weights, basis.len(), (form > Form::Flat).then(|| basis.products()), #[inline(always)] |first, features| {
            write_offsets(cloud, first, centre, &mut offsets);
            write_features(form, basis, rotation, &offsets, features);
        })
    }

    fn cholesky(matrix: &mut [f64], basis: &Basis) {
        let size = basis.len();
        for feature in 0..size {
            let (done, rest) = matrix.split_at_mut(feature * size);
            let row = &mut rest[..=feature];
            for (earlier, above) in done.chunks_exact(size).enumerate() {
                let part = row[earlier] - dot(&row[..earlier], &above[..earlier]);
                row[earlier] = if above[earlier] > 0.0 { part / above[earlier] } else { 0.0 };
            }
            let left = row[feature] - dot(&row[..feature], &row[..feature]);
            row[feature] = match basis.degree(feature) {
                0 | 1 => left.max(1e-14 * row[feature]).sqrt(),
                _ if left > COLLINEAR * row[feature] => left.sqrt(),
                _ => 0.0,
            };
        }
    }
}

/// The lower triangle, by rows of `size`, of the weighted mean of f fᵀ. `features` writes f for the
/// blocks from a given one on. With `products`, each is summed only once.
#[inline(always)]
fn second_moments(
    weights: &[Lanes],
    size: usize,
    products: Option<&Products>,
    mut features: impl FnMut(usize, &mut [Batch]),
) -> Vec<f64> {
    let count = products.map_or(size * (size + 1) / 2, |it| it.partners.iter().map(Vec::len).sum());
    let mut sums = Buffer::<Lanes>::zeros(count);
    let mut values = Buffer::zeros(size);
    for first in (0..weights.len()).step_by(BLOCKS) {
        features(first, &mut values);
        let weights = Batch::from_fn(|at| weights.get(first + at).copied().unwrap_or_default());
        let mut sums = sums.iter_mut();
        for (row, &value) in values.iter().enumerate() {
            let weighted = weights * value;
            let partners = products.map(|it| &it.partners[row][..]);
            for (at, sum) in (0..partners.map_or(row + 1, <[usize]>::len)).zip(&mut sums) {
                keep_lanes();
                let Batch([a, b, c, d]) = weighted * values[partners.map_or(at, |partners| partners[at])];
                *sum += (a + b) + (c + d);
            }
        }
    }
    let scale = 1.0 / total(weights);
    let mut moments = vec![0.0; size * size];
    let sums = Vec::from_iter(sums.iter().map(|sum| sum.sum_in_registers() * scale));
    for row in 0..size {
        for (pair, moment) in (row * (row + 1) / 2..).zip(&mut moments[row * size..=row * (size + 1)]) {
            *moment = sums[products.map_or(pair, |it| it.numbers[pair])];
        }
    }
    moments
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::atlas::ChartScratch;
    use crate::random::Random;

    #[test]
    fn a_chart_leads_back_to_the_coordinates_that_it_drew_or_is_refused() {
        let mut random = Random::new(1);
        for (form, digits) in Form::ALL.into_iter().flat_map(|form| (0..18).map(move |digits| (form, digits)))
        {
            let basis = Arc::new(Basis::new(form, 3));
            let width = 10f64.powi(-digits);
            let mut cloud = Cloud::new(3);
            for _ in 0..200 {
                let [a, b, c] = [(); 3].map(|()| random.normal());
                cloud.push(&[a, b, a * a + b + 0.01 * c].map(|x| 4.7 + width * x), 1.0);
            }
            let Some(chart) = fit(&cloud, &cloud.weights, form, &basis, &[1.0; 3], 1.0) else {
                assert!(digits > 8, "{form:?} refused a width of {width}");
                continue;
            };
            let mut scratch = ChartScratch::new(&basis);
            let mut position = [0.0; 3];
            for _ in 0..20 {
                let drawn = [(); 3].map(|()| random.normal());
                scratch.standard.copy_from_slice(&drawn);
                chart.restore(&mut scratch, &mut position);
                chart.standardise(&position, &mut scratch);
                let is_close = |(a, b): (&f64, &f64)| (a - b).abs() < 0.05;
                assert!(drawn.iter().zip(&scratch.standard).all(is_close), "{form:?} at a width of {width}");
            }
        }
    }
}
