//! Where a study's words, tables and plots go.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use lwmcmc::{Error, ErrorKind};
use serde_json::Value;

use crate::common::say;
use crate::flags::Flags;
use crate::plot::Plot;

pub struct Report {
    folder: PathBuf,
    study: String,
    json: bool,
}

impl Report {
    /// Makes the folder at once, so that a bad one costs no waiting.
    pub fn new(flags: &Flags) -> Result<Self, Error> {
        let folder = flags.out.clone().unwrap_or_else(|| "out/paper".into());
        std::fs::create_dir_all(&folder).map_err(|cause| cannot_write(&folder, cause))?;
        let study = flags.study.to_possible_value().map_or(String::new(), |it| it.get_name().to_owned());
        Ok(Self { folder, study, json: flags.json })
    }

    pub fn say(&self, text: impl Display) {
        if !self.json {
            say(format_args!("{text}\n"));
        }
    }

    /// Prints a table in Markdown. `heads` are separated by commas.
    pub fn table(&self, heads: &str, mut rows: Vec<Vec<String>>) {
        rows.insert(0, heads.split(',').map(|head| head.trim().to_owned()).collect());
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
        rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
        let line = |row: &Vec<String>| {
            let cells: Vec<_> =
                row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
            format!("| {} |", cells.join(" | "))
        };
        self.say(rows.iter().map(line).collect::<Vec<_>>().join("\n"));
    }

    pub fn plot(&self, name: &str, plot: &Plot) -> Result<(), Error> {
        self.write(&format!("{}_{name}.svg", self.study), &plot.svg())
    }

    pub fn finish(&self, figures: Value) -> Result<(), Error> {
        let saved = self.write(&format!("{}.json", self.study), &format!("{figures:#}\n"));
        if self.json {
            say(figures);
        }
        saved.map(|()| self.say(format_args!("Saved the plots and figures to {}", self.folder.display())))
    }

    fn write(&self, name: &str, text: &str) -> Result<(), Error> {
        let path = self.folder.join(name);
        std::fs::write(&path, text).map_err(|cause| cannot_write(&path, cause))
    }
}

fn cannot_write(path: &Path, cause: std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot write {}: {cause}", path.display()))
}

/// A figure that may be missing.
pub fn or_dash(figure: Option<impl Display>) -> String {
    figure.map_or("-".to_owned(), |figure| figure.to_string())
}
