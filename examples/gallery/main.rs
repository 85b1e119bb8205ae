//! Test posteriors of many kinds, each in a file of its own, fitted with the default sampler.

#[path = "../common/mod.rs"]
mod common;

mod boehm;
mod cell;
mod change_point;
mod filament;
mod garch;
mod gfp;
mod hierarchy;
mod hmm;
mod hypercube;
mod json;
mod kidiq;
mod lynx_hare;
mod mixture;
mod one_compartment;
mod orange;
mod phenobarb;
mod population;
mod quinidine;
mod ridge;
mod schools;
mod sound;
mod theoph;
mod warfarin;
mod warfarin_pkpd;

use std::path::PathBuf;

use lwmcmc::prelude::*;
use lwmcmc::{Error, ErrorKind};

const NAMES: &str = "gfp, cell_N, sound, filament, ridge, hypercube, schools, kidiq, lynx_hare, one_compartment, \
                     mixture, garch, hmm, boehm, change_point, hierarchy, theoph, phenobarb, orange, \
                     warfarin, warfarin_pkpd, quinidine, population_N, population_all";

/// Fits one problem with the default sampler.
#[derive(clap::Parser)]
struct Arguments {
    #[arg(default_value = "schools", help = NAMES)]
    name: String,
    /// A folder with egfp/, posteriordb/, populations/ and boehm/ [default: simulated data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The dimension of ridge, filament, hypercube or hierarchy
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1000))]
    d: Option<u16>,
    /// The noise σ of ridge, filament or hypercube
    #[arg(long)]
    noise: Option<f64>,
    #[command(flatten)]
    checkpoint: common::Checkpoint,
    #[command(flatten)]
    run: common::Run,
}

impl Arguments {
    fn fit(&self, model: &impl Model) -> Result<(), Error> {
        let fit = self.checkpoint.apply(self.run.sampler(model)).run()?;
        common::say(format_args!("{}\n", fit.tuning()));
        self.run.show_and_save(&fit, &self.name)
    }

    fn fit_data(&self, model: &impl Model) -> Result<(), Error> {
        if self.data.is_none() {
            common::say("The data is simulated; --data reads the real set.");
        }
        self.fit(model)
    }

    fn fit_simulated(&self, model: &impl Model) -> Result<(), Error> {
        common::say("The data is simulated.");
        self.fit(model)
    }
}

fn main() -> Result<(), Error> {
    let given: Arguments = clap::Parser::parse();
    let (data, noise) = (given.data.as_deref(), given.noise);
    let dimension = |usual: usize| given.d.map_or(usual, usize::from);
    match given.name.as_str() {
        "gfp" => given.fit_data(&gfp::load(data)?),
        "sound" => given.fit(&sound::Sound { delay: 0.132 }),
        "filament" => given
            .fit(&filament::Filament { dimension: dimension(10), noise: noise.unwrap_or(0.001_f64.sqrt()) }),
        "ridge" => given.fit(&ridge::Ridge::new(dimension(5), noise.unwrap_or(0.01))),
        "hypercube" => given.fit(&hypercube::Hypercube {
            dimension: dimension(5),
            side: 4,
            noise: noise.unwrap_or(0.01),
        }),
        "schools" => given.fit_data(&schools::load(data)?),
        "kidiq" => given.fit_data(&kidiq::load(data)?),
        "lynx_hare" => given.fit_data(&lynx_hare::load(data)?),
        "one_compartment" => given.fit_data(&one_compartment::load(data)?),
        "mixture" => given.fit_data(&mixture::load(data)?),
        "garch" => given.fit_data(&garch::load(data)?),
        "hmm" => given.fit_data(&hmm::load(data)?),
        "boehm" => given.fit_data(&boehm::load(data)?),
        "change_point" => given.fit_simulated(&change_point::simulated()?),
        "hierarchy" => given.fit_simulated(&hierarchy::simulated(dimension(50))?),
        "cell" => given.fit_data(&cell::load(data, 1)?),
        "theoph" => given.fit_data(&theoph::load(data)?),
        "phenobarb" => given.fit_data(&phenobarb::load(data)?),
        "orange" => given.fit_data(&orange::load(data)?),
        "warfarin" => given.fit_data(&warfarin::load(data)?),
        "warfarin_pkpd" => given.fit_data(&warfarin_pkpd::load(data)?),
        "quinidine" => given.fit_data(&quinidine::load(data)?),
        "population_all" => given.fit_data(&population::load(data, None)?),
        other => {
            match other.split_once('_').and_then(|(stem, number)| Some((stem, number.parse::<u16>().ok()?))) {
                Some(("cell", number)) => given.fit_data(&cell::load(data, number.into())?),
                Some(("population", count)) => given.fit_data(&population::load(data, Some(count.into()))?),
                _ => Err(Error::new(
                    ErrorKind::Argument,
                    format!("there is no problem `{other}`; choose from {NAMES}"),
                )),
            }
        }
    }
}
