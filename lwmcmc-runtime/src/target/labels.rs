//! What people call the groups of a population and the elements of a vector. Files and programs keep the indices.

use std::collections::{BTreeMap, HashMap};

use super::numbers::stem;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Labels {
    /// A label for each index of a field, such as `subjects` or `mu`. A field of groups, such as `subjects.effects`,
    /// stands for all groups but those that have an entry of their own.
    pub fields: BTreeMap<String, Vec<String>>,
}

impl Labels {
    /// Adds those of the group `name`.
    pub(super) fn add_group(&mut self, name: &str, own: &Self) {
        for (field, labels) in &own.fields {
            let field = format!("{name}.{field}");
            if self.fields.entry(stem(&field)).or_insert_with(|| labels.clone()) != labels {
                self.fields.insert(field, labels.clone());
            }
        }
    }

    /// The label at `index` of `field` as it was given, unless it is empty.
    pub fn get(&self, field: &str, index: usize) -> Option<&str> {
        let labels = self.fields.get(field).or_else(|| self.fields.get(&stem(field)))?;
        labels.get(index).map(String::as_str).filter(|label| !label.is_empty())
    }

    /// Labels that repeat get their indices too.
    pub(super) fn set(&mut self, field: &str, mut labels: Vec<String>) {
        let mut counts = HashMap::<String, usize>::new();
        labels.iter().for_each(|label| *counts.entry(label.clone()).or_default() += 1);
        for (index, label) in labels.iter_mut().enumerate() {
            if counts[label] > 1 && !label.is_empty() {
                *label = format!("{label} #{index}");
            }
        }
        if labels.iter().any(|label| !label.is_empty()) {
            self.fields.insert(field.to_owned(), labels);
        }
    }

    /// The place among `names` of the one that is `name`, or that people call so.
    pub fn place_of<'n, I: Iterator<Item = &'n str>>(
        &self,
        name: &str,
        names: impl Fn() -> I,
    ) -> Option<usize> {
        let by_label = || names().position(|known| self.readable(known) == name);
        names().position(|known| known == name).or_else(by_label)
    }

    /// `text` with labels in place of indices, as in `mu[CL]`. One that could pass for an index is quoted, as in
    /// `subjects["12"]`.
    pub fn readable(&self, text: &str) -> String {
        let mut readable = String::with_capacity(text.len());
        let mut copied = 0;
        for (open, _) in text.match_indices('[').filter(|_| !self.fields.is_empty()) {
            let Some((digits, _)) = text[open + 1..].split_once(']') else { break };
            let is_in_a_name = |letter: char| letter.is_alphanumeric() || "_.[]".contains(letter);
            let field = &text[text[..open].trim_end_matches(is_in_a_name).len()..open];
            let index = digits.parse().ok().filter(|_| !field.ends_with(']'));
            let Some(label) = index.and_then(|index| self.get(field, index)) else { continue };
            let label = label.replace(|letter: char| letter == '`' || letter.is_control(), " ");
            let quote = if label.parse::<usize>().is_ok() { "\"" } else { "" };
            readable.extend([&text[copied..=open], quote, &label, quote]);
            copied = open + 1 + digits.len();
        }
        readable + &text[copied..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_indices_of_labelled_fields_change_and_only_once() {
        let list = |labels: &[&str]| labels.iter().map(|&label| label.to_owned()).collect();
        let mut labels = Labels::default();
        labels.set("subjects", list(&["12", "Ann", "", "twin", "twin"]));
        labels.set("mu", list(&["CL", "V"]));
        for (group, names) in [("subjects[0]", ["a", "b"]), ("subjects[1]", ["c", "d"])] {
            let mut own = Labels::default();
            own.set("z", list(&names));
            labels.add_group(group, &own);
        }
        let text = "`mu[1][0]`, emu[0], subjects[0].z[1], subjects[1].z[0], subjects.z[0], subjects[2].y[0], subjects[4] [";
        let readable = labels.readable(text);
        assert_eq!(
            readable,
            "`mu[V][0]`, emu[0], subjects[\"12\"].z[b], subjects[Ann].z[c], subjects.z[a], subjects[2].y[0], subjects[twin #4] ["
        );
        assert_eq!(labels.readable(&readable), readable);
    }
}
