//! Which styles show a number as a date or a time. Nothing else tells such a cell from a plain number.

use std::collections::HashMap;

use super::xml::Xml;
use crate::limits::Budget;

/// What a custom format takes in a map that is growing.
const FORMAT_BYTES: usize = 32;

/// Names of the general format. Their letters are not the codes of a date.
const GENERAL: [&str; 8] =
    ["generale", "general", "geral", "standaard", "standard", "estándar", "genel", "yleinen"];

/// What a style shows a number as.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shown {
    Number,
    Date,
    /// A time of day or a duration.
    Time,
}

/// What each style of cell shows.
pub(super) fn dates(xml: &mut Xml, budget: &mut Budget) -> Result<Vec<Shown>, String> {
    let (mut custom, mut styles) = (HashMap::new(), Vec::new());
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
                    custom.insert(id, shown_by(&code));
                }
                ("xf", _) => budget.push(&mut styles, custom.get(&id).copied().unwrap_or(built_in(id)))?,
                _ => {}
            }
        }
    }
    Ok(styles)
}

/// From ECMA-376, part 1, section 18.8.30. The later ranges are East Asian and Thai.
fn built_in(id: u32) -> Shown {
    match id {
        18..=21 | 45..=47 | 32 | 33 | 75 | 76 | 78..=80 => Shown::Time,
        14..=22 | 27..=36 | 50..=58 | 71..=81 => Shown::Date,
        _ => Shown::Number,
    }
}

/// Goes by the codes in a format's first section, which is for positive numbers.
fn shown_by(format: &str) -> Shown {
    let (mut has_clock, mut has_m) = (false, false);
    // The general format is `G/標準` in Japanese, and alike in Chinese and Korean.
    let format = format.to_ascii_lowercase().replace("g/", "0");
    let format = GENERAL.iter().fold(format, |format, name| format.replace(name, "0"));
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
                    return Shown::Time;
                }
                characters = after.chars();
            }
            // `b`, `g` and `e` are the years and eras of the Buddhist and Japanese calendars.
            'd' | 'y' | 'b' | 'g' => return Shown::Date,
            'e' if !rest.starts_with(['+', '-']) => return Shown::Date,
            'a' if rest.starts_with("aa") => return Shown::Date,
            'h' | 's' => has_clock = true,
            'a' if rest.starts_with("/p") => has_clock = true,
            'm' => has_m = true,
            _ => {}
        }
    }
    // `m` is minutes beside hours or seconds, and months otherwise.
    match (has_clock, has_m) {
        (true, _) => Shown::Time,
        (false, true) => Shown::Date,
        (false, false) => Shown::Number,
    }
}
