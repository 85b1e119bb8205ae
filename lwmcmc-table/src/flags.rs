//! What laboratories write in place of a value that lies beyond a limit.

use super::number::is_numeric;

const BELOW: &str = "BLQ BQL BLOQ BLLOQ BLD BLOD BDL LLOQ";
const ABOVE: &str = "ALQ AQL ALOQ AULOQ ULOQ OVER OVRFLW OVERFLOW";
/// The names of limits, which may follow `<` or `>`.
const LIMITS: &str = "LOQ LLOQ ULOQ LLQ ULQ LOD LLOD LQ LD QL DL MDL RL";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Below,
    Above,
}

/// The side on which a value lies, with the limit if the text gives it, as `<0.05` and `BLQ<(0.05)` do.
pub(super) fn censoring(text: &str) -> Option<(Side, Option<&str>)> {
    let is_in = |list: &str, word: &str| list.split(' ').any(|known| known.eq_ignore_ascii_case(word));
    let side_of = |word: &str| {
        let word = word.trim_end_matches([' ', '(']);
        [(BELOW, Side::Below), (ABOVE, Side::Above)].into_iter().find(|it| is_in(it.0, word)).map(|it| it.1)
    };
    let Some((before, after)) = text.split_once(['<', '≤', '>', '≥']) else {
        return side_of(text).map(|side| (side, None));
    };
    let side = if text[before.len()..].starts_with(['<', '≤']) { Side::Below } else { Side::Above };
    let limit = after.trim_start_matches('=').trim_matches([' ', '\u{a0}', '(', ')']);
    let is_named = is_in(LIMITS, limit);
    ((before.is_empty() || side_of(before) == Some(side)) && (is_named || is_numeric(limit)))
        .then_some((side, Some(limit).filter(|_| !is_named)))
}
