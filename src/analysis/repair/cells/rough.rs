//! From a geometry to closed surfaces of polygons, which may still be warped or pass through themselves.

use crate::analysis::repair::solid::{Closing, Face, Mender, Soup, solids_of};
use crate::analysis::validate::Points;
use crate::geom3d::boolean::Filling;
use crate::model::{Geometry, GeometryKind};

/// A mesher's triangles of one face are this many steps from its plane at most.
const NOISE: f64 = 4.0;

pub(super) struct RoughSolid {
    /// All its shells.
    pub soup: Soup,
    pub filling: Filling,
}

pub(super) struct Rough {
    pub solids: Vec<RoughSolid>,
    /// What encloses no volume.
    pub sheets: Soup,
}

impl Mender {
    /// `None` if its numbers do not fit the grid.
    pub(super) fn rough(&mut self, geometry: &Geometry) -> Option<Rough> {
        let scale = self.scale();
        let (mut solids, mut sheets) = (Vec::new(), Vec::new());
        for mut shells in solids_of(&geometry.shape, &self.frame)? {
            shells.iter_mut().for_each(|shell| shell.weld(|vertex| vertex));
            if self.faults(&shells, GeometryKind::Solid, Points::Distinct).is_empty() {
                solids.push(RoughSolid { soup: Soup::joined(&shells), filling: Filling::Plain });
            } else if geometry.kind.has_shells() {
                let whole = Soup::joined(&shells);
                let mut loose = Vec::new();
                let closed = self.close(&mut shells, &mut loose);
                let is_thick = |soup: &Soup| soup.volume(soup.all()) > soup.area(soup.all()) / 8.0;
                match closed.map(|filling| RoughSolid { soup: Soup::joined(&shells), filling }) {
                    Some(solid) if solid.filling == Filling::Odd || is_thick(&solid.soup) => {
                        solids.push(solid);
                        sheets.append(&mut loose);
                    }
                    _ => sheets.push(whole),
                }
            } else {
                let mut all = Soup::joined(&shells);
                self.weld(&mut all);
                all.close(scale);
                sheets.push(all.take_sheets(scale));
                let filling = if all.turn() == Closing::Closed { Filling::NonZero } else { Filling::Odd };
                // A chimney that is closed does not make a solid of a house that is not.
                if all.area(all.all()) > sheets[0].area(sheets[0].all()) {
                    solids.extend(all.pieces().into_iter().map(|soup| RoughSolid { soup, filling }));
                }
            }
        }
        // A mesh of triangles gets its polygons back, unless textures hang on the triangles.
        let shape = &geometry.shape;
        let reach = scale.snap.min(NOISE.max(scale.snap / 5.0));
        if shape.corners.len() == 3 * shape.face_ends.len() && geometry.appearance.is_empty() {
            let label =
                |source: u32| ((source as usize) < shape.labels.len()).then(|| shape.labels.get(source as usize));
            let soups = solids.iter_mut().map(|solid| &mut solid.soup);
            for soup in soups.filter(|soup| soup.faces.iter().any(Face::is_triangle)) {
                soup.merge_faces(reach, |a, b| label(a) == label(b));
                soup.straighten_edges(reach);
                *soup = soup.part(soup.all());
            }
        }
        Some(Rough { solids, sheets: Soup::joined(&sheets) })
    }
}
