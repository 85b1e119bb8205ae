//! Stan's CSV form, as ArviZ and CmdStanPy read it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::error::{Error, Result};
use crate::fit::{Record, SAMPLER_COLUMNS};

pub(super) fn csv_path(folder: &Path, chain: usize) -> PathBuf {
    folder.join("draws").join(format!("chain_{chain}.csv"))
}

pub(super) fn config_path(folder: &Path, chain: usize) -> PathBuf {
    folder.join("draws").join(format!("chain_{chain}_config.json"))
}

/// The columns as Stan names and orders them.
pub(super) struct Form {
    header: String,
    /// For each column of the file, the fit's column.
    order: Vec<usize>,
}

impl Form {
    pub fn of(record: &Record) -> Self {
        let mut first_of_stem = HashMap::new();
        let mut columns: Vec<(usize, Vec<u64>, usize, &str)> = Vec::new();
        for (at, name) in SAMPLER_COLUMNS.into_iter().chain(record.names()).enumerate() {
            let mut parts = name.split(['[', ']']).filter(|part| !part.is_empty());
            let stem = parts.next().unwrap_or_default();
            // Sorting on the reversed indices makes the first change fastest.
            let reversed = parts.rev().map(|index| index.parse::<u64>().unwrap_or(0) + 1).collect();
            columns.push((*first_of_stem.entry(stem).or_insert(at), reversed, at, stem));
        }
        columns.sort();
        let label = |(_, reversed, _, stem): &(usize, Vec<u64>, usize, &str)| {
            reversed.iter().rev().fold((*stem).to_owned(), |label, index| format!("{label}.{index}"))
        };
        Self {
            header: columns.iter().map(label).collect::<Vec<_>>().join(","),
            order: columns.iter().map(|column| column.2).collect(),
        }
    }

    /// The comments and the header. Their length does not depend on `steps`, so that a stream can
    /// write them again when it knows.
    pub fn write_head(
        &self,
        out: &mut impl Write,
        record: &Record,
        chain: usize,
        steps: usize,
    ) -> io::Result<()> {
        let Record { layout, thin, seed, .. } = record;
        writeln!(out, "# model = {}\n# method = sample\n# num_samples = {steps}", layout.model)?;
        writeln!(out, "# num_warmup = 0\n# save_warmup = false\n# thin = {thin}\n# algorithm = fixed_param")?;
        let padding = " ".repeat(20 - steps.to_string().len());
        writeln!(out, "# id = {chain}\n# seed = {seed}\n# sampler = lwmcmc{padding}\n{}", self.header)
    }

    /// Appends one row to `line`, with the shortest digits that read back to the same bits.
    pub fn write_row(&self, line: &mut Vec<u8>, value: impl Fn(usize) -> f64) {
        let mut digits = zmij::Buffer::new();
        for &column in &self.order {
            line.extend(digits.format(value(column)).as_bytes());
            line.push(b',');
        }
        line.pop();
        line.push(b'\n');
    }

    /// Every `keep`th of the `rows` rows of one chain's file, in the fit's own order of columns.
    pub fn read(&self, path: &Path, rows: usize, keep: usize) -> Result<Vec<f64>> {
        let file = File::open(path).map_err(|cause| Error::io("read", path, cause))?;
        let fault = |what: String| Error::data(format!("{}: {what}", path.display()));
        let (mut values, mut seen, mut is_closed) = (Vec::new(), None, false);
        for (number, line) in BufReader::new(file).lines().enumerate() {
            let line = line.map_err(|cause| Error::io("read", path, cause))?;
            is_closed = line.starts_with('#') || (is_closed && line.is_empty());
            match &mut seen {
                _ if is_closed => {}
                None if line == self.header => seen = Some(0_usize),
                None => return Err(fault("its columns are not those of the saved fit".into())),
                Some(row) => {
                    if row.is_multiple_of(keep) {
                        let numbers =
                            line.split(',').map(|text| text.parse().ok()).collect::<Option<Vec<f64>>>();
                        let numbers = numbers.filter(|numbers| numbers.len() == self.order.len());
                        let numbers = numbers.ok_or_else(|| {
                            fault(format!("line {} is not a whole row of numbers", number + 1))
                        })?;
                        let start = values.len();
                        values.resize(start + numbers.len(), 0.0);
                        self.order
                            .iter()
                            .zip(numbers)
                            .for_each(|(column, value)| values[start + column] = value);
                    }
                    *row += 1;
                }
            }
        }
        if seen != Some(rows) || !is_closed {
            return Err(fault(format!(
                "it is cut short or changed: it has {} rows, and should have {rows}",
                seen.unwrap_or(0)
            )));
        }
        Ok(values)
    }
}

pub(super) fn write_tail(out: &mut impl Write, record: &Record) -> io::Result<()> {
    let (warmup, sampling) = (record.warmup_seconds, record.sampling_seconds);
    writeln!(out, "# \n#  Elapsed Time: {warmup:.3} seconds (Warm-up)")?;
    writeln!(out, "#                {sampling:.3} seconds (Sampling)")?;
    writeln!(out, "#                {:.3} seconds (Total)\n# ", warmup + sampling)
}

pub(super) fn write_config(out: &mut impl Write, record: &Record, chain: usize) -> io::Result<()> {
    let sample = json!({
        "algorithm": {"value": "fixed_param"},
        "num_samples": record.steps,
        "num_warmup": 0,
        "save_warmup": false,
        "thin": record.thin,
    });
    // The version is that of the file form, which readers ask for.
    let config = json!({
        "model_name": record.layout.model,
        "stan_major_version": "2",
        "stan_minor_version": "35",
        "stan_patch_version": "0",
        "id": chain,
        "output": {"file": format!("chain_{chain}.csv")},
        "method": {"value": "sample", "sample": sample},
    });
    Ok(serde_json::to_writer_pretty(out, &config)?)
}
