//! Simulates and fits [PEtab](https://petab.readthedocs.io) problems, whose models are in SBML.
//!
//! ```
//! use lwmcmc::Sampler;
//! use lwmcmc_petab::Problem;
//!
//! let problem = Problem::read("examples/gfp/gfp.yaml")?;
//! let simulation = problem.simulate(&problem.nominal_values()?)?;
//! assert!(simulation.log_likelihood().is_finite());
//!
//! let fit = Sampler::new(&problem.model()?).seed(1).run()?;
//! assert!(fit.converged());
//! println!("{fit}");
//! # Ok::<(), lwmcmc::Error>(())
//! ```
//!
//! The command `lwmcmc-petab` does the same from a shell. The manual is `docs/petab.md` of lwmcmc.

mod check;
mod compile;
mod limits;
mod math;
mod noise;
mod predictor;
mod problem;
mod sbml;
mod series;
mod simulate;
mod simulation;
mod source;
mod tables;

#[cfg(doctest)]
#[doc = include_str!("../../docs/petab.md")]
mod manual {}

pub use problem::Problem;
pub use simulation::Simulation;
