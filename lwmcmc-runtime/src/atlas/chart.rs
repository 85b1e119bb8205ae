//! One chart: a map from positions to coordinates in which a patch of points looks standard.

use std::ops::Mul;
use std::sync::Arc;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::basis::{Basis, Form};
use super::dot::dot;
use super::frame::Frame;
use super::straightening::Straightening;
use crate::error::{Error, ErrorKind, Result};
use crate::lanes::{Lanes, vectorised};

/// Radii are held below this, so that a polynomial that overflows far away still gives a density.
pub(super) const FARTHEST: f64 = 1e200;

/// The map z = S·φ(u), with u = R(x − centre) in principal axes and φ the features of a basis.
///
/// Each zₖ is uₖ less a polynomial in the wider axes, scaled. The map is triangular in u, so it is
/// inverted axis by axis, and its Jacobian is the same everywhere.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Chart {
    pub(super) form: Form,
    pub(super) basis: Arc<Basis>,
    /// The centre, the rows of R, and the rows of S, each up to its own axis.
    pub(super) numbers: Vec<f64>,
    /// The rows of R⁻¹.
    pub(super) unrotation: Vec<f64>,
    /// ln |dz/dx|.
    pub(super) log_jacobian: f64,
    /// If it is there, x stands for the position after a straightening.
    pub(super) straightened: Option<Straightened>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Straightened {
    pub straightening: Arc<Straightening>,
    /// Of the positions that the chart leads to.
    pub centre: Vec<f64>,
    pub spreads: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    form: Form,
    numbers: Vec<f64>,
    unrotation: Vec<f64>,
    log_jacobian: f64,
    #[serde(default)]
    straightening: Straightening,
}

impl From<Chart> for Stored {
    fn from(Chart { form, numbers, unrotation, log_jacobian, straightened, .. }: Chart) -> Self {
        let straightening = straightened.map(|it| Arc::unwrap_or_clone(it.straightening)).unwrap_or_default();
        Self { form, numbers, unrotation, log_jacobian, straightening }
    }
}

impl From<Stored> for Chart {
    fn from(Stored { form, numbers, unrotation, log_jacobian, straightening }: Stored) -> Self {
        let basis = Arc::new(Basis::new(form, unrotation.len().isqrt().max(1)));
        Self { form, basis, numbers, unrotation, log_jacobian, straightened: None }
            .behind(&Arc::new(straightening))
    }
}

/// Room for one point's way through a chart.
#[derive(Clone, Debug, Default)]
pub struct ChartScratch {
    /// The standard coordinates z.
    pub standard: Vec<f64>,
    axes: Vec<f64>,
    features: Vec<f64>,
    /// The derivatives of the features, and then some tangents.
    derivatives: Vec<f64>,
}

impl ChartScratch {
    pub(super) fn new(basis: &Basis) -> Self {
        let zeros = vec![0.0; basis.dimension()];
        Self {
            standard: zeros.clone(),
            axes: zeros,
            features: vec![1.0; basis.len()],
            derivatives: Vec::new(),
        }
    }
}

impl Chart {
    /// A chart along the coordinate axes, with the given positive spreads.
    pub fn diagonal(centre: &[f64], spread: &[f64]) -> Self {
        Self::unbent(Form::Diagonal, centre, Frame::scaling(spread))
    }

    /// The chart of a Gaussian whose covariance is given in units of `units`.
    pub fn gaussian(centre: &[f64], covariance: DMatrix<f64>, units: &[f64]) -> Option<Self> {
        Some(Self::unbent(Form::Flat, centre, Frame::principal(covariance, units)?)).filter(Self::is_sound)
    }

    /// The chart of a Gaussian with this precision matrix.
    pub(crate) fn of_precision(centre: &[f64], precision: DMatrix<f64>) -> Option<Self> {
        // Ordered so that each coordinate is given those before it, which needs no eigenvectors
        // and so keeps the digits of a thin direction.
        let dimension = centre.len();
        let last = dimension - 1;
        let factor = DMatrix::from_fn(dimension, dimension, |a, b| precision[(last - a, last - b)])
            .cholesky()?
            .unpack();
        let whitening = DMatrix::from_fn(dimension, dimension, |a, b| factor[(last - b, last - a)]);
        let inverse = whitening.solve_lower_triangular(&DMatrix::identity(dimension, dimension))?;
        let frame = Frame {
            rotation: whitening.transpose().as_slice().to_vec(),
            unrotation: inverse.transpose().as_slice().to_vec(),
            log_determinant: whitening.diagonal().iter().map(|entry| entry.ln()).sum(),
        };
        Some(Self::unbent(Form::Flat, centre, frame)).filter(Self::is_sound)
    }

