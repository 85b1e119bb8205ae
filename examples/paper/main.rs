//! The four studies of Maire and Vandekerkhove's paper, each with their figures beside ours.

#[path = "../common/mod.rs"]
mod common;
mod comparison;
mod filament;
mod flags;
mod gfp;
mod hypercube;
mod plot;
mod report;
mod sound;
mod targets;
mod tuning;

use lwmcmc::{Error, ErrorKind};
use serde_json::json;

use flags::{Flags, Study};
use report::Report;

fn main() -> Result<(), Error> {
    let flags = Flags::read();
    let report = Report::new(&flags)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(flags.threads.map_or(0, usize::from));
    pool.build_global().map_err(|cause| Error::new(ErrorKind::Argument, cause))?;
    let runs = match flags.study {
        Study::Hypercube => hypercube::run(&flags, &report)?,
        Study::Filament => filament::run(&flags, &report)?,
        Study::Sound => vec![sound::run(&flags, &report)?],
        Study::Gfp => vec![gfp::run(&flags, &report)?],
    };
    report.finish(match &runs[..] {
        [run] => run.clone(),
        _ => json!({ "runs": runs }),
    })
}
