//! What the text of a cell's value stands for.

use super::strings;
use super::xml::unreadable;
use crate::table::grid::{Content, Grid, Kind, TextSpan};

/// A cell's `t` attribute, which says how to read its value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ValueType {
    Number,
    SharedString,
    InlineString,
    FormulaString,
    Boolean,
    Date,
    Error,
}

impl ValueType {
    pub fn parse(attribute: Option<&str>) -> Result<Self, String> {
        Ok(match attribute {
            None | Some("n") => Self::Number,
            Some("s") => Self::SharedString,
            Some("inlineStr" | "is") => Self::InlineString,
            Some("str") => Self::FormulaString,
            Some("b") => Self::Boolean,
            Some("d") => Self::Date,
            Some("e") => Self::Error,
            Some(other) => return Err(unreadable(format_args!("a cell has the unknown type {other:?}"))),
        })
    }
}

/// What the sheets of a workbook share.
pub(super) struct Lookups {
    pub strings: Vec<TextSpan>,
    /// By style.
    pub is_date: Vec<bool>,
    pub awaits_calculation: bool,
    pub file_bytes: usize,
}

impl Lookups {
    /// `None` for a blank. Text that is not shared goes into the grid.
    pub fn content(
        &self,
        value: &str,
        value_type: ValueType,
        style: Option<usize>,
        grid: &mut Grid,
    ) -> Result<Option<Content>, String> {
        let value = value.trim_ascii();
        let is_date = style.and_then(|style| self.is_date.get(style)) == Some(&true);
        let mut unescaped = String::new();
        let (kind, text) = match value_type {
            ValueType::Number => match value.parse::<f64>() {
                Ok(number) if is_date => return Ok(Some(Content::number(Kind::Date, number))),
                Ok(number) if number.is_finite() => return Ok(Some(Content::number(Kind::Number, number))),
                _ => (Kind::Text, value),
            },
            ValueType::SharedString => {
                let span = value.parse().ok().and_then(|index: usize| self.strings.get(index));
                let span = span.ok_or_else(|| unreadable("a cell refers to a string that is not there"))?;
                return Ok(Content::text(Kind::Text, *span));
            }
            ValueType::InlineString => (Kind::Text, value),
            ValueType::FormulaString => {
                strings::push_unescaped(value, &mut unescaped);
                (Kind::Text, unescaped.as_str())
            }
            ValueType::Boolean if value == "0" || value.eq_ignore_ascii_case("false") => {
                (Kind::Text, "FALSE")
            }
            ValueType::Boolean => (Kind::Text, "TRUE"),
            ValueType::Date => (Kind::Date, value),
            ValueType::Error if value == "#N/A" => (Kind::Text, value),
            ValueType::Error => (Kind::ExcelError, value),
        };
        Ok(Content::text(kind, grid.push_text(text)?))
    }
}
