//! Keeps two runs from writing the same files. The system frees a lock when its process dies.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::path::{Path, PathBuf};

use super::atomic::{create_folder, with_suffix};
use crate::error::{Error, Result};

/// Held on an empty file beside the one that it guards, since that one is replaced by renaming.
pub(crate) struct Lock {
    file: File,
    path: PathBuf,
}

impl Lock {
    /// `None` if another run holds it.
    pub fn try_on(guarded: &Path) -> Result<Option<Self>> {
        Self::take(guarded, File::try_lock)
    }

    pub fn wait_for(guarded: &Path) -> Result<Option<Self>> {
        Self::take(guarded, |file| file.lock().map_err(TryLockError::Error))
    }

    fn take(guarded: &Path, lock: fn(&File) -> Result<(), TryLockError>) -> Result<Option<Self>> {
        guarded.parent().into_iter().try_for_each(create_folder)?;
        let path = with_suffix(&guarded.canonicalize().unwrap_or_else(|_| guarded.to_owned()), ".lock");
        loop {
            let file = OpenOptions::new().append(true).create(true).open(&path);
            let file = file.map_err(|cause| Error::io("write", guarded, cause))?;
            match lock(&file) {
                Err(TryLockError::WouldBlock) => return Ok(None),
                // The last holder removed this file, and another run may have made the next.
                Ok(()) if !is_at(&file, &path) => {}
                // Some network file systems have no locks, and must stay usable.
                Ok(()) | Err(TryLockError::Error(_)) => return Ok(Some(Self { file, path })),
            }
        }
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    file.metadata().map_or(true, |own| fs::metadata(path).is_ok_and(|there| own.ino() == there.ino()))
}

#[cfg(not(unix))]
fn is_at(_: &File, _: &Path) -> bool {
    true
}

impl Drop for Lock {
    fn drop(&mut self) {
        if cfg!(unix) && self.file.metadata().is_ok_and(|own| own.len() == 0) {
            _ = fs::remove_file(&self.path);
        }
        // A child process may have inherited the handle, so closing it is not enough.
        _ = self.file.unlock();
    }
}