    pub(super) fn unbent(form: Form, centre: &[f64], frame: Frame) -> Self {
        Self::unbent_in(form, Arc::new(Basis::new(form, centre.len())), centre, frame)
    }

    /// The same, where the basis of `form` is at hand.
    pub(super) fn unbent_in(form: Form, basis: Arc<Basis>, centre: &[f64], frame: Frame) -> Self {
        let mut numbers = [centre, &frame.rotation].concat();
        for axis in 0..centre.len() {
            numbers.extend(std::iter::repeat_n(0.0, axis + 1).chain([1.0]));
        }
        Self {
            form,
            basis,
            numbers,
            unrotation: frame.unrotation,
            log_jacobian: frame.log_determinant,
            straightened: None,
        }
    }

    /// Its basis's terms, whether its rotation is diagonal, its numbers, and the rows of R⁻¹.
    pub(crate) fn written_out(&self) -> (&[Vec<usize>], bool, &[f64], &[f64]) {
        (&self.basis.terms, self.form <= Form::Sparse, &self.numbers, &self.unrotation)
    }

    /// The inverse of [`written_out`](Self::written_out).
    pub(crate) fn written(
        terms: &[Vec<usize>],
        is_sparse: bool,
        numbers: Vec<f64>,
        unrotation: Vec<f64>,
        log_jacobian: f64,
    ) -> Result<Self> {
        let dimension = unrotation.len().isqrt().max(1);
        let forms = Form::ALL.into_iter().filter(|form| is_sparse == (*form <= Form::Sparse));
        // Only the diagonal of a diagonal chart's shear, one entry for each axis, is other than zero.
        let is_diagonal =
            numbers.iter().skip(dimension + unrotation.len()).filter(|&&entry| entry != 0.0).count()
                == dimension;
        let known = forms
            .filter(|form| is_diagonal || *form != Form::Diagonal)
            .map(|form| (form, Basis::new(form, dimension)))
            .find(|(_, basis)| {
                basis.terms == terms && numbers.len() == dimension + unrotation.len() + basis.shear_len()
            });
        let (form, basis) =
            known.ok_or_else(|| Error::new(ErrorKind::Checkpoint, "a chart has an unknown shape"))?;
        Ok(Self { form, basis: Arc::new(basis), numbers, unrotation, log_jacobian, straightened: None })
    }

    pub(crate) fn centre(&self) -> &[f64] {
        self.straightened.as_ref().map_or(self.parts().0, |it| &it.centre)
    }

    #[inline]
    pub(crate) fn straightening(&self) -> Option<&Arc<Straightening>> {
        self.straightened.as_ref().map(|it| &it.straightening)
    }

    /// ln of the volume that one standard unit cube takes up.
    pub fn log_volume(&self) -> f64 {
        -self.log_jacobian
    }

    /// About the mean and standard deviation of one coordinate.
    pub(crate) fn marginal(&self, axis: usize) -> (f64, f64) {
        if let Some(Straightened { centre, spreads, .. }) = &self.straightened {
            return (centre[axis], spreads[axis]);
        }
        let dimension = self.basis.dimension();
        let row = &self.unrotation[axis * dimension..][..dimension];
        let plain = dot(row, row).sqrt();
        let careful = || row.iter().fold(0.0, |length: f64, &part| length.hypot(part));
        (self.numbers[axis], if (1e-150..1e150).contains(&plain) { plain } else { careful() })
    }

    /// The most by which its polynomials have narrowed an axis.
    pub(super) fn narrowing(&self) -> f64 {
        let ends = self.basis.axis_at.iter().scan(0, |end, at| {
            *end += at + 1;
            Some(*end)
        });
        ends.map(|end| self.parts().2[end - 1]).fold(1.0, f64::max)
    }

