//! Random figures on a small grid, and their matrices by brute force in big rationals.

use std::collections::BTreeSet;

use num_rational::BigRational;
use topostore::SimpleGeometry;

pub type Corner = [i64; 2];
pub type Exact = [BigRational; 2];
type Edge = [Exact; 2];

/// The union of some points, lines and polygons.
#[derive(Clone, Debug, Default)]
pub struct Figure {
    points: Vec<Corner>,
    lines: Vec<Vec<Corner>>,
    pub polygons: Vec<Vec<Vec<Corner>>>,
}

fn number(value: i64) -> BigRational {
    BigRational::from_integer(value.into())
}

fn cross(u: &Exact, v: &Exact) -> BigRational {
    &u[0] * &v[1] - &u[1] * &v[0]
}

fn minus(a: &Exact, b: &Exact) -> Exact {
    [&a[0] - &b[0], &a[1] - &b[1]]
}

fn moved(from: &Exact, direction: &Exact, share: &BigRational) -> Exact {
    [0, 1].map(|axis| &from[axis] + &direction[axis] * share)
}

fn is_on(point: &Exact, [a, b]: &Edge) -> bool {
    a.min(b) <= point && point <= a.max(b) && cross(&minus(b, a), &minus(point, a)) == number(0)
}

fn edges(path: &[Corner]) -> impl Iterator<Item = Edge> {
    path.windows(2).filter(|ends| ends[0] != ends[1]).map(|ends| [ends[0].map(number), ends[1].map(number)])
}

/// Where an edge passes from one side of a vertical line to the other.
fn height_at([a, b]: &Edge, x: &BigRational) -> Option<BigRational> {
    ((a[0] <= *x) != (b[0] <= *x)).then(|| &a[1] + (&b[1] - &a[1]) * (x - &a[0]) / (&b[0] - &a[0]))
}

fn random_path(random: &mut fastrand::Rng, size: i64, corners: usize) -> Vec<Corner> {
    (0..corners).map(|_| [random.i64(0..size), random.i64(0..size)]).collect()
}

pub fn random_ring(random: &mut fastrand::Rng, size: i64) -> Vec<Corner> {
    let corners = random.usize(2..6);
    let ring = match random_path(random, size, corners)[..] {
        [[x0, y0], [x1, y1]] => vec![[x0, y0], [x1, y0], [x1, y1], [x0, y1]],
        ref corners => corners.to_vec(),
    };
    [&ring[..], &ring[..1]].concat()
}

impl Figure {
    /// Its polygons are valid, each on its own.
    pub fn random(random: &mut fastrand::Rng, size: i64) -> Self {
        let (mut figure, only) = (Self::default(), random.u8(..6));
        for _ in 0..random.choice([0, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3]).unwrap() {
            match if only == 5 { random.u8(..4) } else { only } {
                0 => figure.points.extend(random_path(random, size, 1)),
                1 => figure
                    .lines
                    .push([2, 3, 4].map(|corners| random_path(random, size, corners))[random.usize(..3)].clone()),
                _ => figure.polygons.push(Self::random_polygon(random, size)),
            }
        }
        figure.lines.retain(|line| edges(line).next().is_some());
        figure
    }

    fn random_polygon(random: &mut fastrand::Rng, size: i64) -> Vec<Vec<Corner>> {
        let mut rings = Vec::new();
        for attempt in 0.. {
            let more = [rings.clone(), vec![random_ring(random, size)]].concat();
            if Self::of_polygons(vec![more.clone()]).geometry().faults().is_empty() {
                rings = more;
            }
            if attempt > 8 && !rings.is_empty() {
                break;
            }
        }
        rings
    }

    pub fn of_polygons(polygons: Vec<Vec<Vec<Corner>>>) -> Self {
        Self { polygons, ..Self::default() }
    }

    pub fn geometry(&self) -> SimpleGeometry {
        self.wkt(&|[x, y]| format!("{x} {y}")).parse().unwrap()
    }

    pub fn wkt(&self, corner: &dyn Fn(Corner) -> String) -> String {
        let list = |items: Vec<String>| format!("({})", items.join(", "));
        let path = |path: &Vec<Corner>| list(path.iter().copied().map(corner).collect());
        let mut members: Vec<_> = self.points.iter().map(|point| format!("POINT ({})", corner(*point))).collect();
        if !self.lines.is_empty() {
            members.push(format!("MULTILINESTRING {}", list(self.lines.iter().map(path).collect())));
        }
        members.extend(self.polygons.iter().map(|rings| format!("POLYGON {}", list(rings.iter().map(path).collect()))));
        match members.len() {
            0 => "POLYGON EMPTY".into(),
            1 => members.remove(0),
            _ => format!("GEOMETRYCOLLECTION {}", list(members)),
        }
    }

