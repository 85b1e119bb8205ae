//! A chart that is thin along some axes, and the ground that it has among others like it.

use nalgebra::{DMatrix, DVector};

use super::chart::{Chart, ChartScratch};

pub(crate) struct Sheet<'a> {
    pub chart: &'a Chart,
    /// Among the chart's standard coordinates.
    pub wide: Vec<usize>,
    pub thin: Vec<usize>,
    middle: Vec<f64>,
    /// Takes offsets from the middle to coordinates in which its ground has about unit spread.
    ground: DMatrix<f64>,
    log_height: f64,
}

impl<'a> Sheet<'a> {
    /// An axis is thin if, in `units`, the widest is `thinness` times as wide. The ground reaches `stretch` times as
    /// far as the chart along the others.
    pub fn of(chart: &'a Chart, units: &[f64], thinness: f64, stretch: f64) -> Option<Self> {
        let mut middle = vec![0.0; units.len()];
        let mut ground = chart.jacobian();
        chart.restore(&mut ChartScratch::new(&chart.basis), &mut middle);
        let tangents = ground.clone().try_inverse()?;
        let units = DVector::from_row_slice(units);
        let widths =
            Vec::from_iter(tangents.column_iter().map(|tangent| tangent.component_div(&units).norm()));
        let widest = widths.iter().copied().fold(0.0, f64::max);
        let (thin, wide): (Vec<usize>, Vec<usize>) =
            (0..units.len()).partition(|&axis| widths[axis] * thinness < widest);
        let mut log_height = -chart.log_volume();
        for (axis, mut row) in ground.row_iter_mut().enumerate() {
            // A bend carries the ridge off the tangent by a good part of the chart's length.
            let factor = if thin.contains(&axis) { widths[axis] / widest } else { 1.0 / stretch };
            row *= factor;
            log_height += factor.ln();
        }
        (!thin.is_empty()).then_some(Self { chart, wide, thin, middle, ground, log_height })
    }

    /// Its part in `position`. The parts sum to 1, so that no mass is counted twice.
    pub fn claim_among(&self, sheets: &[Self], position: &[f64]) -> f64 {
        let mut along = vec![0.0; position.len()];
        let mut claim = |sheet: &Self| {
            along.fill(0.0);
            for ((column, x), middle) in
                sheet.ground.as_slice().chunks_exact(position.len()).zip(position).zip(&sheet.middle)
            {
                along.iter_mut().zip(column).for_each(|(along, part)| *along += part * (x - middle));
            }
            let squares: f64 = along.iter().map(|along| along * along).sum();
            (sheet.log_height - self.log_height).exp()
                * (1.0 + squares / 8.0).powi(-4 - position.len() as i32 / 2)
        };
        let part = claim(self) / sheets.iter().map(claim).sum::<f64>();
        if part.is_finite() { part } else { 0.0 }
    }
}
