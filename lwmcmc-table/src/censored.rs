//! Measurements that lie beyond an instrument's limits.

use std::ops::{Bound, RangeBounds};

use super::columns::Table;
use super::flags::{self, Side};
use super::grid::Row;
use super::source::quoted;
use lwmcmc_base::error::{Error, Result};

/// Measurements with the limits that the distribution `Censored` needs, one of each for a row.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CensoredColumn {
    /// The measurement, or the limit that it lies beyond. `None` where it is missing.
    pub values: Vec<Option<f64>>,
    /// The limit of a value that is known only to lie below it, and otherwise minus infinity.
    pub lower: Vec<f64>,
    /// The limit of a value that is known only to lie above it, and otherwise infinity.
    pub upper: Vec<f64>,
}

impl Table {
    /// A column in which some entries, such as `<0.05` or `BLQ`, say only that a limit was passed.
    ///
    /// `range` gives the instrument's range in a row, counted from 0. It is asked only about an entry
    /// that has no number of its own, so `|_| ..` will do where all of them have one.
    ///
    /// ```no_run
    /// # use lwmcmc_table::Table;
    /// let conc = Table::read("trial.csv")?.censored_column("conc", |_| 0.05..)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`optional_column`](Self::optional_column), and if `range` lacks a limit that is needed.
    pub fn censored_column<R: RangeBounds<f64>>(
        &self,
        name: &str,
        range: impl Fn(usize) -> R,
    ) -> Result<CensoredColumn, Error> {
        let (column, rows) = (self.index_of(name)?, self.rows());
        self.afford(rows * size_of::<(Option<f64>, f64, f64)>())?;
        let mut all = CensoredColumn {
            values: Vec::with_capacity(rows),
            lower: vec![f64::NEG_INFINITY; rows],
            upper: vec![f64::INFINITY; rows],
        };
        for (index, row) in self.grid.rows().enumerate() {
            let passed = self.limit_passed(row, column, || range(index))?;
            match passed {
                Some((Side::Below, limit)) => all.lower[index] = limit,
                Some((Side::Above, limit)) => all.upper[index] = limit,
                None => {}
            }
            all.values.push(passed.map_or_else(|| self.optional(row, column), |it| Ok(Some(it.1)))?);
        }
        Ok(all)
    }

    fn limit_passed<R: RangeBounds<f64>>(
        &self,
        row: Row,
        column: usize,
        range: impl FnOnce() -> R,
    ) -> Result<Option<(Side, f64)>> {
        let cell = self.cell(row, column);
        let Some(text) = cell.text().filter(|_| !self.is_missing(cell)) else { return Ok(None) };
        let Some((side, number)) = flags::censoring(text) else { return Ok(None) };
        let limit = number.map_or_else(|| end_of(range(), side), |number| self.notation.parse(number));
        let limit =
            limit.map_err(|reason| self.cell_error(row, column, format!("{} {reason}", quoted(text))));
        Ok(Some((side, limit?)))
    }
}

fn end_of(range: impl RangeBounds<f64>, side: Side) -> Result<f64, String> {
    let (end, which, example) = match side {
        Side::Below => (range.start_bound(), "lower", "0.05.."),
        Side::Above => (range.end_bound(), "upper", "0.05..100.0"),
    };
    match end {
        Bound::Included(&limit) | Bound::Excluded(&limit) if limit.is_finite() => Ok(limit),
        _ => Err(format!(
            "needs a finite {which} limit; give `censored_column` a range such as `|_| {example}`"
        )),
    }
}