    /// Whether its draws have the density that it reports. They do not once it is so thin that
    /// rounding a position moves the standard coordinates, as after a fit to copies of one point.
    pub(super) fn is_sound(&self) -> bool {
        const MOST_BLUR: f64 = 0.01;
        let dimension = self.basis.dimension();
        let rotation = self.parts().1;
        let blur = |axis: usize| {
            let (centre, spread) = self.marginal(axis);
            let steepest = rotation[axis..].iter().step_by(dimension).fold(0.0, |a: f64, b| a.max(b.abs()));
            f64::EPSILON * (centre.abs() + spread) * steepest
        };
        self.log_jacobian.is_finite()
            && self.numbers.iter().all(|number| number.is_finite())
            && self.narrowing() * (0..dimension).map(blur).sum::<f64>() < MOST_BLUR
    }

    /// Whether it follows curvature.
    pub fn is_bent(&self) -> bool {
        self.form > Form::Flat
    }

    /// Writes the standard coordinates of `position` to `scratch`, and returns their squared length.
    pub fn standardise(&self, position: &[f64], scratch: &mut ChartScratch) -> f64 {
        scratch.axes.copy_from_slice(position);
        self.straightening().inspect(|it| it.apply(&mut scratch.axes));
        standardise(self, scratch)
    }

    /// That squared length alone.
    pub(crate) fn squared_radius(&self, position: &[f64]) -> f64 {
        self.standardise(position, &mut ChartScratch::new(&self.basis))
    }

    /// As `standardise`, for a position that is already straightened.
    pub(crate) fn standardise_straight(&self, position: &[f64], scratch: &mut ChartScratch) -> f64 {
        scratch.axes.copy_from_slice(position);
        standardise(self, scratch)
    }

    /// The position whose standard coordinates `scratch` holds.
    pub fn restore(&self, scratch: &mut ChartScratch, position: &mut [f64]) {
        restore(self, scratch, position);
        self.straightening().inspect(|it| it.undo(position));
    }

    /// The standard coordinates that were last written to `scratch`, and their derivatives by each
    /// of the straightened `coordinates` in turn.
    pub(crate) fn tangents<'s>(
        &self,
        coordinates: &[usize],
        scratch: &'s mut ChartScratch,
    ) -> (&'s [f64], &'s [f64]) {
        let basis = &self.basis;
        let dimension = self.basis.dimension();
        scratch.derivatives.resize(
            scratch.derivatives.len().max(scratch.features.len() + coordinates.len() * dimension),
            0.0,
        );
        let (slopes, tangents) = scratch.derivatives.split_at_mut(scratch.features.len());
        for (&coordinate, tangent) in coordinates.iter().zip(tangents.chunks_exact_mut(dimension)) {
            let (_, rotation, mut shear) = self.parts();
            for (axis, tangent) in tangent.iter_mut().enumerate() {
                let range = basis.features_of(axis);
                let u = scratch.features[range.start];
                let slope = rotation[axis * dimension + coordinate];
                slopes[range.start] = slope;
                for feature in range.start + 1..range.end {
                    let parent = basis.parent[feature];
                    slopes[feature] = slopes[parent] * u + scratch.features[parent] * slope;
                }
                let first = if self.form == Form::Diagonal { range.start } else { 0 };
                *tangent = dot(&shear[first..=range.start], &slopes[first..=range.start]);
                shear = &shear[range.start + 1..];
            }
        }
        (&scratch.standard, tangents)
    }

    /// dz/dx at the point whose standard coordinates are zero. Its columns' lengths are the
    /// reciprocals of the spreads along each coordinate with the others held.
    pub fn jacobian(&self) -> DMatrix<f64> {
        let dimension = self.basis.dimension();
        let mut scratch = ChartScratch::new(&self.basis);
        let mut middle = vec![0.0; dimension];
        self.restore(&mut scratch, &mut middle);
        let (_, tangents) = self.tangents(&Vec::from_iter(0..dimension), &mut scratch);
        let own = DMatrix::from_column_slice(dimension, dimension, tangents);
        self.straightening().into_iter().fold(own, |own, it| own * it.jacobian(&middle))
    }

    #[inline(always)]
    pub(super) fn parts(&self) -> (&[f64], &[f64], &[f64]) {
        split(&self.numbers, self.basis.dimension())
    }

    /// From z to u.
    #[inline(always)]
    fn unbend(&self, scratch: &mut ChartScratch) {
        let mut shear = self.parts().2;
        for axis in 0..self.basis.dimension() {
            let at = self.basis.axis_at[axis];
            let first = if self.form == Form::Diagonal { at } else { 0 };
            let u =
                (scratch.standard[axis] - dot(&shear[first..at], &scratch.features[first..at])) / shear[at];
            scratch.axes[axis] = u;
            extend_features(&self.basis, axis, u, &mut scratch.features);
            shear = &shear[at + 1..];
        }
    }
}