    fn ring_edges(&self) -> impl Iterator<Item = Edge> {
        self.polygons.iter().flatten().flat_map(|ring| edges(ring))
    }

    fn line_edges(&self) -> impl Iterator<Item = Edge> {
        self.lines.iter().flat_map(|line| edges(line))
    }

    /// The point must be on no ring.
    pub fn covers(&self, point: &Exact) -> bool {
        self.polygons.iter().any(|rings| {
            let heights = rings.iter().flat_map(|ring| edges(ring)).filter_map(|edge| height_at(&edge, &point[0]));
            heights.filter(|height| *height < point[1]).count() % 2 == 1
        })
    }

    /// 0 for the interior, 1 for the boundary, 2 for the exterior.
    fn locate(&self, point: &Exact) -> usize {
        let through: Vec<_> = self.ring_edges().filter(|edge| is_on(point, edge)).collect();
        if !through.is_empty() {
            // On this small grid, a step along an edge and a far smaller one aside cross nothing.
            let [step, aside] = [1 << 24, 1 << 48].map(|denominator| number(1) / number(denominator));
            let directions = through.iter().flat_map(|[a, b]| [minus(a, b), minus(b, a)]);
            let mut around = directions.map(|u| moved(&moved(point, &u, &step), &[-&u[1], u[0].clone()], &aside));
            return usize::from(!around.all(|near| self.covers(&near)));
        }
        let is_here = |corner: &Corner| corner.map(number) == *point;
        let ends = self.lines.iter().flat_map(|line| [line[0], line[line.len() - 1]]).filter(is_here).count();
        match () {
            () if self.covers(point) => 0,
            () if self.points.iter().any(is_here) || self.line_edges().any(|edge| is_on(point, &edge)) => ends % 2,
            () => 2,
        }
    }
}

/// A point of every vertex, of every edge and of every bounded face into which figures cut the plane.
pub fn samples(figures: &[&Figure]) -> [Vec<Exact>; 3] {
    let all: Vec<Edge> = figures.iter().flat_map(|figure| figure.ring_edges().chain(figure.line_edges())).collect();
    let points = figures.iter().flat_map(|figure| &figure.points).map(|point| point.map(number));
    let mut vertices: BTreeSet<Exact> = points.chain(all.iter().flatten().cloned()).collect();
    for (first @ [a, b], second @ [c, d]) in
        all.iter().enumerate().flat_map(|(at, one)| all[..at].iter().map(move |other| (one, other)))
    {
        let (u, v) = (minus(b, a), minus(d, c));
        let crossing = (cross(&u, &v) != number(0)).then(|| moved(a, &u, &(cross(&minus(c, a), &v) / cross(&u, &v))));
        vertices.extend(crossing.filter(|point| is_on(point, first) && is_on(point, second)));
    }
    let between = |values: BTreeSet<BigRational>| {
        Vec::from_iter(values.iter().zip(values.iter().skip(1)).map(|(low, high)| (low + high) / number(2)))
    };
    let mut on_edges = BTreeSet::new();
    for edge in &all {
        let cuts: Vec<_> = vertices.iter().filter(|vertex| is_on(vertex, edge)).collect();
        on_edges.extend(cuts.windows(2).map(|ends| [0, 1].map(|axis| (&ends[0][axis] + &ends[1][axis]) / number(2))));
    }
    let mut in_faces = Vec::new();
    for x in between(vertices.iter().map(|vertex| vertex[0].clone()).collect()) {
        let heights = between(all.iter().filter_map(|edge| height_at(edge, &x)).collect());
        in_faces.extend(heights.into_iter().map(|y| [x.clone(), y]));
    }
    [Vec::from_iter(vertices), Vec::from_iter(on_edges), in_faces]
}

pub fn matrix(a: &Figure, b: &Figure) -> String {
    let mut cells = *b"FFFFFFFF2";
    for (dimension, points) in (b'0'..).zip(samples(&[a, b])) {
        points.iter().for_each(|point| cells[3 * a.locate(point) + b.locate(point)] = dimension);
    }
    cells[8] = b'2';
    String::from_utf8(cells.into()).unwrap()
}
