//! Geometry to test with, as faces of rings of integer points.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Value, json};

pub type Corner = [i64; 3];
pub type Polygon = Vec<Vec<Corner>>;
pub type Faces = Vec<Polygon>;

/// The side of a box that looks along `axis`, forwards or backwards.
pub fn side(low: Corner, high: Corner, axis: usize, forwards: bool) -> Polygon {
    let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
    let mut ring = Vec::from([(low, low), (high, low), (high, high), (low, high)].map(|(along_u, along_v)| {
        let mut corner = if forwards { high } else { low };
        (corner[u], corner[v]) = (along_u[u], along_v[v]);
        corner
    }));
    if !forwards {
        ring.reverse();
    }
    vec![ring]
}

/// West, east, south, north, bottom, top.
pub fn block(low: Corner, high: Corner) -> Faces {
    (0..6).map(|face| side(low, high, face / 2, face % 2 == 1)).collect()
}

pub fn unit_block(low: Corner) -> Faces {
    block(low, low.map(|value| value + 1))
}

pub fn reversed(faces: &[Polygon]) -> Faces {
    faces.iter().map(|face| face.iter().map(|ring| ring.iter().rev().copied().collect()).collect()).collect()
}

/// Each cube of a grid, with a chance of `percent`.
pub fn random_cubes(random: &mut fastrand::Rng, size: i64, percent: u8) -> BTreeSet<Corner> {
    (0..size.pow(3))
        .map(|index| [index % size, index / size % size, index / size / size])
        .filter(|_| random.u8(..100) < percent)
        .collect()
}

/// The faces between cubes and empty space.
pub fn skin(cubes: &BTreeSet<Corner>) -> Faces {
    let is_exposed = |mut cube: Corner, face: usize| {
        cube[face / 2] += [-1, 1][face % 2];
        !cubes.contains(&cube)
    };
    let exposed =
        |&cube: &Corner| unit_block(cube).into_iter().enumerate().filter(move |(face, _)| is_exposed(cube, *face));
    cubes.iter().flat_map(exposed).map(|(_, face)| face).collect()
}

/// A hilly grid of `size` by `size` squares, two triangles each.
pub fn terrain(size: i64) -> Faces {
    let at = |x: i64, y: i64| [10 * x, 10 * y, (x * x + 3 * y) % 7];
    let square = |(x, y)| {
        [vec![vec![at(x, y), at(x + 1, y), at(x + 1, y + 1)]], vec![vec![at(x, y), at(x + 1, y + 1), at(x, y + 1)]]]
    };
    (0..size * size).map(|index| (index % size, index / size)).flat_map(square).collect()
}

/// A CityJSON file in the making.
#[derive(Default)]
pub struct City {
    objects: serde_json::Map<String, Value>,
    vertices: Vec<Corner>,
    indices: HashMap<Corner, usize>,
}

impl City {
    /// `solids` are lists of shells; a type without so many levels takes the first of each.
    pub fn add(&mut self, id: &str, kind: &str, solids: &[Vec<Faces>]) -> &mut Self {
        let mut index = |corner: &Corner| {
            *self.indices.entry(*corner).or_insert_with(|| {
                self.vertices.push(*corner);
                self.vertices.len() - 1
            })
        };
        let mut polygon =
            |face: &Polygon| Vec::from_iter(face.iter().map(|ring| Vec::from_iter(ring.iter().map(&mut index))));
        let mut shell = |faces: &Faces| Vec::from_iter(faces.iter().map(&mut polygon));
        let all = json!(Vec::from_iter(solids.iter().map(|shells| Vec::from_iter(shells.iter().map(&mut shell)))));
        let boundaries = match kind {
            "MultiSolid" | "CompositeSolid" => &all,
            "Solid" => &all[0],
            _ => &all[0][0],
        };
        self.objects.insert(
            id.into(),
            json!({"type": "Building", "geometry": [{"type": kind, "lod": "2", "boundaries": boundaries}]}),
        );
        self
    }

    /// Makes an object a part of another, which is made if need be.
    pub fn adopt(&mut self, parent: &str, part: &str) -> &mut Self {
        let parent_object = self.objects.entry(parent).or_insert(json!({"type": "Building"})).as_object_mut().unwrap();
        parent_object.entry("children").or_insert(json!([])).as_array_mut().unwrap().push(json!(part));
        (self.objects[part]["type"], self.objects[part]["parents"]) = (json!("BuildingPart"), json!([parent]));
        self
    }

    pub fn add_block(&mut self, id: &str, low: Corner, high: Corner) -> &mut Self {
        self.add_shell(id, "Solid", &block(low, high))
    }

    pub fn add_shell(&mut self, id: &str, kind: &str, faces: &[Polygon]) -> &mut Self {
        self.add(id, kind, &[vec![faces.to_vec()]])
    }

    /// With one step of the coordinates `scale` long.
    pub fn to_json(&self, scale: f64) -> String {
        let transform = json!({"scale": [scale, scale, scale], "translate": [0, 0, 0]});
        json!({"type": "CityJSON", "version": "2.0", "transform": transform, "CityObjects": self.objects, "vertices": self.vertices}).to_string()
    }
}

/// A `gml:Polygon` with an id, in coordinates that `place` writes.
pub fn gml_polygon(id: &str, face: &Polygon, place: &dyn Fn(Corner) -> String) -> String {
    let ring = Vec::from_iter(face[0].iter().chain(face[0].first()).map(|corner| place(*corner))).join(" ");
    format!("<Polygon id='{id}'><exterior><LinearRing><posList>{ring}</posList></LinearRing></exterior></Polygon>")
}

pub fn gml_solid(id: &str, faces: &[Polygon], place: &dyn Fn(Corner) -> String) -> String {
    let member = |(index, face)| {
        format!("<surfaceMember>{}</surfaceMember>", gml_polygon(&format!("{id}-{index}"), face, place))
    };
    let members = String::from_iter(faces.iter().enumerate().map(member));
    format!("<lod2Solid><Solid><exterior><Shell>{members}</Shell></exterior></Solid></lod2Solid>")
}

/// CityGML with a member for each feature.
pub fn gml_model(crs: Option<&str>, features: &[String]) -> String {
    let envelope = crs.map(|name| format!("<boundedBy><Envelope srsName='{name}' srsDimension='3'/></boundedBy>"));
    let members = features.iter().map(|feature| format!("<cityObjectMember>{feature}</cityObjectMember>\n"));
    format!("<CityModel>{}\n{}</CityModel>", envelope.unwrap_or_default(), String::from_iter(members))
}

pub fn plain([x, y, z]: Corner) -> String {
    format!("{x} {y} {z}")
}
