//! The faces of two geometries of any size that lie against each other.

use std::borrow::Cow;

use super::boxes::MOST_LOADED;
use super::triangles::Crop;
use super::{Stop, Triangles};
use crate::error::Listener;
use crate::exact::Decimal;
use crate::geom3d::{Extent, Grid3, Mesh, Tangled, touching_faces};
use crate::topology::FaceAt;

/// The most faces of a mesh that is searched without its index.
const MOST_UNCROPPED: usize = 512;

#[derive(Clone, Copy)]
pub(crate) struct TouchingFace {
    pub place: FaceAt,
    pub label: u32,
    /// A vector across it.
    pub normal: [f64; 3],
    /// Tells its solid from the others of its geometry.
    pub solid: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct Touch {
    pub faces: [TouchingFace; 2],
    pub area: f64,
    /// Whether they have the same points.
    pub is_whole: bool,
}

fn describe(mesh: &Mesh, face: usize) -> TouchingFace {
    let listed = mesh.faces[face];
    TouchingFace {
        place: FaceAt::of_key(listed.key),
        label: listed.label,
        normal: mesh.measure(face).normal,
        solid: mesh.solid_of(mesh.face(face).start),
    }
}

/// The faces near a box of the grid, or `None` if they are too many.
fn faces_near<'a>(triangles: &'a Triangles, grid: Grid3, near: Extent) -> Result<Option<Cow<'a, Mesh>>, Stop> {
    let extent = grid.placement(triangles.frame())?.undo(near);
    Ok(triangles
        .crop(&Crop { extent, probe: None, takes_whole_faces: true, shells: None, most: MOST_LOADED })?
        .map(Cow::Owned))
}

/// Hands `each` every pair of faces that touch, one of each geometry; see [`touching_faces`].
///
/// Of a large geometry only the faces near the other are read. If those are too many, the box is halved. A pair counts in the
/// one box that has its corner.
pub(crate) fn each_touch(geometries: [&Triangles; 2], tolerance: Decimal, each: Listener<Touch>) -> Result<(), Stop> {
    let grid = Grid3::holding(geometries.iter().map(|triangles| triangles.frame()), tolerance)?;
    let mut report = |meshes: [&Mesh; 2], counts: &dyn Fn([i128; 3]) -> bool| {
        for pair in touching_faces(meshes, grid)?.into_iter().filter(|pair| counts(pair.corner)) {
            let faces = [0, 1].map(|side| describe(meshes[side], pair.faces[side]));
            each(Touch { faces, area: pair.area, is_whole: pair.is_whole })?;
        }
        Ok::<_, Stop>(())
    };
    let is_small = |side: usize| {
        let other = geometries[1 - side].as_whole().map_or(0, |mesh| mesh.faces.len());
        geometries[side].as_whole().filter(|mesh| mesh.faces.len() <= MOST_UNCROPPED.max(8 * other))
    };
    let small = [0, 1].map(is_small);
    if let [Some(a), Some(b)] = small {
        return report([a, b], &|_| true);
    }
    let extent_of = |side: usize| {
        let placement = grid.placement(geometries[side].frame())?;
        geometries[side].extent(None).map(|extent| placement.apply_to(extent)).transpose()
    };
    let common =
        extent_of(0)?.zip(extent_of(1)?).and_then(|(a, b)| a.grown(grid.reach).intersection(b.grown(grid.reach)));
    // The boxes are half open, so the first is a step larger.
    let mut pending = Vec::from_iter(common.map(|Extent([low, high])| Extent([low, high.map(|steps| steps + 1)])));
    while let Some(extent @ Extent([low, high])) = pending.pop() {
        let load = |side: usize| {
            small[side].map_or_else(
                || faces_near(geometries[side], grid, extent.grown(grid.reach)),
                |mesh| Ok(Some(Cow::Borrowed(mesh))),
            )
        };
        let first = load(0)?;
        if first.as_ref().is_some_and(|mesh| mesh.triangles.is_empty()) {
            continue;
        }
        match first.zip(load(1)?) {
            Some((a, b)) => {
                report([&a, &b], &|corner| (0..3).all(|axis| (low[axis]..high[axis]).contains(&corner[axis])))?
            }
            None => {
                let longest = (0..3).max_by_key(|axis| extent.side(*axis)).unwrap_or_default();
                pending.extend(extent.halves(longest).ok_or(Tangled::Pieces(MOST_LOADED))?.into_iter().rev());
            }
        }
    }
    Ok(())
}
