//! Which styles show a number as a date or a time. Nothing else tells such a cell from a plain number.

use std::collections::HashMap;

use super::xml::Xml;
use crate::table::limits::Budget;

/// What a custom format takes in a map that is growing.
const FORMAT_BYTES: usize = 32;

/// For each style of cell, whether it shows a date or a time.
pub(super) fn dates(xml: &mut Xml, budget: &mut Budget) -> Result<Vec<bool>, String> {
    let (mut custom, mut is_date) = (HashMap::new(), Vec::new());
    while xml.next_inside(0)? {
        // Conditional formats and named styles have elements of the same names, in other lists.
        if !matches!(xml.name(), "numFmts" | "cellXfs") {
            continue;
        }
        let depth = xml.depth();
        while xml.next_inside(depth)? {
            let [id, code] = xml.attributes(["numFmtId", "formatCode"])?;
            let id: u32 = id.and_then(|id| id.trim().parse().ok()).unwrap_or(0);
            match (xml.name(), code) {
                ("numFmt", Some(code)) => {
                    budget.spend(FORMAT_BYTES)?;
                    custom.insert(id, shows_date(&code));
                }
                ("xf", _) => {
                    budget.push(&mut is_date, custom.get(&id).copied().unwrap_or(is_built_in_date(id)))?
                }
                _ => {}
            }
        }
    }
    Ok(is_date)
}

/// From ECMA-376, part 1, section 18.8.30. The later ranges are East Asian and Thai.
fn is_built_in_date(id: u32) -> bool {
    matches!(id, 14..=22 | 45..=47 | 27..=36 | 50..=58 | 71..=81)
}

/// Whether a format's first section, which is for positive numbers, has a code for part of a date or time.
fn shows_date(format: &str) -> bool {
    let format = format.to_ascii_lowercase().replace("general", "0");
    let mut characters = format.chars();
    while let Some(character) = characters.next() {
        let rest = characters.as_str();
        match character {
            ';' => break,
            '\\' | '_' | '*' => _ = characters.next(),
            '"' => _ = characters.find(|&other| other == '"'),
            // Brackets hold a colour, a condition, a locale, or a unit of elapsed time such as `[hh]`.
            '[' => {
                let (inside, after) = rest.split_once(']').unwrap_or((rest, ""));
                if !inside.is_empty()
                    && ['h', 'm', 's'].iter().any(|&unit| inside.chars().all(|other| other == unit))
                {
                    return true;
                }
                characters = after.chars();
            }
            // `b`, `g` and `e` are the years and eras of the Buddhist and Japanese calendars.
            'd' | 'm' | 'y' | 'h' | 's' | 'b' | 'g' => return true,
            'e' if !rest.starts_with(['+', '-']) => return true,
            'a' if rest.starts_with("aa") || rest.starts_with("/p") => return true,
            _ => {}
        }
    }
    false
}
