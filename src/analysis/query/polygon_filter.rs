//! Whether a feature, as seen from above, has a point in a polygon.
//!
//! It has one if an edge of it meets an edge of the polygon, if a corner of it lies in the polygon, or if a corner of
//! the polygon lies in one of its faces. The polygon's edges are in a box tree, so a feature far from all of them costs
//! one test of a point.

use crate::error::Result;
use crate::exact::{FlatCoordinate, side_of_ring};
use crate::geom2d::decomposition::{Grid, Point};
use crate::geom3d::{Box3, BoxTree};
use crate::mesh::FaceReader;
use crate::model::{Bounds, Lattice, Losses, Simple};
use crate::spill::MemoryBudget;
use crate::topology::{Feature, Layer};

pub(super) struct PolygonTest<'a> {
    outline: Outline,
    reader: FaceReader<'a>,
}

struct Outline {
    grid: Grid,
    edges: Vec<[Point; 2]>,
    /// A corner of each ring.
    corners: Vec<Point>,
    tree: BoxTree,
    /// The box around it, and how many bits a point in that loses on its way into the tree.
    extent: [Point; 2],
    shift: u32,
}

fn meet([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    let overlap =
        |axis: usize| a[axis].min(b[axis]) <= c[axis].max(d[axis]) && c[axis].min(d[axis]) <= a[axis].max(b[axis]);
    let straddles = |[from, to]: [Point; 2], [first, second]: [Point; 2]| {
        i128::orient(from, to, first) as i32 * i128::orient(from, to, second) as i32 <= 0
    };
    overlap(0) && overlap(1) && straddles([a, b], [c, d]) && straddles([c, d], [a, b])
}

impl Outline {
    fn coarse(&self, [a, b]: [Point; 2]) -> Box3 {
        let [low, high] = self.extent;
        let corner = |point: Point| {
            let [x, y] =
                [0, 1].map(|axis| ((point[axis].clamp(low[axis], high[axis]) - low[axis]) >> self.shift) as i32);
            Box3::of_point([x, y, 0])
        };
        corner(a).union(corner(b))
    }

    fn has_edge_near(&self, corners: [Point; 2], is_wanted: impl Fn([Point; 2]) -> bool) -> bool {
        let mut is_found = false;
        self.tree.search_while(&self.coarse(corners), |near| {
            is_found = is_wanted(self.edges[near.item as usize]);
            !is_found
        });
        is_found
    }

    /// For a point that is on no edge.
    fn holds(&self, point: Point) -> bool {
        let mut is_inside = false;
        self.tree.search(&self.coarse([point, [self.extent[1][0], point[1]]]), |near| {
            let [from, to] = self.edges[near.item as usize];
            let [low, high] = if from[1] < to[1] { [from, to] } else { [to, from] };
            is_inside ^= (low[1]..high[1]).contains(&point[1]) && i128::orient(low, high, point).is_gt();
        });
        is_inside
    }
}

impl<'a> PolygonTest<'a> {
    pub fn new(layer: &'a Layer, polygon: &Simple) -> Result<Self> {
        let lattice = Lattice::merge(layer.lattice(), polygon.lattice());
        let grid = Grid::holding(lattice.clone(), Bounds::union(layer.bounds(), polygon.bounds()));
        if grid.exponent != Grid::holding(lattice, None).exponent {
            return Err(crate::error::Error::argument(
                "the polygon and the layer need more than 37 digits on one grid",
            ));
        }
        let (mut edges, mut corners) = (Vec::new(), Vec::new());
        for shape in polygon.geometries().iter().map(|geometry| &geometry.shape) {
            let projection = grid.projection(shape.frame);
            for ring in 0..shape.ring_ends.len() {
                let points = Vec::from_iter(
                    shape.ring_points(ring).map(|point| projection.apply(point, &mut Losses::default())),
                );
                corners.extend(points.first());
                edges.extend(points.iter().zip(points.iter().cycle().skip(1)).map(|(from, to)| [*from, *to]));
            }
        }
        let extent @ [low, high] = polygon.bounds().map_or([[0; 2]; 2], |bounds| grid.corners_around(bounds));
        let shift = (high[0] - low[0]).max(high[1] - low[1]).max(1).ilog2().saturating_sub(29);
        let mut outline = Outline { grid, edges, corners, tree: BoxTree::new(MemoryBudget::UNLIMITED), extent, shift };
        for item in 0..outline.edges.len() {
            let mut extent = outline.coarse(outline.edges[item]);
            extent.item = item as u32;
            outline.tree.push(extent);
        }
        outline.tree.build();
        Ok(Self { outline, reader: FaceReader::new(layer.budget.per_column()) })
    }

    /// An instance counts by its anchor, as it does in the box index.
    pub fn meets(&mut self, object: &Feature<'a>) -> Result<bool> {
        let (outline, mut points, mut is_met) = (&self.outline, Vec::new(), false);
        let Some(bounds) = object.own_bounds()? else { return Ok(false) };
        let extent = outline.grid.corners_around(bounds);
        if !outline.has_edge_near(extent, |_| true) {
            return Ok(outline.holds(extent[0]));
        }
        let is_in_box =
            |corner: &&Point| (0..2).all(|axis| (extent[0][axis]..=extent[1][axis]).contains(&corner[axis]));
        let corners = Vec::from_iter(outline.corners.iter().filter(is_in_box));
        for geometry in object.geometries() {
            let has_faces = geometry.kind().has_faces();
            self.reader.each(&geometry, &mut |face| {
                if is_met {
                    return Ok(());
                }
                let projection = outline.grid.projection(face.frame);
                points.clear();
                points.extend(face.corners.iter().map(|corner| projection.apply(*corner, &mut Losses::default())));
                let crosses = |ends: [usize; 2]| {
                    let edge = ends.map(|corner| points[corner]);
                    outline.has_edge_near(edge, |other| meet(edge, other))
                };
                let covers = |corner: &&Point| {
                    face.loops
                        .rings()
                        .filter(|ring| side_of_ring(points[ring.clone()].iter().copied(), **corner).is_gt())
                        .count()
                        % 2
                        == 1
                };
                is_met = face.edges(has_faces).any(crosses)
                    || face.loops.rings().any(|ring| points[ring].first().is_some_and(|first| outline.holds(*first)))
                    || has_faces && corners.iter().any(covers);
                Ok(())
            })?;
        }
        Ok(is_met)
    }
}
