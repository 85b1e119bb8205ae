//! Stan's JSON data files.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::cell::Cell;
use super::groups::{index, integer};
use super::source::{Source, listed, quoted};
use lwmcmc_base::error::{Error, Result};
use lwmcmc_base::text::{self, UTF_8};

/// The variables of a JSON data file, as CmdStan, CmdStanPy, cmdstanr and posteriordb write it.
///
/// ```no_run
/// # use lwmcmc_table::StanData;
/// let data = StanData::read("radon.json")?;
/// let radon: Vec<f64> = data.get("log_radon")?;
/// let county: Vec<usize> = data.indices("county")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct StanData {
    source: Source,
    /// Each stays as text until it is asked for, when its type is known.
    variables: BTreeMap<String, Box<RawValue>>,
}

impl StanData {
    /// Reads a file of at most 64 MiB.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is not one JSON object, or has two variables of one name.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let source = Source::of(path.as_ref());
        let bytes = source.read(path.as_ref())?;
        let text = text::plain(&bytes, UTF_8)
            .map_err(|_| source.error("this is not plain text; save it as UTF-8"))?;
        let Variables(variables) = serde_json::from_str(&with_words_quoted(&text))
            .map_err(|cause| source.error(format!("this is not a JSON data file of Stan: {cause}")))?;
        Ok(Self { source, variables })
    }

    /// A variable as `f64`, `bool` or an integer, or as a `Vec` or an array of these to any depth.
    /// A matrix is a list of its rows. With `Option`, a `null` or a NaN is `None`.
    ///
    /// # Errors
    ///
    /// If there is no such variable, or it does not fit the type. The error names the element.
    pub fn get<T: StanValue>(&self, name: &str) -> Result<T, Error> {
        self.convert(name, T::from_json)
    }

    /// A list of Stan's indices, which count from 1, changed to count from 0.
    pub fn indices(&self, name: &str) -> Result<Vec<usize>, Error> {
        self.convert(name, |json| each(json, |element| Ok(index(f64::from_json(element)?, 1)?)))
    }

    fn convert<T>(&self, name: &str, from_json: impl Fn(&str) -> Result<T, Misfit>) -> Result<T> {
        let Some(json) = self.variables.get(name) else {
            let all: Vec<String> = self.variables.keys().cloned().collect();
            let nearest = text::nearest(name, all.iter().map(String::as_str))
                .map(|it| format!(" (did you mean {}?)", quoted(it)));
            let (name, nearest, all) = (quoted(name), nearest.unwrap_or_default(), listed(&all));
            let known = if all.is_empty() { "it has none".into() } else { format!("it has {all}") };
            return Err(self.source.error(format!("there is no variable {name}{nearest}; {known}")));
        };
        let json = json.get();
        // R does not tell a number from a list of one.
        let in_other_form = || match elements(json).as_deref() {
            Ok([only]) if !only.starts_with('[') => from_json(only).ok(),
            Ok(_) => None,
            Err(_) => from_json(&format!("[{json}]")).ok(),
        };
        from_json(json)
            .or_else(|misfit| in_other_form().ok_or(misfit))
            .map_err(|Misfit { place, problem }| self.source.error(format!("`{name}{place}`: {problem}")))
    }
}

impl fmt::Debug for StanData {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("StanData");
        fields.field("source", &self.source.name).field("names", &self.variables.keys()).finish()
    }
}

/// Stan and Python write `NaN` and `Infinity` with no quotes, which JSON does not allow.
fn with_words_quoted(text: &str) -> String {
    let (mut quoted, mut is_in_string, mut is_escaped) = (String::with_capacity(text.len()), false, false);
    for piece in text.split_inclusive(['"', '\\', ',', ':', '[', ']', '{', '}']) {
        let word = piece.trim_end_matches([',', ']', '}']).trim();
        let is_word = !is_in_string
            && word.ends_with(char::is_alphabetic)
            && word.parse::<f64>().is_ok_and(|value| !value.is_finite());
        match is_word {
            true => quoted += &piece.replacen(word, &format!("\"{word}\""), 1),
            false => quoted += piece,
        }
        let is_plain = !(is_escaped && piece.len() == 1);
        is_in_string ^= is_plain && piece.ends_with('"');
        is_escaped = is_plain && piece.ends_with('\\');
    }
    quoted
}

