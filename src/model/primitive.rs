//! What loose faces are taken for.

use std::fmt;
use std::str::FromStr;

use super::GeometryKind;
use crate::error::{Error, Result};

/// What faces are meant to be, where a file cannot say, or says less than the user knows.
///
/// ```
/// # use topostore::{ImportOptions, Primitive};
/// # let store = topostore::Store::options().temporary()?;
/// let triangle = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3";
/// let options = ImportOptions::default().primitive(Primitive::MultiSurface);
/// store.import_from(triangle.as_bytes(), "sail.obj", &options)?;
/// let summary = store.read()?.layer("sail")?.validate(Default::default(), |_| Ok::<_, topostore::Error>(()))?;
/// assert!(summary.is_valid()); // As a solid, it would have too few faces.
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Primitive {
    /// A closed shell.
    #[default]
    Solid,
    /// One surface, which may be open.
    CompositeSurface,
    /// Loose faces.
    MultiSurface,
}

impl Primitive {
    pub(crate) fn kind(self) -> GeometryKind {
        match self {
            Self::Solid => GeometryKind::Solid,
            Self::CompositeSurface => GeometryKind::CompositeSurface,
            Self::MultiSurface => GeometryKind::MultiSurface,
        }
    }
}

impl fmt::Display for Primitive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind().fmt(f)
    }
}

impl FromStr for Primitive {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut all = [Self::Solid, Self::CompositeSurface, Self::MultiSurface].into_iter();
        all.find(|primitive| primitive.kind().name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            Error::argument(format!("a primitive is Solid, CompositeSurface or MultiSurface, not {text:?}"))
        })
    }
}
