//! Stan's CSV form, as ArviZ and CmdStanPy read it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::fit::{Record, SAMPLER_COLUMNS};

pub(super) fn csv_path(folder: &Path, chain: usize) -> PathBuf {
    folder.join("draws").join(format!("chain_{chain}.csv"))
}

pub(super) fn config_path(folder: &Path, chain: usize) -> PathBuf {
    folder.join("draws").join(format!("chain_{chain}_config.json"))
}

/// A field is padded to at most this many times its own size.
const MOST_PADDING: u64 = 100;

/// A field's elements by their indices, which count from 1 and are reversed so that the first
/// changes fastest. Each has its column in the fit, unless it is padding.
type Elements = Vec<(Vec<u64>, Option<usize>)>;

/// Adds padding for every place in the rectangle around a ragged field. Readers know only
/// rectangles, and take the shape from the last column.
fn pad(elements: &mut Elements) {
    let depth = elements.iter().map(|(index, _)| index.len()).min().unwrap_or(0);
    let extent = |level: usize| elements.iter().map(|(index, _)| index[level]).max().unwrap_or(1);
    let extents: Vec<u64> = (0..depth).map(extent).collect();
    let size = extents.iter().copied().fold(1, u64::saturating_mul);
    let len = elements.len() as u64;
    if !(len + 1..=MOST_PADDING * len).contains(&size)
        || elements.iter().any(|(index, _)| index.len() != depth)
    {
        return;
    }
    for mut rest in 0..size {
        let next = |extent: &u64| {
            let index = rest % extent + 1;
            rest /= extent;
            index
        };
        elements.push((extents.iter().map(next).collect(), None));
    }
}

/// The columns as Stan names and orders them.
pub(super) struct Form {
    header: String,
    /// For each column of the file, the fit's column. Padding has none, and is written as NaN.
    order: Vec<Option<usize>>,
}

impl Form {
    pub fn of(record: &Record) -> Self {
        let mut place_of_stem = HashMap::new();
        let mut fields = Vec::<(String, Elements)>::new();
        for (at, name) in SAMPLER_COLUMNS.into_iter().chain(record.names()).enumerate() {
            let mut parts: Vec<&str> = name.split(['[', ']']).filter(|part| !part.is_empty()).collect();
            // `subjects[3].ka` is an element of `subjects_ka`.
            let within = (parts.len() > 2 && !record.layout.groups.is_empty() && parts[2].starts_with('.'))
                .then(|| parts.remove(2));
            let stem =
                format!("{}{}", parts.first().unwrap_or(&""), within.unwrap_or_default().replace('.', "_"));
            let place = *place_of_stem.entry(stem).or_insert_with_key(|stem| {
                fields.push((stem.clone(), Elements::new()));
                fields.len() - 1
            });
            let reversed =
                parts.iter().skip(1).rev().map(|index| index.parse::<u64>().unwrap_or(0) + 1).collect();
            fields[place].1.push((reversed, Some(at)));
        }
        let mut labels = Vec::new();
        let mut order = Vec::new();
        for (stem, mut elements) in fields {
            pad(&mut elements);
            // The sort is stable, so that padding falls behind the element that has its place.
            elements.sort_by(|a, b| a.0.cmp(&b.0));
            elements.dedup_by(|later, earlier| later.1.is_none() && later.0 == earlier.0);
            for (reversed, column) in elements {
                labels.push(
                    reversed.iter().rev().fold(stem.clone(), |label, index| format!("{label}.{index}")),
                );
                order.push(column);
            }
        }
        Self { header: labels.join(","), order }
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
            line.extend(digits.format(column.map_or(f64::NAN, &value)).as_bytes());
            line.push(b',');
        }
        line.pop();
        line.push(b'\n');
    }

    /// The checksum of a file that has its header and no row yet.
    pub fn checksum(&self) -> crc32fast::Hasher {
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(self.header.as_bytes());
        checksum
    }

    /// Every `keep`th of the `rows` rows of one chain's file, in the fit's own order of columns, and
    /// the file's checksum.
    pub fn read(&self, file: &File, rows: usize, keep: usize) -> io::Result<(Vec<f64>, u32)> {
        let width = self.order.iter().flatten().count();
        let mut values = Vec::new();
        let mut seen = None;
        let mut is_closed = false;
        let mut number = 0;
        let checksum = each_line(BufReader::new(file), |line| {
            (is_closed, number) = (line.starts_with('#') || (is_closed && line.is_empty()), number + 1);
            match &mut seen {
                _ if is_closed => {}
                None if line == self.header => seen = Some(0_usize),
                None => return Err(io::Error::other("its columns are not those of the saved fit")),
                Some(row) => {
                    if row.is_multiple_of(keep) {
                        let numbers =
                            line.split(',').map(|text| text.parse().ok()).collect::<Option<Vec<f64>>>();
                        let numbers = numbers.filter(|numbers| numbers.len() == self.order.len());
                        let numbers = numbers.ok_or_else(|| {
                            io::Error::other(format!("line {number} is not a whole row of numbers"))
                        })?;
                        let start = values.len();
                        values.resize(start + width, 0.0);
                        for (column, value) in self.order.iter().zip(numbers) {
                            column.iter().for_each(|column| values[start + column] = value);
                        }
                    }
                    *row += 1;
                }
            }
            Ok(())
        })?;
        if seen != Some(rows) || !is_closed {
            let seen = seen.unwrap_or(0);
            return Err(io::Error::other(format!(
                "it is cut short or changed: it has {seen} rows, and should have {rows}"
            )));
        }
        Ok((values, checksum))
    }
}

/// Returns a checksum of the lines. It leaves out comments, which a stream writes again at its end,
/// and line ends, which copying to another system may change.
pub(super) fn each_line(
    file: impl BufRead,
    mut found: impl FnMut(&str) -> io::Result<()>,
) -> io::Result<u32> {
    let mut checksum = crc32fast::Hasher::new();
    for line in file.lines() {
        let line = line?;
        if !line.starts_with('#') {
            checksum.update(line.as_bytes());
        }
        found(&line)?;
    }
    Ok(checksum.finalize())
}

pub(super) fn write_tail(out: &mut impl Write, record: &Record) -> io::Result<()> {
    let warmup = record.warmup_seconds;
    let sampling = record.sampling_seconds;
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
