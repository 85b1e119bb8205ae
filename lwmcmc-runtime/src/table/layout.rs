//! Tells a long table of series from a wide one.

use std::collections::HashSet;

use super::columns::Table;
use super::grid::{Cell, is_mostly};
use super::names;
use crate::error::Result;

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
    /// Its distinct entries are 1, 2, 3, ... in that order.
    counts_up: bool,
}

impl<'a> Column<'a> {
    fn at(table: &'a Table, index: usize) -> Self {
        let cells = table.rows.iter().map(|row| table.cell(row, index));
        let (mut seen, mut repeats, mut counts_up) = (HashSet::new(), false, true);
        for label in cells.filter(|cell| !cell.is_marked_missing()).filter_map(Cell::label) {
            if seen.contains(&label) {
                repeats = true;
            } else {
                counts_up &= label.parse() == Ok(seen.len() + 1);
                seen.insert(label);
            }
        }
        let is_text = is_mostly(&table.rows, table.indent + index, Cell::is_word);
        Self { name: table.names.get(index).map_or("", String::as_str), repeats, is_text, counts_up }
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
        let is_grid = first.repeats && second.repeats && !names::is_time(first.name);
        let is_numbered = is_grid && (names::is_time(second.name) || (first.counts_up && !second.counts_up));
        match (first.is_plainly_id(), second.is_plainly_id()) {
            (true, false) => return Ok(Layout::Long { id: 0, time: 1 }),
            (false, true) => return Ok(Layout::Long { id: 1, time: 0 }),
            (false, false) if is_numbered => return Ok(Layout::Long { id: 0, time: 1 }),
            _ => {}
        }
    }
    let is_row_index = !table.names.is_empty() && (first.name.is_empty() || names::is_id(first.name));
    let is_time_elsewhere = !names::is_time(first.name) && names::is_time(second.name);
    let doubt = if first.repeats {
        "its first column repeats"
    } else if first.is_text || is_row_index || is_time_elsewhere {
        "its first column does not look like times"
    } else if table.width > 2 && second.is_plainly_id() {
        "its second column looks like ids"
    } else {
        return Ok(Layout::Wide);
    };
    Err(table.source.error(format!(
        "cannot tell the table's layout, as {doubt}; call `wide_series()` if it has a column of times \
         and then one for each series, or `long_series(id, time, value)` if it has a row \
         for each measurement"
    )))
}
