//! Rectangles of cells that do not overlap, such as merges, with a search by cell.

use std::ops::RangeInclusive;

use super::xml::unreadable;
use crate::limits::Budget;

/// Column XFD is the last.
const MOST_COLUMNS: usize = 16_384;

/// Counted from 0.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) struct Place {
    pub row: usize,
    pub column: usize,
}

impl Place {
    /// From a reference such as `B12`.
    fn parse(reference: &str) -> Option<Self> {
        let (letters, digits) = reference.split_at(reference.find(|it: char| it.is_ascii_digit())?.min(3));
        let add = |sum: usize, letter: char| Some(26 * sum + letter.to_digit(36)?.checked_sub(9)? as usize);
        let column = letters.chars().try_fold(0, add)?.checked_sub(1)?;
        let row = digits.parse::<u32>().ok()?.checked_sub(1)? as usize;
        (column < MOST_COLUMNS).then_some(Self { row, column })
    }

    /// The number of cells from A1 to here.
    pub fn area(self) -> usize {
        (self.row + 1).saturating_mul(self.column + 1)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Region {
    pub first: Place,
    pub last: Place,
}

impl Region {
    /// From a range such as `A1:B12`, or one cell.
    pub fn parse(range: &str) -> Result<Self, String> {
        let (first, last) = range.split_once(':').unwrap_or((range, range));
        let place = |text: &str| {
            let place = text.is_ascii().then(|| Place::parse(text)).flatten();
            place.ok_or_else(|| unreadable(format_args!("{range:?} is no range of cells")))
        };
        Ok(Self { first: place(first)?, last: place(last)? })
    }
}

/// A value for each region.
pub(super) struct Regions<T> {
    /// For each column, the rows of the regions that cross it.
    columns: Vec<Vec<(RangeInclusive<usize>, T)>>,
}

impl<T: Copy> Regions<T> {
    pub fn new(regions: &[(Region, T)], budget: &mut Budget) -> Result<Self, String> {
        let width = regions.iter().map(|(region, _)| region.last.column + 1).max().unwrap_or(0);
        let mut columns = vec![Vec::new(); width];
        for &(Region { first, last }, value) in regions {
            for column in &mut columns[first.column..=last.column] {
                budget.push(column, (first.row..=last.row, value))?;
            }
        }
        for column in &mut columns {
            column.sort_unstable_by_key(|(rows, _)| *rows.start());
        }
        Ok(Self { columns })
    }

    pub fn at(&self, place: Place) -> Option<T> {
        let column = self.columns.get(place.column)?;
        let above = column.partition_point(|(rows, _)| *rows.start() <= place.row);
        let (rows, value) = column[..above].last()?;
        rows.contains(&place.row).then_some(*value)
    }
}
