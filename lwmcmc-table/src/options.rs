//! Settings for what a file does not tell.

use super::comment_marks::Comments;
use super::dates::Order;
use super::time_style::Stated;
use lwmcmc_base::error::{Error, Result};

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
pub(super) enum Sheet {
    Named(String),
    At(usize),
}

/// How to read a [`Table`](super::Table), from [`Table::options`](super::Table::options).
/// Whatever is not set is detected.
///
/// ```no_run
/// # use lwmcmc_table::Table;
/// let table = Table::options().sheet("Plate 2").skip_rows(3).read("growth.xlsx")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TableOptions {
    pub(super) sheet: Option<Sheet>,
    pub(super) header: Option<bool>,
    pub(super) decimal_comma: Option<bool>,
    pub(super) delimiter: Option<char>,
    pub(super) skip_rows: usize,
    pub(super) skip_last_rows: Option<usize>,
    pub(super) skip_rows_under_header: Option<usize>,
    pub(super) missing_values: Vec<String>,
    pub(super) exact_labels: bool,
    date_order: Option<String>,
    minutes_and_seconds: Option<bool>,
    passes_midnight: Option<bool>,
    pub(super) encoding: Option<String>,
    pub(super) comments: Comments,
    #[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
    pub(super) trust_formulas: bool,
}

impl TableOptions {
    /// Reads the sheet of this name. The default is the first visible sheet that holds a number.
    pub fn sheet(self, name: &str) -> Self {
        Self { sheet: Some(Sheet::Named(name.to_owned())), ..self }
    }

    /// Reads the sheet at this position, counted from 0 with hidden sheets included.
    pub fn sheet_at(self, index: usize) -> Self {
        Self { sheet: Some(Sheet::At(index)), ..self }
    }

    /// Whether the table's first row names its columns.
    pub fn header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Whether the decimal mark is a comma. The other mark may then separate thousands.
    pub fn decimal_comma(self, decimal_comma: bool) -> Self {
        Self { decimal_comma: Some(decimal_comma), ..self }
    }

    /// What separates the fields of a text file. A space stands for any run of spaces and tabs.
    pub fn delimiter(self, delimiter: char) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// The encoding of a text file with no byte-order mark, such as `"windows-1252"`. The default is UTF-8.
    pub fn encoding(self, label: &str) -> Self {
        Self { encoding: Some(label.to_owned()), ..self }
    }

    /// Ignores this many lines or rows at the top of the file, empty ones included.
    pub fn skip_rows(self, rows: usize) -> Self {
        Self { skip_rows: rows, ..self }
    }

    /// Ignores this many rows at the bottom, such as totals or notes, not counting empty ones.
    ///
    /// Unless this is set, a last row with a label such as `Total` is an error. 0 keeps it as data.
    pub fn skip_last_rows(self, rows: usize) -> Self {
        Self { skip_last_rows: Some(rows), ..self }
    }

    /// Ignores this many rows between the header and the data, not counting empty ones.
    ///
    /// Unless this is set, a row that plainly holds units is ignored. 0 keeps it as data.
    pub fn skip_rows_under_header(self, rows: usize) -> Self {
        Self { skip_rows_under_header: Some(rows), ..self }
    }

    /// Entries that mean a missing value, such as `"-"` or `"-99"`, beside those that always do.
    pub fn missing_values(self, entries: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self { missing_values: entries.into_iter().map(|it| it.as_ref().trim().to_owned()).collect(), ..self }
    }

    /// Whether labels that differ only in case, spacing or a final full stop are different groups.
    ///
    /// Otherwise `split_by` and `label_column` refuse a column with both `Anna` and `anna`.
    pub fn exact_labels(self, exact_labels: bool) -> Self {
        Self { exact_labels, ..self }
    }

    /// The order of day, month and year in a date such as `03/04/21`: `"dmy"`, `"mdy"` or `"ymd"`.
    pub fn date_order(self, order: &str) -> Self {
        Self { date_order: Some(order.to_owned()), ..self }
    }

    /// Whether a time such as `1:30` is minutes and seconds, and not hours and minutes.
    pub fn minutes_and_seconds(self, minutes_and_seconds: bool) -> Self {
        Self { minutes_and_seconds: Some(minutes_and_seconds), ..self }
    }

    /// Whether a time of day that is earlier than the one above it lies on the next day.
    pub fn passes_midnight(self, passes_midnight: bool) -> Self {
        Self { passes_midnight: Some(passes_midnight), ..self }
    }

    /// Leaves out the rows that start with this mark, such as `"#"`, and comments after a row's values.
    ///
    /// A header that starts with the mark stays, and so does a value such as `#N/A`.
    pub fn comment_mark(self, mark: &str) -> Self {
        Self { comments: Comments::Stated(mark.to_owned()), ..self }
    }

    /// Takes no row for a comment, so that labels may start with `#` or any other mark.
    pub fn no_comments(self) -> Self {
        Self { comments: Comments::Absent, ..self }
    }

    /// Whether a formula's stored 0 is its result, even in a workbook that asks to be recalculated.
    pub fn trust_formulas(self, trust_formulas: bool) -> Self {
        Self { trust_formulas, ..self }
    }

    pub(super) fn times(&self) -> Result<Stated> {
        let order = |name: &String| {
            Order::ALL.into_iter().find(|order| order.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
                Error::argument(format!("unknown date order {name:?}; use \"dmy\", \"mdy\" or \"ymd\""))
            })
        };
        let order = self.date_order.as_ref().map(order).transpose()?;
        Ok(Stated {
            order,
            minutes_and_seconds: self.minutes_and_seconds,
            passes_midnight: self.passes_midnight,
        })
    }
}
