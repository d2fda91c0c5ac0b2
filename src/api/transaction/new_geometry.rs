//! A geometry in 3D that a program holds as arrays.

use std::sync::Arc;

use crate::analysis::validate::{Fault, GeometryChecker, Points, Tolerances};
use crate::api::Store;
use crate::error::{Error, Result};
use crate::formats::{Arrays, Workspace};
use crate::model::{Attributes, GeometryKind, Shape};
use crate::spill::{Column, HashSlots};
use crate::topology::build::weld;

/// A geometry in 3D, from vertices and their indices, for a [`NewFeature`](crate::NewFeature).
///
/// By default the indices are triangles, and all of those one shell. Lists of counts group them otherwise: indices into
/// [rings](Self::rings), those into [faces](Self::faces), those into [shells](Self::shells), and those into
/// [solids](Self::solids). A ring runs counter-clockwise as seen from outside, and does not repeat its first index.
/// Equal points are one.
///
/// NaN, an index out of range and counts that do not add up are errors where it is used. Invalid geometry is none.
///
/// ```
/// use topostore::{GeometryKind, NewGeometry, Tolerances};
///
/// let corners = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [4.0, 4.0, 0.0], [0.0, 4.0, 0.0], [2.0, 2.0, 3.0]];
/// let indices = [3, 2, 1, 0, 0, 1, 4, 1, 2, 4, 2, 3, 4, 3, 0, 4];
/// let pyramid = NewGeometry::new(GeometryKind::Solid, corners, indices).rings([4, 3, 3, 3, 3]).lod("2");
/// assert!(pyramid.faults(Tolerances::default())?.is_empty());
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct NewGeometry(pub(super) Arrays);

impl NewGeometry {
    /// Any of CityJSON's types but an instance. Many geometries may share one `Arc` of vertices. Each double means the
    /// shortest decimal that reads back as it.
    ///
    /// ```
    /// # use topostore::{GeometryKind, NewGeometry};
    /// let mast = NewGeometry::new(GeometryKind::MultiLineString, [[5.0, 5.0, 0.0], [5.0, 5.0, 30.0]], [0, 1]);
    /// ```
    pub fn new(kind: GeometryKind, vertices: impl Into<Arc<[[f64; 3]]>>, indices: impl Into<Vec<u32>>) -> Self {
        Self(Arrays { kind, vertices: vertices.into(), indices: indices.into(), ..Arrays::default() })
    }

    /// How many indices each ring or line has. By default a ring has three, and a line all.
    ///
    /// ```
    /// # use topostore::{GeometryKind, NewGeometry};
    /// # let corners = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [4.0, 4.0, 0.0], [0.0, 4.0, 0.0]];
    /// let square = NewGeometry::new(GeometryKind::MultiSurface, corners, [0, 1, 2, 3]).rings([4]);
    /// ```
    pub fn rings(self, indices_of_each: impl Into<Vec<u32>>) -> Self {
        Self(Arrays { corners_per_ring: Some(indices_of_each.into()), ..self.0 })
    }

