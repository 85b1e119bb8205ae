//! First guesses at how to share a chart's points between two.

use super::buffer::Buffer;
use super::chart::{Chart, combine};
use super::cloud::Cloud;
use crate::lanes::{Lanes, WIDTH};
use crate::random::Random;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cut {
    /// Across the widest axis: for ridges.
    Widest,
    /// Across the direction of an outlying point: for skew and for side modes.
    Toward,
    /// A double cone about that direction: for ridges that cross.
    Cone,
    /// Inner from outer points: for heavy tails.
    Shell,
}

impl Cut {
    pub const ALL: [Self; 4] = [Self::Widest, Self::Toward, Self::Cone, Self::Shell];
}

/// A cloud's points in a chart's axes.
pub(super) struct Spread {
    axes: Buffer<Lanes>,
    squared_radii: Buffer<Lanes>,
    /// How likely each point is to be taken as the outlying one.
    odds: Vec<f64>,
}

impl Spread {
    pub fn of(cloud: &Cloud, chart: &Chart) -> Self {
        let dimension = cloud.dimension();
        let (centre, rotation, _) = chart.parts();
        let mut axes = Buffer::with_capacity(cloud.weights.len() * dimension);
        let mut offset = Buffer::with_capacity(dimension);
        for block in cloud.blocks() {
            offset.clear();
            offset.extend(block.iter().zip(centre).map(|(&x, &centre)| x - centre));
            axes.extend(rotation.chunks_exact(dimension).map(|row| combine(&offset, row)));
        }
        let squared_radii: Buffer<Lanes> = axes.chunks_exact(dimension).map(|u| combine(u, u)).collect();
        let odds =
            squared_radii.iter().zip(&cloud.weights).flat_map(|(&r, &weight)| (r * r * weight).0).collect();
        Self { axes, squared_radii, odds }
    }

    /// 1 for the points of one half and 0 for the others. Widths are compared in `units`.
    pub fn sides(&self, cut: Cut, chart: &Chart, units: &[f64], random: &mut Random) -> Buffer<Lanes> {
        let dimension = units.len();
        let direction: Vec<f64> = if matches!(cut, Cut::Toward | Cut::Cone) {
            let pole = random.choose(&self.odds, self.odds.iter().sum());
            self.axes[pole / WIDTH * dimension..][..dimension].iter().map(|u| u.0[pole % WIDTH]).collect()
        } else {
            widest(chart, units)
        };
        let length = direction.iter().map(|part| part * part).sum::<f64>().sqrt();
        let side = |along: f64, squared_radius: f64| match cut {
            Cut::Widest => along > 0.0,
            Cut::Toward => along > 0.4 * length,
            Cut::Cone => along * along > squared_radius * (3.0 / dimension as f64).min(0.5),
            Cut::Shell => squared_radius > dimension as f64,
        };
        let of_block = |(u, &radii): (&[Lanes], &Lanes)| {
            (combine(u, &direction) / length).zip(radii, |along, radius| f64::from(side(along, radius)))
        };
        self.axes.chunks_exact(dimension).zip(&self.squared_radii).map(of_block).collect()
    }
}

/// The chart's widest axis, as a unit vector among its axes.
fn widest(chart: &Chart, units: &[f64]) -> Vec<f64> {
    let width = |axis: usize| -> f64 {
        let column = chart.unrotation.iter().skip(axis).step_by(units.len());
        column.zip(units).map(|(part, unit)| (part / unit).powi(2)).sum()
    };
    let widest = (0..units.len()).max_by(|&a, &b| width(a).total_cmp(&width(b)));
    (0..units.len()).map(|axis| f64::from(Some(axis) == widest)).collect()
}
