//! The builder of a run.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::earlier::Earlier;
use super::progress::Progress;
use super::settings::{Goal, MOST_CHAINS, Settings};
use crate::fit::Fit;
use crate::moves::Proposer;
use crate::target::{Declaration, HeldModel, Weights};

/// The least weight of a kernel, as a fraction of an even share.
pub(super) const USUAL_FLOOR: f64 = 0.02;

/// Tunes a sampler for a model, and runs it.
///
/// By default four chains run until they have converged at an effective sample size of 1,000, or
/// until each has 500,000 draws. One seed gives the same bits on any number of threads.
///
/// ```
/// use lwmcmc::prelude::*;
///
/// #[model]
/// struct Coin {
///     #[prior(Beta(1.0, 1.0))]
///     bias: f64,
///     #[observe(Binomial(20, bias))]
///     heads: u32,
/// }
///
/// let fit = Sampler::new(&Coin { heads: 14 }).seed(1).quiet().run()?;
/// assert!(fit.converged());
/// println!("{fit}");
/// # Ok::<(), lwmcmc::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a sampler does nothing until it is run"]
// The listener is a parameter, and not a box, so that a sampler without one need not be dropped
// before its model is changed.
pub struct Sampler<'a, P = fn(&Progress)> {
    pub(super) listener: P,
    pub(super) model: HeldModel<'a>,
    pub(super) settings: Settings<'a>,
}

impl<'a> Sampler<'a> {
    /// A sampler with the default settings, for a `#[model]` struct or a [`Target`](crate::target::Target).
    pub fn new(model: &'a impl Declaration) -> Self {
        Self::holding(HeldModel::Borrowed(model))
    }

    /// The same, for a sampler that keeps its model. It and its [`Tuned`](super::Tuned) sampler then borrow
    /// nothing, and can be returned from a function or kept in a struct.
    pub fn owning(model: impl Declaration + Send + 'static) -> Self {
        Self::holding(HeldModel::owning(Box::new(model)))
    }

    fn holding(model: HeldModel<'a>) -> Self {
        let settings = Settings {
            seed: None,
            chains: (1..=4).collect(),
            is_part: false,
            threads: None,
            thin: 1,
            quiet: false,
            goal: Goal::Ess(1_000.0),
            max_draws: None,
            max_evaluations: None,
            effort: 1.0,
            earlier: None,
            fixed: Vec::new(),
            added: Vec::new(),
            time_limit: None,
            cancel: None,
            weights: None,
            floor: USUAL_FLOOR,
            strict: false,
            checkpoint: None,
            checkpoint_every: Duration::from_secs(30),
            stream: None,
            predictions: false,
            pointwise: false,
            ranks: None,
        };
        Self { model, settings, listener: |_| () }
    }
}

