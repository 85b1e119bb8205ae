//! The cells of a file, before anything is known of its header.
//!
//! Blank cells are not stored, and the others take 12 bytes each. All text lies in one buffer, so a
//! string that a workbook repeats is held once.

use std::ops::Range;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use super::cell::{Cell, is_padding};
use super::limits::Budget;
use super::source::Source;

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
pub(super) enum Kind {
    Number,
    Text,
    QuotedText,
    Date,
    Duration,
    ExcelError,
    FormulaWithoutResult,
    Placeholder,
}

/// A part of the grid's text. The budget keeps that text far under 4 GiB.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TextSpan {
    start: u32,
    length: u32,
}

/// What a cell holds: the bits of a number, or a [`TextSpan`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Content(Kind, [u32; 2]);

impl Content {
    #[cfg(feature = "xlsx")]
    pub fn number(kind: Kind, value: f64) -> Self {
        Self(kind, [(value.to_bits() >> 32) as u32, value.to_bits() as u32])
    }

    /// `None` for a blank.
    pub fn text(kind: Kind, span: TextSpan) -> Option<Self> {
        (span.length > 0).then_some(Self(kind, [span.start, span.length]))
    }
}

#[derive(Clone, Copy, Debug)]
struct Stored {
    /// Three bytes hold any column within the limit on cells.
    column: [u8; 3],
    kind: Kind,
    bits: [u32; 2],
}

impl Stored {
    fn column(&self) -> usize {
        let [low, middle, high] = self.column;
        u32::from_le_bytes([low, middle, high, 0]) as usize
    }

    fn cell<'a>(&self, text: &'a str) -> Cell<'a> {
        let [first, second] = self.bits;
        let text = || &text[first as usize..][..second as usize];
        let number = f64::from_bits(u64::from(first) << 32 | u64::from(second));
        match self.kind {
            Kind::Number => Cell::Number(number),
            Kind::Text | Kind::QuotedText => Cell::Text(text()),
            Kind::Date => Cell::Date(number),
            Kind::Duration => Cell::Duration(number),
            Kind::ExcelError => Cell::ExcelError(text()),
            Kind::FormulaWithoutResult => Cell::FormulaWithoutResult,
            Kind::Placeholder => Cell::Placeholder,
        }
    }
}

#[derive(Clone, Debug)]
struct StoredRow {
    number: u32,
    fields: u32,
    cells: Range<u32>,
}

impl StoredRow {
    fn view<'a>(&self, cells: &'a [Stored], text: &'a str) -> Row<'a> {
        let cells = &cells[self.cells.start as usize..self.cells.end as usize];
        Row { number: self.number as usize, fields: self.fields as usize, cells, text }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    /// The line of a text file or the row of a sheet, counted from 1.
    pub number: usize,
    /// The number of cells, with the blank ones that a text file writes out. An empty line has none.
    pub fields: usize,
    cells: &'a [Stored],
    text: &'a str,
}

impl<'a> Row<'a> {
    fn stored(self, column: usize) -> Option<&'a Stored> {
        let without_gaps = self.cells.get(column.checked_sub(self.indent())?);
        without_gaps.filter(|stored| stored.column() == column).or_else(|| {
            self.cells.binary_search_by_key(&column, Stored::column).ok().map(|index| &self.cells[index])
        })
    }

    pub fn cell(self, column: usize) -> Cell<'a> {
        self.stored(column).map_or(Cell::Blank, |stored| stored.cell(self.text))
    }

    pub fn is_quoted(self, column: usize) -> bool {
        self.stored(column).is_some_and(|stored| stored.kind == Kind::QuotedText)
    }

    pub fn is_empty(self) -> bool {
        self.cells.is_empty()
    }

    /// The number of cells up to the last that holds something.
    pub fn span(self) -> usize {
        self.cells.last().map_or(0, |last| last.column() + 1)
    }

    /// The index of the first cell that holds something.
    pub fn indent(self) -> usize {
        self.cells.first().map_or(self.fields, Stored::column)
    }

    /// The first cell that holds something.
    pub fn first(self) -> Cell<'a> {
        self.filled().next().unwrap_or(Cell::Blank)
    }

    pub fn filled(self) -> impl ExactSizeIterator<Item = Cell<'a>> {
        self.by_column().map(|(_, cell)| cell)
    }

    /// The cells that hold something, each with its column.
    pub fn by_column(self) -> impl ExactSizeIterator<Item = (usize, Cell<'a>)> + Clone {
        self.cells.iter().map(move |stored| (stored.column(), stored.cell(self.text)))
    }

    pub fn has_number(self) -> bool {
        self.filled().any(Cell::is_numeric)
    }

    pub fn has_value(self) -> bool {
        self.filled().any(Cell::is_value)
    }
}

#[derive(Clone)]
pub(super) struct Grid {
    pub source: Source,
    pub budget: Budget,
    rows: Vec<StoredRow>,
    /// The parts of a table share these. They are changed only before there is any part.
    cells: Arc<Vec<Stored>>,
    text: Arc<String>,
}

impl Grid {
    pub fn new(source: Source, budget: Budget) -> Self {
        Self { source, budget, rows: Vec::new(), cells: Arc::default(), text: Arc::default() }
    }

