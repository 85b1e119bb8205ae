//! Numbers written as text, with either decimal mark.

use std::borrow::Cow;

/// Separators of thousands that no one uses as a decimal mark.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

/// No float takes more characters, even with all its digits.
const LONGEST: usize = 1100;

/// What a text is worth if the decimal mark is a point, and if it is a comma.
fn readings(text: &str) -> [Option<f64>; 2] {
    if text.len() > LONGEST {
        return [None; 2];
    }
    if !text.contains(',')
        && let Ok(value) = text.parse::<f64>()
    {
        let value = Some(value).filter(|value| !value.is_nan());
        return [value, if text.contains('.') { read(text, ',', '.') } else { value }];
    }
    [read(text, '.', ','), read(text, ',', '.')]
}

fn read(text: &str, decimal: char, thousands: char) -> Option<f64> {
    let text = if text.contains('\u{2212}') {
        Cow::Owned(text.replace('\u{2212}', "-"))
    } else {
        Cow::Borrowed(text)
    };
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
    let (whole, rest) = unsigned.split_at(unsigned.find([decimal, 'e', 'E']).unwrap_or(unsigned.len()));
    let is_separator = |character| character == thousands || SPACERS.contains(&character);
    if whole.contains(is_separator) {
        let mut groups = whole.split(is_separator);
        let leads = groups.next().is_some_and(|lead| (1..=3).contains(&lead.len()) && !lead.starts_with('0'));
        if !leads || !groups.all(|group| group.len() == 3) || rest.contains(['e', 'E']) {
            return None;
        }
    }
    if rest.contains(thousands) || !whole.chars().all(|digit| digit.is_ascii_digit() || is_separator(digit)) {
        return None;
    }
    let digits = text.chars().filter(|&character| !is_separator(character));
    digits
        .map(|character| if character == decimal { '.' } else { character })
        .collect::<String>()
        .parse()
        .ok()
}

pub(super) fn is_numeric(text: &str) -> bool {
    readings(text) != [None, None]
}

/// How one table writes its numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Notation {
    /// `None` if nothing in the table tells.
    decimal_comma: Option<bool>,
    /// Whether the other mark is known to separate thousands.
    groups_thousands: bool,
}

impl Notation {
    pub fn stated(decimal_comma: bool) -> Self {
        Self { decimal_comma: Some(decimal_comma), groups_thousands: true }
    }

    /// Follows the majority of the cells that can be read in only one way.
    pub fn detect<'a>(texts: impl Iterator<Item = &'a str>, delimiter: Option<char>) -> Self {
        let (mut votes, mut is_grouped) = ([0usize; 2], [false; 2]);
        for text in texts {
            let (mark, thousands) = match readings(text) {
                [Some(_), None] => (0, ','),
                [None, Some(_)] => (1, '.'),
                _ => continue,
            };
            votes[mark] += 1;
            is_grouped[mark] |= text.contains(thousands);
        }
        let is_comma = votes[1] > votes[0];
        // Where 1.234 may be a thousand and more, programs put no commas between fields.
        let is_known = votes != [0, 0] || delimiter == Some(',');
        Self {
            decimal_comma: is_known.then_some(is_comma),
            groups_thousands: is_grouped[usize::from(is_comma)],
        }
    }

    /// The number, or the end of a sentence that says why there is none.
    pub fn parse(self, text: &str) -> Result<f64, String> {
        const ADVICE: &str = "set `Table::options().decimal_comma(true)` or `(false)`";
        let [point, comma] = readings(text);
        let is_comma = self.decimal_comma == Some(true);
        if let (Some(point), Some(comma)) = (point, comma) {
            let needs_thousands = text.contains(if is_comma { '.' } else { ',' }) && !self.groups_thousands;
            if point != comma && (self.decimal_comma.is_none() || needs_thousands) {
                return Err(format!(
                    "is {point} with a decimal point and {comma} with a decimal comma; {ADVICE}"
                ));
            }
        }
        match if is_comma { comma } else { point } {
            Some(value) if value.is_finite() => Ok(value),
            Some(_) => Err("is not a finite number".into()),
            None if point.or(comma).is_none() => Err("is not a number".into()),
            None => {
                let mark = if is_comma { "comma" } else { "point" };
                Err(format!("does not fit the table's decimal {mark}; correct it, or {ADVICE}"))
            }
        }
    }
}
