//! Time series from a table in wide or long layout.

use std::collections::HashMap;

use super::columns::Table;
use super::grid::{Row, quoted};
use super::layout::{self, Layout};
use crate::error::{Error, Result};

const TIME_ADVICE: &str = ", and every row needs a time";

/// The measurements of one individual, in the order of the file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// Its id or its column's name. A column with no name is called by its index, counted from 0.
    pub name: String,
    /// The time of each measurement.
    pub times: Vec<f64>,
    /// One for each time, and `None` where it is missing.
    pub values: Vec<Option<f64>>,
}

impl Table {
    /// The table's series, in whichever layout it plainly has.
    ///
    /// It is long if it has three columns and one of the first two holds repeated ids, and wide if
    /// its first column holds times that never repeat.
    ///
    /// ```no_run
    /// # use lwmcmc_runtime::table::Table;
    /// for series in Table::read("cells.csv")?.series()? {
    ///     match series {
    ///         Ok(series) => println!("{}: {} times", series.name, series.times.len()),
    ///         Err(error) => eprintln!("skipped: {error}"),
    ///     }
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the layout is in doubt, and otherwise as [`wide_series`](Self::wide_series) and
    /// [`long_series`](Self::long_series).
    pub fn series(&self) -> Result<Vec<Result<Series, Error>>, Error> {
        match layout::detect(self)? {
            Layout::Wide => self.wide_series(),
            Layout::Long { id, time } => self.long_series_at(id, time, 2),
        }
    }

    /// One series for each column after the first, which holds the times.
    ///
    /// # Errors
    ///
    /// A bad value or a duplicate name spoils only its own series. A bad time fails them all.
    pub fn wide_series(&self) -> Result<Vec<Result<Series, Error>>, Error> {
        if self.width < 2 {
            return Err(self
                .source
                .error("a series needs a column of times and one of values, but there is only one column"));
        }
        let times: Vec<f64> =
            self.rows.iter().map(|row| self.required(row, 0, TIME_ADVICE)).collect::<Result<_>>()?;
        let mut columns_named: HashMap<&str, Vec<usize>> = HashMap::new();
        for (index, name) in self.names.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            columns_named.entry(name).or_default().push(index);
        }
        let is_spacer = |&index: &usize| {
            self.names.get(index).is_some_and(String::is_empty)
                && self.rows.iter().all(|row| self.cell(row, index).is_blank())
        };
        let series_at = |index: usize| {
            let name = self.names.get(index).map_or("", String::as_str);
            let name = match columns_named.get(name).map(Vec::as_slice) {
                Some(&[first, second, ..]) => return Err(self.duplicate_name(first, second)),
                Some(_) => name.to_owned(),
                None => index.to_string(),
            };
            Ok(Series { name, times: times.clone(), values: self.optional_column_at(index)? })
        };
        Ok((1..self.width).filter(|index| !is_spacer(index)).map(series_at).collect())
    }

    /// One series for each distinct entry of the `id` column, in order of first appearance.
    ///
    /// # Errors
    ///
    /// A bad time or value spoils only its own series. A row with no id fails them all, since it
    /// could belong to any.
    pub fn long_series(
        &self,
        id: &str,
        time: &str,
        value: &str,
    ) -> Result<Vec<Result<Series, Error>>, Error> {
        self.long_series_at(self.index_of(id)?, self.index_of(time)?, self.index_of(value)?)
    }

    /// Like [`long_series`](Self::long_series), by positions counted from 0.
    pub fn long_series_at(
        &self,
        id: usize,
        time: usize,
        value: usize,
    ) -> Result<Vec<Result<Series, Error>>, Error> {
        self.check_index(id.max(time).max(value))?;
        let mut positions = HashMap::new();
        let mut groups: Vec<(String, Vec<&Row>)> = Vec::new();
        for row in &self.rows {
            let name = self.text(row, id)?;
            if name.is_empty() || self.cell(row, id).is_marked_missing() {
                return Err(self.cell_error(row, id, "the id is missing, and every row needs one"));
            }
            let position = *positions.entry(name).or_insert_with_key(|name| {
                groups.push((name.clone(), Vec::new()));
                groups.len() - 1
            });
            groups[position].1.push(row);
        }
        let series_of = |(name, rows): (String, Vec<&Row>)| {
            let points = rows
                .iter()
                .map(|row| Ok((self.required(row, time, TIME_ADVICE)?, self.optional(row, value)?)));
            match points.collect::<Result<_>>() {
                Ok((times, values)) => Ok(Series { name, times, values }),
                Err(error) => Err(Error::data(format!("series {}: {error}", quoted(&name)))),
            }
        };
        Ok(groups.into_iter().map(series_of).collect())
    }
}
