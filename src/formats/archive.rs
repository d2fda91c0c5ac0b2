//! Folders and zip archives, as lists of files. A file in an archive has the path that it would have in a folder.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use zip::ZipArchive;

use super::sidecar::companions;
use crate::error::{Error, Result};
use crate::spill::{SortDyn, read_exact_at, temporary_file};

const SIGNATURE: &[u8; 4] = b"PK\x03\x04";
/// Real files shrink to a fiftieth at best, and deflate reaches a thousandth.
const MOST_SHRUNK: u64 = 400;
const ALWAYS_UNPACKED: u64 = 64 << 20;
const MOST_FILES: usize = 1_000_000;
const DEEPEST_FOLDER: usize = 64;
/// How much of a file is read to tell a city model from other XML and JSON.
const PEEKED: u64 = 64 << 10;

/// What some packed bytes may unpack to.
pub(super) fn most_unpacked(packed: u64) -> u64 {
    packed.saturating_mul(MOST_SHRUNK).max(ALWAYS_UNPACKED)
}

pub(super) fn too_packed() -> String {
    format!("it unpacks to more than the limit of {MOST_SHRUNK} times its size; unpack it first")
}

fn unpacking(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(path, format!("cannot unpack it: {cause}"))
}

/// A file that several readers can be in at once, each at its own place.
#[derive(Clone)]
pub(super) struct SharedFile {
    file: Arc<File>,
    len: u64,
    offset: u64,
}

impl SharedFile {
    fn new(file: File) -> io::Result<Self> {
        Ok(Self { len: file.metadata()?.len(), file: Arc::new(file), offset: 0 })
    }
}

impl Read for SharedFile {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.len.saturating_sub(self.offset).min(out.len() as u64);
        read_exact_at(&self.file, self.offset, &mut out[..count as usize])?;
        self.offset += count;
        Ok(count as usize)
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.offset = super::input::sought(to, self.offset, self.len)?;
        Ok(self.offset)
    }
}

pub(super) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdin") && !path.is_file()
}

/// A zip archive is read from its end and more than once, which a pipe cannot be. So one on standard input is copied,
/// and kept for the life of the process. Anything else stays unread.
pub(super) fn zip_on_standard_input() -> Result<Option<SharedFile>> {
    static COPY: Mutex<Option<SharedFile>> = Mutex::new(None);
    let mut copy = COPY.lock();
    let mut stream = io::stdin().lock();
    let failed = |cause| Error::io(Path::new("standard input"), cause);
    if copy.is_none() && stream.fill_buf().map_err(failed)?.starts_with(SIGNATURE) {
        let mut file = temporary_file()?;
        *copy = Some(io::copy(&mut stream, &mut file).and_then(|_| SharedFile::new(file)).map_err(failed)?);
    }
    Ok(copy.clone())
}

type Archive = ZipArchive<BufReader<SharedFile>>;

struct SizedArchive {
    archive: Archive,
    packed_size: u64,
}

/// `None` if the file is no zip archive.
fn archive_at(path: &Path) -> Result<Option<SizedArchive>> {
    let in_a_file = || SharedFile::new(path.is_file().then(|| File::open(path).ok())??).ok();
    let file = if is_standard_input(path) { zip_on_standard_input()? } else { in_a_file() };
    Ok(file.and_then(|mut file| {
        let mut signature = [0; 4];
        let packed_size = file.len;
        file.read_exact(&mut signature).ok().filter(|()| signature == *SIGNATURE)?;
        Some(SizedArchive { archive: ZipArchive::new(BufReader::new(file)).ok()?, packed_size })
    }))
}

/// The archive that was read last, since the next file is mostly in it too.
#[derive(Default)]
pub(super) struct LatestArchive(Option<OpenArchive>);

struct OpenArchive {
    path: PathBuf,
    archive: Archive,
    indices: HashMap<PathBuf, usize>,
}

impl OpenArchive {
    fn at(path: &Path) -> Option<Self> {
        let archive = archive_at(path).ok()??.archive;
        let entry = |index| Some((plain(&archive.name_for_index(index)?.ok()?), index));
        Some(Self { path: path.into(), indices: (0..archive.len()).rev().filter_map(entry).collect(), archive })
    }
}

