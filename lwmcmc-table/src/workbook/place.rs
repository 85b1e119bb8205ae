//! The place of a cell in a sheet.

/// Column XFD.
const MOST_COLUMNS: usize = 16_384;

/// Counted from 0.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) struct Place {
    pub row: usize,
    pub column: usize,
}

impl Place {
    /// From a reference such as `B12`.
    pub fn parse(reference: &str) -> Option<Self> {
        let (letters, digits) =
            reference.split_at(reference.bytes().take_while(u8::is_ascii_alphabetic).take(3).count());
        let column = letters
            .bytes()
            .fold(0, |sum, letter| 26 * sum + usize::from(letter.to_ascii_uppercase() - b'A') + 1);
        Some(Self {
            row: row_index(digits)?,
            column: column.checked_sub(1).filter(|&column| column < MOST_COLUMNS)?,
        })
    }

    /// The last cell of a range such as `A1:B12`.
    pub fn end_of(range: &str) -> Option<Self> {
        Self::parse(range.rsplit(':').next()?)
    }

    /// The number of cells from A1 to here.
    pub fn area(self) -> usize {
        (self.row + 1).saturating_mul(self.column + 1)
    }
}

pub(super) fn row_index(digits: &str) -> Option<usize> {
    Some(digits.parse::<u32>().ok()?.checked_sub(1)? as usize)
}
