//! Convex polygons, segments and points, and what a plane makes of them.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::planes::VertexNumber;
use super::{Half, Planes};
use crate::geom3d::Extent;

/// A corner of a polygon or an end of a segment, with a plane through it that has the piece behind it.
#[derive(Clone, Copy)]
pub(in crate::geom3d) struct Corner {
    pub vertex: VertexNumber,
    pub bound: Half,
}

/// Strictly convex, and counter-clockwise from the front.
#[derive(Clone)]
pub(in crate::geom3d) struct Polygon {
    pub support: Half,
    /// The bound of each is the plane of the edge that leaves it.
    pub(super) corners: SmallVec<[Corner; 5]>,
}

impl Polygon {
    pub fn vertices(&self) -> impl Iterator<Item = VertexNumber> {
        self.corners.iter().map(|corner| corner.vertex)
    }

    pub(super) fn edges(&self) -> impl Iterator<Item = Half> {
        self.corners.iter().map(|corner| corner.bound)
    }

    pub fn edge(&self, index: usize) -> Piece {
        let at = |step: usize| self.corners[(index + step) % self.corners.len()];
        let start = Corner { vertex: at(0).vertex, bound: at(self.corners.len() - 1).bound };
        Piece::Segment { line: [self.support, at(0).bound], ends: [start, at(1)] }
    }
}

/// A closed convex set.
#[derive(Clone)]
pub(in crate::geom3d) enum Piece {
    Point(VertexNumber),
    /// It lies in the two planes of its line, and behind a plane through each end.
    Segment {
        line: [Half; 2],
        ends: [Corner; 2],
    },
    Polygon(Polygon),
}

impl Piece {
    pub fn dimension(&self) -> u8 {
        match self {
            Self::Point(_) => 0,
            Self::Segment { .. } => 1,
            Self::Polygon(_) => 2,
        }
    }

    pub fn vertices(&self) -> SmallVec<[VertexNumber; 8]> {
        match self {
            Self::Point(vertex) => [*vertex].into_iter().collect(),
            Self::Segment { ends, .. } => ends.iter().map(|end| end.vertex).collect(),
            Self::Polygon(polygon) => polygon.vertices().collect(),
        }
    }

    /// A segment or a polygon is all that is in front of none of these.
    pub fn bounds(&self) -> SmallVec<[Half; 8]> {
        match self {
            Self::Point(_) => SmallVec::new(),
            &Self::Segment { line: [a, b], ends } => [a, !a, b, !b, ends[0].bound, ends[1].bound].into_iter().collect(),
            Self::Polygon(polygon) => [polygon.support, !polygon.support].into_iter().chain(polygon.edges()).collect(),
        }
    }
}

/// Which sides of a plane some vertices are on.
#[derive(Clone, Copy, Default)]
pub(super) struct Spread {
    pub behind: bool,
    pub on: bool,
    pub in_front: bool,
}

impl Planes {
    #[inline]
    pub(super) fn spread(&mut self, vertices: impl Iterator<Item = VertexNumber>, plane: Half) -> Spread {
        vertices.map(|vertex| self.side(vertex, plane)).fold(Spread::default(), |all, side| Spread {
            behind: all.behind | side.is_lt(),
            on: all.on | side.is_eq(),
            in_front: all.in_front | side.is_gt(),
        })
    }

    /// A box of whole numbers around some vertices.
    pub fn extent(&self, vertices: impl IntoIterator<Item = VertexNumber>) -> Extent {
        let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
        for near in vertices.into_iter().map(|vertex| self.near(vertex)) {
            for (axis, coordinate) in near.position.into_iter().enumerate() {
                low[axis] = low[axis].min(coordinate - 2.0 * near.error);
                high[axis] = high[axis].max(coordinate + 2.0 * near.error);
            }
        }
        let whole = |value: f64| if value.abs() < 9e18 { i128::from(value as i64) } else { value as i128 };
        Extent([low.map(|bound| whole(bound) - 1), high.map(|bound| whole(bound) + 1)])
    }

