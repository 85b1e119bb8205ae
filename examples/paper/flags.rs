//! The command line.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::{CommandFactory, Parser, ValueEnum, value_parser};

use crate::common::experiment::Source;

#[derive(ValueEnum, Clone, Copy, PartialEq)]
pub enum Study {
    /// Gibbs kernels on a path along a cube's edges, analysed exactly
    Hypercube,
    /// A chain of stretched Gaussians
    Filament,
    /// The source of a sound
    Sound,
    /// Rates of mRNA and GFP decay
    Gfp,
}

/// Reproduces a study of Maire and Vandekerkhove's paper, and prints their figures beside ours.
#[derive(Parser)]
#[command(allow_negative_numbers = true)]
pub struct Flags {
    #[arg(value_enum)]
    pub study: Study,
    /// The dimension [default: 5 for hypercube, 3 for filament]
    #[arg(long, value_parser = value_parser!(u8).range(2..=20))]
    pub d: Option<u8>,
    /// The hypercube's side [default: 4]
    #[arg(long, value_parser = value_parser!(u8).range(3..=32))]
    pub m: Option<u8>,
    /// The noise σ [default: 0.01 for hypercube, 5 for gfp]
    #[arg(long, value_parser = within(0.0..=1e3), conflicts_with = "variance")]
    noise: Option<f64>,
    /// The same as σ² [default: 0.01 for filament, 1e-5 for sound]
    #[arg(long, value_parser = within(0.0..=1e6))]
    variance: Option<f64>,
    /// The paper's whole grid of d and σ; for sound and gfp, ten times the work
    #[arg(long, conflicts_with_all = ["d", "m", "noise", "variance"])]
    pub full: bool,
    /// The numbers of particles to try, or 0 for none [default: 1,10,100, and 1000 for sound]
    #[arg(long, value_name = "L,...", value_delimiter = ',', value_parser = value_parser!(u16).range(..=10_000))]
    particles: Option<Vec<u16>>,
    /// Multiplies the length of the chains; errors shrink as its square root
    #[arg(long, value_parser = within(0.01..=1e4), conflicts_with = "draws")]
    effort: Option<f64>,
    /// The steps in each replicated chain [default: fewer for samplers that cost more]
    #[arg(long, value_parser = value_parser!(u32).range(16..))]
    pub draws: Option<u32>,
    /// Print one JSON object and nothing else
    #[arg(long)]
    pub json: bool,
    /// Fixes the random numbers
    #[arg(long, default_value = "1")]
    pub seed: u64,
    /// [default: one for each core]
    #[arg(long, value_parser = value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// Where to save the plots and figures [default: out/paper]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub source: Source,
}

fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("write a number from {} to {}", range.start(), range.end()))
    }
}

impl Flags {
    /// Ends the program with a message if they make no sense.
    pub fn read() -> Self {
        let flags = Self::parse();
        if let Some(fault) = flags.fault() {
            Self::command().name("paper").error(clap::error::ErrorKind::ValueValidation, fault).exit();
        }
        flags
    }

    fn fault(&self) -> Option<String> {
        use Study::{Filament, Gfp, Hypercube, Sound};
        let (name, noises) = match self.study {
            Hypercube => ("hypercube", 0.0..=0.99),
            Filament => ("filament", 1e-4..=1.0),
            Sound => ("sound", 1e-3..=1.0),
            Gfp => ("gfp", 0.1..=100.0),
        };
        let uses: [(&str, bool, &[Study]); 6] = [
            ("d", self.d.is_some(), &[Hypercube, Filament]),
            ("m", self.m.is_some(), &[Hypercube]),
            ("particles", self.particles.is_some(), &[Filament, Sound]),
            ("effort", self.effort.is_some(), &[Filament, Sound, Gfp]),
            ("draws", self.draws.is_some(), &[Filament, Sound, Gfp]),
            ("data", self.source.data.is_some(), &[Gfp]),
        ];
        if let Some((flag, ..)) = uses.iter().find(|(_, given, by)| *given && !by.contains(&self.study)) {
            return Some(format!("--{flag} does not apply to the {name} study"));
        }
        // The weighted chain leaves the path with a probability near σ², which must not underflow.
        if self.study == Hypercube && self.noise().is_some_and(|noise| 0.0 < noise && noise < 1e-100) {
            return Some("the hypercube study takes no noise σ between 0 and 1e-100".to_owned());
        }
        let noise = self.noise().filter(|noise| !noises.contains(noise))?;
        Some(format!(
            "the {name} study takes a noise σ from {} to {}, but --noise or --variance gives σ = {noise}",
            noises.start(),
            noises.end()
        ))
    }

    pub fn noise(&self) -> Option<f64> {
        self.noise.or(self.variance.map(f64::sqrt))
    }

    pub fn variance(&self) -> Option<f64> {
        // Rounded, so that --noise 0.1 is the paper's σ² = 0.01.
        self.variance.or(self.noise.and_then(|noise| format!("{:.12e}", noise * noise).parse().ok()))
    }

    pub fn effort(&self) -> f64 {
        let has_grid = matches!(self.study, Study::Hypercube | Study::Filament);
        self.effort.unwrap_or(if self.full && !has_grid { 10.0 } else { 1.0 })
    }

    /// In rising order.
    pub fn particles(&self, default: &[u16]) -> Vec<usize> {
        let counts = self.particles.as_deref().unwrap_or(default).iter().map(|&count| count.into());
        counts.filter(|&count| count > 0).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }
}
