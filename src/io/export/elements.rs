//! Where the attributes of cells and faces go in a file.
//!
//! Those of an object's only cell join its own, and those of several become the list `cells`. So it is with polygons in
//! the plane, whose list is `faces`. Those of a face in space join a copy of its semantic surface in CityJSON, and get
//! a row of their own in glTF.

use crate::error::Result;
use crate::formats::json::{members_of, to_object};
use crate::model::{self, Attributes, Losses, Member, NO_LABEL, Object, Space};
use crate::spill::Column;
use crate::topology::{Face, FaceAt, Geometry, Layer};

/// CityJSON wants a type for each semantic surface, and one of its own or with a plus.
const PLAIN_SURFACE: &str = r#""+GenericSurface""#;

/// A name that is taken gets the prefix.
fn join(members: &mut Vec<Member>, added: Vec<Member>, prefix: &str) {
    for (mut name, json) in added {
        while members.iter().any(|(taken, _)| *taken == name) {
            name.insert_str(0, prefix);
        }
        members.push((name, json));
    }
}

/// Adds the attributes of all elements of one kind, such as `"cell"`.
fn add_all(object: &mut Object, kind: &str, all: Vec<Attributes>) -> Result<()> {
    if all.iter().all(Attributes::is_empty) {
        return Ok(());
    }
    let added = match &all[..] {
        [only] => members_of(only.as_json().as_bytes())?,
        _ => vec![(format!("{kind}s"), format!("[{}]", Vec::from_iter(all.iter().map(Attributes::as_json)).join(",")))],
    };
    let mut members = members_of(&object.attributes)?;
    join(&mut members, added, &format!("{kind}_"));
    object.attributes = to_object(&members).into();
    Ok(())
}

pub(super) fn add_to_object(geometries: &[Geometry], object: &mut Object) -> Result<()> {
    let cells = geometries.iter().flat_map(Geometry::cells);
    add_all(object, "cell", cells.map(|cell| cell?.attributes()).collect::<Result<_>>()?)?;
    let polygons = geometries.iter().filter(|geometry| geometry.space() != Space::Solid && geometry.kind().has_faces());
    let mut all = Vec::new();
    for geometry in polygons {
        let faces = FacesInOrder::of(geometry)?;
        (0..faces.len()).try_for_each(|index| faces.get(index)?.attributes().map(|attributes| all.push(attributes)))?;
    }
    add_all(object, "face", all)
}

/// The faces of a geometry by their places in its file.
pub(crate) struct FacesInOrder<'a> {
    layer: &'a Layer,
    /// Each as its index and its [key](FaceAt::key).
    places: Column<[u64; 2]>,
}

impl<'a> FacesInOrder<'a> {
    pub fn of(geometry: &Geometry<'a>) -> Result<Self> {
        let layer = geometry.feature().layer;
        let mut places = Column::new(layer.budget.per_column());
        geometry.each_place(&mut |index, place| places.push([index.into(), place.key()]))?;
        places.sort_by_key(|place| *place);
        Ok(Self { layer, places })
    }

    /// `None` for a geometry that can have no attributes on faces in space.
    pub fn with_attributes(geometry: &Geometry<'a>) -> Result<Option<Self>> {
        let may_have =
            geometry.feature().layer.has_notes() && geometry.space() == Space::Solid && geometry.kind().has_faces();
        may_have.then(|| Self::of(geometry)).transpose()
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn get(&self, index: usize) -> Result<Face<'a>> {
        Face::at(self.layer, FaceAt::of_key(self.places.get(index)[1]))
    }
}

/// Gives each face of `value` that has attributes a semantic surface with those.
pub(super) fn add_to_semantics(geometry: &Geometry, value: &mut model::Geometry, losses: &mut Losses) -> Result<()> {
    let Some(faces) = FacesInOrder::with_attributes(geometry)? else { return Ok(()) };
    let has_odd_semantics = !value.has_plain_semantics
        && members_of(&Vec::from_iter(value.appearance.iter()))?.iter().any(|(name, _)| name == "semantics");
    for index in 0..faces.len().min(value.shape.labels.len()) {
        let attributes = faces.get(index)?.attributes()?;
        if attributes.is_empty() {
            continue;
        } else if has_odd_semantics {
            losses.count("faces whose attributes are left out, as the semantics of their geometry are malformed");
            continue;
        }
        let mut surface = match value.shape.labels.get(index) {
            NO_LABEL => vec![("type".into(), PLAIN_SURFACE.into())],
            label => members_of(&value.surfaces.get(label as usize))?,
        };
        // The children name the original as their parent.
        surface.retain(|(name, _)| name != "children");
        let mut added = members_of(attributes.as_json().as_bytes())?;
        added
            .iter_mut()
            .filter(|(name, _)| name == "parent" || name == "children")
            .for_each(|(name, _)| name.insert_str(0, "face_"));
        join(&mut surface, added, "face_");
        value.shape.labels.set(index, value.surfaces.len() as u32);
        value.surfaces.push(to_object(&surface).as_bytes());
        value.has_plain_semantics = true;
    }
    Ok(())
}

/// The attributes of an object, joined by those of one of its faces.
pub(super) fn with_those_of_face(of_object: &[u8], of_face: &Attributes) -> Result<String> {
    let mut members = members_of(of_object)?;
    join(&mut members, members_of(of_face.as_json().as_bytes())?, "face_");
    Ok(to_object(&members))
}
