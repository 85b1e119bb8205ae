//! The ledger of evaluations: how many there were, the best, those that failed, and what ended them.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::target::{Evaluation, Interruption};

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
    /// A few of its points, chosen as if at random but whatever the order in which they came.
    pub examples: Vec<Vec<f64>>,
}

const MOST_EXAMPLES: usize = 8;

fn lot(point: &[f64]) -> u64 {
    point.iter().fold(0, |lot: u64, value| {
        (lot.rotate_left(31) ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    })
}

impl Failure {
    pub fn has_cause(&self, field: &str, message: Option<&str>) -> bool {
        // The same field of another group is the same cause.
        (self.field == field || (field.contains("].") && wording(&self.field).eq(wording(field))))
            && match (&self.message, message) {
                (Some(known), Some(message)) => wording(known).eq(wording(message)),
                (known, message) => known.is_none() && message.is_none(),
            }
    }

    /// The field and the cause, without the numbers that differ from point to point.
    pub fn wording(&self) -> String {
        let words: Vec<&str> = self.message.iter().flat_map(|message| wording(message)).collect();
        format!("{}: {}", self.field, words.join(" "))
    }

    fn offer(&mut self, point: &[f64]) {
        if let Err(place @ ..MOST_EXAMPLES) =
            self.examples.binary_search_by_key(&lot(point), |known| lot(known))
        {
            self.examples.insert(place, point.to_vec());
            self.examples.truncate(MOST_EXAMPLES);
        }
    }
}

/// Messages that differ only in their numbers have one cause.
fn wording(message: &str) -> impl Iterator<Item = &str> {
    let is_number =
        |word: &str| word.bytes().any(|byte| byte.is_ascii_digit()) || ["NaN", "inf"].contains(&word);
    message
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(move |word| !word.is_empty() && !is_number(word))
}

/// A *failure* is a rejection for any reason but a density of zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ledger {
    pub evaluations: u64,
    pub causes: Vec<Failure>,
    /// The declared values of the highest posterior density among them.
    pub best: Option<(Evaluation, Vec<f64>)>,
    /// Set once an evaluation has been refused, after which the work that asked for it is void.
    pub interruption: Option<Interruption>,
}

impl Ledger {
    fn cause(&mut self, field: &str, message: Option<&str>, point: &[f64]) -> &mut Failure {
        let last = (self.causes.len() == MOST_CAUSES).then_some(MOST_CAUSES - 1);
        let known = self.causes.iter().position(|known| known.has_cause(field, message)).or(last);
        let at = known.unwrap_or_else(|| {
            let field = field.to_owned();
            let message = message.map(str::to_owned);
            self.causes.push(Failure {
                field,
                message,
                count: 0,
                point: point.to_vec(),
                examples: Vec::new(),
            });
            self.causes.len() - 1
        });
        &mut self.causes[at]
    }

    /// For evaluations at points that had a density before: the error to stop with, if one of them failed.
    pub fn outage(&self) -> Option<Error> {
        let Failure { field, message, .. } = self.causes.first()?;
        let cause = message.as_deref().unwrap_or("its log density is NaN or +inf");
        Some(Error::model(format!("`{field}` now fails even where it worked before: {cause}")))
    }

    pub fn note(&mut self, field: &str, message: Option<&str>, point: &[f64]) {
        let cause = self.cause(field, message, point);
        cause.count += 1;
        cause.offer(point);
    }

    /// Counts `failure`, which a part of the model met. `point` gives the whole of a point from that part, and
    /// is called only for a new cause or if `is_example`.
    pub fn note_part(
        &mut self,
        field: &str,
        failure: &Failure,
        is_example: bool,
        point: impl FnOnce(&[f64]) -> Vec<f64>,
    ) {
        let message = failure.message.as_deref();
        let is_new =
            self.causes.len() < MOST_CAUSES && !self.causes.iter().any(|it| it.has_cause(field, message));
        let point = (is_new || is_example).then(|| point(&failure.point));
        let cause = self.cause(field, message, point.as_deref().unwrap_or_default());
        cause.count += failure.count;
        point.iter().for_each(|point| cause.offer(point));
    }

    #[inline]
    pub fn note_best(&mut self, evaluation: Evaluation, values: &[f64]) {
        match &mut self.best {
            Some((best, _)) if best.declared() >= evaluation.declared() => {}
            Some((best, own)) => {
                *best = evaluation;
                own.copy_from_slice(values);
            }
            None => self.best = Some((evaluation, values.to_vec())),
        }
    }

    /// The same for `other`, which counts the evaluations of single groups among `groups`. What does not make a
    /// whole evaluation waits in `remainder`.
    pub fn absorb_parts(&mut self, other: &Self, groups: u64, remainder: &mut u64) {
        let before = self.evaluations;
        let parts = *remainder + other.evaluations;
        self.absorb(other);
        (self.evaluations, *remainder) = (before + parts / groups, parts % groups);
    }

    pub fn absorb(&mut self, other: &Self) {
        other.best.iter().for_each(|(evaluation, values)| self.note_best(*evaluation, values));
        self.evaluations += other.evaluations;
        self.interruption = self.interruption.or(other.interruption);
        for failure in &other.causes {
            let cause = self.cause(&failure.field, failure.message.as_deref(), &failure.point);
            cause.count += failure.count;
            failure.examples.iter().for_each(|point| cause.offer(point));
        }
    }
}
