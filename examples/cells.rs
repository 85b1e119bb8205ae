//! Fits each cell of a transfection experiment alone, many at a time.

#[path = "gallery/cell.rs"]
#[allow(dead_code, reason = "only the model is used")]
mod cell;
mod common;

use std::io::IsTerminal;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::atomic::Ordering;

use cell::Cell;
use common::experiment::{Source, Trace};
use common::{INTERRUPTED, Run, bad_data, say};
use indicatif::{ProgressBar, ProgressStyle};
use lwmcmc::{Error, ErrorKind};
use rayon::prelude::*;

const PARAMETERS: [&str; 6] = ["onset", "gain", "beta", "delta", "offset", "sigma"];
const FIGURES: [&str; 5] = ["mean", "sd", "q05", "q50", "q95"];
const SIMULATED: usize = 12;

/// Fits each cell alone, and writes a row for each to cells.csv.
#[derive(clap::Parser)]
struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Which cells, counted from 1, such as 1-40,830 [default: all]
    #[arg(long, value_delimiter = ',', value_parser = range)]
    cells: Vec<RangeInclusive<usize>>,
    /// Also save each fit, in cell_N/
    #[arg(long)]
    keep: bool,
    #[command(flatten)]
    run: Run,
}

fn range(text: &str) -> Result<RangeInclusive<usize>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if 1 <= first && first <= last && last <= 1_000_000 => Ok(first..=last),
        _ => Err("write a cell's number, from 1, or a rising range such as 1-40".to_owned()),
    }
}

/// A spreadsheet would run text that starts like a formula.
fn as_text(text: &str) -> String {
    format!("{}{text}", if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" })
}

fn header() -> Vec<String> {
    let leading =
        ["cell", "name", "converged", "p_beta_below_delta", "ess", "log_evidence", "evaluations", "seed"];
    let figures = PARAMETERS.iter().flat_map(|name| FIGURES.map(|figure| format!("{name}_{figure}")));
    leading.map(String::from).into_iter().chain(figures).chain(["warnings".to_owned()]).collect()
}

/// The row of one cell, after its number.
fn fit_cell(trace: &Trace, run: &Run, keep_in: Option<&Path>) -> Result<Vec<String>, Error> {
    let model = Cell { hours: trace.hours.clone(), signal: trace.signal.clone() };
    let fit = run.sampler(&model).threads(1).quiet().run()?;
    keep_in.into_iter().try_for_each(|folder| fit.save(folder))?;
    let (beta, delta) = (fit.draws("beta")?, fit.draws("delta")?);
    let below =
        beta.iter().zip(delta).filter(|(beta, delta)| beta < delta).count() as f64 / beta.len() as f64;
    let number = |value: f64| if value.is_finite() { value.to_string() } else { String::new() };
    let mut row = vec![
        as_text(&trace.name),
        fit.converged().to_string(),
        number(below),
        number(fit.least_ess().round()),
    ];
    row.push(number(fit.log_evidence().map_or(f64::NAN, |evidence| evidence.value)));
    row.extend([fit.evaluations().0 + fit.evaluations().1, fit.seed()].map(|count| count.to_string()));
    for name in PARAMETERS {
        let summary = fit.summary(name)?;
        row.extend([summary.mean, summary.sd, summary.q05, summary.q50, summary.q95].map(number));
    }
    row.push(as_text(&fit.warnings().join(" ")));
    Ok(row)
}

fn failed_row(name: &str, reason: &str) -> Vec<String> {
    let mut row = vec![as_text(name), "false".to_owned()];
    row.resize(header().len() - 2, String::new());
    row.push(as_text(reason));
    row
}

fn main() -> Result<(), Error> {
    let Arguments { source, cells, keep, run } = clap::Parser::parse();
    let mut chosen: Vec<usize> = cells.into_iter().flatten().collect();
    chosen.sort_unstable();
    chosen.dedup();
    let traces = source.traces(chosen.last().copied().unwrap_or(SIMULATED))?;
    match chosen.last() {
        None => chosen.extend(1..=traces.len()),
        Some(&last) if last > traces.len() => {
            return Err(bad_data(format!("there is no cell {last}: the data has {}", traces.len())));
        }
        Some(_) => {}
    }
    source.announce(chosen.len());
    let folder = run.folder("cells");
    let (path, partial) = (folder.join("cells.csv"), folder.join("cells.csv.partial"));
    let unwritable = |cause: &dyn std::fmt::Display| {
        Error::new(ErrorKind::Io, format!("cannot write {}: {cause}", path.display()))
    };
    std::fs::create_dir_all(&folder).map_err(|cause| unwritable(&cause))?;
    let mut table = csv::Writer::from_path(&partial).map_err(|cause| unwritable(&cause))?;

    let style = ProgressStyle::with_template("[{bar:40}] {pos} of {len} cells, {eta} left");
    let bar = ProgressBar::new(chosen.len() as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let row_of = |&cell: &usize| {
        // Each cell has a seed of its own, so its row does not depend on which others are fitted.
        let run = Run {
            seed: run.seed.map(|seed| seed.wrapping_mul(1_000_003).wrapping_add(cell as u64)),
            ..run.clone()
        };
        let row = match &traces[cell - 1] {
            Err(error) => failed_row("", &error.to_string()),
            Ok(trace) if INTERRUPTED.load(Ordering::Relaxed) => {
                failed_row(&trace.name, "The batch was cut short before this cell.")
            }
            Ok(trace) => fit_cell(trace, &run, keep.then(|| folder.join(format!("cell_{cell}"))).as_deref())
                .unwrap_or_else(|error| failed_row(&trace.name, &error.to_string())),
        };
        bar.inc(1);
        if !std::io::stderr().is_terminal() && bar.position().is_multiple_of(chosen.len().div_ceil(5) as u64)
        {
            eprintln!("{} of {} cells", bar.position(), chosen.len());
        }
        [vec![cell.to_string()], row].concat()
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(run.threads.unwrap_or(0)).build();
    let pool = pool.map_err(|cause| Error::new(ErrorKind::Argument, cause))?;
    let rows: Vec<Vec<String>> = pool.install(|| chosen.par_iter().with_max_len(1).map(row_of).collect());
    bar.finish_and_clear();

    [header()]
        .iter()
        .chain(&rows)
        .try_for_each(|row| table.write_record(row))
        .map_err(|cause| unwritable(&cause))?;
    table.flush().and_then(|()| std::fs::rename(&partial, &path)).map_err(|cause| unwritable(&cause))?;
    let failed: Vec<&Vec<String>> = rows.iter().filter(|row| row[2] != "true").collect();
    failed
        .iter()
        .take(10)
        .for_each(|row| say(format_args!("Cell {} did not converge: {}", row[0], row[row.len() - 1])));
    say(format_args!(
        "{} of {} cells converged. Saved to {}",
        rows.len() - failed.len(),
        rows.len(),
        path.display()
    ));
    Ok(())
}
