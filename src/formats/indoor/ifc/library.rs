//! All that is used of ifc-lite, whose interface changes often.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ifc_lite_core::{AttributeValue, EntityDecoder, EntityScanner, IfcType};
use ifc_lite_processing::{Features, ProcessingRequest, process, run_on_geometry_pool};

use crate::model::Losses;

/// In metres.
pub(super) type Triangles = Vec<[[f64; 3]; 3]>;

pub(super) enum Value {
    Nothing,
    Reference(u32),
    Text(String),
    Number(f64),
    /// Of an enumeration.
    Word(String),
    List(Vec<Value>),
}

impl Value {
    fn of(value: &AttributeValue) -> Self {
        match value {
            AttributeValue::EntityRef(id) => Self::Reference(*id),
            AttributeValue::String(text) => Self::Text(text.clone()),
            AttributeValue::Integer(number) => Self::Number(*number as f64),
            AttributeValue::Float(number) => Self::Number(*number),
            AttributeValue::Enum(word) => Self::Word(word.to_ascii_uppercase()),
            AttributeValue::List(items) => Self::List(items.iter().map(Self::of).collect()),
            AttributeValue::Typed { value, .. } => Self::of(value),
            _ => Self::Nothing,
        }
    }
}

pub(super) struct Entity {
    pub id: u32,
    /// Such as `IfcWall`.
    pub kind: String,
    pub values: Vec<Value>,
}

impl Entity {
    pub fn text(&self, index: usize) -> Option<&str> {
        match self.values.get(index) {
            Some(Value::Text(text)) if !text.is_empty() => Some(text),
            _ => None,
        }
    }

    /// One, or a list of them.
    pub fn references(&self, index: usize) -> Vec<u32> {
        let values = match self.values.get(index) {
            Some(Value::List(items)) => items.as_slice(),
            one => one.map_or(&[][..], std::slice::from_ref),
        };
        values.iter().filter_map(|value| if let Value::Reference(id) = value { Some(*id) } else { None }).collect()
    }
}

/// Why a text is no model.
pub(super) struct Flaw {
    pub offset: usize,
    pub cause: String,
}

pub(super) struct Model<'a> {
    decoder: EntityDecoder<'a>,
    products: Vec<u32>,
    relations: Vec<u32>,
}

impl<'a> Model<'a> {
    pub fn new(text: &'a [u8]) -> Result<Self, Flaw> {
        ifc_lite_core::set_report_sink(|_| ());
        let decoder = EntityDecoder::with_index(text, ifc_lite_core::build_entity_index(text));
        let mut model = Self { decoder, products: Vec::new(), relations: Vec::new() };
        let mut scanner = EntityScanner::new(text);
        while let Some((id, keyword, start, end)) = scanner.next_entity() {
            // The mesher passes over what it cannot read.
            let entity = model.decoder.decode_at_uncached(start, end);
            let kind = entity
                .map_err(|_| Flaw { offset: start, cause: format!("#{id}, an {keyword}, is malformed") })?
                .ifc_type;
            if kind == IfcType::IfcSpace
                || kind.is_subtype_of(IfcType::IfcElement) && kind != IfcType::IfcVirtualElement
            {
                model.products.push(id);
            } else if kind.is_subtype_of(IfcType::IfcRelationship) {
                model.relations.push(id);
            }
        }
        if model.products.is_empty() {
            return Err(Flaw { offset: 0, cause: "the IFC has no element and no space".into() });
        }
        Ok(model)
    }

    /// The spaces and the elements.
    pub fn products(&self) -> Vec<u32> {
        self.products.clone()
    }

    pub fn relations(&self) -> Vec<u32> {
        self.relations.clone()
    }

    pub fn get(&mut self, id: u32) -> Option<Entity> {
        let entity = self.decoder.decode_by_id(id).ok()?;
        Some(Entity {
            id,
            kind: entity.ifc_type.name().into(),
            values: entity.attributes.iter().map(Value::of).collect(),
        })
    }

    /// The length of the file's unit.
    pub fn metres(&mut self) -> f64 {
        self.decoder.length_unit_scale()
    }
}

/// For each product, the mesh of each item of its shape, with its openings cut out.
pub(super) fn meshes(text: &[u8], losses: &mut Losses) -> Result<HashMap<u32, Vec<Triangles>>, String> {
    let features = Features::default().properties(false).presentation_layers(false);
    let request = ProcessingRequest::full_pass().layer_slicing(false).instancing(false).features(features);
    let outcome = catch_unwind(AssertUnwindSafe(|| run_on_geometry_pool(|| process(text, &request, &mut ()))));
    let result = outcome.map_err(|_| "its shapes cannot be meshed")?.map_err(|cause| cause.to_string())?;
    losses.count_many("elements in which the mesher could not cut all openings", result.stats.products_with_failures);
    let mut all = HashMap::<u32, Vec<Triangles>>::new();
    let place = result.frame.world_mapper();
    // The classes 1 and 2 are the shapes of types.
    for mesh in result.meshes.iter().filter(|mesh| !matches!(mesh.geometry_class, 1 | 2)) {
        let corner = |index: u32| {
            let position = mesh.positions.as_chunks::<3>().0.get(index as usize)?;
            Some(place([0, 1, 2].map(|axis| f64::from(position[axis]) + mesh.origin[axis])))
        };
        let triangles =
            mesh.indices.as_chunks().0.iter().filter_map(|&[a, b, c]| Some([corner(a)?, corner(b)?, corner(c)?]));
        all.entry(mesh.express_id).or_default().push(triangles.collect());
    }
    Ok(all)
}