impl<'a, P> Sampler<'a, P> {
    /// Fixes the random numbers. Without it a seed is chosen, and the fit records it.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = Some(seed);
        self
    }

    /// The number of chains. The warm-up does not depend on it.
    pub fn chains(self, count: usize) -> Self {
        let mut sampler = self.chain_numbers(1..=count);
        sampler.settings.is_part = false;
        sampler
    }

    /// Runs only these chains, counted from 1. Each has the draws that it would have among all.
    pub fn chain_numbers(mut self, numbers: impl IntoIterator<Item = usize>) -> Self {
        self.settings.chains = numbers.into_iter().take(MOST_CHAINS + 1).collect();
        self.settings.is_part = true;
        self
    }

    /// The number of threads. The default is one for each core.
    pub fn threads(mut self, count: usize) -> Self {
        self.settings.threads = Some(count);
        self
    }

    /// Keeps the first draw and then every `n`th, as Stan does.
    pub fn thin(mut self, n: usize) -> Self {
        self.settings.thin = n;
        self
    }

    /// Prints no progress.
    pub fn quiet(mut self) -> Self {
        self.settings.quiet = true;
        self
    }

    /// Stops after this many draws for each chain, counted before thinning. The verdict then asks
    /// for an effective sample size of 400.
    pub fn draws(mut self, count: usize) -> Self {
        self.settings.goal = Goal::Draws(count);
        self
    }

    /// Stops once converged with at least this bulk and tail effective sample size.
    pub fn ess(mut self, least: f64) -> Self {
        self.settings.goal = Goal::Ess(least);
        self
    }

    /// The budget of a run that stops on convergence, in draws for each chain. The default is
    /// 500 times the effective sample size asked for, and at least 500,000.
    pub fn max_draws(mut self, count: usize) -> Self {
        self.settings.max_draws = Some(count);
        self
    }

    /// Multiplies the search for modes. The default is 1.
    pub fn effort(mut self, factor: f64) -> Self {
        self.settings.effort = factor;
        self
    }

    /// Seeds the warm-up from an earlier fit with the same parameters. Its data may differ, and the
    /// warm-up still looks everywhere else.
    pub fn start_from(mut self, fit: &Fit) -> Self {
        self.settings.earlier = Some(Arc::new(Earlier::of(fit)));
        self
    }

    /// Holds one scalar, such as `"rate"` or `"z[0]"`, at a value that its prior allows. The fit is then
    /// the posterior of the others given that value, and the evidence is that of the data given it.
    pub fn fix(mut self, name: impl Into<String>, value: f64) -> Self {
        self.settings.fixed.push((name.into(), value));
        self
    }

    /// Adds a move of your own. The warm-up gives it a scale, a share of the steps and local weights.
    pub fn add_move(mut self, proposer: impl Proposer + 'static) -> Self {
        self.settings.added.push(Arc::new(proposer));
        self
    }

    /// Calls `listener` between the steps of [`run`](Self::run) or [`tune`](Self::tune).
    pub fn on_progress<Q: FnMut(&Progress)>(self, listener: Q) -> Sampler<'a, Q> {
        Sampler { model: self.model, settings: self.settings, listener }
    }

    /// A hard cap on the evaluations of the whole run, any earlier part of a checkpoint included. The
    /// warm-up plans to leave a third for the draws. A run that meets it is cut short, and keeps them.
    /// Under a cap no jump is evaluated ahead of its turn, so the draws use one worker for each chain.
    pub fn max_evaluations(mut self, count: u64) -> Self {
        self.settings.max_evaluations = Some(count);
        self
    }

    /// Cuts the run short after this long, the warm-up included, and keeps the draws so far.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.settings.time_limit = Some(limit);
        self
    }

    /// Cuts the run short once `flag` is true, and keeps the draws so far. The library installs no
    /// signal handler, so to stop on Ctrl-C, set the flag from yours.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.settings.cancel = Some(flag);
        self
    }

    /// Overrides the model's choice of weights.
    pub fn weights(mut self, weights: Weights) -> Self {
        self.settings.weights = Some(weights);
        self
    }

    /// No kernel's weight falls below this fraction of an even share. The default is 0.02.
    pub fn weight_floor(mut self, fraction: f64) -> Self {
        self.settings.floor = fraction;
        self
    }

    /// Makes a log density of NaN or +∞ an error, where it would be a counted rejection.
    pub fn strict(mut self) -> Self {
        self.settings.strict = true;
        self
    }

    /// Saves to this file as it goes, and resumes or extends what it finds there. If `path` is a
    /// folder, the file is `checkpoint.lwmcmc` in it.
    pub fn checkpoint(mut self, path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let is_folder = path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
        self.settings.checkpoint =
            Some(if is_folder { path.join("checkpoint.lwmcmc") } else { path.to_owned() });
        self
    }

    /// How often the checkpoint is written. The default is every 30 seconds.
    pub fn checkpoint_every(mut self, interval: Duration) -> Self {
        self.settings.checkpoint_every = interval;
        self
    }

    /// Writes every draw to `folder` as it comes, and saves the fit there at the end. Memory holds an
    /// evenly thinned part of at most 32 MB, which the summary and the verdict describe.
    pub fn stream_to(mut self, folder: impl AsRef<Path>) -> Self {
        self.settings.stream = Some(folder.as_ref().to_owned());
        self
    }

    /// Keeps a posterior prediction with each draw, as [`Fit::add_predictions`] does.
    pub fn with_predictions(mut self) -> Self {
        self.settings.predictions = true;
        self
    }

    /// Keeps the pointwise log-likelihood with each draw, as [`Fit::add_pointwise`] does.
    pub fn with_pointwise(mut self) -> Self {
        self.settings.pointwise = true;
        self
    }
}
