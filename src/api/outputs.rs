//! Keeping results from taking the place of what they were made from.

use std::path::Path;

use same_file::Handle;

use crate::error::{Error, Result};
use crate::formats::files_behind;
use crate::storage::looks_like_a_store;

/// Refuses to let a result that is written to `output` replace a store, or a file that is read as `input`.
///
/// An input stands for all that an [import](crate::Store::import) reads of it: the files of a folder, those beside a
/// Shapefile, the file behind `-`. An output that is a folder stands for all files in it. Links are seen through.
///
/// ```
/// # use topostore::check_output;
/// assert!(check_output("town.obj", "samples/town.city.json").is_ok());
/// assert!(check_output("samples/town.city.json", "samples").is_err());
/// ```
pub fn check_output(output: impl AsRef<Path>, input: impl AsRef<Path>) -> Result<()> {
    check_paths(output.as_ref(), input.as_ref())
}

fn check_paths(output: &Path, input: &Path) -> Result<()> {
    let refuse = |cause: String| Err(Error::argument(format!("{}: {cause}", output.display())));
    if output.is_file() && looks_like_a_store(output) {
        return refuse("that is a store, which the output would overwrite".into());
    }
    let folder = output.canonicalize().ok().filter(|path| path.is_dir());
    let file = identity(output, Handle::stdout);
    if folder.is_none() && file.is_none() {
        return Ok(());
    }
    for path in files_behind(input) {
        let is_inside =
            folder.as_ref().zip(path.canonicalize().ok()).is_some_and(|(folder, path)| path.starts_with(folder));
        if is_inside || file.is_some() && file == identity(&path, Handle::stdin) {
            return refuse(format!("the output would overwrite the source {}", path.display()));
        }
    }
    Ok(())
}

/// What a regular file is under any of its names. `standard` is the stream that `-` stands for.
fn identity(path: &Path, standard: fn() -> std::io::Result<Handle>) -> Option<Handle> {
    // Opening a pipe would wait for its other end.
    let handle = if path == Path::new("-") { standard() } else { Handle::from_path(path.is_file().then_some(path)?) };
    handle.ok().filter(|handle| handle.as_file().metadata().is_ok_and(|found| found.is_file()))
}