/// Shows `read` the content of a file in an archive, if the path is that of one.
pub(super) fn with_member<T>(
    path: &Path,
    LatestArchive(latest): &mut LatestArchive,
    read: impl FnOnce(&mut dyn Read) -> Result<T>,
) -> Result<Option<T>> {
    let Some(outer) =
        path.ancestors().skip(1).find(|outer| outer.exists() || is_standard_input(outer)).filter(|_| !path.exists())
    else {
        return Ok(None);
    };
    *latest = latest.take().filter(|open| open.path == outer).or_else(|| OpenArchive::at(outer));
    let Some(OpenArchive { archive, indices, .. }) = latest else { return Ok(None) };
    let index = indices.get(path.strip_prefix(outer).unwrap_or(path));
    let file = archive.by_index(*index.ok_or_else(|| Error::io(path, io::ErrorKind::NotFound.into()))?);
    let file = file.map_err(|cause| unpacking(path, cause))?;
    let size = Some(file.size()).filter(|size| *size <= most_unpacked(file.compressed_size()));
    // One byte more lets the reader reach the end, where it tests the checksum.
    read(&mut file.take(size.ok_or_else(|| Error::input(path, too_packed()))? + 1)).map(Some)
}

fn plain(name: &str) -> PathBuf {
    name.split(['/', '\\']).filter(|part| !["", ".", ".."].contains(part)).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    Other,
    Features,
    City,
}

/// A file in a folder or an archive.
struct Listed {
    path: PathBuf,
    content: Content,
}

/// `start` gives the first bytes.
fn content(path: &Path, start: impl FnOnce(&mut Vec<u8>)) -> Content {
    let name = path.to_string_lossy().to_lowercase();
    let (name, is_packed) = name.strip_suffix(".gz").map_or((&*name, false), |stem| (stem, true));
    match name.rsplit_once('.').map_or("", |(_, extension)| extension) {
        "gml" | "xml" | "citygml" | "json" | "jsonl" | "cityjson" | "cityjsonl" => {
            let (mut packed, mut bytes) = (Vec::new(), Vec::new());
            start(if is_packed { &mut packed } else { &mut bytes });
            _ = flate2::read::GzDecoder::new(&packed[..]).take(PEEKED).read_to_end(&mut bytes);
            // What is left of UTF-16 is ASCII.
            bytes.retain(|byte| *byte != 0);
            let has = |marks: &[&str]| marks.iter().any(|mark| memchr::memmem::find(&bytes, mark.as_bytes()).is_some());
            match () {
                () if has(&["CityModel", "\"CityJSON\"", "\"CityObjects\""]) && !has(&["\"tile_size\""])
                    || name.contains(".city.json") =>
                {
                    Content::City
                }
                () if has(&["<gbXML", "IndoorFeatures", "\"FeatureCollection\"", "\"Feature\""]) => Content::Features,
                // It gets the error that it would get alone.
                () if name.ends_with("gml") && !has(&["<"]) => Content::City,
                () => Content::Other,
            }
        }
        "geojson" | "geojsonl" | "gpkg" | "fgb" | "shp" | "obj" | "off" | "poly" | "wkt" | "wkb" | "csv" | "ifc"
        | "ifczip" => Content::Features,
        _ => Content::Other,
    }
}

