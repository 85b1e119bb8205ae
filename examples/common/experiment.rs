//! Single-cell fluorescence after mRNA transfection: from a file, or simulated in the design of
//! Fröhlich and others (2018), who measured every 10 minutes for 30 hours.

use std::path::{Path, PathBuf};

use lwmcmc::prelude::*;
use lwmcmc::{Error, Series};

use super::{bad_data, say};

#[derive(clap::Args, Default)]
pub struct Source {
    /// A CSV file or workbook: time and a column for each cell, or cell, time and value
    /// [default: simulated data]
    #[arg(long, value_name = "FILE")]
    pub data: Option<PathBuf>,
    /// The unit of the file's times [default: seconds]
    #[arg(long, value_enum, requires = "data")]
    pub time_unit: Option<TimeUnit>,
    /// The workbook's sheet [default: the first]
    #[arg(long, requires = "data")]
    pub sheet: Option<String>,
}

#[derive(clap::ValueEnum, Clone, Copy)]
pub enum TimeUnit {
    #[value(alias = "s")]
    Seconds,
    #[value(alias = "min")]
    Minutes,
    #[value(alias = "h")]
    Hours,
    #[value(alias = "d")]
    Days,
}

/// One cell's values at times that all cells share.
pub type Row = Vec<Option<f64>>;

/// One cell's measurements, without the missing ones.
#[derive(Clone)]
pub struct Trace {
    pub name: String,
    pub hours: Vec<f64>,
    pub signal: Vec<f64>,
}

impl Source {
    /// The real workbook, in a folder laid out like the project's test data.
    pub fn workbook_in(folder: Option<&Path>) -> Self {
        Self { data: folder.map(|folder| folder.join("egfp/20160427_mean_eGFP.xlsx")), ..Self::default() }
    }

    /// Every cell of the file, or `simulated` cells if there is none. A bad value spoils only its cell.
    pub fn traces(&self, simulated: usize) -> Result<Vec<Result<Trace, Error>>, Error> {
        let Some(path) = &self.data else {
            return Ok((1..=simulated).map(|cell| Ok(simulate(cell))).collect());
        };
        let options = self.sheet.iter().fold(Table::options(), |options, sheet| options.sheet(sheet));
        let per_hour = match self.time_unit.unwrap_or(TimeUnit::Seconds) {
            TimeUnit::Seconds => 3600.0,
            TimeUnit::Minutes => 60.0,
            TimeUnit::Hours => 1.0,
            TimeUnit::Days => 1.0 / 24.0,
        };
        let trace = |Series { name, times, values, .. }: Series| {
            let present =
                times.iter().zip(values).filter_map(|(time, value)| Some((time / per_hour, value?)));
            let (hours, signal): (Vec<f64>, Vec<f64>) = present.unzip();
            match hours.iter().find(|&&hour| hour < 0.0) {
                _ if hours.len() < 2 => {
                    Err(bad_data(format!("{}: cell {name} has fewer than 2 values", path.display())))
                }
                Some(hour) => Err(bad_data(format!(
                    "{}: cell {name} has the negative time {}",
                    path.display(),
                    hour * per_hour
                ))),
                None => Ok(Trace { name, hours, signal }),
            }
        };
        let traces: Vec<_> =
            options.read(path)?.series()?.into_iter().map(|series| series.and_then(trace)).collect();
        let last = traces.iter().flatten().flat_map(|trace| &trace.hours).copied().reduce(f64::max);
        match last {
            Some(last) if self.time_unit.is_none() && last < 2.0 => Err(bad_data(format!(
                "{}: read as seconds, its times end after {:.1} minutes, which is too soon for a transfection; \
                 give their unit with --time-unit",
                path.display(),
                60.0 * last
            ))),
            _ => Ok(traces),
        }
    }

    pub fn announce(&self, cells: usize) {
        match &self.data {
            Some(path) => say(format_args!("Data: {cells} cells of {}.", path.display())),
            None => say(format_args!("Data: {cells} simulated cells; --data reads real ones.")),
        }
    }

    /// The paper's data: the times, and the first 20 cells, each scaled to [0, 1] by its own range.
    pub fn scaled_cells(&self) -> Result<(Vec<f64>, Vec<Row>), Error> {
        let traces: Vec<Trace> = self.traces(20)?.into_iter().take(20).collect::<Result<_, _>>()?;
        let mut hours: Vec<f64> = traces.iter().flat_map(|trace| trace.hours.clone()).collect();
        hours.sort_by(f64::total_cmp);
        hours.dedup();
        let scaled = |trace: &Trace| {
            let (least, most) =
                trace.signal.iter().fold((f64::MAX, f64::MIN), |(a, b), &x| (a.min(x), b.max(x)));
            if least == most {
                return Err(bad_data(format!("cell {} never changes, so it cannot be scaled", trace.name)));
            }
            let mut row = vec![None; hours.len()];
            for (hour, value) in trace.hours.iter().zip(&trace.signal) {
                if row[hours.partition_point(|known| known < hour)]
                    .replace((value - least) / (most - least))
                    .is_some()
                {
                    return Err(bad_data(format!("cell {} has two values at {hour} hours", trace.name)));
                }
            }
            Ok(row)
        };
        let cells = traces.iter().map(scaled).collect::<Result<_, _>>()?;
        Ok((hours, cells))
    }
}

/// The protein made from one unit of mRNA, `since` hours after it arrived.
#[inline]
pub fn expression(beta: f64, delta: f64, since: f64) -> f64 {
    let gap = (beta - delta) * since;
    match since {
        ..=0.0 => 0.0,
        // The difference below cancels when the rates are nearly equal.
        _ if gap.abs() < 1e-4 => since * (-delta * since).exp() * (1.0 - gap / 2.0 + gap * gap / 6.0),
        _ => ((-delta * since).exp() - (-beta * since).exp()) / (beta - delta),
    }
}

fn simulate(cell: usize) -> Trace {
    let mut random = Random::new(cell as u64);
    let mut around = |median: f64, spread: f64| LogNormal(median.ln(), spread).draw(&mut random);
    let [onset, gain, beta, delta, offset] =
        [(1.0, 0.4), (300.0, 0.6), (0.025, 0.4), (0.15, 0.4), (8.0, 0.2)]
            .map(|(median, spread)| around(median, spread));
    let hours: Vec<f64> = (1..=180).map(|step| f64::from(step) / 6.0).collect();
    let signal = hours
        .iter()
        .map(|hour| around(offset + gain * expression(beta, delta, hour - onset), 0.03))
        .collect();
    Trace { name: cell.to_string(), hours, signal }
}
