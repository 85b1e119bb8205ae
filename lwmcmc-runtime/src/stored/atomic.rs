//! Replaces files so that a crash or a full disk leaves the old ones whole.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Files that are written beside their places, and moved there together. Dropping it removes them.
#[derive(Default)]
pub(crate) struct Staged(Vec<(PathBuf, PathBuf)>);

pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|cause| Error::io("create", folder, cause))
}

impl Staged {
    pub fn write(
        &mut self,
        path: &Path,
        content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        path.parent().into_iter().try_for_each(create_folder)?;
        let partial = with_suffix(path, ".partial");
        self.0.push((partial.clone(), path.to_owned()));
        let write = || {
            let mut writer = BufWriter::with_capacity(1 << 16, File::create(&partial)?);
            content(&mut writer)?;
            writer.into_inner().map_err(io::IntoInnerError::into_error)
        };
        write().map(drop).map_err(|cause| Error::io("write", path, cause))
    }

    /// Takes on a file that is being written elsewhere.
    pub fn adopt(&mut self, written: PathBuf, path: PathBuf) {
        self.0.push((written, path));
    }

    pub fn holds(&self, path: &Path) -> bool {
        self.0.iter().any(|(_, own)| own == path)
    }

    pub fn commit(mut self) -> Result<()> {
        for (partial, path) in &self.0 {
            fs::rename(partial, path).map_err(|cause| Error::io("write", path, cause))?;
        }
        self.0.clear();
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        // The error that led here is the one to report.
        self.0.iter().for_each(|(partial, _)| _ = fs::remove_file(partial));
    }
}
