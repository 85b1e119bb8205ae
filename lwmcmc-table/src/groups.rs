//! The rows that share a label, and columns of whole numbers.

use std::borrow::Cow;
use std::collections::HashMap;

use chrono::DateTime;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::cell::{Cell, fingerprint};
use super::columns::Table;
use super::grid::Row;
use super::limits::BLOCK_OVERHEAD;
use super::names::likeness_key;
use super::source::quoted;
use lwmcmc_base::error::{Error, Result};

/// What a group takes beside its label and rows: its blocks, and its entry in a map that is growing.
const GROUP_BYTES: usize = 200;

/// Above this, an `f64` no longer holds every whole number.
const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

impl Table {
    /// One table for each value of a column, in order of first appearance.
    ///
    /// Each has every column, and its errors still name the rows of the file.
    ///
    /// ```no_run
    /// # use lwmcmc_table::Table;
    /// for (subject, rows) in Table::read("trial.csv")?.split_by("subject")? {
    ///     println!("{subject}: {:?}", rows.column("conc")?);
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If no column or several have this name, a row has no value in it, or two labels are so
    /// alike that one may be a slip, as `Anna` and `anna` are.
    pub fn split_by(&self, name: &str) -> Result<Vec<(String, Table)>, Error> {
        let column = self.index_of(name)?;
        let part_bytes = size_of::<Table>() + self.grid.source.name.len() + 2 * BLOCK_OVERHEAD;
        let groups = self.labelled(column, part_bytes, size_of::<[u32; 8]>())?;
        let whole = self.whole();
        Ok(groups.into_iter().map(|(label, rows)| (label, self.part(&rows, &whole))).collect())
    }

    /// The rows whose cell in the column `name` is this `label`, or the same number. There may be none.
    ///
    /// # Errors
    ///
    /// If no column or several have this name, or the label is in no row of the whole file.
    pub fn rows_where(&self, name: &str, label: &str) -> Result<Table, Error> {
        let column = self.index_of(name)?;
        let number = label.parse::<f64>().ok();
        let has_label = |table: &Table, row: Row| {
            let is_same_number = number.is_some() && table.number(row, column) == number;
            is_same_number || table.cell(row, column).label().is_some_and(|own| own == label)
        };
        let kept = self.keep_rows(|row| Ok(has_label(self, row)))?;
        let file = kept.file();
        if kept.rows() == 0 && !file.grid.rows().any(|row| has_label(file, row)) {
            let problem = format!("no row has {} in {}", quoted(label), self.column_title(column));
            return Err(self.grid.source.error(problem));
        }
        Ok(kept)
    }

    /// A column of labels as indices: for each row a number from 0, and the labels that they stand for.
    ///
    /// The labels are in order of first appearance, as in [`split_by`](Self::split_by), which fails alike.
    pub fn label_column(&self, name: &str) -> Result<(Vec<usize>, Vec<String>), Error> {
        let column = self.index_of(name)?;
        let groups = self.labelled(column, 0, size_of::<usize>())?;
        let mut indices = vec![0; self.rows()];
        for (index, (_, rows)) in groups.iter().enumerate() {
            rows.iter().for_each(|&row| indices[row as usize] = index);
        }
        Ok((indices, groups.into_iter().map(|(label, _)| label).collect()))
    }

    /// A column of whole numbers, as any type of integer.
    ///
    /// # Errors
    ///
    /// As [`column`](Self::column), and if a number is not whole or does not fit the type.
    pub fn integer_column<T: TryFrom<i64>>(&self, name: &str) -> Result<Vec<T>, Error> {
        let column = self.index_of(name)?;
        self.each_row(|row| {
            integer(self.required(row, column, "")?).map_err(|problem| self.cell_error(row, column, problem))
        })
    }

    /// A column of indices that count from `first`, changed to count from 0.
    ///
    /// # Errors
    ///
    /// As [`column`](Self::column), and if a number is not whole or is below `first`.
    pub fn index_column(&self, name: &str, first: usize) -> Result<Vec<usize>, Error> {
        let column = self.index_of(name)?;
        self.each_row(|row| {
            index(self.required(row, column, "")?, first)
                .map_err(|problem| self.cell_error(row, column, problem))
        })
    }

    /// Like [`groups`](Self::groups), where each label must be certain and unlike the others.
    fn labelled(
        &self,
        column: usize,
        group_bytes: usize,
        row_bytes: usize,
    ) -> Result<Vec<(String, Vec<u32>)>> {
        let label_of = |row| {
            let label = self.id(row, column)?;
            // An accented letter has two spellings in Unicode, which no reader can tell apart.
            Ok(if is_nfc(&label) { label } else { label.nfc().collect() })
        };
        let groups = self.groups(label_of, group_bytes, row_bytes)?;
        let mut first_like = HashMap::new();
        for group in groups.iter().filter(|_| !self.exact_labels) {
            if let Some(earlier) = first_like.insert(fingerprint(likeness_key(&group.0)), group) {
                let [earlier_row, row] = [earlier, group].map(|(_, rows)| self.grid.row(rows[0] as usize));
                let problem = format!(
                    "{} is nearly the {} of row {}; write them alike, or set \
                     `Table::options().exact_labels(true)` if they are two groups",
                    quoted(&group.0),
                    quoted(&earlier.0),
                    earlier_row.number
                );
                return Err(self.cell_error(row, column, problem));
            }
        }
        Ok(groups)
    }

    pub(super) fn id<'a>(&self, row: Row<'a>, column: usize) -> Result<Cow<'a, str>> {
        let cell = self.cell(row, column);
        if let Cell::Date(seconds) = cell
            && let Some(date) = DateTime::from_timestamp_millis((1e3 * seconds).round() as i64)
        {
            return Ok(date.naive_utc().to_string().trim_end_matches(" 00:00:00").to_owned().into());
        }
        let id = self.text(row, column)?;
        if self.is_missing(cell) {
            return Err(self.value_error(row, column, "the id is missing, and every row needs one"));
        }
        Ok(id)
    }

    /// Each label with the indices of its rows. The caller will take so many bytes for a group and for a row.
    pub(super) fn groups<'a>(
        &'a self,
        label_of: impl Fn(Row<'a>) -> Result<Cow<'a, str>>,
        group_bytes: usize,
        row_bytes: usize,
    ) -> Result<Vec<(String, Vec<u32>)>> {
        let mut positions = HashMap::new();
        let mut groups: Vec<(String, Vec<u32>)> = Vec::new();
        let mut bytes = self.rows() * (row_bytes + 2 * size_of::<u32>());
        for (index, row) in self.grid.rows().enumerate() {
            let position = *positions.entry(label_of(row)?).or_insert_with_key(|label| {
                bytes += GROUP_BYTES + group_bytes + label.len();
                groups.push((label.to_string(), Vec::new()));
                groups.len() - 1
            });
            self.afford(bytes)?;
            groups[position].1.push(index as u32);
        }
        Ok(groups)
    }
}

pub(super) fn integer<T: TryFrom<i64>>(value: f64) -> Result<T, String> {
    if value.fract() != 0.0 {
        return Err(format!("{value} is not a whole number"));
    }
    if value.abs() >= EXACT {
        return Err(format!("{value:e} has too many digits to be read exactly"));
    }
    T::try_from(value as i64).map_err(|_| format!("{value} does not fit in {}", std::any::type_name::<T>()))
}

pub(super) fn index(value: f64, first: usize) -> Result<usize, String> {
    if value < first as f64 {
        return Err(format!("{value} is no index if they count from {first}"));
    }
    Ok(integer::<usize>(value)? - first)
}