#[inline(always)]
fn split<C>(numbers: &[C], dimension: usize) -> (&[C], &[C], &[C]) {
    let (centre, rest) = numbers.split_at(dimension);
    let (rotation, shear) = rest.split_at(dimension * dimension);
    (centre, rotation, shear)
}

#[inline(always)]
pub(super) fn extend_features<T: Copy + Mul<Output = T>>(
    basis: &Basis,
    axis: usize,
    u: T,
    features: &mut [T],
) {
    let range = basis.features_of(axis);
    features[range.start] = u;
    for feature in range.start + 1..range.end {
        features[feature] = features[basis.parent[feature]] * u;
    }
}

/// Σ values · coefficients, in each lane.
#[inline(always)]
pub(super) fn combine<C: Copy>(values: &[Lanes], coefficients: &[C]) -> Lanes
where
    Lanes: Mul<C, Output = Lanes>,
{
    let mut sum = Lanes::ZERO;
    for (&value, &coefficient) in values.iter().zip(coefficients) {
        sum += value * coefficient;
    }
    sum
}

/// |z|² of one point in eight charts, whose `numbers` stand side by side. `form` is the richest of
/// theirs, and `scratch` has room for the dimension and the basis.
#[inline(always)]
pub(super) fn squared_radii(
    form: Form,
    basis: &Basis,
    numbers: &[Lanes],
    position: &[f64],
    scratch: &mut [Lanes],
) -> Lanes {
    let dimension = basis.dimension();
    let (centre, rotation, mut shear) = split(numbers, dimension);
    let (offset, features) = scratch.split_at_mut(dimension);
    for ((offset, &centre), &x) in offset.iter_mut().zip(centre).zip(position) {
        *offset = Lanes::splat(x) - centre;
    }
    features[0] = Lanes::splat(1.0);
    let mut sum = Lanes::ZERO;
    for (axis, row) in rotation.chunks_exact(dimension).enumerate() {
        let u = if form <= Form::Sparse { offset[axis] * row[axis] } else { combine(offset, row) };
        extend_features(basis, axis, u, features);
        let (row, rest) = shear.split_at(basis.axis_at[axis] + 1);
        let standard = combine(features, row);
        sum += standard * standard;
        shear = rest;
    }
    Lanes::splat(FARTHEST).min(sum)
}

vectorised! {
    // The position is in the place of the axes.
    fn standardise(chart: &Chart, scratch: &mut ChartScratch) -> f64 {
        let (centre, rotation, mut shear) = chart.parts();
        for (x, centre) in scratch.axes.iter_mut().zip(centre) {
            *x -= centre;
        }
        for (axis, row) in rotation.chunks_exact(centre.len()).enumerate() {
            let u = if chart.form <= Form::Sparse { row[axis] * scratch.axes[axis] } else { dot(row, &scratch.axes) };
            extend_features(&chart.basis, axis, u, &mut scratch.features);
            let (row, rest) = shear.split_at(chart.basis.axis_at[axis] + 1);
            let first = if chart.form == Form::Diagonal { row.len() - 1 } else { 0 };
            scratch.standard[axis] = dot(&row[first..], &scratch.features[first..row.len()]);
            shear = rest;
        }
        dot(&scratch.standard, &scratch.standard).min(FARTHEST)
    }

    fn restore(chart: &Chart, scratch: &mut ChartScratch, position: &mut [f64]) {
        chart.unbend(scratch);
        let centre = chart.parts().0;
        let rows = chart.unrotation.chunks_exact(centre.len());
        for (axis, ((x, centre), row)) in position.iter_mut().zip(centre).zip(rows).enumerate() {
            *x = centre + if chart.form <= Form::Sparse { row[axis] * scratch.axes[axis] } else { dot(row, &scratch.axes) };
        }
    }
}
