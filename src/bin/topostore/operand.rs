//! An argument that is a geometry as text, or a file.

use std::path::Path;

use topostore::{Feature, ImportOptions, Layer, SimpleGeometry};

use crate::reading::ReadArgs;
use crate::session::{Failure, Session};
use crate::source::Source;

pub enum Operand {
    Text(SimpleGeometry),
    File(Source),
}

/// It may have parts.
pub fn only_feature<'a>(layer: &'a Layer, path: &Path) -> Result<Feature<'a>, Failure> {
    match (layer.features().next(), layer.info().counts.features) {
        (Some(feature), 1) => Ok(feature?),
        (_, count) => {
            Err(Failure::Usage(format!("{}: it holds {count} features, and not one; see `join`", path.display())))
        }
    }
}

impl Operand {
    /// What is no file is taken for text, unless it looks like the name of one.
    pub fn read(argument: &str, layer: Option<&str>, read: &ReadArgs, session: &Session) -> Result<Self, Failure> {
        let path = Path::new(argument);
        if argument == "-" || path.exists() || path.extension().is_some() && !argument.contains('(') {
            return Source::open(path, layer, read, session).map(Self::File);
        }
        Ok(Self::Text(argument.parse()?))
    }

    pub fn into_geometry(self) -> Result<SimpleGeometry, Failure> {
        let source = match self {
            Self::Text(geometry) => return Ok(geometry),
            Self::File(source) => source,
        };
        Ok(SimpleGeometry::try_from(&only_feature(source.only_layer()?, &source.path)?)?)
    }

    pub fn into_source(self, session: &Session) -> Result<Source, Failure> {
        match self {
            Self::File(source) => Ok(source),
            Self::Text(geometry) => {
                let store = session.options.temporary()?;
                session.accept_rounding(&geometry.warnings())?;
                store.import_geometries(&[geometry], &ImportOptions::default().layer("text"))?;
                Source::of_store(Path::new("the WKT"), store, None)
            }
        }
    }
}
