//! The parts of a layer that rays have come to, as trees of boxes and triangles.
//!
//! Positions are doubles, in metres from the middle of the layer. A part is loaded once, by the first ray that needs
//! it, and then read without a lock. When the parts fill their share of the budget, all are dropped, and the next rays
//! start a new *generation*.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::Ray;
use crate::analysis::query::pieces::{LatestAffine, Piece, Span, scaled};
use crate::error::Result;
use crate::exact::minus;
use crate::geom3d::{FloatBox, RayTree};
use crate::mesh::{FaceReader, Triangulator};
use crate::model::{Metric, Ruler};
use crate::topology::places::{Below, Footprint};
use crate::topology::{FaceAt, FeatureNumber, Layer};

/// Rays are sorted by their cells in a grid of this many bits along a side.
const CELL_BITS: u8 = 8;

pub(super) struct Scene {
    pub layer: Layer,
    pub ruler: Ruler,
    metric: Metric,
    /// The metres in a unit.
    pub factors: [f64; 3],
    middle: [f64; 3],
    /// The largest coordinate in metres, before the middle is taken off.
    pub magnitude: f64,
    pub span: Span,
    most_bytes: usize,
    latest: Mutex<Arc<Generation>>,
}

pub(super) struct Generation {
    /// `None` for a layer without geometry.
    pub root: Option<Child>,
    bytes: AtomicUsize,
}

pub(super) struct Child {
    target: Target,
    loaded: OnceLock<Loaded>,
}

#[derive(Clone, Copy)]
enum Target {
    Entry(Below),
    Piece { object: FeatureNumber, geometry: usize, page: Option<u32> },
}

pub(super) enum Loaded {
    Nothing,
    Branch(RayTree, Box<[Child]>),
    Faces(RayTree, Faces),
}

/// The triangles of one piece.
pub(super) struct Faces {
    pub object: FeatureNumber,
    pub geometry: u32,
    pub is_instance: bool,
    pub triangles: Box<[Triangle]>,
    pub faces: Box<[ListedFace]>,
}

pub(super) struct Triangle {
    pub first: [f64; 3],
    /// From there to the other two corners.
    pub edges: [[f64; 3]; 2],
    /// The places of the three among the corners of its face.
    pub corners: [u32; 3],
    pub face: u32,
}

pub(super) struct ListedFace {
    pub place: FaceAt,
    pub triangles: Range<u32>,
    pub is_flat: bool,
}

impl Loaded {
    fn branch(children: Vec<(FloatBox, Child)>) -> Self {
        let tree = RayTree::new(children.iter().map(|(extent, _)| *extent));
        Self::Branch(tree, children.into_iter().map(|(_, child)| child).collect())
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Branch(tree, children) => tree.bytes() + size_of_val(&**children),
            Self::Faces(tree, faces) => tree.bytes() + size_of_val(&*faces.triangles) + size_of_val(&*faces.faces),
        }
    }
}

impl Child {
    fn of(target: Target) -> Self {
        Self { target, loaded: OnceLock::new() }
    }

    #[inline]
    pub fn loaded(&self) -> Option<&Loaded> {
        self.loaded.get()
    }
}

impl Generation {
    fn of(layer: &Layer) -> Arc<Self> {
        Arc::new(Self {
            root: layer.box_root().map(|root| Child::of(Target::Entry(Below::Node(root)))),
            bytes: 0.into(),
        })
    }
}

impl Scene {
    pub fn new(layer: &Layer) -> Result<Self> {
        let (span, metric) = (Span::of(layer)?, layer.metric());
        let ([low, high], factors) = (span.corners, metric.factors());
        Ok(Self {
            ruler: layer.ruler(),
            middle: scaled([0, 1, 2].map(|axis| low[axis].midpoint(high[axis])), factors),
            magnitude: span.magnitude(factors),
            most_bytes: layer.budget.share(1, 4).0,
            latest: Mutex::new(Generation::of(layer)),
            layer: layer.clone(),
            metric,
            factors,
            span,
        })
    }

    #[inline]
    pub fn place(&self, point: [f64; 3]) -> [f64; 3] {
        minus(scaled(point, self.factors), self.middle)
    }

    pub fn is_full(&self, generation: &Generation) -> bool {
        generation.bytes.load(Relaxed) > self.most_bytes
    }

    pub fn generation(&self) -> Arc<Generation> {
        let mut latest = self.latest.lock();
        if self.is_full(&latest) {
            *latest = Generation::of(&self.layer);
        }
        latest.clone()
    }

    /// A counting sort: it keeps the order within a cell, and costs far less than casting.
    pub fn order_of(&self, rays: &[Ray]) -> Vec<usize> {
        let ([low, high], side) = (self.span.corners, 1usize << CELL_BITS);
        if rays.len() < side {
            return (0..rays.len()).collect();
        }
        let cell = |ray: &Ray| {
            let [x, y] =
                [0, 1].map(|axis| ((ray.start[axis] - low[axis]) / (high[axis] - low[axis]) * side as f64) as u8);
            fast_hilbert::xy2h(x, y, CELL_BITS)
        };
        let (cells, mut starts) = (Vec::from_iter(rays.iter().map(cell)), vec![0; side * side + 1]);
        cells.iter().for_each(|cell| starts[usize::from(*cell) + 1] += 1);
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        let mut order = vec![0; rays.len()];
        for (number, cell) in cells.into_iter().map(usize::from).enumerate() {
            order[starts[cell]] = number;
            starts[cell] += 1;
        }
        order
    }

