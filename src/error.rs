//! The one error type of the library.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of every fallible call in this crate.
///
/// ```
/// fn year_of(town: &topostore::Layer, id: &str) -> topostore::Result<Option<u32>> {
///     town.feature(id)?.attributes()?.get("yearOfConstruction")
/// }
/// ```
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Match on [`Error::kind`], or print it: the message is written for users.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let error = town.feature("castle").unwrap_err();
/// assert_eq!(error.to_string(), r#"layer "town" has no feature with the id "castle""#);
/// # Ok::<(), topostore::Error>(())
/// ```
// Boxed, so that a navigation step returns in registers.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<ErrorKind>);

/// The causes of an [`Error`].
///
/// ```
/// # use topostore::ErrorKind;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// let error = store.read()?.layer("city").unwrap_err();
/// assert!(matches!(error.kind(), ErrorKind::NoSuchLayer { layers, .. } if layers == &["town"]));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum ErrorKind {
    /// An input file is malformed, or past a limit.
    #[error("{}{}: {cause}", path.display(), position.map(|at| format!(", {at}")).unwrap_or_default())]
    #[non_exhaustive]
    Input { path: PathBuf, position: Option<TextPosition>, cause: String },
    /// The operating system refused to read or write a file.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io { path: PathBuf, source: io::Error },
    /// The file is something other than a store.
    #[error("{}: not a topostore store: {cause}", path.display())]
    #[non_exhaustive]
    NotAStore { path: PathBuf, cause: String },
    /// A later release wrote the store.
    #[error("{}: the store has format version {found}, and this release reads up to {supported}; upgrade topostore", path.display())]
    #[non_exhaustive]
    NewerVersion { path: PathBuf, found: u32, supported: u32 },
    /// The store's bytes are not what was written.
    #[error("{}: the store is damaged: {cause}", path.display())]
    #[non_exhaustive]
    Damaged { path: PathBuf, cause: String },
    /// Another writer, or for compaction a reader, has the store.
    #[error("{}: the store is busy: {cause}", path.display())]
    #[non_exhaustive]
    Busy { path: PathBuf, cause: String },
    /// The store has no layer of this name.
    #[error("no layer is named {name:?}; the store has {layers:?}")]
    #[non_exhaustive]
    NoSuchLayer { name: String, layers: Vec<String> },
    /// The layer has no feature of this id.
    #[error("layer {layer:?} has no feature with the id {id:?}")]
    #[non_exhaustive]
    NoSuchFeature { layer: String, id: String },
    /// No room has this id or name.
    #[error("no room has the id or the name {name:?}; the nearest are {nearest:?}")]
    #[non_exhaustive]
    NoSuchRoom { name: String, nearest: Vec<String> },
    /// An element id is of another layer, or of an element that is gone; or the element has no such part.
    #[error("no such element: {cause}")]
    #[non_exhaustive]
    NoSuchElement { cause: String },
    /// A polygon or a solid is invalid, or a coordinate not finite, where only valid geometry has an answer.
    #[error("{name} is invalid: {cause}")]
    #[non_exhaustive]
    InvalidGeometry { name: String, cause: String },
    /// Coordinates would have to be rounded, and exactness was asked for.
    #[error("{name} cannot be held exactly: it would take {cause}")]
    #[non_exhaustive]
    Inexact { name: String, cause: String },
    /// Points make no terrain, or a footprint, a bridge or a tunnel does not fit it.
    #[error("{name}: {cause}")]
    #[non_exhaustive]
    Unfit { name: String, cause: String },
    /// An operator does not apply to these elements. Nothing has changed.
    #[error("the operator is refused: {cause}")]
    #[non_exhaustive]
    Precondition { cause: String },
    /// An argument makes no sense.
    #[error("{cause}")]
    #[non_exhaustive]
    InvalidArgument { cause: String },

    /// A test between solids has been given up, as their faces cut each other into too many pieces. They may well be
    /// valid.
    #[error("undecided: {name} too tangled: {cause}")]
    #[non_exhaustive]
    Undecided { name: String, cause: String },
    /// The [`Job`](crate::Job) of the call has been cancelled. Nothing has changed.
    #[error("cancelled")]
    Cancelled,
}

/// A place in a text file. Both numbers start at 1.
///
/// ```
/// # use topostore::{ErrorKind, TextPosition};
/// # let store = topostore::Store::options().temporary()?;
/// let error = store.import_from(&b"POINT (1 2)\nPOINT (3 x)"[..], "wells.wkt", &Default::default()).unwrap_err();
/// let ErrorKind::Input { position, .. } = error.kind() else { panic!("{error}") };
/// assert_eq!(*position, Some(TextPosition { line: 2, column: 10 }));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TextPosition {
    /// The line.
    pub line: u64,
    /// The character in that line.
    pub column: u64,
}

impl fmt::Display for TextPosition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

impl Error {
    /// The cause.
    ///
    /// ```
    /// # use topostore::ErrorKind;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let error = town.feature("castle").unwrap_err();
    /// assert!(matches!(error.kind(), ErrorKind::NoSuchFeature { .. }));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn kind(&self) -> &ErrorKind {
        &self.0
    }

    pub(crate) fn io(path: &Path, source: io::Error) -> Self {
        ErrorKind::Io { path: path.into(), source }.into()
    }

    pub(crate) fn input(path: &Path, cause: impl Into<String>) -> Self {
        ErrorKind::Input { path: path.into(), position: None, cause: cause.into() }.into()
    }

    /// Adds to the cause of an input error where it lies.
    pub(crate) fn within(mut self, context: &str) -> Self {
        if let ErrorKind::Input { cause, .. } | ErrorKind::InvalidGeometry { cause, .. } = &mut *self.0 {
            *cause = format!("{cause} ({context})");
        }
        self
    }

    /// Changes the words that can name an input file.
    pub(crate) fn reworded(mut self, change: &dyn Fn(&str) -> String) -> Self {
        use ErrorKind::*;
        if let Input { path, .. } | Io { path, .. } = &mut *self.0 {
            *path = change(&path.to_string_lossy()).into();
        }
        if let Input { cause: text, .. } | InvalidArgument { cause: text } | Inexact { name: text, .. } = &mut *self.0 {
            *text = change(text);
        }
        self
    }

    pub(crate) fn argument(cause: impl Into<String>) -> Self {
        ErrorKind::InvalidArgument { cause: cause.into() }.into()
    }
}

impl From<ErrorKind> for Error {
    #[cold]
    fn from(kind: ErrorKind) -> Self {
        Self(Box::new(kind))
    }
}

/// Hears of each result of a job. Its error ends the job.
pub(crate) type Listener<'a, T> = &'a mut dyn FnMut(T) -> Result<()>;
