//! Tells whether stored work belongs to a model and its settings.

use lwmcmc_ode::rigour::with_solves_seen;
use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind, Result, guarded};
use crate::frozen::Options;
use crate::random::Random;
use crate::stored::{Stored, schema};
use crate::target::{Evaluation, Layout, Posterior};

/// Lets the last bits of a density differ between machines and compilers.
const TOLERANCE: f64 = 1e-12;
/// The same where another release's ODE solver made it.
pub(super) const OTHER_SOLVER: f64 = 1e-3;
const PROBES: usize = 6;
pub(super) const MOST_PROBES: usize = 2 * PROBES;

/// A model's plain data can be of any type, so it is known only by its effect: the densities at
/// some points.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Identity {
    pub seed: u64,
    options: Options,
    layout: Layout,
    data: u32,
    families: u32,
    /// Of the flat priors, whose densities do not show them.
    bounds: Vec<(f64, f64)>,
    probes: Vec<(Vec<f64>, Evaluation)>,
}

fn differs(then: f64, now: f64) -> bool {
    differs_by(TOLERANCE, then, now)
}

fn differs_by(tolerance: f64, then: f64, now: f64) -> bool {
    then != now && !((then - now).abs() <= tolerance * (1.0 + then.abs()) && then.is_finite())
}

impl Identity {
    /// `positions` are points of interest, such as the chains' own.
    pub fn of(posterior: &Posterior, seed: u64, options: Options, positions: &[Vec<f64>]) -> Result<Self> {
        let layout = &posterior.layout;
        let mut random = Random::new(seed);
        let probes = guarded(|| {
            let mut points: Vec<Vec<f64>> =
                positions.iter().take(PROBES).map(|position| layout.declared(position)).collect();
            for _ in 0..PROBES {
                points.extend(posterior.draw(&|_| (0.0, 1.0), false, true, &mut random)?);
            }
            points.into_iter().map(|values| Ok((values.clone(), posterior.inspect(&values)?))).collect()
        })?;
        let data = posterior.data_checksum();
        let families = posterior.families_checksum()?;
        Ok(Self {
            seed,
            options,
            layout: layout.clone(),
            data,
            families,
            bounds: posterior.flat_bounds.clone(),
            probes,
        })
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Gives the same model's `layout` the seams from which the stored positions are measured.
    pub fn restore_seams(&self, layout: &mut Layout) {
        layout.periodic.clone_from(&self.layout.periodic);
    }

    /// `source` says where this was stored, for the message.
    pub fn check(
        &self,
        posterior: &Posterior,
        seed: Option<u64>,
        options: Options,
        is_same_solver: bool,
        source: &str,
    ) -> Result<()> {
        let change = match seed {
            Some(seed) if seed != self.seed => Some(format!("the seed was {}, and is now {seed}", self.seed)),
            _ => guarded(|| self.change(posterior, options, is_same_solver))?
                .map(|what| format!("{what} changed")),
        };
        change.map_or(Ok(()), |change| {
            let message = format!("{source} belongs to a different run: {change}. It was left as it is; use another path to start afresh");
            Err(Error::new(ErrorKind::Checkpoint, message))
        })
    }

    fn change(
        &self,
        posterior: &Posterior,
        options: Options,
        is_same_solver: bool,
    ) -> Result<Option<&'static str>> {
        let then = &self.layout;
        let now = &posterior.layout;
        if then.names == now.names && then.fixed() != now.fixed() {
            return Ok(Some("the fixed values have"));
        }
        let circles =
            |layout: &Layout| Vec::from_iter(layout.periodic.iter().map(|it| (it.value, it.circle)));
        if then.blocks != now.blocks || then.names != now.names || circles(then) != circles(now) {
            return Ok(Some("the model's parameters, priors or derived fields have"));
        }
        if posterior.data_checksum() != self.data {
            return Ok(Some("the observed data has"));
        }
        if options != self.options || posterior.families_checksum()? != self.families {
            return Ok(Some("the proposals or their weights have"));
        }
        if self
            .bounds
            .iter()
            .zip(&posterior.flat_bounds)
            .any(|(then, now)| differs(then.0, now.0) || differs(then.1, now.1))
        {
            return Ok(Some("the bounds of a prior have"));
        }
        let mut finite = 0;
        let mut solved_otherwise = 0;
        for (values, then) in &self.probes {
            let mut probe = posterior.probe().inspecting();
            let (now, has_solved) = with_solves_seen(|| probe.evaluate_declared(values));
            let now = now?;
            finite += usize::from(then.declared().is_finite() || now.declared().is_finite());
            if has_solved && !is_same_solver {
                let is_other = differs_by(OTHER_SOLVER, then.log_prior, now.log_prior)
                    || differs_by(OTHER_SOLVER, then.log_likelihood, now.log_likelihood);
                solved_otherwise += usize::from(is_other);
            } else if let Some(outage) = probe.ledger.outage().filter(|_| then.declared().is_finite()) {
                return Err(outage);
            } else if differs(then.log_prior, now.log_prior) {
                return Ok(Some("a prior, or the data, has"));
            } else if differs(then.log_likelihood, now.log_likelihood) {
                return Ok(Some("the data or the likelihood has"));
            }
        }
        // Far out in the prior, two solvers may differ by any amount.
        if 2 * solved_otherwise > finite {
            return Ok(Some("the data, a prior or the likelihood has"));
        }
        Ok(None)
    }
}

impl Stored for Identity {
    type Plain = schema::Identity;

    fn store(&self) -> schema::Identity {
        let Self { seed, options, layout, data, families, bounds, probes } = self;
        let options = options.store();
        let layout = layout.store();
        let probes = probes.store();
        schema::Identity {
            seed: *seed,
            options,
            layout,
            data: *data,
            families: *families,
            bounds: bounds.clone(),
            probes,
        }
    }

    fn restore(plain: schema::Identity) -> Result<Self> {
        let schema::Identity { seed, options, layout, data, families, bounds, probes } = plain;
        let options = Stored::restore(options)?;
        let layout = Stored::restore(layout)?;
        let probes = Stored::restore(probes)?;
        Ok(Self { seed, options, layout, data, families, bounds, probes })
    }
}

/// A checksum of some elementary functions and of a matrix product. The C library and the linear
/// algebra choose their routines by processor, and those round differently.
pub(super) fn arithmetic_checksum() -> u32 {
    let mut random = Random::new(0);
    let mut checksum = crc32fast::Hasher::new();
    for _ in 0..50_000 {
        let x = 10.0 * random.uniform();
        let y = random.uniform();
        for value in [x.exp(), x.ln(), x.powf(y), x.sin(), x.cos(), x.atan(), y.ln_1p(), y.exp_m1()] {
            checksum.update(&value.to_le_bytes());
        }
    }
    let matrix = nalgebra::DMatrix::from_fn(16, 16, |_, _| random.uniform());
    (&matrix * &matrix).iter().for_each(|value| checksum.update(&value.to_le_bytes()));
    checksum.finalize()
}
