//! Counts of the points that were rejected for a reason other than a density of zero.

use serde::{Deserialize, Serialize};

use super::halt::Interruption;

/// Further causes are counted with the last, so that messages that all differ take no more room.
const MOST_CAUSES: usize = 16;

/// One cause of rejection in one field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub field: String,
    /// The first error's message; `None` for a density that is NaN or +∞.
    pub message: Option<String>,
    pub count: u64,
    /// The declared values at which it first happened.
    pub point: Vec<f64>,
}

/// Messages that differ only in their numbers have one cause.
fn wording(message: &str) -> impl Iterator<Item = &str> {
    let is_number =
        |word: &str| word.bytes().any(|byte| byte.is_ascii_digit()) || ["NaN", "inf"].contains(&word);
    message
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(move |word| !word.is_empty() && !is_number(word))
}

/// The evaluations of a density, and those among them that failed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Failures {
    pub evaluations: u64,
    pub causes: Vec<Failure>,
    /// Set once an evaluation has been refused, after which the work that asked for it is void.
    pub interruption: Option<Interruption>,
}

impl Failures {
    pub fn note(&mut self, field: &str, message: Option<&str>, count: u64, point: &[f64]) {
        let same = |known: &Failure| {
            known.field == field
                && match (&known.message, message) {
                    (Some(known), Some(message)) => wording(known).eq(wording(message)),
                    (known, message) => known.is_none() && message.is_none(),
                }
        };
        let last = (self.causes.len() == MOST_CAUSES).then_some(MOST_CAUSES - 1);
        match self.causes.iter().position(same).or(last) {
            Some(known) => self.causes[known].count += count,
            None => {
                let (field, message) = (field.to_owned(), message.map(str::to_owned));
                self.causes.push(Failure { field, message, count, point: point.to_vec() });
            }
        }
    }

    pub fn absorb(&mut self, other: &Self) {
        self.evaluations += other.evaluations;
        self.interruption = self.interruption.or(other.interruption);
        for failure in &other.causes {
            self.note(&failure.field, failure.message.as_deref(), failure.count, &failure.point);
        }
    }
}
