//! How far apart two log densities or two points must be to count as different. All grow with the dimension.

use crate::ensemble::HOLE;

#[derive(Clone, Copy)]
pub(crate) struct Margins {
    /// The coverage up to which a point counts as known. The scatter of ln π/q grows as √d.
    pub covered: f64,
    /// A region whose log mass is this far below the known is let go. A Gaussian's guess at it can be
    /// wrong by a factor in every direction.
    pub negligible: f64,
    /// A mode this far below the highest would need to be many times wider in every direction.
    pub hopeless: f64,
    /// The squared radius that holds all but a thousandth of a chart's core.
    pub bulk: f64,
}

impl Margins {
    /// The log density below which a point says nothing of the posterior, beside points of these `heights`.
    pub fn floor_of(heights: impl Iterator<Item = f64>, dimension: usize) -> f64 {
        heights.fold(f64::MIN, f64::max) - Self::of(dimension).hopeless
    }

    pub fn of(dimension: usize) -> Self {
        let d = dimension as f64;
        Self {
            covered: HOLE + 0.4 * d.sqrt(),
            negligible: 7.0 + 0.5 * d,
            hopeless: 12.0 + 2.5 * d,
            bulk: d + 4.0 * d.sqrt() + 6.0,
        }
    }
}
