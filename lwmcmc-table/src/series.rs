//! Time series from a table in wide or long layout.

use std::collections::HashMap;

use super::cell::Cell;
use super::columns::Table;
use super::decode;
use super::layout::{self, Layout};
use super::source::quoted;
use super::times::{Days, TimeReader};
use lwmcmc_base::error::{Error, Result};

const POINT_BYTES: usize = size_of::<f64>() + size_of::<Option<f64>>();
/// What a series takes beside its name and points: its blocks, its entry in a map, or its error.
const SERIES_BYTES: usize = 400;

/// The measurements of one individual, in the order of the file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// Its id or its column's name. A column with no name is called by its index, counted from 0.
    pub name: String,
    /// The time of each measurement. Clock times and dates are in seconds, as from [`Table::times`].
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
    /// # use lwmcmc_table::Table;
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
    /// If the layout is in doubt, or another column may hold the times, and otherwise as
    /// [`wide_series`](Self::wide_series) and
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
        self.wide_series_at(0)
    }

    /// Like [`wide_series`](Self::wide_series), with the times in the column of this name and a series
    /// for each of the others.
    pub fn wide_series_by(&self, time: &str) -> Result<Vec<Result<Series, Error>>, Error> {
        self.wide_series_at(self.index_of(time)?)
    }

    /// Like [`wide_series_by`](Self::wide_series_by), by position counted from 0.
    pub fn wide_series_at(&self, time: usize) -> Result<Vec<Result<Series, Error>>, Error> {
        if self.width < 2 {
            let problem = "a series needs a column of times and one of values, but there is only one column";
            return Err(self.grid.source.error(problem));
        }
        self.check_index(time)?;
        let times = TimeReader::of_series(self, time).read_all()?;
        let is_spacer = |index: usize| {
            self.names.get(index).is_some_and(String::is_empty) && self.cells(index).all(Cell::is_blank)
        };
        let columns = (0..self.width).filter(|&index| index != time && !is_spacer(index));
        let bytes =
            columns.clone().map(|index| self.series_bytes(self.name(index)) + self.rows() * POINT_BYTES);
        self.afford(bytes.fold(size_of_val(&times[..]), usize::saturating_add))?;

        let mut columns_named: HashMap<&str, Vec<usize>> = HashMap::new();
        for (index, name) in self.names.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            columns_named.entry(name).or_default().push(index);
        }
        let series_at = |index: usize| {
            let name = self.name(index);
            if let Some(problem) = decode::fault(name) {
                return Err(self.grid.source.row_error(self.header_row.unwrap_or(1), problem));
            }
            let name = match columns_named.get(name).map(Vec::as_slice) {
                Some(&[first, second, ..]) => return Err(self.duplicate_name(first, second)),
                Some(_) => name.to_owned(),
                None => index.to_string(),
            };
            Ok(Series { name, times: times.clone(), values: self.optional_column_at(index)? })
        };
        Ok(columns.map(series_at).collect())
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
        let groups = self.groups(|row| self.id(row, id), self.series_bytes(""), POINT_BYTES)?;
        let reader = TimeReader::of_series(self, time);
        let series_of = |(name, rows): (String, Vec<u32>)| {
            let (mut times, mut values) = (Vec::with_capacity(rows.len()), Vec::with_capacity(rows.len()));
            let named = |error| Error::data(format!("series {}: {error}", quoted(&name)));
            let mut days = Days::default();
            for row in rows.into_iter().map(|index| self.grid.row(index as usize)) {
                times.push(reader.read(row, &mut days).map_err(named)?);
                values.push(self.optional(row, value).map_err(named)?);
            }
            Ok(Series { name, times, values })
        };
        Ok(groups.into_iter().map(series_of).collect())
    }

    fn series_bytes(&self, name: &str) -> usize {
        SERIES_BYTES + name.len() + self.grid.source.name.len()
    }
}
