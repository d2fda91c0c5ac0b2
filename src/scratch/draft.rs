//! A file that gets its name only when it is complete.

use std::fs::File;
use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// A new file in the folder of `target`, which is removed unless it is persisted.
pub(crate) fn draft_of(target: &Path) -> io::Result<NamedTempFile> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new().prefix(".topostore-").make_in(folder, |name| File::create_new(name))?;
    if let Ok(old) = target.metadata() {
        draft.as_file().set_permissions(old.permissions())?;
    }
    Ok(draft)
}

/// Writes a file that appears only if `write` succeeds.
pub(crate) fn write_whole<T>(path: &Path, write: impl FnOnce(&File) -> Result<T>) -> Result<T> {
    let failed = |cause| Error::io(path, cause);
    // A device or a pipe must not be replaced by a file, nor a link by its target's new content.
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    if target.exists() && !target.is_file() {
        return write(&File::create(path).map_err(failed)?);
    }
    let draft = draft_of(&target).map_err(failed)?;
    let result = write(draft.as_file())?;
    draft.persist(&target).map_err(|cause| failed(cause.error)).map(|_| result)
}

/// A new folder within another, which is removed with all that is left in it.
pub(crate) fn draft_folder(within: &Path) -> io::Result<tempfile::TempDir> {
    tempfile::Builder::new().prefix(".topostore-").tempdir_in(within)
}
