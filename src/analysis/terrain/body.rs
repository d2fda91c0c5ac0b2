//! The bare terrain.
//!
//! 1. Put the points on one integer grid, and [sort](super::sites) them along a Hilbert curve.
//! 2. [Triangulate](super::delaunay) them.
//! 3. Close the triangulation with sides down from its hull, and an underside.
//! 4. Write the triangles to pages as they are: they know their neighbours, so nothing is welded or taped.

use std::collections::HashMap;

use super::delaunay::{INFINITY, Triangulation, triangulate};
use super::parts::{BASE, GROUND};
use super::sites::{Offset, Sites, Survey};
use super::{Classes, TerrainOptions, TerrainReport};
use crate::error::{Error, ErrorKind, Result};
use crate::exact::{Decimal, NARROW_BITS};
use crate::geom2d::{Directions, Polygon};
use crate::model::{Cloud, Frame, Losses, MOST_CORNERS};
use crate::spill::{Column, Reporter, Stage, StoreBudget};
use crate::topology::build::{MeshWriter, Triangle, TriangleMesh};

pub(crate) struct Body {
    pub frame: Frame,
    pub report: TerrainReport,
    pub losses: Losses,
}

fn unfit(cause: String) -> Error {
    ErrorKind::Unfit { name: "the points make no terrain".into(), cause }.into()
}

/// The underside lies below `deepest` too.
pub(crate) fn build_body(
    cloud: Cloud,
    options: &TerrainOptions,
    deepest: Option<Decimal>,
    budget: StoreBudget,
    reporter: &Reporter,
    writer: &mut MeshWriter,
) -> Result<Body> {
    let is_wanted = options.classes.filter(&cloud);
    let survey = Survey::of(|| cloud.points(is_wanted), deepest).ok_or_else(|| {
        let classes: Vec<_> = (0..256).filter(|class| cloud.has_class[*class]).collect();
        unfit(match cloud.points(is_wanted).next() {
            Some(_) => "their coordinates are too large".into(),
            None if classes.is_empty() => "there are none, and it takes three".into(),
            None => format!("none is of the chosen classes; there are the classes {classes:?}"),
        })
    })?;
    let job = Job { survey, options, budget, reporter };
    if job.survey.extent.iter().all(|extent| *extent < 1 << NARROW_BITS) {
        job.run::<i32>(cloud, writer)
    } else {
        job.run::<i128>(cloud, writer)
    }
}

struct Job<'a> {
    survey: Survey,
    options: &'a TerrainOptions<'a>,
    budget: StoreBudget,
    reporter: &'a Reporter,
}

impl Job<'_> {
    fn run<C: Offset>(self, mut cloud: Cloud, writer: &mut MeshWriter) -> Result<Body> {
        let Self { survey, options, budget, reporter } = self;
        let mut losses = std::mem::take(&mut cloud.losses);
        if matches!(options.classes, Classes::Only(_)) {
            let classless = cloud.points(|class| class.is_none()).count();
            losses.count_many("points without a class, which are all taken", classless as u64);
        }
        let sorted =
            survey.sort::<C>(&mut cloud.points(options.classes.filter(&cloud)), budget.share(1, 8), &mut losses);
        drop(cloud);
        let mut sites = Sites::<C>::new(budget.share(1, 16));
        sites.extend(sorted);
        let count = sites.len();
        if count < 3 {
            return Err(unfit(format!("it takes three with different x and y, and there are {count}")));
        } else if count > MOST_CORNERS / 12 {
            return Err(unfit(format!("there are {count}, and the limit is {}", MOST_CORNERS / 12)));
        }
        let progress = |done: usize| reporter.report(Stage::Triangulating, done as u64, count as u64);
        let triangulated = triangulate(&sites, budget.share(7, 32), &progress);
        let Triangulation { mut triangles, spare } =
            triangulated.ok_or_else(|| unfit(format!("all {count} lie in one line")))?;
        let hull = close(&mut sites, &mut triangles, spare);

        let Survey { frame, extent, points } = survey;
        let point = |vertex: u32| sites.get(vertex as usize).map(Into::into);
        let label = |triangle: &Triangle| {
            if triangle.vertices.iter().all(|vertex| (*vertex as usize) < count) { GROUND } else { BASE }
        };
        let mesh = TriangleMesh { frame, triangles: &triangles, vertices: sites.len(), point, extent, label };
        writer.write(&mesh, budget.share(1, 32), reporter)?;
        let terrain_triangles = (2 * count - 2 - hull) as u64;
        let report = TerrainReport {
            points,
            duplicate_points: points - count as u64,
            terrain_triangles,
            ..TerrainReport::default()
        };
        Ok(Body { frame, report, losses })
    }
}

/// Replaces the triangles outside the hull with sides and an underside. Returns the hull's count of vertices.
fn close<C: Offset>(sites: &mut Sites<C>, triangles: &mut Column<Triangle>, spare: [u32; 2]) -> usize {
    let far_corner = |triangle: Triangle| triangle.vertices.iter().position(|vertex| *vertex == INFINITY);
    let first = triangles.iter().position(|triangle| far_corner(triangle).is_some()).unwrap_or_default() as u32;
    // Clockwise: each vertex of the hull, and the side of the ground that arrives there.
    let (mut hull, mut slots, mut slot) = (Vec::new(), Vec::from(spare), first);
    while hull.is_empty() || slot != first {
        let outside = triangles.get(slot as usize);
        let far = far_corner(outside).unwrap_or_default();
        hull.push((outside.vertices[(far + 1) % 3], outside.twins[(far + 1) % 3]));
        slots.push(std::mem::replace(&mut slot, outside.twins[(far + 2) % 3] / 4));
    }
    let (below, mut underside) = (sites.len() as u32, Polygon::<i128>::default());
    for (vertex, _) in &hull {
        let [x, y, _] = sites.get(*vertex as usize);
        sites.push([x, y, C::of(0)]);
        underside.points.push([x.into(), y.into()]);
    }
    underside.check(&[hull.len() as u32], Directions::Free, |_, _| ());
    underside.make_delaunay();

    let mut open = HashMap::new();
    let mut faces = Vec::from_iter(underside.triangles().iter().map(|corners| corners.map(|corner| below + corner)));
    for (index, &(from, ground)) in hull.iter().enumerate() {
        let next = (index + 1) % hull.len();
        let (to, [under_from, under_to]) = (hull[next].0, [index, next].map(|corner| below + corner as u32));
        faces.extend([[from, to, under_to], [from, under_to, under_from]]);
        open.insert([to, from], ground);
    }
    for vertices in faces {
        let slot = slots.pop().unwrap_or(triangles.len() as u32);
        let new = Triangle { vertices, twins: [0; 3] };
        if slot as usize == triangles.len() {
            triangles.push(new)
        } else {
            triangles.set(slot as usize, new)
        }
        for (index, side) in (0..3).zip(4 * slot..) {
            let [from, to] = new.ends(side);
            match open.remove(&[to, from]) {
                Some(twin) => {
                    triangles.get_mut(slot as usize).twins[index] = twin;
                    triangles.get_mut(twin as usize / 4).twins[twin as usize % 4] = side;
                }
                None => drop(open.insert([from, to], side)),
            }
        }
    }
    debug_assert!(open.is_empty(), "the solid is closed");
    hull.len()
}
