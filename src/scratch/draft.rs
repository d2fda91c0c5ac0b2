//! A file that gets its name only when it is complete.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use tempfile::{NamedTempFile, TempDir};

use crate::error::{Error, Result};

const PREFIX: &str = ".topostore-";
/// Other threads may still be adding to a folder that is being removed.
const MOST_REMOVALS: usize = 100;

/// Those of this process. Some may have gone, or have got their name.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes the temporary files of all work that is under way in this process, for a program that is about to end on a
/// signal. That work then fails or waits for good. Other temporary files have no name, and go with the process.
pub fn abandon_unfinished_files() {
    let drafts = DRAFTS.lock();
    for path in drafts.iter().filter(|own| fs::remove_file(own).is_err()) {
        _ = (0..MOST_REMOVALS).find(|_| fs::remove_dir_all(path).is_ok() || !path.exists());
    }
    std::mem::forget(drafts);
}

fn listed<T: AsRef<Path>>(make: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut drafts = DRAFTS.lock();
    drafts.retain(|own| own.exists());
    make().inspect(|own| drafts.push(own.as_ref().into()))
}

fn folder_of(target: &Path) -> &Path {
    target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// For a library that opens files by their names.
#[cfg(feature = "geopackage")]
pub(crate) fn named_temporary_file() -> io::Result<NamedTempFile> {
    listed(|| NamedTempFile::with_prefix(PREFIX))
}

/// A new file in the folder of `target`, which is removed unless it is persisted.
pub(crate) fn draft_of(target: &Path) -> io::Result<NamedTempFile> {
    let draft =
        listed(|| tempfile::Builder::new().prefix(PREFIX).make_in(folder_of(target), |name| File::create_new(name)))?;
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

/// Fills a folder that takes the place of any other only if `write` succeeds.
pub(crate) fn write_whole_folder<T>(path: &Path, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let (failed, target) = (|cause| Error::io(path, cause), path.canonicalize().unwrap_or_else(|_| path.into()));
    let draft = listed(|| TempDir::with_prefix_in(PREFIX, folder_of(&target))).map_err(failed)?;
    let [new, old] = ["new", "old"].map(|name| draft.path().join(name));
    let result = fs::create_dir(&new).map_err(failed).and_then(|()| write(&new))?;
    // A signal between the two moves would take both folders away.
    let _drafts = DRAFTS.lock();
    if target.exists() {
        fs::rename(&target, &old).map_err(failed)?;
    }
    fs::rename(new, &target).inspect_err(|_| _ = fs::rename(old, &target)).map(|()| result).map_err(failed)
}
