//! Finds a table among the settings and results that an instrument writes above and below it.

use super::cell::Cell;
use super::grid::{Grid, Row};
use super::{header, time_names};

/// A row that names the columns of the values under it.
#[derive(Clone, Copy)]
pub(super) struct Heading {
    /// Its index among the rows that were searched.
    pub index: usize,
    /// The rows of values under it.
    height: usize,
    values: usize,
    is_first_column_values: bool,
}

impl Heading {
    fn at(rows: &[Row], index: usize) -> Option<Self> {
        let (header, mut below) = (rows[index], &rows[index + 1..]);
        // A wide table may number its series.
        let is_named = header.filled().all(Cell::is_name)
            || (header.first().text().is_some_and(time_names::is_plainly_time) && header.filled().len() > 2);
        if header.filled().len() < 2 || !is_named || is_units(rows, index) {
            return None;
        }
        below = &below[usize::from(is_units(rows, index + 1))..];
        let (first, mut above) = (*below.first()?, None);
        let is_row_of_values = |row: &&Row| {
            let is_adjacent = above.replace(row.number).is_none_or(|above| row.number == above + 1);
            let is_like_first = !first.first().is_value() || !row.first().is_name();
            row.has_value() && row.span() <= header.span() && (is_adjacent || is_like_first)
        };
        let body = &below[..below.iter().take_while(is_row_of_values).count()];
        let values = body.iter().flat_map(|row| row.filled()).filter(|cell| cell.is_value()).count();
        let is_first_column_values = body.iter().all(|row| row.cell(header.indent()).is_value());
        (values > 0).then_some(Self { index, height: body.len(), values, is_first_column_values })
    }

    /// The one with the most values, and the first of several.
    pub fn of_largest_table(rows: &[Row]) -> Option<Self> {
        (0..rows.len()).rev().filter_map(|index| Self::at(rows, index)).max_by_key(|it| it.values)
    }

    /// Whether the rows above are settings: neither rows of this table, nor a table of their own.
    pub fn is_under_settings(self, rows: &[Row]) -> bool {
        let (header, above) = (rows[self.index], &rows[..self.index]);
        let Some(last) = above.last() else { return false };
        let is_set_apart = header.number > last.number + 1;
        let is_key = |row: &Row| row.first().text().is_some_and(|key| key.ends_with([':', '=']));
        let is_setting = |row: &Row| {
            let may_be_row = row.span() >= header.span() && !is_key(row);
            (row.first().is_name() || row.filled().len() == 1)
                && (!may_be_row || (is_set_apart && self.is_first_column_values))
        };
        let is_table = |index: usize| {
            let span = above[index].span();
            Self::at(above, index).is_some_and(|it| it.height > 1 && (span > 2 || span == header.span()))
                && !is_key(&above[index])
        };
        (is_set_apart || self.is_first_column_values)
            && above.iter().all(is_setting)
            && !(0..above.len()).any(is_table)
    }
}

/// Whether a row holds the units of a header straight above it. Under a title, `day,count` are names.
pub(super) fn is_units(rows: &[Row], index: usize) -> bool {
    let Some(&[above, row, ref below @ ..]) = index.checked_sub(1).and_then(|above| rows.get(above..)) else {
        return false;
    };
    let may_be_names = row.first().text().is_some_and(time_names::is_plainly_time);
    let fits = above.span() == row.span() || (above.span() > row.span() && !may_be_names);
    fits && above.number + 1 == row.number
        && !above.first().is_value()
        && !(may_be_names && above.has_value())
        && header::is_row_of_units(row, below.iter().copied())
}

/// What may lie around the table and was not left out, so that an error can say how to leave it out.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Surroundings {
    /// A row below the table's first that may be the real header.
    pub lower_header: Option<usize>,
    /// The first row of what may be notes under the table, and the `skip_last_rows` that removes them.
    footer: Option<(usize, usize)>,
}

impl Surroundings {
    /// The grid's first row is the table's. `skipped` rows were already dropped from its end.
    pub fn of(grid: &Grid, lower_header: Option<usize>, skipped: usize) -> Self {
        let rows = grid.filled_rows();
        let starts_notes = |(above, row): (Row, Row)| {
            let is_unlike =
                above.cell(row.indent()).is_value() || !row.has_value() || row.span() != above.span();
            above.has_value() && row.first().is_name() && is_unlike && row.number > above.number + 1
        };
        let first_note = rows.clone().zip(rows.clone().skip(1)).find(|&pair| starts_notes(pair));
        let footer = first_note.map(|(_, first)| {
            (first.number, skipped + rows.rev().take_while(|row| row.number >= first.number).count())
        });
        Self { lower_header, footer }
    }

    /// The end of a message about a fault in this row.
    pub fn advice(self, row: usize) -> String {
        let above = self.lower_header.map(|header| {
            format!("; if row {header} is the header, set `Table::options().skip_rows({})`", header - 1)
        });
        let below = self.footer.filter(|&(first, _)| row >= first).map(|(first, count)| {
            format!("; if the table ends above row {first}, set `Table::options().skip_last_rows({count})`")
        });
        above.into_iter().chain(below).collect()
    }
}
