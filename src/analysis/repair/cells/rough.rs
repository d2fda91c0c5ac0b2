//! From a geometry to closed surfaces of polygons, which may still be warped or pass through themselves.

use crate::analysis::repair::solid::{Closing, Face, Mender, Soup, solids_of};
use crate::analysis::validate::Points;
use crate::geom3d::boolean::Filling;
use crate::model::{Geometry, GeometryKind};

/// A mesher's triangles of one face are this many steps from its plane at most.
const NOISE: f64 = 4.0;

#[derive(Default)]
pub(super) struct Rough {
    /// Each with its shells.
    pub solids: Vec<(Soup, Filling)>,
    /// What encloses no volume.
    pub sheets: Soup,
}

impl Mender {
    /// `None` if its numbers do not fit the grid.
    pub(super) fn rough(&mut self, geometry: &Geometry) -> Option<Rough> {
        let (mut rough, scale, mut sheets) = (Rough::default(), self.scale(), Vec::new());
        for mut shells in solids_of(&geometry.shape, &self.frame)? {
            shells.iter_mut().for_each(|own| own.weld(|vertex| vertex));
            if self.faults(&shells, GeometryKind::Solid, Points::Distinct).is_empty() {
                rough.solids.push((Soup::joined(&shells), Filling::Plain));
            } else if geometry.kind.has_shells() {
                let (whole, mut loose) = (Soup::joined(&shells), Vec::new());
                match self.close(&mut shells, &mut loose).map(|filling| (Soup::joined(&shells), filling)) {
                    Some((own, filling))
                        if filling == Filling::Odd || own.volume(own.all()) > own.area(own.all()) / 8.0 =>
                    {
                        rough.solids.push((own, filling));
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
                    rough.solids.extend(all.pieces().into_iter().map(|own| (own, filling)));
                }
            }
        }
        rough.sheets = Soup::joined(&sheets);
        let (shape, reach) = (&geometry.shape, scale.snap.min(NOISE.max(scale.snap / 5.0)));
        if shape.corners.len() == 3 * shape.face_ends.len() && geometry.appearance.is_empty() {
            let label =
                |source: u32| ((source as usize) < shape.labels.len()).then(|| shape.labels.get(source as usize));
            for (soup, _) in rough.solids.iter_mut().filter(|(own, _)| own.faces.iter().any(Face::is_triangle)) {
                soup.merge_faces(reach, |a, b| label(a) == label(b));
                soup.straighten_edges(reach);
                *soup = soup.part(soup.all());
            }
        }
        Some(rough)
    }
}