    /// Loads a child. If its generation is full, it is returned and not kept.
    #[cold]
    pub fn load(&self, generation: &Generation, child: &Child) -> Result<Option<Loaded>> {
        let loaded = match child.target {
            Target::Entry(Below::Node(node)) => {
                let child = |(footprint, below)| (self.column_over(footprint), Child::of(Target::Entry(below)));
                Loaded::branch(self.layer.box_node(node)?.into_iter().map(child).collect())
            }
            Target::Entry(entry) => self.load_pieces(Piece::behind(&self.layer, entry)?)?,
            Target::Piece { object, geometry, page } => {
                self.load_faces(&Piece { page, ..Piece::of(self.layer.feature_at(object)?.geometry_at(geometry)?)? })?
            }
        };
        if self.is_full(generation) {
            return Ok(Some(loaded));
        }
        let bytes = loaded.bytes();
        // Another thread may have been faster.
        generation.bytes.fetch_add(if child.loaded.set(loaded).is_ok() { bytes } else { 0 }, Relaxed);
        Ok(None)
    }

    /// The box index knows no heights.
    fn column_over(&self, [x0, y0, x1, y1]: Footprint) -> FloatBox {
        let Span { reach: [across, along, _], corners: [[.., bottom], [.., top]] } = self.span;
        FloatBox::around(
            &[[x0 - across, y0 - along, bottom], [x1 + across, y1 + along, top]].map(|corner| self.place(corner)),
        )
    }

    fn load_pieces(&self, mut pieces: Vec<Piece>) -> Result<Loaded> {
        pieces.retain(|piece| piece.source.kind().has_faces() && piece.source.space() == crate::model::Space::Solid);
        // A large template, or a large geometry that release 0.1.0 has stored, has no boxes for its pages.
        let by_page = |piece: &Piece| piece.page.is_none() && piece.source.has_many_pages();
        match &pieces[..] {
            [] => return Ok(Loaded::Nothing),
            [only] if !by_page(only) => return self.load_faces(only),
            _ => {}
        }
        let (mut children, mut reader) = (Vec::new(), FaceReader::new(self.layer.budget.per_column()));
        for piece in pieces {
            let pages =
                if by_page(&piece) { piece.source.page_numbers().map(Some).collect() } else { vec![piece.page] };
            for page in pages {
                let (mut extent, mut affine) = (FloatBox::NOTHING, LatestAffine::default());
                Piece { page, ..piece.clone() }.each_face(&mut reader, &mut |face| {
                    let affine = affine.of(&piece, face, self.factors);
                    let boxes = face
                        .corners
                        .iter()
                        .map(|corner| FloatBox::around(&[minus(affine.point(*corner), self.middle)]));
                    extent = boxes.fold(extent, FloatBox::union);
                    Ok(())
                })?;
                let (object, geometry) = (piece.geometry.feature().number(), piece.geometry.index());
                children.push((extent, Child::of(Target::Piece { object, geometry, page })));
            }
        }
        Ok(Loaded::branch(children))
    }

    fn load_faces(&self, piece: &Piece) -> Result<Loaded> {
        let (mut triangles, mut faces, mut boxes) = (Vec::new(), Vec::new(), Vec::new());
        let (mut affine, mut triangulator) = (LatestAffine::default(), Triangulator::new(piece.metric(self.metric)));
        let is_mirrored = piece.placement.as_ref().is_some_and(|placement| placement.mirrors());
        piece.each_face(&mut FaceReader::new(self.layer.budget.per_column()), &mut |face| {
            let (affine, start) = (affine.of(piece, face, self.factors), triangles.len() as u32);
            let is_flat = triangulator.is_flat(face);
            for &[a, b, c] in triangulator.triangles(face)? {
                let corners = if is_mirrored { [a, c, b] } else { [a, b, c] };
                let points @ [first, second, third] =
                    corners.map(|corner| minus(affine.point(face.corners[corner as usize]), self.middle));
                boxes.push(FloatBox::around(&points));
                let edges = [minus(second, first), minus(third, first)];
                triangles.push(Triangle { first, edges, corners, face: faces.len() as u32 });
            }
            faces.push(ListedFace { place: face.loops.place(), triangles: start..triangles.len() as u32, is_flat });
            Ok(())
        })?;
        let faces = Faces {
            object: piece.geometry.feature().number(),
            geometry: piece.geometry.index() as u32,
            is_instance: piece.placement.is_some(),
            triangles: triangles.into(),
            faces: faces.into(),
        };
        Ok(Loaded::Faces(RayTree::new(boxes.into_iter()), faces))
    }
}
