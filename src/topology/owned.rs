//! Handles that own their snapshot.

use std::fmt;
use std::sync::{Arc, OnceLock, Weak};

use super::{Cell, DualHalfEdge, Face, Feature, FeatureNumber, Geometry, HalfEdge, Layer, Vertex};
use super::{CellId, DualHalfEdgeId, FaceId, HalfEdgeId, VertexId};
use crate::error::Result;

/// A handle without a lifetime, to keep in a struct, send to a thread or hand to another language.
///
/// It keeps its layer's snapshot alive, and pins no page. There is one for a [`Feature`], a [`Geometry`], a [`Cell`], a
/// [`Face`], a [`HalfEdge`], a [`DualHalfEdge`] and a [`Vertex`].
///
/// ```
/// use topostore::{Feature, ImportOptions, Owned, Store};
///
/// struct Selection {
///     house: Owned<Feature<'static>>,
/// }
///
/// let store = Store::options().temporary()?;
/// store.import(&["samples/town.city.json"], &ImportOptions::default())?;
/// let selection = Selection { house: store.read()?.layer("town")?.feature("house-1")?.into() };
/// drop(store);
/// assert_eq!(selection.house.get()?.kind(), "Building");
/// # Ok::<(), topostore::Error>(())
/// ```
pub struct Owned<H: Handle> {
    layer: Arc<Layer>,
    key: H::Key,
}

/// A handle that can be [`Owned`]. No other crate can name this.
pub trait Handle {
    type Key: Copy + Eq + fmt::Debug + Send + Sync;
    type Borrowed<'a>;

    fn find(layer: &Layer, key: Self::Key) -> Result<Self::Borrowed<'_>>;
}

impl<H: Handle> Owned<H> {
    /// The handle. It is an error if it is of a [transaction](crate::Transaction::layer) that has changed or ended
    /// since.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Owned, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &ImportOptions::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let edge = Owned::from(town.half_edges().next().unwrap()?);
    /// let next = Owned::from(edge.get()?.next_f()?);
    /// assert_ne!(edge, next);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn get(&self) -> Result<H::Borrowed<'_>> {
        H::find(&self.layer, self.key)
    }

    /// The layer that it is of.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Owned, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &ImportOptions::default())?;
    /// let house = Owned::from(store.read()?.layer("town")?.feature("terrace-1")?);
    /// assert_eq!(house.layer().name(), "town");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn layer(&self) -> &Layer {
        &self.layer
    }
}

impl<H: Handle> Clone for Owned<H> {
    fn clone(&self) -> Self {
        Self { layer: self.layer.clone(), key: self.key }
    }
}

impl<H: Handle> PartialEq for Owned<H> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key && self.layer.pages.is_of_same_layer(&other.layer.pages)
    }
}

impl<H: Handle> Eq for Owned<H> {}

impl<H: Handle> fmt::Debug for Owned<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Owned").field(&self.layer.name()).field(&self.key).finish()
    }
}

macro_rules! owned {
    ($($handle:ident by $key_type:ty: |$it:ident| ($layer_of:expr, $key_of:expr), $find:expr;)*) => {$(
        impl Handle for $handle<'static> {
            type Key = $key_type;
            type Borrowed<'a> = $handle<'a>;

            fn find(layer: &Layer, key: Self::Key) -> Result<$handle<'_>> {
                let find: fn(&Layer, Self::Key) -> Result<$handle<'_>> = $find;
                find(layer, key)
            }
        }

        impl From<$handle<'_>> for Owned<$handle<'static>> {
            fn from($it: $handle) -> Self {
                Self { layer: $layer_of.shared(), key: $key_of }
            }
        }
    )*};
}

owned! {
    Feature by u32: |feature| (feature.layer, feature.number().0), |layer, number| layer.feature_at(FeatureNumber(number));
    Geometry by (u32, usize): |geometry| (geometry.feature.layer, (geometry.feature.number().0, geometry.index)),
        |layer, (number, index)| layer.feature_at(FeatureNumber(number))?.geometry_at(index);
    Cell by CellId: |cell| (cell.layer(), cell.id()), Layer::cell;
    Face by FaceId: |face| (face.pin.layer, face.id()), Layer::face;
    HalfEdge by HalfEdgeId: |edge| (edge.layer(), edge.id()), Layer::half_edge;
    DualHalfEdge by DualHalfEdgeId: |edge| (edge.0.layer(), edge.id()), Layer::dual_half_edge;
    Vertex by VertexId: |vertex| (vertex.pin.layer, vertex.id()), Layer::vertex;
}

/// The one copy of a layer that its owned handles share. A clone of the layer may become another view, so it starts
/// without.
#[derive(Default)]
pub(crate) struct SharedCopy {
    copy: OnceLock<Arc<Layer>>,
    /// In the copy itself.
    itself: Weak<Layer>,
}

impl Clone for SharedCopy {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Layer {
    fn shared(&self) -> Arc<Self> {
        let copy = |itself: &Weak<Self>| Self {
            shared: SharedCopy { itself: itself.clone(), copy: OnceLock::new() },
            ..self.clone()
        };
        self.shared.itself.upgrade().unwrap_or_else(|| self.shared.copy.get_or_init(|| Arc::new_cyclic(copy)).clone())
    }
}
