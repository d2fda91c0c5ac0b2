//! The SOURCE of the commands that read: a store, or a file that goes through a temporary one.

use std::path::{Path, PathBuf};

use topostore::{ImportOptions, Layer, Options, Store};

use crate::reading::ReadArgs;
use crate::session::{Failure, Session};

/// How the library's warning starts if the files know their own solids.
const PRIMITIVE_IS_NOT_READ: &str = "--primitive has no effect: the file says";

#[derive(clap::Args, Clone)]
pub struct SourceArgs {
    /// A store (.topo), or any file, folder or archive that `import` reads; - is standard input
    #[arg(value_name = "SOURCE")]
    pub path: PathBuf,
    /// Only this layer of a store, a GeoPackage, a folder or an archive
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,
}

impl SourceArgs {
    pub fn open(&self, read: &ReadArgs, session: &Session) -> Result<Source, Failure> {
        self.open_beside(None, read, session)
    }

    /// For a command that may have a second input.
    pub fn open_beside(&self, other: Option<&Path>, read: &ReadArgs, session: &Session) -> Result<Source, Failure> {
        read.coordinates.check_inputs([self.path.as_path()].into_iter().chain(other))?;
        Source::open(&self.path, self.layer.as_deref(), read, session)
    }
}

pub struct Source {
    pub layers: Vec<Layer>,
    pub store: Store,
    pub path: PathBuf,
    /// Whether `--primitive` has had its say when it was read.
    pub is_read_as_primitive: bool,
}

impl Source {
    pub fn open(path: &Path, layer: Option<&str>, read: &ReadArgs, session: &Session) -> Result<Self, Failure> {
        if Store::is_store(path) {
            return Self::open_store(&session.options, path, layer, read, session);
        }
        let options =
            layer.into_iter().fold(read.import_options(&[path]), |options, name| options.layer(name).table(name));
        Self::import(session.options.temporary()?, path, &options, read, session)
    }

    /// Opens what is read beside a larger job, with a small part of the budget. A file's layer has the
    /// file's name, for messages.
    pub fn open_aside(path: &Path, read: &ReadArgs, session: &Session) -> Result<Self, Failure> {
        let small = session.options.clone().memory(session.memory / 8);
        if Store::is_store(path) {
            return Self::open_store(&small, path, None, read, session);
        }
        Self::import(
            small.temporary()?,
            path,
            &read.import_options(&[path]).layer(path.to_string_lossy()),
            read,
            session,
        )
    }

    fn open_store(
        options: &Options,
        path: &Path,
        layer: Option<&str>,
        read: &ReadArgs,
        session: &Session,
    ) -> Result<Self, Failure> {
        if read.primitive.is_some() && !read.judges_primitive || !read.ishell.is_empty() {
            return Err(Failure::Usage(
                "--primitive and --ishell say how a file is read; give them to `import`".into(),
            ));
        }
        let idle =
            read.only_for_files().map(|option| format!("{option} has no effect on the store {}", path.display()));
        session.warn(&Vec::from_iter(idle));
        let mut source = Self::of_store(path, options.open(path)?, layer)?;
        for layer in &mut source.layers {
            match (read.coordinates.override_for(path), &read.coordinates.crs) {
                (Some(name), _) => *layer = layer.with_crs_overridden(name)?,
                (None, Some(name)) => *layer = layer.with_crs(name)?,
                (None, None) => {}
            }
        }
        Ok(source)
    }

    fn import(
        store: Store,
        path: &Path,
        options: &ImportOptions,
        read: &ReadArgs,
        session: &Session,
    ) -> Result<Self, Failure> {
        let mut warnings = store.import(&[path], options)?.warnings;
        let is_read_as_primitive = !warnings.iter().any(|warning| warning.starts_with(PRIMITIVE_IS_NOT_READ));
        warnings.retain(|warning| !(read.judges_primitive && warning.starts_with(PRIMITIVE_IS_NOT_READ)));
        session.warn(&warnings);
        Ok(Self { is_read_as_primitive, ..Self::of_store(path, store, None)? })
    }

    /// Itself, or if its layer is in another reference system than `other`, a reprojected copy. Also returns the
    /// warnings of that.
    pub fn in_system_of(self, other: &Layer, session: &Session) -> Result<(Self, Vec<String>), Failure> {
        let layer = self.only_layer()?;
        let (Err(difference), Some(crs)) = (other.check_same_system(layer), other.info().crs) else {
            return Ok((self, Vec::new()));
        };
        let store = session.options.temporary()?;
        let name = layer.name();
        let report = store.reproject(layer, &crs, &ImportOptions::default().layer(name));
        let failed = |cause| Failure::Usage(format!("{difference}, and {name:?} cannot be reprojected: {cause}"));
        let mut warnings = report.map_err(failed)?.warnings;
        warnings.insert(0, format!("{difference}; {name:?} is reprojected, which may part edges that coincide"));
        Ok((Self::of_store(&self.path, store, None)?, warnings))
    }

    pub fn of_store(path: &Path, store: Store, layer: Option<&str>) -> Result<Self, Failure> {
        let snapshot = store.read()?;
        let layers = match layer {
            Some(name) => vec![snapshot.layer(name)?],
            None => snapshot.layers().collect(),
        };
        Ok(Self { layers, store, path: path.into(), is_read_as_primitive: false })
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
