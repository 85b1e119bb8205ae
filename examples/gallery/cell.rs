//! One transfected cell. The two decay rates can be swapped, so there are usually two modes.

use std::path::Path;

use lwmcmc::prelude::*;

use crate::common::bad_data;
use crate::common::experiment::{Source, expression};

#[model]
pub struct Cell {
    #[prior(LogNormal(0.0, 1.0))]
    onset: f64,
    #[prior(LogNormal(6.0, 2.0))]
    gain: f64,
    #[prior(LogNormal(-2.0, 2.0))]
    beta: f64,
    #[prior(LogNormal(-2.0, 2.0))]
    delta: f64,
    #[prior(LogNormal(2.0, 1.0))]
    offset: f64,
    #[prior(LogNormal(-2.0, 1.0))]
    sigma: f64,
    pub hours: Vec<f64>,
    #[observe(|j| LogNormal::around(offset + gain * expression(beta, delta, hours[j] - onset), sigma))]
    pub signal: Vec<f64>,
}

/// Cells count from 1.
pub fn load(data: Option<&Path>, number: usize) -> Result<Cell, lwmcmc::Error> {
    let traces = Source::workbook_in(data).traces(number)?;
    let missing = || bad_data(format!("there is no cell {number}; they count from 1 to {}", traces.len()));
    let trace = traces.get(number.wrapping_sub(1)).ok_or_else(missing)?.clone()?;
    Ok(Cell { hours: trace.hours, signal: trace.signal })
}
