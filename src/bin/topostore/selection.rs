//! Picking features: for `export`, and for `delete` and `set` to change.

use std::path::PathBuf;

use topostore::{Bounds, Condition, Feature, Filter, Layer, Rect};

use crate::operand::Operand;
use crate::position::parse_numbers;
use crate::reading::ReadArgs;
use crate::session::{Failure, Session};
use crate::source::Source;

#[derive(clap::Args)]
pub struct FilterArgs {
    /// Only those with this attribute, or with type=TYPE this type; also with !=, <, <=, > or >=; repeat it for more
    /// conditions
    #[arg(long = "where", value_name = "KEY=VALUE")]
    conditions: Vec<Condition>,
    /// Only those whose box meets this one, which may also be X0,Y0,Z0,X1,Y1,Z1
    #[arg(long, value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true, value_parser = parse_box)]
    bbox: Option<Filter>,
    /// Only those that meet this polygon, as seen from above: WKT, or a file with one feature
    #[arg(long, value_name = "POLYGON")]
    polygon: Option<String>,
}

fn parse_box(text: &str) -> Result<Filter, String> {
    match *parse_numbers(text)?.0 {
        [x0, y0, x1, y1] => Ok(Filter::default().area(Rect::new([x0, y0], [x1, y1]))),
        [x0, y0, z0, x1, y1, z1] => Ok(Filter::default().bounds(Bounds::from([x0, y0, z0, x1, y1, z1]))),
        _ => Err(format!("a box is four numbers, X0,Y0,X1,Y1, or six, X0,Y0,Z0,X1,Y1,Z1; not {text:?}")),
    }
}

impl FilterArgs {
    pub fn is_given(&self) -> bool {
        self.bbox.is_some() || self.polygon.is_some() || !self.conditions.is_empty()
    }

    /// The file of the polygon, if it may have one.
    pub fn input(&self) -> Option<&std::path::Path> {
        self.polygon.as_deref().map(AsRef::as_ref)
    }

    pub fn filter(&self, ids: &[String], layer: &Layer, session: &Session) -> Result<Filter, Failure> {
        let mut filter = ids.iter().fold(self.bbox.clone().unwrap_or_default(), Filter::id);
        if let Some(argument) = &self.polygon {
            let operand = match Operand::read(argument, None, &ReadArgs::default(), session)? {
                Operand::File(source) => {
                    let (source, warnings) = source.in_system_of(layer, session)?;
                    session.warn(&warnings);
                    Operand::File(source)
                }
                text => text,
            };
            filter = filter.polygon(operand.into_geometry()?)?;
        }
        Ok(self.conditions.iter().cloned().fold(filter, Filter::condition))
    }
}

#[derive(clap::Args)]
pub struct SelectionArgs {
    /// The store
    store: PathBuf,
    /// The layer, if the store has several
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,
    #[command(flatten)]
    pub filter: FilterArgs,
}

impl SelectionArgs {
    pub fn open(&self, session: &Session) -> Result<Source, Failure> {
        Source::of_store(&self.store, session.options.open(&self.store)?, self.layer.as_deref())
    }

    /// Shows `visit` the features and parts that pass the filters: of those with `ids`, or else of all.
    pub fn each(
        &self,
        layer: &Layer,
        ids: &[String],
        session: &Session,
        mut visit: impl FnMut(&Feature) -> topostore::Result<()>,
    ) -> Result<(), Failure> {
        Ok(layer.find(&self.filter.filter(ids, layer, session)?)?.try_for_each(|feature| visit(&feature?))?)
    }
}