    /// The parts behind and in front of a plane, which must pass between its corners. It is the clipping of Sutherland
    /// and Hodgman, for both sides at once.
    pub(super) fn split(&mut self, polygon: &Polygon, plane: Half) -> [Polygon; 2] {
        let mut parts = [(); 2].map(|()| Polygon { support: polygon.support, corners: SmallVec::new() });
        for (index, &Corner { vertex, bound: edge }) in polygon.corners.iter().enumerate() {
            let next = polygon.corners.get(index + 1).unwrap_or(&polygon.corners[0]).vertex;
            let (here, there) = (self.side(vertex, plane), self.side(next, plane));
            let crossing =
                (here.is_ne() && there == here.reverse()).then(|| self.meeting([polygon.support, edge, plane]));
            for (part, (inside, bound)) in parts.iter_mut().zip([(Ordering::Less, plane), (Ordering::Greater, !plane)])
            {
                if here != inside.reverse() {
                    let bound = if here.is_eq() && there != inside { bound } else { edge };
                    part.corners.push(Corner { vertex, bound });
                }
                part.corners
                    .extend(crossing.map(|vertex| Corner { vertex, bound: if here == inside { bound } else { edge } }));
            }
        }
        debug_assert!(parts.iter().all(|part| part.corners.len() >= 3), "the plane has corners on both sides");
        parts
    }

    /// What a polygon has behind some planes, if that has an area.
    pub(super) fn clip(&mut self, mut polygon: Polygon, planes: impl IntoIterator<Item = Half>) -> Option<Polygon> {
        for plane in planes {
            match self.spread(polygon.vertices(), plane) {
                Spread { behind: false, .. } => return None,
                Spread { in_front: true, .. } => [polygon, _] = self.split(&polygon, plane),
                _ => {}
            }
        }
        Some(polygon)
    }

    /// What a piece has behind or on all of some planes.
    pub fn intersect(&mut self, piece: Piece, planes: impl IntoIterator<Item = Half>) -> Option<Piece> {
        planes.into_iter().try_fold(piece, |piece, plane| match self.spread(piece.vertices().into_iter(), plane) {
            Spread { in_front: false, .. } => Some(piece),
            Spread { behind: true, .. } => self.divide(piece, plane).into_iter().next(),
            _ => {
                let mut on =
                    piece.vertices().into_iter().enumerate().filter(|(_, vertex)| self.side(*vertex, plane).is_eq());
                Some(match (on.next()?, on.next(), &piece) {
                    ((0, _), Some((last @ 2.., _)), Piece::Polygon(polygon)) => polygon.edge(last),
                    ((first, _), Some(_), Piece::Polygon(polygon)) => polygon.edge(first),
                    ((_, vertex), ..) => Piece::Point(vertex),
                })
            }
        })
    }

    /// The parts of a piece, of its own dimension, that are not within some planes; and the part that is.
    pub fn subtract(&mut self, piece: Piece, planes: &[Half], outside: &mut Vec<Piece>) -> Option<Piece> {
        let mut rest = piece.clone();
        let before = outside.len();
        for &plane in planes {
            match self.spread(rest.vertices().into_iter(), plane) {
                Spread { in_front: false, .. } => {}
                Spread { behind: true, .. } => {
                    let [behind, in_front] = self.divide(rest, plane);
                    outside.push(in_front);
                    rest = behind;
                }
                _ => {
                    outside.truncate(before);
                    outside.push(piece);
                    return None;
                }
            }
        }
        Some(rest)
    }

    fn divide(&mut self, piece: Piece, plane: Half) -> [Piece; 2] {
        match piece {
            Piece::Polygon(polygon) => self.split(&polygon, plane).map(Piece::Polygon),
            Piece::Segment { line, ends } => {
                let middle = self.meeting([line[0], line[1], plane]);
                let behind = usize::from(self.side(ends[0].vertex, plane).is_gt());
                [(behind, plane), (1 - behind, !plane)]
                    .map(|(end, bound)| Piece::Segment { line, ends: [ends[end], Corner { vertex: middle, bound }] })
            }
            Piece::Point(_) => [piece.clone(), piece],
        }
    }
}
