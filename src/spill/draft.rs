//! Files and folders that get their name only when they are complete and on the disk.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use tempfile::{NamedTempFile, TempDir};

use crate::error::{Error, Result};

const PREFIX: &str = ".topostore-";
/// Other threads may still be adding to a folder that is being removed.
const MOST_REMOVALS: usize = 100;
/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Those of this process. Some may have gone, or have got their name.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes the temporary files of all work that is under way in this process, for a program that is about to end on a
/// signal. That work then fails or waits for good. Other temporary files have no name, and go with the process.
///
/// ```no_run
/// // On the thread that learns of Ctrl-C:
/// topostore::abandon_unfinished_files();
/// std::process::exit(130);
/// ```
pub fn abandon_unfinished_files() {
    let drafts = DRAFTS.lock();
    for path in drafts.iter().filter(|path| fs::remove_file(path).is_err()) {
        _ = (0..MOST_REMOVALS).find(|_| fs::remove_dir_all(path).is_ok() || !path.exists());
    }
    std::mem::forget(drafts);
}

fn listed<T: AsRef<Path>>(make: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut drafts = DRAFTS.lock();
    drafts.retain(|path| path.exists());
    make().inspect(|draft| drafts.push(draft.as_ref().into()))
}

/// Runs steps that belong together, such as the renaming of several files. A signal waits for their end.
pub(super) fn uninterrupted<T>(steps: impl FnOnce() -> T) -> T {
    let _drafts = DRAFTS.lock();
    steps()
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A path, and each one that it leads to as a symbolic link. The last need not exist.
pub(super) fn follow_links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let next = |link: &PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
    std::iter::successors(Some(path.into()), next).take(MOST_LINKS)
}

/// Makes the names in a folder last. Some systems cannot open or sync a folder, and keep its names without that.
fn sync_folder(folder: &Path) {
    _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// For a reader or a library that opens files by their names.
pub(crate) fn temporary_folder() -> io::Result<TempDir> {
    listed(|| TempDir::with_prefix_in(PREFIX, super::TemporaryFolder::current()))
}

/// A file under a temporary name beside its target. It is removed unless it is published.
#[derive(Debug)]
pub(crate) struct Draft {
    file: NamedTempFile,
    /// Past any symbolic link, which stays a link.
    target: PathBuf,
}

impl Draft {
    pub fn new(path: &Path) -> io::Result<Self> {
        let target = follow_links(path).last().unwrap_or_else(|| path.into());
        // Renaming asks only for the right to change the folder, and would replace a file that is protected.
        let old = target.exists().then(|| File::options().write(true).open(&target)?.metadata()).transpose()?;
        let create = |name: &Path| File::create_new(name);
        let file = listed(|| tempfile::Builder::new().prefix(PREFIX).make_in(folder_of(&target), create))?;
        if let Some(old) = old {
            file.as_file().set_permissions(old.permissions())?;
        }
        Ok(Self { file, target })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Takes the place of whatever has the name. The file must have been synced.
    pub fn publish(self) -> io::Result<()> {
        self.file.persist(&self.target)?;
        sync_folder(folder_of(&self.target));
        Ok(())
    }

    /// Takes the name only if no file has it, or an empty one. Returns false if it is taken.
    pub fn publish_if_free(self) -> io::Result<bool> {
        self.file().sync_all()?;
        let Self { file, target } = self;
        let file = match file.persist_noclobber(&target) {
            Ok(_) => {
                sync_folder(folder_of(&target));
                return Ok(true);
            }
            Err(failure) if failure.error.kind() == io::ErrorKind::AlreadyExists => failure.file,
            Err(failure) => return Err(failure.error),
        };
        // Of all who find the empty file, the first to lock it replaces it. The others then see what has its name.
        let placeholder = File::open(&target)?;
        if placeholder.metadata()?.len() > 0 || placeholder.try_lock().is_err() || !is_free(&target) {
            return Ok(false);
        }
        Self { file, target }.publish().map(|()| true)
    }
}

/// Whether a name holds no data: no file has it, or an empty one, as `mktemp` makes.
pub(crate) fn is_free(path: &Path) -> bool {
    path.metadata().map_or(true, |found| found.is_file() && found.len() == 0)
}

/// Fills a folder that takes the place of any other only if `write` succeeds. `write` syncs its files.
pub(crate) fn write_whole_folder<T>(path: &Path, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let failed = |cause| Error::io(path, cause);
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let draft = listed(|| TempDir::with_prefix_in(PREFIX, folder_of(&target))).map_err(failed)?;
    let [new, old] = ["new", "old"].map(|name| draft.path().join(name));
    let result = fs::create_dir(&new).map_err(failed).and_then(|()| write(&new))?;
    sync_folder(&new);
    let swapped = uninterrupted(|| {
        if target.exists() {
            fs::rename(&target, &old)?;
        }
        fs::rename(new, &target).inspect_err(|_| _ = fs::rename(old, &target))
    });
    sync_folder(folder_of(&target));
    swapped.map(|()| result).map_err(failed)
}
