//! What a column's name says of whether it holds times.

use std::collections::HashSet;
use std::sync::OnceLock;

use super::names::words;

/// Words for time itself, in lower case.
static TIME: Words = Words::new(
    "time times tiempo tiempos temps tempo zeit tijd tid aika czas čas idő timp zaman vrijeme vreme \
     waktu время час χρόνος χρονος زمن الزمن الوقت זמן समय เวลา thời elapsed timestamp datetime date \
     datum fecha uhrzeit tad tafd tsfd atime ntime runtime ntim atim afrlt",
);
/// Scripts with no spaces between words are searched for these.
const TIME_UNSPACED: [&str; 5] = ["时间", "時間", "時刻", "时刻", "시간"];
/// German, Dutch and the Nordic languages end a compound with its kind, as in `Messzeit`.
const TIME_ENDINGS: [&str; 6] = ["time", "zeit", "tijd", "aika", "dauer", "zeitpunkt"];
/// Units that mean nothing else.
static UNITS: Words = Words::new(
    "sec secs seconds msec millis milliseconds mins minute minutes hr hrs hour hours day days week \
     weeks wk month months year years yr sekunde sekunden minuten stunde stunden tage woche wochen monat \
     monate jahr jahre seconde secondes heure heures jour jours semaine semaines mois année annee \
     segundos minuto minutos hora horas día días dias semana semanas año años secondi minuti giorno \
     giorni uur uren dagen jaar timmar dagar godziny dni сек секунды мин минуты часы день дни сутки год",
);
/// Words that mean a time in some tables and not in others.
static MAYBE_TIME: Words = Words::new(
    "age clock duration dauer durée duree duración duracion durata tag dag dia ore ora mes ano anno \
     dpi hpi dpf hpf dap zt generation",
);
/// Symbols of units, which also name species and statistics.
static SYMBOLS: Words = Words::new("t s h d ms us µs μs ns min ч с 秒 分 日 天 小时 分钟");
/// Words that say which time it is.
static QUALIFIERS: Words = Words::new(
    "elapsed relative rel absolute abs actual nominal real sample sampling run total measurement meas \
     acquisition acq incubation kinetic read culture experiment exp study obs observation collection sim \
     simulation in of the",
);
/// Words for a count of rows.
static COUNTERS: Words = Words::new(
    "cycle cycles cyc index idx no nr n num number row line frame slice step scan sweep record obs \
     reading read measurement point timepoint iteration iter visit run zyklus nummer messung ciclo numero \
     número номер цикл 序号 番号",
);

/// How surely a name means a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    Unrelated,
    /// Such as `T`, `h` or `min`, and counts such as `Time point`.
    Symbol,
    /// Such as `Age`, `lag time` or `x (min)`.
    Hint,
    /// Such as `Time [s]`, `t`, `Zeit`, `hours` or `ElapsedTime`.
    Plain,
}

/// A list of words between spaces. It is made a set on first use, since a header may have a million names.
struct Words(&'static str, OnceLock<HashSet<&'static str>>);

impl Words {
    const fn new(list: &'static str) -> Self {
        Self(list, OnceLock::new())
    }

    fn has(&self, word: &str) -> bool {
        self.1.get_or_init(|| self.0.split(' ').collect()).contains(word)
    }
}

/// Like [`words`], and also split at the joints of `ElapsedTime` and `time2`.
fn parts(name: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for character in name.chars().take(200) {
        let is_joint = (previous.is_lowercase() && character.is_uppercase())
            || previous.is_ascii_digit() != character.is_ascii_digit();
        spaced.extend(is_joint.then_some(' ').into_iter().chain([character]));
        previous = character;
    }
    words(&spaced)
}

fn is_unit(word: &str) -> bool {
    UNITS.has(word) || SYMBOLS.has(word)
}

/// Such as `time`, `timemin` or `elapsedtime`.
fn is_time(word: &str) -> bool {
    TIME.has(word)
        || TIME_UNSPACED.iter().any(|time| word.contains(time))
        || word.strip_prefix("time").is_some_and(is_unit)
        || word.strip_suffix("time").is_some_and(|start| QUALIFIERS.has(start))
}

pub(super) fn likeness(name: &str) -> Likeness {
    let parts = parts(name);
    let head = parts.iter().find(|part| is_time(part) || !QUALIFIERS.has(part));
    let (Some(head), Some(last)) = (head, parts.last()) else { return Likeness::Unrelated };
    let mentions_time = parts.iter().any(|part| {
        is_time(part) || part.starts_with("time") || TIME_ENDINGS.iter().any(|end| part.ends_with(end))
    });
    if is_counter(name) {
        return if mentions_time { Likeness::Symbol } else { Likeness::Unrelated };
    }
    // `Day 2` and `24 h` name a series, and `mg/h` is a rate.
    let is_numbered = parts.iter().any(|part| part.starts_with(|first: char| first.is_ascii_digit()));
    let ends_with_unit = is_unit(last) && !is_numbered && (head == "t" || !name.contains('/'));
    let has_unit_in_brackets = ends_with_unit && name.ends_with([')', ']']);
    // Wells and treatments are lettered, as in `H` or `plot_d`.
    let may_be_letter = last == "d" || (last.len() == 1 && name.ends_with(char::is_uppercase));
    let is_t = name == "t" || (head == "t" && parts.len() > 1 && ends_with_unit);

    if is_time(head) || is_t || (UNITS.has(head) && !is_numbered) {
        Likeness::Plain
    } else if mentions_time
        || has_unit_in_brackets
        || (ends_with_unit && UNITS.has(last))
        || (MAYBE_TIME.has(head) && !is_numbered)
    {
        Likeness::Hint
    } else if name == "T" || (ends_with_unit && !may_be_letter) {
        Likeness::Symbol
    } else {
        Likeness::Unrelated
    }
}

pub(super) fn is_plainly_time(name: &str) -> bool {
    likeness(name) == Likeness::Plain
}

/// Such as `Cycle Nr.`, `#` or `Time point`.
pub(super) fn is_counter(name: &str) -> bool {
    let has_unit = name.contains(['(', '[']);
    !has_unit && (matches!(name, "#" | "№") || parts(name).last().is_some_and(|last| COUNTERS.has(last)))
}

/// Such as `t1` and `t2`.
pub(super) fn is_numbered_t(name: &str) -> bool {
    name.starts_with(['t', 'T'])
        && matches!(&parts(name)[..], [t, number] if t == "t" && number.parse::<u32>().is_ok())
}
