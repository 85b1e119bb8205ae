//! A table of text, and cells that know their place.
//!
//! `lwmcmc::Table` guesses at the layout of columns of numbers. PEtab fixes the layout, and most cells are text.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::path::Path;

use lwmcmc::Error;

use crate::math::expression::{Expression, is_id};
use crate::math::formula;
use crate::source::{Lines, Place, Result, quoted, read_text, suggestion};

/// What R and spreadsheets write for an empty cell, and PEtab's own library reads as one.
const MISSING: [&str; 9] = ["NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NULL", "null", "None"];

/// Names of columns, with spaces between them.
#[derive(Clone, Copy)]
pub struct Columns {
    pub required: &'static str,
    pub optional: &'static str,
    /// Those of the other version of PEtab, which would be passed over though they change the problem.
    pub foreign: &'static str,
}

pub struct Sheet {
    pub place: Place,
    pub header: Vec<String>,
    /// Each with its number in the file.
    rows: Vec<(usize, Vec<String>)>,
}

impl Sheet {
    pub fn read(path: &Path, columns: Columns) -> Result<Self> {
        let place = Place::file(path);
        let mut rows = split(&read_text(path)?, &place)?;
        if rows.is_empty() {
            return Err(place.error("it is empty, and needs at least the names of its columns"));
        }
        let (number, mut header) = rows.remove(0);
        let known = || columns.required.split(' ').chain(columns.optional.split_whitespace());
        // Beside `time`, `Time` is a column of the user's own.
        let absent: Vec<&str> = known().filter(|known| !header.iter().any(|name| name == known)).collect();
        for name in &mut header {
            if let Some(proper) = absent.iter().find(|known| known.eq_ignore_ascii_case(name)) {
                *name = (*proper).to_owned();
            }
        }
        let sheet = Self { place, header, rows };
        sheet.check_header(columns, known()).map_err(|cause| sheet.row_place(number).error(cause))?;
        for (number, cells) in &sheet.rows {
            let has_name = |at: usize| sheet.header.get(at).is_some_and(|name| !name.is_empty());
            if let Some(at) = (0..cells.len()).find(|&at| !cells[at].is_empty() && !has_name(at)) {
                let (cell, at) = (quoted(&cells[at]), at + 1);
                return Err(sheet
                    .row_place(*number)
                    .error(format_args!("{cell} is in column {at}, which has no name")));
            }
        }
        Ok(sheet)
    }

    fn check_header<'a>(&self, columns: Columns, known: impl Iterator<Item = &'a str>) -> Result<(), String> {
        let names = || self.header.iter().map(String::as_str).filter(|name| !name.is_empty());
        let mut seen = HashSet::new();
        if let Some(name) = names().find(|name| !seen.insert(*name)) {
            return Err(format!("two columns are named {}", quoted(name)));
        }
        if let Some(name) = columns.required.split(' ').find(|name| !seen.contains(name)) {
            let found = quoted(&self.header.join(" "));
            return Err(format!("the column `{name}` is missing from the header {found}"));
        }
        let is_filled = |name: &str| self.rows().any(|row| row.cell(name).is_filled());
        if let Some(name) = columns.foreign.split_whitespace().find(|name| is_filled(name)) {
            return Err(format!(
                "the column `{name}` belongs to another version of PEtab than `format_version`"
            ));
        }
        // Other columns are allowed, so a misspelt optional one would otherwise be lost.
        let (present, absent): (Vec<&str>, Vec<&str>) = known.partition(|name| seen.contains(name));
        for name in names().filter(|name| !present.contains(name) && name.len() < 40) {
            let is_close = |known: &&&str| !known.ends_with("Name") && is_misspelling(name, known);
            if let Some(known) = absent.iter().find(is_close).filter(|_| is_filled(name)) {
                return Err(format!("the column {} is unknown; did you mean `{known}`?", quoted(name)));
            }
        }
        Ok(())
    }

    fn row_place(&self, number: usize) -> Place {
        self.place.at(format_args!("row {number}"))
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|(number, cells)| Row { sheet: self, number: *number, cells })
    }
}

/// Apart from case and punctuation, it is a few letters off, or a long part of the known name.
fn is_misspelling(name: &str, known: &str) -> bool {
    let letters = |text: &str| text.replace(|it: char| !it.is_alphanumeric(), "").to_lowercase();
    let [name, known] = [name, known].map(letters);
    let stem = name.trim_end_matches("id");
    strsim::osa_distance(&known, &name) <= known.len() / 6
        || (2 * stem.len() >= known.len() && stem.len() > 8 && known.contains(stem))
}

/// The rows that are not empty. A spreadsheet may have saved them with semicolons or commas for tabs.
fn split(text: &str, place: &Place) -> Result<Vec<(usize, Vec<String>)>> {
    let first = text.lines().find(|line| line.contains(char::is_alphanumeric)).unwrap_or_default().trim();
    let delimiter = ['\t', ';', ','].into_iter().find(|&mark| first.contains(mark)).unwrap_or('\t');
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter as u8).has_headers(false).flexible(true);
    let (lines, mut rows) = (Lines::new(text), Vec::new());
    for record in builder.from_reader(text.as_bytes()).records() {
        let record = record.map_err(|cause| place.error(cause))?;
        // The reader's position lies before any blank lines that it skipped.
        let after = text.get(record.position().map_or(0, |at| at.byte() as usize)..).unwrap_or_default();
        let number = lines.number_at(text.len() - after.trim_start_matches('\n').len());
        let is_runaway =
            |cell: &str| cell.contains('\n') && (cell.contains(delimiter) || cell.ends_with('\n'));
        if record.iter().any(is_runaway) {
            return Err(place.at(format_args!("row {number}")).error("a quotation mark is not closed"));
        }
        let cells: Vec<String> = record.iter().map(|cell| cell.trim().to_owned()).collect();
        if cells.iter().any(|cell| !cell.is_empty()) {
            rows.push((number, cells));
        }
    }
    Ok(rows)
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    sheet: &'a Sheet,
    number: usize,
    cells: &'a [String],
}