    /// A grid of the rows at these indices.
    pub fn part(&self, indices: &[u32]) -> Self {
        let rows = indices.iter().map(|&index| self.rows[index as usize].clone()).collect();
        let (cells, text) = (self.cells.clone(), self.text.clone());
        Self { source: self.source.clone(), budget: self.budget, rows, cells, text }
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        self.rows[index].view(&self.cells, &self.text)
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + ExactSizeIterator + Clone {
        self.rows.iter().map(|row| row.view(&self.cells, &self.text))
    }

    pub fn filled_rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + Clone {
        self.rows().filter(|row| !row.is_empty())
    }

    pub fn reserve(&mut self, rows: usize, cells: usize, text_bytes: usize) -> Result<(), String> {
        self.budget.reserve(&mut self.rows, rows)?;
        self.budget.reserve(Arc::make_mut(&mut self.cells), cells)?;
        self.budget.reserve_text(Arc::make_mut(&mut self.text), text_bytes)
    }

    /// Keeps a text for any number of cells, trimmed, and with each accent joined to its letter.
    pub fn push_text(&mut self, text: &str) -> Result<TextSpan, String> {
        let text = text.trim_matches(is_padding);
        let text = if text.is_ascii() { text } else { &text.nfc().collect::<String>() };
        let all = Arc::make_mut(&mut self.text);
        self.budget.reserve_text(all, text.len())?;
        let start = all.len() as u32;
        all.push_str(text);
        Ok(TextSpan { start, length: text.len() as u32 })
    }

    /// Adds an empty row.
    pub fn push_row(&mut self, number: usize) -> Result<(), String> {
        let end = self.cells.len() as u32;
        self.budget.push(&mut self.rows, StoredRow { number: number as u32, fields: 0, cells: end..end })
    }

    /// Adds a cell, or a blank, at the right of the last row.
    pub fn push_cell(&mut self, column: usize, content: Option<Content>) -> Result<(), String> {
        if let Some(Content(kind, bits)) = content {
            let [low, middle, high, _] = (column as u32).to_le_bytes();
            self.budget
                .push(Arc::make_mut(&mut self.cells), Stored { column: [low, middle, high], kind, bits })?;
        }
        if let Some(row) = self.rows.last_mut() {
            (row.fields, row.cells.end) = (column as u32 + 1, self.cells.len() as u32);
        }
        Ok(())
    }

    pub fn keep_rows(&mut self, kept: Range<usize>) {
        self.rows.truncate(kept.end);
        self.rows.drain(..kept.start);
    }

    pub fn retain(&mut self, mut is_kept: impl FnMut(Row) -> bool) {
        self.rows.retain(|row| is_kept(row.view(&self.cells, &self.text)));
    }

    /// Ends a row in the text of one of its cells, of which `bytes` are kept.
    pub fn cut_row(&mut self, index: usize, column: usize, bytes: usize) {
        let before = self.row(index).by_column().take_while(|&(other, _)| other < column).count() as u32;
        let row = &mut self.rows[index];
        Arc::make_mut(&mut self.cells)[(row.cells.start + before) as usize].bits[1] = bytes as u32;
        row.cells.end = row.cells.start + before + u32::from(bytes > 0);
        // Between spaces there is no such thing as a blank field.
        row.fields = column as u32 + u32::from(bytes > 0 || self.source.delimiter != Some(' '));
    }
}

#[cfg(feature = "xlsx")]
impl Grid {
    /// Changes a cell, given by its place in the order of [`push_cell`](Self::push_cell).
    pub fn mark_placeholder(&mut self, place: usize) {
        Arc::make_mut(&mut self.cells)[place].kind = Kind::Placeholder;
    }

    pub fn stored_cells(&self) -> usize {
        self.cells.len()
    }

    /// Drops every row, and keeps the text.
    pub fn clear(&mut self) {
        self.rows.clear();
        Arc::make_mut(&mut self.cells).clear();
    }

    /// Puts rows and cells in order, and joins rows of one number. Of two cells in one place, the later stays.
    pub fn sort(&mut self) -> Result<(), String> {
        let mut placed: Vec<(u32, u32, Stored)> = Vec::new();
        self.budget.reserve(&mut placed, self.cells.len())?;
        for row in &self.rows {
            placed.extend(row.cells.clone().map(|place| (row.number, !place, self.cells[place as usize])));
        }
        placed
            .sort_unstable_by_key(|(number, latest_first, stored)| (*number, stored.column(), *latest_first));
        placed.dedup_by_key(|(number, _, stored)| (*number, stored.column()));
        self.clear();
        for (number, _, stored) in &placed {
            if self.rows.last().is_none_or(|row| row.number != *number) {
                self.push_row(*number as usize)?;
            }
            self.push_cell(stored.column(), Some(Content(stored.kind, stored.bits)))?;
        }
        self.budget.refund(placed.capacity() * size_of::<(u32, u32, Stored)>());
        Ok(())
    }

    /// Adds the empty rows that a sheet leaves out between the others.
    pub fn fill_gaps(&mut self) -> Result<(), String> {
        let (Some(first), Some(last)) = (self.rows.first(), self.rows.last()) else { return Ok(()) };
        let (first, height) = (first.number, (last.number - first.number) as usize + 1);
        let mut rows = Vec::new();
        self.budget.reserve(&mut rows, height)?;
        rows.extend((first..).take(height).map(|number| StoredRow { number, fields: 0, cells: 0..0 }));
        self.budget.refund(self.rows.capacity() * size_of::<StoredRow>());
        for row in std::mem::take(&mut self.rows) {
            let index = (row.number - first) as usize;
            rows[index] = row;
        }
        self.rows = rows;
        Ok(())
    }
}
