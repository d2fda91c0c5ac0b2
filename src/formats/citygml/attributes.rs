//! Properties as JSON: those of the standard, generic ones, those of extensions, and addresses.

use super::member::Member;
use super::types::{is_geometry, is_number};
use crate::exact::Decimal;
use crate::formats::Out;
use crate::formats::xml_tree::Node;

/// Within the limit for JSON, with room for the arrays between.
const DEEPEST: usize = 40;

struct Field {
    name: String,
    /// Its values, parted by commas.
    json: Vec<u8>,
    is_array: bool,
}

/// A JSON object in the making. The values of a name that is given again become an array.
#[derive(Default)]
pub(super) struct Fields(Vec<Field>);

impl Fields {
    pub fn add(&mut self, name: &str, json: Vec<u8>) {
        // An object with many names has no time to look for each again; those of XML repeat in a row.
        match self.0.iter_mut().rev().take(256).find(|field| field.name == name) {
            Some(field) => {
                field.json.push(b',');
                field.json.extend(json);
                field.is_array = true;
            }
            None => self.0.push(Field { name: name.into(), json, is_array: false }),
        }
    }

    pub fn add_text(&mut self, name: &str, text: &str) {
        let mut json = Vec::new();
        json.put_string(text);
        self.add(name, json);
    }

    /// A semantic surface has these names for itself.
    pub fn rename_reserved(&mut self) {
        self.0
            .iter_mut()
            .filter(|field| ["type", "parent", "children"].contains(&&*field.name))
            .for_each(|field| field.name.insert(0, '_'));
    }

    /// The members without braces, each after a comma.
    pub fn members(&self) -> Vec<u8> {
        let mut out = Vec::new();
        for Field { name, json, is_array } in &self.0 {
            out.put_key(false, name);
            [if *is_array { "[" } else { "" }.as_bytes(), json, if *is_array { b"]" } else { b"" }]
                .iter()
                .for_each(|piece| out.put(piece));
        }
        out
    }

    /// Empty if it has none.
    pub fn json(&self) -> Vec<u8> {
        let mut out = self.members();
        if let Some(comma) = out.first_mut() {
            *comma = b'{';
            out.push(b'}');
        }
        out
    }
}

impl Member<'_> {
    pub fn add_attribute(&mut self, property: Node, fields: &mut Fields, depth: usize) {
        let (tree, name) = (&self.tree, self.tree.name(property));
        // Version 3 has the name of a generic attribute as an element, within one of its type.
        let element =
            if name == "genericAttribute" { tree.children(property).next().unwrap_or(property) } else { property };
        let kind = tree
            .name(element)
            .strip_suffix("Attribute")
            .or(tree.name(element).strip_suffix("AttributeSet").map(|_| "set"));
        let key =
            tree.attribute(element, "@name").or_else(|| tree.child(element, "name").filter(|_| element != property));
        let (key, json) = match (kind.zip(key), tree.child(element, "value")) {
            (Some((kind, key)), Some(value)) => {
                let is_number = ["int", "double", "measure"].iter().any(|numeric| kind.eq_ignore_ascii_case(numeric));
                (tree.text(key), self.value(value, is_number, depth))
            }
            (Some(("set", key)), _) => (tree.text(key), self.object(element, Some(key), depth)),
            (Some((_, key)), None) if tree.children(element).all(|child| child == key) => {
                (tree.text(key), b"null".into())
            }
            _ => (name.to_owned(), self.value(property, is_number(name), depth)),
        };
        if !json.is_empty() {
            fields.add(&key, json);
        }
    }

    /// Empty if there is nothing to keep.
    fn value(&mut self, node: Node, is_number: bool, depth: usize) -> Vec<u8> {
        let tree = &self.tree;
        let mut json = Vec::new();
        let first_two = (tree.children(node).next(), tree.children(node).nth(1));
        match first_two {
            (Some(only), _) if is_geometry(tree.name(only)) => {
                self.losses.count("geometries within attributes, which are not kept")
            }
            (Some(only), None)
                if tree.name(only).starts_with(char::is_uppercase) && tree.children(only).next().is_some() =>
            {
                return self.object(only, None, depth);
            }
            (Some(_), _) => return self.object(node, None, depth),
            (None, _) => {
                let has_unit = tree.attribute(node, "@uom").is_some();
                let has_list = tree.attribute(node, "@codeSpace").is_some();
                self.losses.count_many(
                    "units and code lists of attributes, which are not kept",
                    (has_unit || has_list).into(),
                );
                tree.with_text(tree.attribute(node, "@href").unwrap_or(node), |text| {
                    match (is_number || has_unit).then(|| Decimal::parse(text)) {
                        Some(Ok(number)) => json.put_decimal(number),
                        _ => json.put_string(str::from_utf8(text).unwrap_or_default()),
                    }
                });
            }
        }
        json
    }

    fn object(&mut self, node: Node, but: Option<Node>, depth: usize) -> Vec<u8> {
        let mut fields = Fields::default();
        self.losses.count_many("attributes that are nested too deep, which are not kept", (depth == DEEPEST).into());
        for child in Vec::from_iter(self.tree.children(node).filter(|child| depth < DEEPEST && Some(*child) != but)) {
            self.add_attribute(child, &mut fields, depth + 1);
        }
        fields.json()
    }

    /// The texts of an address, by the names of their elements.
    pub fn address(&self, address: Node) -> Vec<u8> {
        let tree = &self.tree;
        let mut fields = Fields::default();
        for parent in tree.below(address).chain([address]).filter(|node| tree.name(*node) != "Point") {
            for child in tree.children(parent).filter(|child| tree.with_text(*child, |text| !text.is_empty())) {
                let is_bare = ["NameElement", "Number", "Identifier"].contains(&tree.name(child));
                let name = if is_bare {
                    format!("{}{}", tree.name(parent), tree.name(child).replace("Element", ""))
                } else {
                    tree.name(child).into()
                };
                fields.add_text(&name, &tree.text(child));
            }
        }
        Some(fields.json()).filter(|json| !json.is_empty()).unwrap_or(b"{}".into())
    }
}
