//! Takes many points through one chart. Its loops are as short as the dimension, so each turn of
//! them works on several blocks.

use std::cell::RefCell;
use std::ops::Mul;
use std::thread::LocalKey;

use super::basis::{Basis, Form};
use super::buffer::{Aligned, Spares};
use super::chart::{Chart, FARTHEST, extend_features};
use super::cloud::Cloud;
use crate::lanes::{Lanes, WIDTH};

/// As many blocks as a running sum can keep in registers.
pub(super) const BLOCKS: usize = 4;

/// One number for each point of several blocks.
#[derive(Clone, Copy, Default)]
pub(super) struct Batch(pub [Lanes; BLOCKS]);

impl Aligned for Batch {
    fn spares() -> &'static LocalKey<Spares<Self>> {
        thread_local!(static SPARES: Spares<Batch> = RefCell::default());
        &SPARES
    }
}

impl Batch {
    #[inline(always)]
    pub fn from_fn(mut block: impl FnMut(usize) -> Lanes) -> Self {
        Self([block(0), block(1), block(2), block(3)])
    }

    #[inline(always)]
    pub fn map(self, operation: impl Fn(Lanes) -> Lanes) -> Self {
        Self([operation(self.0[0]), operation(self.0[1]), operation(self.0[2]), operation(self.0[3])])
    }

    /// A bit for each point, set where its number is above `least`.
    #[inline(always)]
    pub fn bits_above(&self, least: f64) -> u64 {
        let mut bits = 0;
        for at in 0..BLOCKS * WIDTH {
            bits |= if self.0[at / WIDTH].0[at % WIDTH] > least { 1 << at } else { 0 };
        }
        bits
    }

    /// Σ values · coefficients, for each point.
    #[inline(always)]
    fn combine(values: &[Self], coefficients: &[f64]) -> Self {
        let mut sum = Self::default();
        for (value, &coefficient) in values.iter().zip(coefficients) {
            sum = Self::from_fn(
                #[inline(always)]
                |at| sum.0[at] + value.0[at] * coefficient,
            );
        }
        sum
    }
}

impl Mul for Batch {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |at| self.0[at] * other.0[at],
        )
    }
}

/// Writes each coordinate's offset from `centre`, for the blocks from `first` on. The last block of
/// the cloud is repeated where it runs out.
#[inline(always)]
pub(super) fn write_offsets(cloud: &Cloud, first: usize, centre: &[f64], offsets: &mut [Batch]) {
    for at in 0..BLOCKS {
        let block = cloud.block((first + at).min(cloud.weights.len() - 1));
        for ((offset, &x), &centre) in offsets.iter_mut().zip(block).zip(centre) {
            offset.0[at] = x - centre;
        }
    }
}

/// Writes the features of points at `offsets`. The rotation of a sparse chart is diagonal.
#[inline(always)]
pub(super) fn write_features(
    form: Form,
    basis: &Basis,
    rotation: &[f64],
    offsets: &[Batch],
    features: &mut [Batch],
) {
    features[0] = Batch([Lanes::splat(1.0); BLOCKS]);
    for (axis, row) in rotation.chunks_exact(offsets.len()).enumerate() {
        let used = if form <= Form::Sparse { axis..axis + 1 } else { 0..row.len() };
        extend_features(basis, axis, Batch::combine(&offsets[used.clone()], &row[used]), features);
    }
}

/// |z|² in `chart`, for the blocks from `first` on. `scratch` has room for the dimension and the basis.
#[inline(always)]
pub(super) fn squared_radii(chart: &Chart, cloud: &Cloud, first: usize, scratch: &mut [Batch]) -> Batch {
    let (centre, rotation, mut shear) = chart.parts();
    let (offsets, features) = scratch.split_at_mut(centre.len());
    write_offsets(cloud, first, centre, offsets);
    write_features(chart.form, &chart.basis, rotation, offsets, features);
    let mut sum = Batch::default();
    for &feature in &chart.basis.axis_at {
        let (row, rest) = shear.split_at(feature + 1);
        let first = if chart.form == Form::Diagonal { feature } else { 0 };
        let standard = Batch::combine(&features[first..], &row[first..]);
        sum = Batch::from_fn(
            #[inline(always)]
            |at| sum.0[at] + standard.0[at] * standard.0[at],
        );
        shear = rest;
    }
    Batch::from_fn(
        #[inline(always)]
        |at| Lanes::splat(FARTHEST).min(sum.0[at]),
    )
}