fn list(path: &Path, depth: usize, found: &mut Vec<Listed>) -> Result<()> {
    let is_hidden =
        |name: &Path| name.iter().any(|part| part == "__MACOSX" || part.as_encoded_bytes().starts_with(b"."));
    if depth > DEEPEST_FOLDER || found.len() > MOST_FILES {
        return Err(Error::input(
            path,
            format!("folders are past the limit of {MOST_FILES} files, or {DEEPEST_FOLDER} levels"),
        ));
    } else if path.is_dir() {
        let entries =
            path.read_dir().and_then(|all| all.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>());
        let mut names = entries.map_err(|cause| Error::io(path, cause))?;
        names.sort_dyn();
        return names
            .iter()
            .filter(|name| !is_hidden(name.as_ref()))
            .try_for_each(|name| list(&path.join(name), depth + 1, found));
    }
    let is_named_zip = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"));
    let Some(SizedArchive { mut archive, packed_size }) =
        (depth == 0 || is_named_zip).then(|| archive_at(path)).transpose()?.flatten()
    else {
        let start = |bytes: &mut Vec<u8>| {
            _ = path.is_file().then(|| File::open(path).and_then(|file| file.take(PEEKED).read_to_end(bytes)))
        };
        let content = if is_named_zip { Content::City } else { content(path, start) };
        found.push(Listed { path: path.into(), content });
        return Ok(());
    };
    if archive.decompressed_size().is_some_and(|unpacked| unpacked > u128::from(most_unpacked(packed_size))) {
        return Err(Error::input(path, too_packed()));
    }
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let file = archive.by_index(index).map_err(|cause| unpacking(path, cause))?;
        let inner = plain(&file.name().map_err(|cause| unpacking(path, cause))?);
        if file.is_file() && !is_hidden(&inner) {
            let content = content(&inner, |bytes| _ = file.take(PEEKED).read_to_end(bytes));
            members.push(Listed { path: path.join(&inner), content });
        }
    }
    members.sort_dyn_by(|a, b| (&a.path, a.content).cmp(&(&b.path, b.content)));
    // Those readers open the archive themselves.
    let is_whole = |file: &Listed| {
        file.path
            .extension()
            .is_some_and(|extension| ["shp", "ifc"].iter().any(|name| extension.eq_ignore_ascii_case(name)))
    };
    if members.iter().all(|member| member.content != Content::City) && members.iter().any(is_whole) {
        members = vec![Listed { path: path.into(), content: Content::Features }];
    }
    found.append(&mut members);
    Ok(())
}

/// The files that some paths stand for, and the warnings. Of a folder or an archive, those are its city models, or if
/// it has none, all that can be read. If some of them have the name `table`, it is only those.
pub(crate) fn expand(paths: &[&Path], table: Option<&str>) -> Result<(Vec<PathBuf>, Vec<String>)> {
    let (mut files, mut warnings) = (Vec::new(), Vec::new());
    for &path in paths {
        let mut found = Vec::new();
        list(path, 0, &mut found)?;
        if matches!(&*found, [only] if only.path == path) {
            files.push(path.into());
            continue;
        }
        let is_named = |file: &Listed| file.content != Content::Other && Some(&*stem_of(&file.path)) == table;
        if found.iter().any(is_named) {
            found.retain(is_named);
        }
        let best = found.iter().map(|file| file.content).max().filter(|content| *content != Content::Other);
        let best = best.ok_or_else(|| Error::input(path, "it holds no file of a format that is read"))?;
        let (taken, others): (Vec<_>, Vec<_>) = found.into_iter().partition(|file| file.content == best);
        let example = others
            .iter()
            .max_by_key(|file| file.content)
            .map(|file| file.path.strip_prefix(path).unwrap_or(&file.path).display());
        warnings.extend(example.map(|example| {
            format!("{}: other files, which are not read: {}, such as {example}", path.display(), others.len())
        }));
        files.extend(taken.into_iter().map(|file| file.path));
    }
    Ok((files, warnings))
}

/// A file's name up to its first dot, which is the name of its layer.
pub(crate) fn stem_of(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.split('.').find(|part| !part.is_empty()).filter(|stem| *stem != "-").unwrap_or("stdin").into()
}

/// Every file that is opened to read a path: itself, those in it, and those beside any of them.
pub(crate) fn files_behind(path: &Path) -> impl Iterator<Item = PathBuf> {
    // What cannot be listed cannot be read either, and gets its error then.
    let inside = if path.is_dir() {
        expand(&[path], None).map(|(files, _)| files).unwrap_or_default()
    } else {
        vec![path.into()]
    };
    inside.into_iter().flat_map(|file| {
        let archive = file.ancestors().find(|outer| outer.is_file()).map(Path::to_path_buf);
        companions(&file).into_iter().chain([archive.unwrap_or(file)])
    })
}
