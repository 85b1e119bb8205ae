//! The numbers of an atlas's charts, eight side by side, so that one point goes through eight at once.

use std::sync::Arc;

use super::basis::{Basis, Form};
use super::buffer::Buffer;
use super::chart::{Chart, squared_radii};
use crate::lanes::{Lanes, WIDTH};

/// Charts that are all written in the richest form among them.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Bank {
    /// The number of the chart in each lane.
    charts: Vec<usize>,
    form: Form,
    basis: Arc<Basis>,
    numbers: Buffer<Lanes>,
}

impl Bank {
    /// The banks, and the charts that are so few and large that they are faster one by one.
    pub fn all(charts: &[Chart]) -> (Vec<Self>, Vec<usize>) {
        let mut order = Vec::from_iter(0..charts.len());
        order.sort_by_key(|&number| std::cmp::Reverse(charts[number].form));
        let mut banks = Vec::new();
        let mut lone = Vec::new();
        let mut rest = order.as_slice();
        while let [richest, others @ ..] = rest {
            let (together, later) = rest.split_at(rest.len().min(WIDTH));
            let one_by_one: usize = together.iter().map(|&number| cost_alone(&charts[number])).sum();
            if one_by_one < cost_in_lanes(&charts[*richest]) {
                lone.push(*richest);
                rest = others;
            } else {
                banks.push(Self::new(together, charts));
                rest = later;
            }
        }
        (banks, lone)
    }

    /// The first of `members` is the richest.
    fn new(members: &[usize], charts: &[Chart]) -> Self {
        let form = charts[members[0]].form;
        let basis = Arc::clone(&charts[members[0]].basis);
        let frame_len = basis.dimension() * (basis.dimension() + 1);
        let mut numbers = Buffer::<Lanes>::zeros(frame_len + basis.shear_len());
        let mut targets = Vec::with_capacity(numbers.len());
        targets.extend(0..frame_len);
        for (lane, chart) in members.iter().map(|&number| &charts[number]).enumerate() {
            // The members come in the order of their forms.
            if lane == 0 || chart.form != charts[members[lane - 1]].form {
                targets.truncate(frame_len);
                let places = chart.basis.places_in(&basis);
                let mut row_start = frame_len;
                for (&own_end, &common_end) in chart.basis.axis_at.iter().zip(&basis.axis_at) {
                    targets.extend(places[..=own_end].iter().map(|place| row_start + place));
                    row_start += common_end + 1;
                }
            }
            for (&target, &value) in targets.iter().zip(&chart.numbers) {
                numbers[target].0[lane] = value;
            }
        }
        Self { charts: members.to_vec(), form, basis, numbers }
    }

    /// Writes the squared radius of `position` to each of its charts' places in `radii`.
    #[inline(always)]
    pub fn write_radii(&self, position: &[f64], radii: &mut [Lanes], scratch: &mut [Lanes]) {
        let own = squared_radii(self.form, &self.basis, &self.numbers, position, scratch);
        for (&number, radius) in self.charts.iter().zip(own.0) {
            radii[number / WIDTH].0[number % WIDTH] = radius;
        }
    }
}

/// In multiplications of whole lanes.
fn cost_in_lanes(chart: &Chart) -> usize {
    let dimension = chart.basis.dimension();
    chart.basis.shear_len()
        + chart.basis.len()
        + if chart.form <= Form::Sparse { 0 } else { dimension * dimension }
}

/// Alone, the lanes run along a chart's rows, and the end of each row costs about as much as this.
fn cost_alone(chart: &Chart) -> usize {
    const ROW: usize = 8;
    let rows = if chart.form == Form::Diagonal { 0 } else { cost_in_lanes(chart) / WIDTH };
    rows + chart.basis.len() + ROW * chart.basis.dimension()
}
