//! A YAML file of bounded size, and values in it that know their place.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::{Yaml, YamlLoader};

use crate::limits;
use crate::source::{Place, Result, quoted, read_text, suggestion};

pub fn load(path: &Path) -> Result<Yaml> {
    let (text, place) = (read_text(path)?, Place::file(path));
    let unreadable = |cause: String| place.error(format_args!("cannot read it as YAML: {cause}"));
    check_size(&text).map_err(unreadable)?;
    match YamlLoader::load_from_str(&text).map_err(|cause| unreadable(cause.to_string()))?.as_mut_slice() {
        [document @ Yaml::Hash(_)] => Ok(std::mem::replace(document, Yaml::Null)),
        _ => Err(place.error("this is not the YAML file of a PEtab problem, which lists its other files")),
    }
}

/// The loader copies what an alias stands for, so a small file could fill the memory.
fn check_size(text: &str) -> Result<(), String> {
    let mut parser = Parser::new_from_str(text);
    let (mut count, mut open, mut sizes) = (0, Vec::new(), HashMap::new());
    while count <= limits::YAML_VALUES && open.len() <= limits::YAML_NESTING {
        count += match parser.next_token().map_err(|cause| cause.to_string())?.0 {
            Event::StreamEnd => return Ok(()),
            Event::Alias(anchor) => sizes.get(&anchor).copied().unwrap_or(1),
            Event::Scalar(text, _, anchor, _) => {
                *sizes.entry(anchor).insert_entry(1 + text.len() / 256).get()
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                open.push((anchor, count));
                1
            }
            Event::SequenceEnd | Event::MappingEnd => {
                sizes.extend(open.pop().map(|(anchor, before)| (anchor, count - before)));
                0
            }
            _ => 0,
        };
    }
    Err(format!("it is past the limit of {} values or {} levels", limits::YAML_VALUES, limits::YAML_NESTING))
}

pub struct Value<'a> {
    pub yaml: &'a Yaml,
    pub place: Place,
    /// What paths are relative to.
    pub folder: &'a Path,
}

fn scalar(yaml: &Yaml) -> Option<String> {
    match yaml {
        Yaml::String(text) | Yaml::Real(text) => Some(text.clone()),
        Yaml::Integer(number) => Some(number.to_string()),
        Yaml::Boolean(flag) => Some(flag.to_string()),
        _ => None,
    }
}

impl<'a> Value<'a> {
    fn inner(&self, yaml: &'a Yaml, key: &str) -> Self {
        Self { yaml, place: self.place.at(quoted(key)), folder: self.folder }
    }

    pub fn get(&self, key: &'static str) -> Self {
        self.inner(&self.yaml[key], key)
    }

    pub fn required(&self, key: &'static str) -> Result<Self> {
        let value = self.get(key);
        if value.items().is_empty() { Err(value.place.error("it is missing or empty")) } else { Ok(value) }
    }

    pub fn text(&self) -> Result<String> {
        scalar(self.yaml).ok_or_else(|| self.place.error("a single value must stand here"))
    }

    /// One value counts as a list of one.
    pub fn items(&self) -> Vec<Self> {
        let item = |yaml| Self { yaml, place: self.place.clone(), folder: self.folder };
        match self.yaml {
            Yaml::Null | Yaml::BadValue => Vec::new(),
            Yaml::Array(items) => items.iter().map(item).collect(),
            single => vec![item(single)],
        }
    }

    pub fn entries(&self) -> Result<Vec<(String, Self)>> {
        let entry = |(key, value)| scalar(key).map(|key| (key.clone(), self.inner(value, &key)));
        match self.yaml {
            _ if self.items().is_empty() => Some(Vec::new()),
            Yaml::Hash(entries) => entries.iter().map(entry).collect(),
            _ => None,
        }
        .ok_or_else(|| self.place.error("keys with their values must stand here"))
    }

    pub fn check_keys(&self, known: &str) -> Result<()> {
        match self.entries()?.iter().find(|(key, _)| known.split(' ').all(|known| known != key)) {
            Some((key, value)) => Err(value.place.error(format_args!(
                "this version of PEtab has no such key here{}",
                suggestion(key, known.split(' '))
            ))),
            None => Ok(()),
        }
    }

    pub fn path(&self) -> Result<PathBuf> {
        let text = self.text()?;
        if text.contains("://") {
            let text = quoted(&text);
            return Err(self
                .place
                .error(format_args!("{text} is a URL; download the file, and give its path")));
        }
        let path = self.folder.join(text);
        match path.metadata() {
            Ok(entry) if entry.is_file() => Ok(path),
            Ok(_) => Err(self.place.error(format_args!("{} is not a file", path.display()))),
            Err(cause) => Err(self.place.error(format_args!("cannot read {}: {cause}", path.display()))),
        }
    }

    pub fn paths(&self) -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        for item in self.items() {
            let path = item.path()?;
            if paths.contains(&path) {
                return Err(self.place.error(format_args!("{} is listed twice", path.display())));
            }
            paths.push(path);
        }
        Ok(paths)
    }
}
