//! Finding places in a stored decomposition, exactly.
//!
//! A crossing is stored rounded, and its label has the two segments that give it exactly. So a test first looks at the stored
//! points, with a margin that covers all rounding, and reads labels only for what that leaves open.

use super::decomposition::Label;
use crate::error::Result;
use crate::exact::{Decimal, Position};
use crate::geom2d::decomposition::{self, Grid, Location};
use crate::model::{Bounds, Frame, Lattice, Losses, Point, Rect};
use crate::spill::SortDyn;
use crate::topology::decomposed::StoredPlane;
use crate::topology::{Face, Feature, HalfEdge, Layer};

/// A closed box on the grid: its low corner and its high one.
pub(super) type Window = [decomposition::Point; 2];

/// A half-edge with its exact ends. Those of a vertex without an edge are equal.
pub(super) struct Edge<'a> {
    pub handle: HalfEdge<'a>,
    pub ends: [Position; 2],
}

/// A half-edge whose stored box meets a rectangle, with its least and its greatest y.
struct Candidate<'a> {
    handle: HalfEdge<'a>,
    bottom: f64,
    top: f64,
}

pub(super) enum Found<'a> {
    /// A half-edge that leaves it.
    Vertex(HalfEdge<'a>),
    Edge(HalfEdge<'a>),
    Face(Face<'a>),
}

pub(super) fn holds([low, high]: Window, position: &Position) -> bool {
    let (low, high) = (Position::of(low), Position::of(high));
    (0..2).all(|axis| position.compare_along(&low, axis).is_ge() && position.compare_along(&high, axis).is_le())
}

/// Whether a segment has a point in a box: neither a side of the box nor its own line parts them.
pub(super) fn meets(window @ [low, high]: Window, ends @ [from, to]: [&Position; 2]) -> bool {
    let is_beside = |axis: usize| {
        ends.iter().all(|end| end.compare_along(&Position::of(low), axis).is_lt())
            || ends.iter().all(|end| end.compare_along(&Position::of(high), axis).is_gt())
    };
    !is_beside(0)
        && !is_beside(1)
        && (ends.iter().any(|end| holds(window, end)) || {
            let sides = [low, [low[0], high[1]], high, [high[0], low[1]]]
                .map(|corner| Position::turn([from, to, &Position::of(corner)]));
            sides[0].is_eq() || sides != [sides[0]; 4]
        })
}

pub(super) struct PlaneWalk<'a> {
    pub plane: &'a StoredPlane,
    pub grid: Grid,
    /// Around all its vertices, and the places that are asked about.
    all: Window,
    /// No stored point, as a double, is farther than this from where it is, along either axis.
    pub margin: f64,
    margin_in_steps: i128,
}

impl<'a> PlaneWalk<'a> {
    /// `None` if the decomposition cannot be walked, or does not fit one grid with the layer and a place.
    pub fn new(plane: &'a StoredPlane, layer: &Layer, place: Option<Frame>) -> Option<Self> {
        let walk = plane.record.walk.filter(|_| plane.record.relations.warnings.is_empty())?;
        let lattice = Lattice::merge(layer.lattice(), place.as_ref().map(Lattice::of));
        let of_place = place.map(|frame| Bounds::of(frame.point([0; 3])));
        let bounds = Bounds::union(Bounds::union(layer.bounds(), plane.elements.bounds()), of_place)?;
        let grid = Grid::holding(lattice.clone(), Some(bounds));
        let is_exact = grid.exponent == Grid::holding(lattice, None).exponent;
        let grid = grid.with_new_points();
        let largest = bounds.footprint().to_f64().map(f64::abs).into_iter().fold(0.0, f64::max);
        let rounding = walk.rounding_exponent.max(grid.exponent);
        let margin = 2.0 * Decimal::new(1, rounding).to_f64() + 2.0 * f64::EPSILON * largest;
        let margin_in_steps =
            crate::exact::power_of_ten((rounding - grid.exponent).into()).filter(|steps| *steps < 1 << 120)?;
        (is_exact && margin.is_normal()).then(|| Self {
            plane,
            grid,
            all: grid.corners_around(bounds),
            margin,
            margin_in_steps,
        })
    }

    pub fn point(&self, [x, y]: decomposition::Point) -> Point {
        self.grid.frame([x, y]).point([0; 3])
    }

    pub fn approximate(&self, position: &Position) -> [f64; 2] {
        let [x, y, _] = self.point(position.floor).to_f64();
        [x, y]
    }

    /// A point of the input, which the grid holds.
    pub fn on_grid(&self, point: Point) -> Result<decomposition::Point> {
        let mut losses = Losses::default();
        let steps = Frame::at(point).map(|frame| self.grid.projection(frame).apply([0; 3], &mut losses));
        let is_sound = |steps: &decomposition::Point| {
            losses.messages().next().is_none() && steps.iter().all(|along| along.unsigned_abs() < crate::exact::LIMIT)
        };
        steps
            .filter(is_sound)
            .ok_or_else(|| self.plane.elements.damaged("a vertex of its decomposition is off its grid"))
    }

    /// Of the vertex that a half-edge leaves.
    pub fn position(&self, edge: &HalfEdge) -> Result<Position> {
        let Some((exponent, segments)) = Label::read(&self.plane.elements, edge.marks()?[1])?.crossing else {
            return self.on_grid(edge.fixed_point()?).map(Position::of);
        };
        let [[a, b], [c, d]] = segments
            .map(|ends| ends.map(|[x, y]| self.on_grid(Point([x, y, 0].map(|steps| Decimal::new(steps, exponent))))));
        let (first, second) = ([a?, b?], [c?, d?]);
        if Position::along(first, second)[1] == 0.into() {
            return Err(self.plane.elements.damaged("a crossing of its decomposition is none"));
        }
        Ok(Position::crossing(first, second))
    }

    fn exact(&self, handle: HalfEdge<'a>) -> Result<Edge<'a>> {
        Ok(Edge { ends: [self.position(&handle)?, self.position(&handle.clone().next_f()?)?], handle })
    }

    /// A rectangle that the stored edges meet whose exact ones meet a box.
    fn area(&self, [low, high]: Window) -> Rect {
        let corners = [low.map(|steps| steps - self.margin_in_steps), high.map(|steps| steps + self.margin_in_steps)];
        let [Point([x0, y0, _]), Point([x1, y1, _])] = corners.map(|corner| self.point(corner));
        Rect::new([x0, y0], [x1, y1])
    }

    /// The half-edges of a page whose stored boxes meet a rectangle.
    fn candidates(&self, page: &crate::mesh::PlanePage, area: Rect) -> Result<Vec<Candidate<'a>>> {
        let mut found = Vec::new();
        for edge in self.plane.elements.half_edges_near(page, area)? {
            let [Point([x0, y0, _]), Point([x1, y1, _])] = [edge.fixed_point()?, edge.clone().next_f()?.fixed_point()?];
            found.extend(Rect::new([x0, y0], [x1, y1]).intersects(&area).then(|| Candidate {
                handle: edge,
                bottom: y0.min(y1).to_f64(),
                top: y0.max(y1).to_f64(),
            }));
        }
        Ok(found)
    }

    /// The half-edges that meet a box and that `is_wanted`, unless they are more than `most`.
    pub fn edges_in(
        &self,
        window: Window,
        most: usize,
        is_wanted: &dyn Fn(&HalfEdge) -> Result<bool>,
    ) -> Result<Option<Vec<Edge<'a>>>> {
        let area = self.area(window);
        let mut found = Vec::new();
        for page in self.plane.elements.plane_pages_near(area)? {
            for Candidate { handle, .. } in self.candidates(&page, area)? {
                if is_wanted(&handle)? {
                    found.extend(Some(self.exact(handle)?).filter(|edge| meets(window, edge.ends.each_ref())));
                }
            }
            if found.len() > most {
                return Ok(None);
            }
        }
        Ok(Some(found))
    }

    /// What a point of the grid lies in. It follows a ray upwards, just right of the point, to the first edge.
    pub fn find(&self, place: decomposition::Point) -> Result<Found<'a>> {
        let point = Position::of(place);
        let area = self.area([place, [place[0], self.all[1][1].max(place[1])]]);
        // The edge, which runs to the left and so has the point's side on its left, and a height that it stays below.
        let mut nearest = None::<Edge>;
        let mut ceiling = f64::INFINITY;
        for page in self.plane.elements.plane_pages_near(area)? {
            if page.bottom > ceiling {
                break;
            }
            let mut candidates = self.candidates(&page, area)?;
            candidates.sort_dyn_by(|a, b| a.bottom.total_cmp(&b.bottom));
            for Candidate { handle, bottom, top } in candidates {
                if bottom > ceiling {
                    break;
                }
                let edge = self.exact(handle)?;
                let [from, to] = &edge.ends;
                if *from == point {
                    return Ok(Found::Vertex(edge.handle));
                }
                let side = Position::turn([from, to, &point]);
                if side.is_eq() && (*to < point && point < *from) {
                    return Ok(Found::Edge(edge.handle));
                }
                let is_over =
                    to.compare_along(&point, 0).is_le() && from.compare_along(&point, 0).is_gt() && side.is_gt();
                if is_over && nearest.as_ref().is_none_or(|nearest| is_below(&edge.ends, &nearest.ends)) {
                    nearest = Some(edge);
                    ceiling = top + 2.0 * self.margin;
                }
            }
        }
        let face = nearest.map_or_else(|| self.plane.outside(), |edge| edge.handle.face().map(Some))?;
        Ok(Found::Face(face.expect("a decomposition that can be walked has an unbounded face")))
    }
}