impl<'a> Row<'a> {
    pub fn place(self) -> Place {
        self.sheet.row_place(self.number)
    }

    /// Empty if there is no such column.
    pub fn cell(self, column: &'a str) -> Cell<'a> {
        let at = self.sheet.header.iter().position(|name| name == column);
        Cell { row: self, column, text: at.and_then(|at| self.cells.get(at)).map_or("", String::as_str) }
    }

    pub fn cells(self) -> impl Iterator<Item = Cell<'a>> {
        self.sheet.header.iter().zip(self.cells).map(move |(column, text)| Cell { row: self, column, text })
    }
}

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    row: Row<'a>,
    pub column: &'a str,
    pub text: &'a str,
}

impl<'a> Cell<'a> {
    pub fn place(self) -> Place {
        self.row.sheet.place.at(format_args!("row {}, column {}", self.row.number, quoted(self.column)))
    }

    pub fn error(self, cause: impl Display) -> Error {
        self.place().error(cause)
    }

    /// "`text` is not {what}", or that the cell is empty.
    pub fn is_not(self, what: &str) -> Error {
        match self.text {
            "" => self.error(format_args!("it is empty, and must be {what}")),
            text => self.error(format_args!("{} is not {what}", quoted(text))),
        }
    }

    pub fn is_marked_missing(self) -> bool {
        self.text.eq_ignore_ascii_case("nan") || MISSING.contains(&self.text)
    }

    pub fn is_filled(self) -> bool {
        !self.text.is_empty() && !self.is_marked_missing()
    }

    pub fn filled(self) -> Option<Self> {
        self.is_filled().then_some(self)
    }

    /// The parts between semicolons.
    pub fn list(self) -> impl Iterator<Item = Self> {
        let parts = self.filled().into_iter().flat_map(|cell| cell.text.split(';'));
        parts.map(move |text| Self { text: text.trim(), ..self })
    }

    pub fn id(self) -> Result<&'a str> {
        let what = "an id of letters, digits and underscores that starts with no digit";
        if is_id(self.text) { Ok(self.text) } else { Err(self.is_not(what)) }
    }

    /// It may be infinite.
    pub fn number(self) -> Result<f64> {
        let what =
            if self.text.contains(',') { "a number with a decimal point and no comma" } else { "a number" };
        self.text.parse().ok().filter(|value: &f64| !value.is_nan()).ok_or_else(|| self.is_not(what))
    }

    pub fn finite_number(self) -> Result<f64> {
        self.number().and_then(|value| if value.is_finite() { Ok(value) } else { Err(self.is_not("finite")) })
    }

    pub fn formula(self) -> Result<Expression> {
        if self.text.is_empty() {
            Err(self.is_not("a formula"))
        } else {
            formula::parse(self.text, &self.place())
        }
    }

    /// The meaning of one of some words. The empty word, if it is among them, is the default.
    pub fn choice<T: Copy>(self, options: &[(&str, T)]) -> Result<T> {
        let text = self.filled().map_or("", |cell| cell.text);
        options.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)).map(|option| option.1).ok_or_else(
            || {
                let words: Vec<&str> =
                    options.iter().map(|option| option.0).filter(|word| !word.is_empty()).collect();
                self.is_not(&format!("one of {}", words.join(", ")))
            },
        )
    }
}

/// The rows of a table, in order and by id.
pub struct Named<T> {
    pub items: Vec<T>,
    indices: HashMap<String, usize>,
    what: &'static str,
}

impl<T> Named<T> {
    /// `what` is the word for one of them.
    pub fn new(what: &'static str) -> Self {
        Self { items: Vec::new(), indices: HashMap::new(), what }
    }

    /// The index of `id`, which is added if it is new.
    pub fn entry(&mut self, id: &str, new: impl FnOnce() -> T) -> usize {
        *self.indices.entry(id.to_owned()).or_insert_with(|| {
            self.items.push(new());
            self.items.len() - 1
        })
    }

    pub fn add(&mut self, id: Cell, item: T) -> Result<usize> {
        if self.indices.contains_key(id.text) {
            return Err(id.error(format_args!("the {} {} is defined twice", self.what, quoted(id.text))));
        }
        Ok(self.entry(id.text, || item))
    }

    /// `None` if the cell is empty. An id such as `None` counts as one if it is defined.
    pub fn find_optional(&self, id: Cell) -> Result<Option<usize>> {
        let is_given = id.is_filled() || (!id.text.is_empty() && self.indices.contains_key(id.text));
        is_given.then(|| self.find(id)).transpose()
    }

    pub fn find(&self, id: Cell) -> Result<usize> {
        self.indices.get(id.text).copied().ok_or_else(|| {
            let hint = suggestion(id.text, self.indices.keys().map(String::as_str));
            id.is_not(&format!("a known {}{hint}", self.what))
        })
    }
}
