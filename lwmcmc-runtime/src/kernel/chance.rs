//! The source of every random decision of a kernel.

use crate::error::{Error, Result};
use crate::random::Random;

/// Makes a kernel's random decisions.
///
/// In a chain it draws them. In exact analysis it takes each branch of [`choose`](Self::choose)
/// and [`accept`](Self::accept) in turn, so the code that samples also gives the transition matrix.
#[derive(Clone, Debug)]
pub struct Chance {
    random: Random,
    script: Option<Box<Script>>,
}

/// A step that decides more often than this is taken to loop until chance lets it stop.
const MOST_DECISIONS: usize = 1000;

/// One path through a step's decisions.
#[derive(Clone, Debug, Default)]
struct Script {
    /// For each decision, the branch to take and the next one that is possible.
    branches: Vec<(usize, Option<usize>)>,
    depth: usize,
    probability: f64,
    drew_a_number: bool,
}

impl Script {
    #[cold]
    fn choose(&mut self, weights: &[f64], total: f64, random: &mut Random) -> usize {
        if self.depth >= MOST_DECISIONS {
            // The first branch might never leave the loop, and real draws will.
            self.depth += 1;
            return random.choose(weights, total);
        }
        let possible_from = |start: usize| (start..weights.len()).find(|&branch| weights[branch] > 0.0);
        if self.depth == self.branches.len() {
            self.branches.push((possible_from(0).unwrap_or(0), None));
        }
        let taken = self.branches[self.depth].0;
        self.branches[self.depth].1 = possible_from(taken + 1);
        self.depth += 1;
        self.probability *= weights.get(taken).map_or(f64::NAN, |weight| weight / total);
        taken
    }

    /// Moves on to the next path, if there is one.
    fn advance(&mut self) -> bool {
        while let Some((_, next)) = self.branches.pop() {
            if let Some(next) = next {
                self.branches.push((next, None));
                return true;
            }
        }
        false
    }
}

impl Chance {
    /// Decisions drawn from the stream of `seed`.
    pub fn new(seed: u64) -> Self {
        Random::new(seed).into()
    }

    /// An index, in proportion to `weights`. They are not negative, and not all zero.
    #[inline]
    pub fn choose(&mut self, weights: &[f64]) -> usize {
        self.choose_given_total(weights, weights.iter().sum())
    }

    #[inline]
    pub(crate) fn choose_given_total(&mut self, weights: &[f64], total: f64) -> usize {
        match &mut self.script {
            None => self.random.choose(weights, total),
            Some(script) => script.choose(weights, total, &mut self.random),
        }
    }

    /// True with probability min(1, `probability`), and never for NaN.
    #[inline]
    pub fn accept(&mut self, probability: f64) -> bool {
        if probability >= 1.0 {
            return true;
        }
        probability > 0.0
            && match &mut self.script {
                None => self.random.uniform() < probability,
                Some(script) => script.choose(&[probability, 1.0 - probability], 1.0, &mut self.random) == 0,
            }
    }

    /// The stream, for continuous draws. A kernel that uses it cannot be analysed exactly.
    #[inline]
    pub fn random(&mut self) -> &mut Random {
        if let Some(script) = &mut self.script {
            script.drew_a_number = true;
        }
        &mut self.random
    }

    /// Runs `step` once for each path through its decisions, and hands `found` the outcome with
    /// its probability.
    pub(crate) fn enumerate<T>(
        mut step: impl FnMut(&mut Self) -> Result<T>,
        mut found: impl FnMut(T, f64) -> Result<()>,
    ) -> Result<()> {
        let mut chance = Self::new(0);
        let mut script = Box::<Script>::default();
        loop {
            (script.depth, script.probability) = (0, 1.0);
            chance.script = Some(script);
            let outcome = step(&mut chance)?;
            script = chance.script.take().unwrap_or_default();
            if script.drew_a_number {
                return Err(Error::model(
                    "exact analysis needs a kernel that decides with `Chance::choose` and \
                     `Chance::accept` alone, but this one calls `Chance::random`",
                ));
            }
            if script.depth > MOST_DECISIONS {
                return Err(Error::model(format!(
                    "exact analysis follows at most {MOST_DECISIONS} decisions in one step, and this kernel \
                     makes more"
                )));
            }
            found(outcome, script.probability)?;
            if !script.advance() {
                return Ok(());
            }
        }
    }
}

impl From<Random> for Chance {
    fn from(random: Random) -> Self {
        Self { random, script: None }
    }
}