/// Of two edges that run to the left, do not cross, and have a stretch of x in common.
fn is_below([a_right, a_left]: &[Position; 2], [b_right, b_left]: &[Position; 2]) -> bool {
    // The edge that starts later along x starts above or below the other, or else at the same vertex.
    let side = |[left, right]: [&Position; 2], [start, end]: [&Position; 2]| {
        Position::turn([left, right, start]).then_with(|| Position::turn([left, right, end]))
    };
    match a_left.compare_along(b_left, 0).is_ge() {
        true => side([b_left, b_right], [a_left, a_right]).is_lt(),
        false => side([a_left, a_right], [b_left, b_right]).is_gt(),
    }
}

/// The features that hold a point, by the stored decomposition. `None` if there is none that can be walked.
pub(crate) fn locate_in_decomposition(layer: &Layer, place: Frame) -> Result<Option<Vec<(Feature<'_>, Location)>>> {
    let Some(plane) = layer.stored_plane() else { return Ok(None) };
    let Some(walk) = PlaneWalk::new(&plane, layer, Some(place)) else { return Ok(None) };
    let label = match walk.find(walk.on_grid(place.point([0; 3]))?)? {
        Found::Vertex(edge) => edge.marks()?[1],
        Found::Edge(edge) => edge.marks()?[0],
        Found::Face(face) => face.label(),
    };
    let mut found = Label::read(&plane.elements, label)?.features(layer)?;
    found.sort_dyn_by_key(|(feature, _)| feature.number());
    Ok(Some(found))
}
