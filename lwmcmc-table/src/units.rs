//! Units, as they are written in a name, under a header, or after a number.

const TIME: [(f64, &str); 7] = [
    (1e-6, "us µs μs microsecond microseconds"),
    (1e-3, "ms msec millisecond milliseconds"),
    (1.0, "s sec secs second seconds"),
    (60.0, "min mins minute minutes"),
    (3_600.0, "h hr hrs hour hours"),
    (86_400.0, "d day days"),
    (604_800.0, "wk week weeks"),
];
/// Symbols that may follow a prefix, as in `mg`.
const SYMBOLS: &str = "g l m s mol a v w j pa hz n k u iu eq bar da b bp cal ohm ω bq gy sv wh";
const PREFIXES: [char; 11] = ['f', 'p', 'n', 'u', 'µ', 'μ', 'm', 'c', 'd', 'k', 'h'];
const WORDS: &str = "% ‰ ° °c °f ℃ deg degc degf degree degrees celsius kelvin rad au rfu rlu od abs cfu \
    cell cells count counts copies cps cpm rpm ppm ppb ppt psi atm mmhg torr db bpm px pixel pixels lux \
    percent unit units unitless dimensionless month months yr yrs year years gram grams meter meters \
    metre metres liter litre volt volts lb lbs oz ft inch ha per hh mm ss dd yy yyyy hhmm utc";

/// The seconds in a unit of time. Months and years have no fixed length.
pub(super) fn seconds_in(unit: &str) -> Option<f64> {
    let is_named = |names: &str| names.split(' ').any(|name| name.eq_ignore_ascii_case(unit));
    TIME.iter().find(|(_, names)| is_named(names)).map(|&(seconds, _)| seconds)
}

/// Such as `h`, `ng/mL`, `m s-1` or `a.u.`.
pub(super) fn is_unit(text: &str) -> bool {
    let is_in = |list: &str, word: &str| list.split(' ').any(|known| known == word);
    let is_known = |word: &str| {
        seconds_in(word).is_some()
            || is_in(WORDS, word)
            || is_in(SYMBOLS, word)
            || word.strip_prefix(PREFIXES).is_some_and(|symbol| is_in(SYMBOLS, symbol))
    };
    let is_joint = |it: char| it.is_numeric() || it.is_whitespace() || "/*·.^-⁻:()[]\u{fffd}".contains(it);
    // `5 mg` is a value, and so is `<1 mg`.
    let may_be_value = text.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first))
        && !["1/", "10^"].iter().any(|factor| text.starts_with(factor));
    if text.len() > 40 || may_be_value {
        return false;
    }
    // A Windows file's `µ`, `³` and `°` do not decode.
    let text = text.to_lowercase().replace("\u{fffd}c", "°c");
    let mut words = text.split(is_joint).filter(|word| !word.is_empty()).peekable();
    let is_bracketed = text.starts_with('[') && text.ends_with(']');
    words.peek().is_some() && (is_bracketed || words.all(is_known))
}
