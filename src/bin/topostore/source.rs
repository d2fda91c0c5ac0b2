//! The SOURCE of the commands that read: a store, or a file that goes through a temporary one.

use std::path::PathBuf;

use topostore::{ImportOptions, Layer, Primitive, Store};

use crate::session::{Failure, Session};

/// How files without types are read.
#[derive(clap::Args)]
pub struct MeshArgs {
    /// What the faces of an OBJ, OFF or POLY file are: Solid, CompositeSurface or MultiSurface [default: Solid]
    #[arg(short, long, value_name = "TYPE")]
    primitive: Option<Primitive>,
    /// A POLY file with a cavity of the solid; repeat it for each
    #[arg(long, value_name = "FILE")]
    ishell: Vec<PathBuf>,
}

impl MeshArgs {
    pub fn import_options(&self, layer: Option<&str>) -> ImportOptions {
        let options = ImportOptions::default().primitive(self.primitive.unwrap_or_default());
        layer.into_iter().fold(self.ishell.iter().fold(options, ImportOptions::inner_shell), ImportOptions::layer)
    }
}

#[derive(clap::Args)]
pub struct SourceArgs {
    /// A store (.topo), or any file that `import` reads; - is standard input
    #[arg(value_name = "SOURCE")]
    pub path: PathBuf,
    /// Only this layer of a store
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    #[command(flatten)]
    mesh: MeshArgs,
}

/// The layers are declared first, so that they are dropped before their store.
pub struct Source {
    pub layers: Vec<Layer>,
    _store: Store,
}

impl SourceArgs {
    pub fn open(&self, session: &Session) -> Result<Source, Failure> {
        let store = if Store::is_store(&self.path) {
            if self.mesh.primitive.is_some() || !self.mesh.ishell.is_empty() {
                return Err(Failure::Usage(
                    "--primitive and --ishell say how a file is read; give them to `import`".into(),
                ));
            }
            session.options.open(&self.path)?
        } else {
            let store = session.options.temporary()?;
            session.warn(&store.import(&[&self.path], &self.mesh.import_options(self.layer.as_deref()))?.warnings);
            store
        };
        let snapshot = store.read()?;
        let layers = match &self.layer {
            Some(name) => vec![snapshot.layer(name)?],
            None => snapshot.layers().collect(),
        };
        Ok(Source { layers, _store: store })
    }
}