/// A map that refuses a name twice, where `serde_json` would keep the last.
struct Variables(BTreeMap<String, Box<RawValue>>);

impl<'de> Deserialize<'de> for Variables {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(BTreeMap::new()))
    }
}

impl<'de> Visitor<'de> for Variables {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object of named variables")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            if self.0.contains_key(&name) {
                return Err(de::Error::custom(format!("{} is given twice", quoted(&name))));
            }
            self.0.insert(name, map.next_value()?);
        }
        Ok(self)
    }
}

/// Why an element does not fit its type.
pub struct Misfit {
    /// Such as `[3][0]`.
    place: String,
    problem: String,
}

impl From<String> for Misfit {
    fn from(problem: String) -> Self {
        Self { place: String::new(), problem }
    }
}

/// A type that [`StanData::get`] can give. It is not exported, so no other crate can implement it.
#[diagnostic::on_unimplemented(
    message = "a variable of Stan cannot be read as `{Self}`",
    note = "ask for `f64`, `bool`, an integer, an `Option` of one, or a `Vec` or an array of these"
)]
pub trait StanValue: Sized {
    fn from_json(json: &str) -> Result<Self, Misfit>;
}

fn elements(json: &str) -> Result<Vec<&str>, String> {
    if !json.starts_with('[') {
        return Err(format!("this is {}, where a list was asked for", quoted(json)));
    }
    let all: Vec<&RawValue> = serde_json::from_str(json).map_err(|cause| cause.to_string())?;
    Ok(all.into_iter().map(RawValue::get).collect())
}

fn each<T>(json: &str, from_json: impl Fn(&str) -> Result<T, Misfit>) -> Result<Vec<T>, Misfit> {
    let within = |at: usize, misfit: Misfit| Misfit { place: format!("[{at}]{}", misfit.place), ..misfit };
    let all = elements(json)?.into_iter().enumerate();
    all.map(|(at, element)| from_json(element).map_err(|misfit| within(at, misfit))).collect()
}

/// `None` for a missing value.
fn number(json: &str) -> Result<Option<f64>, String> {
    if json.starts_with('[') {
        return Err(format!("this is a list of {}, where one number was asked for", elements(json)?.len()));
    }
    let text = json.trim_matches('"');
    match (text, text.parse::<f64>()) {
        _ if Cell::Text(text).is_marked_missing() => Ok(None),
        ("true" | "false", _) => Ok(Some(f64::from(text == "true"))),
        (_, Ok(value)) if value.is_finite() || text.ends_with(char::is_alphabetic) => {
            Ok(Some(value).filter(|value| !value.is_nan()))
        }
        _ => Err(format!("{} is not a number", quoted(text))),
    }
}

impl StanValue for f64 {
    fn from_json(json: &str) -> Result<Self, Misfit> {
        Ok(number(json)?
            .ok_or_else(|| "the value is missing; ask for an `Option` to allow that".to_owned())?)
    }
}

impl StanValue for bool {
    fn from_json(json: &str) -> Result<Self, Misfit> {
        match f64::from_json(json)? {
            value @ (0.0 | 1.0) => Ok(value == 1.0),
            value => Err(format!("{value} is neither 0 nor 1").into()),
        }
    }
}

macro_rules! integers {
    ($($integer:ty),+) => {$(
        impl StanValue for $integer {
            fn from_json(json: &str) -> Result<Self, Misfit> {
                Ok(integer(f64::from_json(json)?)?)
            }
        }
    )+};
}

integers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);

impl<T: StanValue> StanValue for Option<T> {
    fn from_json(json: &str) -> Result<Self, Misfit> {
        if number(json) == Ok(None) { Ok(None) } else { T::from_json(json).map(Some) }
    }
}

impl<T: StanValue> StanValue for Vec<T> {
    fn from_json(json: &str) -> Result<Self, Misfit> {
        each(json, T::from_json)
    }
}

impl<T: StanValue, const N: usize> StanValue for [T; N] {
    fn from_json(json: &str) -> Result<Self, Misfit> {
        let wrong_length = |all: Vec<T>| format!("this is a list of {}, where {N} were asked for", all.len());
        Ok(Vec::from_json(json)?.try_into().map_err(wrong_length)?)
    }
}
