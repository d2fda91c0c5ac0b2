//! Triangulating behind a sweep line, after Hertel and Mehlhorn (1983).
//!
//! Where the line crosses the interior, a chain of vertices parts what is triangulated from what is
//! not. It bulges towards the line, and runs from the edge below to the edge above.

use crate::exact::{FlatCoordinate, Point2};

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    corner: u32,
    down: u32,
    up: u32,
}

/// Nodes: the two ends, and the one that the line passed last.
#[derive(Clone, Copy, Default)]
pub(super) struct Chain {
    bottom: u32,
    top: u32,
    tip: u32,
}

#[derive(Default)]
pub(super) struct Chains {
    nodes: Vec<Node>,
    /// Counter-clockwise.
    pub triangles: Vec<[u32; 3]>,
}

impl Chains {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.triangles.clear();
    }

    pub fn open(&mut self, corner: u32) -> Chain {
        let node = self.add(Node { corner, down: NONE, up: NONE });
        Chain { bottom: node, top: node, tip: node }
    }

    /// The edge below the chain has reached `corner`.
    #[inline]
    pub fn extend_bottom<F: FlatCoordinate>(&mut self, mut chain: Chain, corner: u32, points: &[Point2<F>]) -> Chain {
        while chain.bottom != chain.top {
            let end = self.nodes[chain.bottom as usize];
            if !self.cut_off([end.corner, corner, self.nodes[end.up as usize].corner], points) {
                break;
            }
            chain.bottom = end.up;
        }
        let node = self.add(Node { corner, down: NONE, up: chain.bottom });
        self.nodes[chain.bottom as usize].down = node;
        Chain { bottom: node, tip: node, ..chain }
    }

    /// The edge above the chain has reached `corner`.
    #[inline]
    pub fn extend_top<F: FlatCoordinate>(&mut self, mut chain: Chain, corner: u32, points: &[Point2<F>]) -> Chain {
        while chain.bottom != chain.top {
            let end = self.nodes[chain.top as usize];
            if !self.cut_off([self.nodes[end.down as usize].corner, corner, end.corner], points) {
                break;
            }
            chain.top = end.down;
        }
        let node = self.add(Node { corner, down: chain.top, up: NONE });
        self.nodes[chain.top as usize].up = node;
        Chain { top: node, tip: node, ..chain }
    }

    /// Parts a chain at its tip, which sees any point between the chain's two edges.
    pub fn split(&mut self, chain: Chain) -> [Chain; 2] {
        let tip = self.nodes[chain.tip as usize];
        let copy = self.add(tip);
        if chain.tip != chain.top {
            self.nodes[tip.up as usize].down = copy;
        }
        let top = if chain.tip == chain.top { copy } else { chain.top };
        [Chain { top: chain.tip, ..chain }, Chain { bottom: copy, top, tip: copy }]
    }

    /// Joins two chains that have both been extended to the same corner.
    pub fn merge(&mut self, lower: Chain, upper: Chain) -> Chain {
        let above = self.nodes[upper.bottom as usize].up;
        self.nodes[lower.top as usize].up = above;
        self.nodes[above as usize].down = lower.top;
        Chain { top: upper.top, ..lower }
    }

    fn add(&mut self, node: Node) -> u32 {
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }

    #[inline]
    fn cut_off<F: FlatCoordinate>(&mut self, triangle: [u32; 3], points: &[Point2<F>]) -> bool {
        let [a, b, c] = triangle;
        let has_area = F::orient(points[a as usize], points[b as usize], points[c as usize]).is_gt();
        if has_area {
            self.triangles.push(triangle);
        }
        has_area
    }
}
