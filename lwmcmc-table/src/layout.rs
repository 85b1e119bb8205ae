//! Tells a long table of series from a wide one.

use std::collections::HashSet;

use super::cell::{Cell, fingerprint, is_mostly};
use super::columns::Table;
use super::{names, time_column, time_names};
use lwmcmc_base::error::Result;

pub(super) enum Layout {
    Wide,
    /// The values are in the third column.
    Long {
        id: usize,
        time: usize,
    },
}

/// What one column looks like.
struct Column<'a> {
    name: &'a str,
    repeats: bool,
    is_text: bool,
    is_time: bool,
    /// Its distinct entries are 1, 2, 3, ... in that order.
    counts_up: bool,
}

impl<'a> Column<'a> {
    fn at(table: &'a Table, index: usize) -> Self {
        let (mut seen, mut repeats, mut counts_up) = (HashSet::new(), false, true);
        for label in table.cells(index).filter(|cell| !cell.is_marked_missing()).filter_map(Cell::label) {
            if seen.insert(fingerprint(&label)) {
                counts_up &= label.parse() == Ok(seen.len());
            } else {
                repeats = true;
            }
        }
        Self {
            name: table.name(index),
            repeats,
            is_text: is_mostly(table.cells(index), Cell::is_word),
            is_time: is_mostly(table.cells(index), Cell::is_time),
            counts_up,
        }
    }

    fn is_plainly_id(&self) -> bool {
        self.repeats && (self.is_text || names::is_id(self.name))
    }
}

pub(super) fn detect(table: &Table) -> Result<Layout> {
    if table.width < 2 {
        return Ok(Layout::Wide);
    }
    let [first, second] = [0, 1].map(|index| Column::at(table, index));
    if table.width == 3 {
        let is_grid = first.repeats && second.repeats && !names::starts_like_time(first.name);
        let is_numbered =
            is_grid && (names::starts_like_time(second.name) || (first.counts_up && !second.counts_up));
        match (first.is_plainly_id(), second.is_plainly_id()) {
            (true, false) => return long(table, 0, 1),
            (false, true) => return long(table, 1, 0),
            (true, true) if second.is_time && !first.is_time => return long(table, 0, 1),
            (true, true) if first.is_time && !second.is_time => return long(table, 1, 0),
            (false, false) if is_numbered => return long(table, 0, 1),
            _ => {}
        }
    }
    if !first.repeats
        && let Some(rival) = time_column::rival(table, 0, None)
    {
        let call = match names::matches(&table.names, table.name(rival))[..] {
            [index] if index == rival && table.name(rival).len() < 100 => {
                format!("wide_series_by({:?})", table.name(rival))
            }
            _ => format!("wide_series_at({rival})"),
        };
        return Err(table.grid.source.error(format!(
            "cannot tell if the times are in {} or {}; call `wide_series()` for the first or `{call}` for \
             the second, or `long_series(id, time, value)` if the table has a row for each measurement",
            table.column_title(0),
            table.column_title(rival),
        )));
    }
    let is_row_index = !table.names.is_empty() && (first.name.is_empty() || names::is_id(first.name));
    let is_time_elsewhere = !names::starts_like_time(first.name)
        && !time_names::is_plainly_time(first.name)
        && names::starts_like_time(second.name);
    let doubt = if first.repeats {
        "its first column repeats"
    } else if (first.is_text && !first.is_time) || is_row_index || is_time_elsewhere {
        "its first column does not look like times"
    } else if table.width > 2 && second.is_plainly_id() {
        "its second column looks like ids"
    } else {
        return Ok(Layout::Wide);
    };
    Err(table.grid.source.error(format!(
        "cannot tell the table's layout, as {doubt}; if it has a column for each series, call \
         `wide_series()` for times in the first column or `wide_series_by(time)` for times in another; \
         if it has a row for each measurement, call `long_series(id, time, value)`"
    )))
}

fn long(table: &Table, id: usize, time: usize) -> Result<Layout> {
    let Some(rival) = time_column::rival(table, time, Some(id)) else { return Ok(Layout::Long { id, time }) };
    let (other_id, other_value) = if rival == id { (time, 2) } else { (id, time) };
    Err(table.grid.source.error(format!(
        "cannot tell if the times are in {} or {}; call `long_series_at({id}, {time}, 2)` for the first or \
         `long_series_at({other_id}, {rival}, {other_value})` for the second, or name the columns in \
         `long_series(id, time, value)`",
        table.column_title(time),
        table.column_title(rival),
    )))
}
