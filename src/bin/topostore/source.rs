//! The SOURCE of the commands that read: a store, or a file that goes through a temporary one.

use std::path::{Path, PathBuf};

use topostore::{ImportOptions, Layer, Options, Primitive, Store};

use crate::session::{Failure, Session};

/// How files are read.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading files")]
pub struct ReadArgs {
    /// What the faces of an OBJ, OFF or POLY file are: Solid, CompositeSurface or MultiSurface [default: Solid]
    #[arg(short, long, value_name = "TYPE")]
    primitive: Option<Primitive>,
    /// A POLY file with a cavity of the solid; repeat it for each
    #[arg(long, value_name = "FILE")]
    ishell: Vec<PathBuf>,
    /// The encoding of text that is not UTF-8, such as windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The reference system of what names none, such as EPSG:28992
    #[arg(long, value_name = "NAME")]
    crs: Option<String>,
}

impl ReadArgs {
    pub fn with_encoding(encoding: Option<String>) -> Self {
        Self { primitive: None, ishell: Vec::new(), encoding, crs: None }
    }

    pub fn import_options(&self, layer: Option<&str>) -> ImportOptions {
        let options = ImportOptions::default().primitive(self.primitive.unwrap_or_default());
        let options = self.encoding.iter().fold(options, ImportOptions::encoding);
        let options = self.crs.iter().fold(options, ImportOptions::crs);
        layer.into_iter().fold(self.ishell.iter().fold(options, ImportOptions::inner_shell), ImportOptions::layer)
    }
}

#[derive(clap::Args)]
pub struct SourceArgs {
    /// A store (.topo), or any file, folder or archive that `import` reads; - is standard input
    #[arg(value_name = "SOURCE")]
    pub path: PathBuf,
    /// Only this layer of a store, a GeoPackage or an archive of Shapefiles; of other files, its name
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,
}

impl SourceArgs {
    pub fn open(&self, read: &ReadArgs, session: &Session) -> Result<Source, Failure> {
        Source::open(&self.path, self.layer.as_deref(), read, session)
    }
}

pub struct Source {
    pub layers: Vec<Layer>,
    pub store: Store,
    pub path: PathBuf,
}

impl Source {
    pub fn open(path: &Path, layer: Option<&str>, read: &ReadArgs, session: &Session) -> Result<Self, Failure> {
        Self::open_with(&session.options, path, layer, read, session)
    }

    /// Opens what is read beside a larger job, with a small part of the budget. A file's layer has the
    /// file's name, for messages.
    pub fn open_aside(path: &Path, read: &ReadArgs, session: &Session) -> Result<Self, Failure> {
        let name = (!Store::is_store(path)).then(|| path.to_string_lossy());
        Self::open_with(&session.options.clone().memory(session.memory / 8), path, name.as_deref(), read, session)
    }

    fn open_with(
        options: &Options,
        path: &Path,
        layer: Option<&str>,
        read: &ReadArgs,
        session: &Session,
    ) -> Result<Self, Failure> {
        if Store::is_store(path) {
            if read.primitive.is_some() || !read.ishell.is_empty() {
                return Err(Failure::Usage(
                    "--primitive and --ishell say how a file is read; give them to `import`".into(),
                ));
            }
            let mut source = Self::of_store(path, options.open(path)?, layer)?;
            for (layer, name) in source.layers.iter_mut().zip(read.crs.iter().cycle()) {
                *layer = layer.with_crs(name)?;
            }
            return Ok(source);
        }
        let store = options.temporary()?;
        session.warn(&store.import(&[path], &read.import_options(layer))?.warnings);
        Self::of_store(path, store, layer)
    }

    pub fn of_store(path: &Path, store: Store, layer: Option<&str>) -> Result<Self, Failure> {
        let snapshot = store.read()?;
        let layers = match layer {
            Some(name) => vec![snapshot.layer(name)?],
            None => snapshot.layers().collect(),
        };
        Ok(Self { layers, store, path: path.into() })
    }

    /// The only layer, or else the one named `terrain`.
    pub fn terrain(&self) -> Result<&Layer, Failure> {
        self.layers.iter().find(|layer| layer.name() == "terrain").map_or_else(|| self.only_layer(), Ok)
    }

    pub fn only_layer(&self) -> Result<&Layer, Failure> {
        if self.layers.is_empty() {
            return Err(Failure::Usage(format!("{}: the store has no layers", self.path.display())));
        }
        let [layer] = self.layers.as_slice() else {
            let names: Vec<_> = self.layers.iter().map(Layer::name).collect();
            return Err(Failure::Usage(format!(
                "{}: choose one of the layers {names:?} with --layer",
                self.path.display()
            )));
        };
        Ok(layer)
    }
}
