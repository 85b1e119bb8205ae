//! Tells the result of a formula from a placeholder.
//!
//! A program that cannot calculate stores 0 for each formula, and asks for the workbook to be
//! recalculated on loading. It may also be handed the true results, and one of them may be 0. So a 0
//! in such a workbook is believed only if most formulas of the same form have some other result.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::regions::Region;
use super::xml::Xml;
use crate::cell::fingerprint;
use crate::grid::Grid;

/// Stands for what is left of a formula without its numbers and cells, so that copies of it are equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Form(u64);

impl Form {
    fn of(formula: &str) -> Self {
        let mut hasher = DefaultHasher::new();
        let is_joint = |character: char| !character.is_alphanumeric() && !matches!(character, '$' | '.');
        let terms =
            formula.split(is_joint).filter(|term| !term.ends_with(|last: char| last.is_ascii_digit()));
        terms.chain(formula.matches(is_joint)).for_each(|piece| piece.hash(&mut hasher));
        Self(hasher.finish())
    }

    /// For a formula that is written once, and referred to by its index.
    fn shared(index: &str) -> Self {
        Self(fingerprint(("shared", index)))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Formula {
    pub form: Form,
    /// Whether it holds no string, and so is unlikely to give an empty one.
    pub is_never_blank: bool,
    /// How many cells to its right it fills, if it is an array formula.
    pub more_columns: u16,
}

impl Formula {
    /// From the element that was just opened, with the cells that it fills if it is an array formula.
    pub fn read(xml: &mut Xml) -> Result<(Self, Option<Region>), String> {
        let [kind, range, index] = xml.attributes(["t", "ref", "si"])?;
        let shared = index.filter(|_| kind.as_deref() == Some("shared")).map(|index| Form::shared(&index));
        let is_array = matches!(kind.as_deref(), Some("array" | "dataTable"));
        let array = range.filter(|_| is_array).map(|range| Region::parse(&range)).transpose()?;
        let mut text = String::new();
        xml.read_text(&mut text)?;
        let formula = Self {
            form: shared.unwrap_or_else(|| Form::of(&text)),
            is_never_blank: !text.is_empty() && !text.contains('"'),
            more_columns: array.map_or(0, |it| it.last.column.saturating_sub(it.first.column) as u16),
        };
        Ok((formula, array))
    }
}

struct StoredResult {
    form: Form,
    /// Among the grid's cells.
    place: u32,
    is_zero: bool,
}

/// The results of the formulas of one sheet.
#[derive(Default)]
pub(super) struct Results {
    results: Vec<StoredResult>,
}

impl Results {
    /// For the cell that the grid stores next.
    pub fn add(&mut self, form: Form, is_zero: bool, grid: &mut Grid) -> Result<(), String> {
        let place = grid.stored_cells() as u32;
        grid.budget.push(&mut self.results, StoredResult { form, place, is_zero })
    }

    pub fn finish(mut self, awaits_calculation: bool, grid: &mut Grid) {
        if awaits_calculation {
            self.results.sort_unstable_by_key(|result| result.form);
            for copies in self.results.chunk_by(|a, b| a.form == b.form) {
                let zeros = copies.iter().filter(|result| result.is_zero);
                if 2 * zeros.clone().count() >= copies.len() {
                    zeros.for_each(|result| grid.mark_placeholder(result.place as usize));
                }
            }
        }
        grid.budget.refund(self.results.capacity() * size_of::<StoredResult>());
    }
}
