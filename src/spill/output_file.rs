//! Where a result is written: a file that appears whole, or a stream that is written as it is.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::draft::{Draft, folder_of, follow_links, uninterrupted};
use crate::error::{Error, Result};

/// A file that is written whole and synced, or not at all, as every export is.
///
/// An older file of its name stays as it is until [`finish`](Self::finish). A pipe, a device or `/dev/stdout` cannot
/// be replaced, and is written directly.
///
/// ```
/// use std::io::Write;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("table.csv");
/// let mut file = topostore::OutputFile::create(&path)?;
/// writeln!(file, "id,area")?;
/// assert!(!path.exists());
/// file.finish()?;
/// assert_eq!(std::fs::read_to_string(&path)?, "id,area\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// `None` for a stream.
    draft: Option<Draft>,
}

impl OutputFile {
    /// Starts the file.
    ///
    /// ```
    /// # use topostore::OutputFile;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// # let path = folder.join("table.csv");
    /// # std::fs::write(&path, "old")?;
    /// let file = OutputFile::create(&path)?;
    /// drop(file); // It was not finished, so the old file stays.
    /// assert_eq!(std::fs::read_to_string(&path)?, "old");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let open = || {
            let draft = (!is_stream(path)).then(|| Draft::new(path)).transpose()?;
            let file = draft.as_ref().map_or_else(|| open_stream(path), |draft| draft.file().try_clone())?;
            Ok(Self { path: path.into(), writer: BufWriter::new(file), draft })
        };
        open().map_err(|cause| Error::io(path, cause))
    }

    /// Syncs the file, and gives it its name.
    ///
    /// ```
    /// # use topostore::{ExportOptions, Format, OutputFile};
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// # let path = folder.join("town.obj");
    /// let mut file = OutputFile::create(&path)?;
    /// town.export_to(&mut file, &ExportOptions::default().format(Format::Obj))?;
    /// file.finish()?;
    /// assert!(path.exists());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn finish(self) -> Result<()> {
        Self::finish_together(vec![self], &[])
    }

    /// Finishes files that make sense only together, and removes others that would contradict them. No name changes
    /// before all are on the disk.
    pub(crate) fn finish_together(mut files: Vec<Self>, outdated: &[PathBuf]) -> Result<()> {
        for file in &mut files {
            let synced =
                file.writer.flush().and_then(|()| file.draft.iter().try_for_each(|draft| draft.file().sync_all()));
            synced.map_err(|cause| file.error(cause))?;
        }
        uninterrupted(|| {
            for path in outdated {
                std::fs::remove_file(path).map_err(|cause| Error::io(path, cause))?;
            }
            for Self { path, draft, .. } in files {
                draft.map_or(Ok(()), Draft::publish).map_err(|cause| Error::io(&path, cause))?;
            }
            Ok(())
        })
    }

    pub(crate) fn error(&self, cause: io::Error) -> Error {
        Error::io(&self.path, cause)
    }

    pub(crate) fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).map_err(|cause| self.error(cause))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Writes a file that appears only if `write` succeeds.
pub(crate) fn write_whole<T>(path: &Path, write: impl FnOnce(&mut OutputFile) -> Result<T>) -> Result<T> {
    let mut file = OutputFile::create(path)?;
    let result = write(&mut file)?;
    file.finish().map(|()| result)
}

/// Whether a path names a pipe, a device or an open descriptor, which can only be written on.
pub(crate) fn is_stream(path: &Path) -> bool {
    descriptor_of(path).is_some() || path.metadata().is_ok_and(|found| !found.is_file())
}

/// The number in a path such as `/dev/fd/3`, or in one that leads there, as `/dev/stdout` does.
fn descriptor_of(path: &Path) -> Option<u32> {
    follow_links(path).find_map(|link| {
        let folder = folder_of(&link).canonicalize().ok()?;
        let lists_descriptors = folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd");
        link.file_name()?.to_str()?.parse().ok().filter(|_| lists_descriptors)
    })
}

/// A file behind a descriptor is the shell's: `>` has emptied it already, and `>>` wants it kept.
fn open_stream(path: &Path) -> io::Result<File> {
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;
        match descriptor_of(path) {
            Some(1) => return io::stdout().as_fd().try_clone_to_owned().map(File::from),
            Some(2) => return io::stderr().as_fd().try_clone_to_owned().map(File::from),
            _ => {}
        }
    }
    File::options().append(true).open(path)
}
