//! The text of cells, which most workbooks keep in one shared list.

use super::xml::{Xml, check_length};
use crate::grid::{Grid, TextSpan};

/// Puts the shared strings in the grid's text, and returns their places.
pub(super) fn shared(xml: &mut Xml, grid: &mut Grid) -> Result<Vec<TextSpan>, String> {
    let (mut spans, mut text) = (Vec::new(), String::new());
    while xml.next_inside(0)? {
        if xml.name() == "si" {
            read_runs(xml, &mut text)?;
            let span = grid.push_text(&text)?;
            grid.budget.push(&mut spans, span)?;
        }
    }
    Ok(spans)
}

/// Sets `text` to that of the open element, which may be cut into runs of different fonts.
pub(super) fn read_runs(xml: &mut Xml, text: &mut String) -> Result<(), String> {
    text.clear();
    let (depth, mut run) = (xml.depth(), String::new());
    while xml.next_inside(depth)? {
        match xml.name() {
            "t" => {
                let keeps_spaces = xml.attributes(["space"])? == [Some("preserve".into())];
                run.clear();
                xml.read_text(&mut run)?;
                push_unescaped(if keeps_spaces { &run } else { run.trim_ascii() }, text);
                check_length(text)?;
            }
            // A guide to pronunciation.
            "rPh" => xml.skip()?,
            _ => {}
        }
    }
    Ok(())
}

/// A character that XML cannot hold is written as UTF-16, such as `_x000D_`.
pub(super) fn push_unescaped(mut escaped: &str, text: &mut String) {
    while let Some(start) = escaped.find("_x") {
        text.push_str(&escaped[..start]);
        escaped = &escaped[start..];
        let before = escaped.len();
        let units = std::iter::from_fn(|| {
            let (digits, rest) = escaped.strip_prefix("_x")?.split_at_checked(4)?;
            let unit = u16::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
            escaped = rest.strip_prefix('_')?;
            Some(unit)
        });
        text.extend(
            char::decode_utf16(units).map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)),
        );
        if escaped.len() == before {
            text.push('_');
            escaped = &escaped[1..];
        }
    }
    text.push_str(escaped);
}
