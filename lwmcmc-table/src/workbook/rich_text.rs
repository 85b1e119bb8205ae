//! Finds values that are written with raised or lowered digits. As plain text, 10³ would read as 103.

use std::collections::HashMap;

use super::xml::{Xml, check_length};
use crate::limits::{BLOCK_OVERHEAD, Budget};

/// What a string takes beside its text, in a list that is growing and in a map of those that are used.
const STRING_BYTES: usize = 3 * size_of::<String>() + BLOCK_OVERHEAD;

/// The shared strings that are such values, by index. All of them are charged for, since `calamine` holds them.
pub(super) fn shared(xml: &mut Xml, budget: &mut Budget) -> Result<HashMap<usize, String>, String> {
    let mut raised = HashMap::new();
    let mut text = String::new();
    let mut index = 0;
    while xml.next_inside(0)? {
        if xml.name() != "si" {
            continue;
        }
        if is_raised_value(xml, &mut text)? {
            budget.spend(STRING_BYTES + text.len())?;
            raised.insert(index, text.clone());
        }
        budget.spend(STRING_BYTES + text.len())?;
        index += 1;
    }
    Ok(raised)
}

/// Sets `text` to that of the open element, with `^` before a raised run and `_` before a lowered one.
pub(super) fn is_raised_value(xml: &mut Xml, text: &mut String) -> Result<bool, String> {
    text.clear();
    let depth = xml.depth();
    let mut is_raised = false;
    while xml.next_inside(depth)? {
        match xml.name() {
            "vertAlign" => {
                let mark = match xml.attributes(["val"])?[0].as_deref() {
                    Some("superscript") => '^',
                    Some("subscript") => '_',
                    _ => continue,
                };
                text.push(mark);
                is_raised = true;
            }
            "t" => xml.read_text(text)?,
            _ => {}
        }
        check_length(text)?;
    }
    // A name such as CO₂ is asked for as `CO2`.
    Ok(is_raised && !text.trim_start_matches(['^', '_', ' ']).starts_with(char::is_alphabetic))
}