    /// How many rings each face has: its outer one, and then its holes. By default it has one.
    ///
    /// ```
    /// # use topostore::{GeometryKind, NewGeometry};
    /// let corners = [[0, 0], [9, 0], [0, 9], [1, 1], [1, 2], [2, 1]].map(|[x, y]| [x.into(), y.into(), 0.0]);
    /// let with_a_hole = NewGeometry::new(GeometryKind::MultiSurface, corners, [0, 1, 2, 3, 4, 5]).faces([2]);
    /// assert!(with_a_hole.faults(Default::default())?.is_empty());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn faces(self, rings_of_each: impl Into<Vec<u32>>) -> Self {
        Self(Arrays { rings_per_face: Some(rings_of_each.into()), ..self.0 })
    }

    /// How many faces each shell has. In a solid, those after the first are its cavities.
    ///
    /// ```
    /// # use topostore::{GeometryKind, NewGeometry};
    /// let corners = [[0, 0, 0], [9, 0, 0], [0, 9, 0], [0, 0, 9], [1, 1, 1], [2, 1, 1], [1, 2, 1], [1, 1, 2]];
    /// let indices = [[0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3], [4, 5, 6, 4, 7, 5, 5, 7, 6, 6, 7, 4]].concat();
    /// let hollow = NewGeometry::new(GeometryKind::Solid, corners.map(|at| at.map(f64::from)), indices).shells([4, 4]);
    /// assert!(hollow.faults(Default::default())?.is_empty());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn shells(self, faces_of_each: impl Into<Vec<u32>>) -> Self {
        Self(Arrays { faces_per_shell: Some(faces_of_each.into()), ..self.0 })
    }

    /// How many shells each solid of a MultiSolid or a CompositeSolid has. By default it has one.
    ///
    /// ```
    /// # use topostore::{GeometryKind, NewGeometry};
    /// # let (corners, indices) = (vec![[0.0; 3]], vec![0; 3 * 36]);
    /// let two = NewGeometry::new(GeometryKind::MultiSolid, corners, indices).shells([12; 3]).solids([2, 1]);
    /// ```
    pub fn solids(self, shells_of_each: impl Into<Vec<u32>>) -> Self {
        Self(Arrays { shells_per_solid: Some(shells_of_each.into()), ..self.0 })
    }

    /// Its level of detail.
    ///
    /// ```
    /// # use topostore::{GeometryKind, NewGeometry};
    /// # let corners = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 3.0]];
    /// # let tent = NewGeometry::new(GeometryKind::Solid, corners, [0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3]);
    /// let tent = tent.lod("2.2");
    /// ```
    pub fn lod(self, lod: impl Into<String>) -> Self {
        Self(Arrays { lod: Some(lod.into()), ..self.0 })
    }

    /// Its [semantic surfaces](crate::Face::semantics), and for each face the index of its own, if it has one.
    ///
    /// ```
    /// # use topostore::{GeometryKind, NewGeometry};
    /// # let corners = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 3.0]];
    /// # let tent = NewGeometry::new(GeometryKind::Solid, corners, [0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3]);
    /// let roof = topostore::Attributes::new(&serde_json::json!({"type": "RoofSurface"}))?;
    /// let tent = tent.semantics([roof], [None, Some(0), Some(0), Some(0)]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn semantics(self, surfaces: impl Into<Vec<Attributes>>, of_each_face: impl Into<Vec<Option<u32>>>) -> Self {
        Self(Arrays { surfaces: surfaces.into(), surface_of_face: Some(of_each_face.into()), ..self.0 })
    }

    /// Rounds its coordinates to this many decimals. Doubles that come from a calculation have up to 17 digits, which
    /// take several times the space and the time of millimetres.
    ///
    /// ```
    /// # use topostore::{GeometryKind, NewGeometry};
    /// # let corners = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 3.0]];
    /// # let tent = NewGeometry::new(GeometryKind::Solid, corners, [0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3]);
    /// let in_millimetres = tent.decimals(3);
    /// ```
    pub fn decimals(self, count: u8) -> Self {
        Self(Arrays { decimals: Some(count), ..self.0 })
    }

    /// The rules that it breaks, as [`Layer::validate`](crate::Layer::validate) would find them in a layer in metres.
    /// It needs no store.
    ///
    /// ```
    /// # use topostore::{Code, GeometryKind, NewGeometry, Tolerances};
    /// # let corners = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 3.0]];
    /// let inside_out = NewGeometry::new(GeometryKind::Solid, corners, [0, 1, 2, 0, 3, 1, 1, 3, 2, 2, 3, 0]);
    /// assert_eq!(inside_out.faults(Tolerances::default())?[0].code, Code::WrongOrientationShell);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn faults(&self, tolerances: Tolerances) -> Result<Vec<Fault>> {
        tolerances.check()?;
        let budget = Store::options().budget();
        let memory = budget.per_column();
        budget.run(|| {
            let work = &mut Workspace::new(memory);
            let geometry = self.0.read(work).map_err(|cause| Error::argument(format!("the geometry: {cause}")))?;
            if !geometry.kind.has_faces() {
                return Ok(Vec::new());
            }
            let mut shape = std::mem::replace(&mut geometry.shape, Shape::new(memory));
            weld(&mut shape, &mut HashSlots::new(memory), &mut Column::new(memory));
            let faults =
                GeometryChecker::without_layer(tolerances, budget).faults_of_shape(shape, self.0.kind, Points::Snapped);
            Ok(faults.into_iter().map(|fault| Fault { lod: self.0.lod.clone(), ..fault }).collect())
        })
    }
}
