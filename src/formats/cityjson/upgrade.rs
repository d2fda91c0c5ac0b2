//! What must change for the objects and the metadata of any source, or of a part of one, to be
//! CityJSON 2.0.

use crate::crs::{Crs, crs_url};
use crate::error::Result;
use crate::formats::json::{members_of, to_object};
use crate::model::Losses;
use crate::model::{Bounds, Member, Object, SourceHeader};

/// The name that version 2.0 has for a type of city object.
pub(super) fn object_type(name: &str) -> &str {
    if name == "BridgeConstructionElement" { "BridgeConstructiveElement" } else { name }
}

/// Makes a city object of a feature from another format, whose own type is kept as `featureType`.
pub(crate) fn adopt_foreign(object: &mut Object) -> Result<()> {
    if object.kind != Object::GENERIC {
        let mut members = members_of(&object.members)?;
        let kind = std::mem::replace(&mut object.kind, Object::GENERIC.into());
        add_missing(&mut members, vec![("featureType".into(), serde_json::Value::from(kind).to_string())]);
        object.members = to_object(&members).into();
    }
    Ok(())
}

fn value_of<'a>(members: &'a mut Vec<Member>, key: &str) -> &'a mut String {
    let index = members.iter().position(|(name, _)| name == key).unwrap_or_else(|| {
        members.push((key.into(), String::new()));
        members.len() - 1
    });
    &mut members[index].1
}

/// Adds the members that `all` lacks. Returns how many it has with another value, metadata aside.
fn add_missing(all: &mut Vec<Member>, more: Vec<Member>) -> u64 {
    let mut conflicts = 0;
    for (key, value) in more {
        let earlier = value_of(all, &key);
        if earlier.is_empty() {
            *earlier = value;
        } else if *earlier != value && !key.contains("metadata") && key != "extensions" {
            conflicts += 1;
        }
    }
    conflicts
}

impl SourceHeader {
    /// Takes in the header of a later file of the same layer. Where both have a member, the earlier
    /// file's stays; extensions add up.
    pub(crate) fn absorb(&mut self, mut later: Self, losses: &mut Losses) -> Result<()> {
        self.transform = self.transform.or(later.transform);
        if !later.format.is_cityjson() {
            // As members of an extension, they cannot be taken for CityJSON's own.
            later.members.retain(|(key, _)| key != "type");
            later.members.iter_mut().for_each(|(key, _)| key.insert(0, '+'));
        }
        let mut conflicts = 0;
        if let Some((_, more)) = later.members.iter().find(|(key, _)| key == "extensions") {
            let all = value_of(&mut self.members, "extensions");
            let mut extensions = members_of(all.as_bytes())?;
            conflicts += add_missing(&mut extensions, members_of(more.as_bytes())?);
            *all = to_object(&extensions);
        }
        conflicts +=
            add_missing(&mut self.members, later.members) + add_missing(&mut self.appearance, later.appearance);
        losses.count_many(
            "extensions and members of the root in which files differ; the first file's are written",
            conflicts,
        );
        Ok(())
    }
}

/// The URL that CityJSON has for a reference system. Its schema allows nothing else.
fn url_of(crs: Crs, losses: &mut Losses) -> Option<String> {
    let is_url = crs.0.contains("://www.opengis.net/def/crs/") && crs_url(crs.0).is_some() && !crs.0.contains('?');
    let url = if is_url { Some(crs.0.into()) } else { crs.code().map(|code| code.url()).or_else(|| crs_url(crs.0)) };
    let label = crs.label();
    match url {
        None => {
            losses.note(format!("CityJSON names a reference system by its code, so {label}, which has none, is lost"))
        }
        Some(_) if crs.is_pair() => {
            losses.note(format!("CityJSON has room for one code, so {label} loses that of its heights"))
        }
        Some(_) => {}
    }
    url
}

/// Sets the reference system and a new extent in the `metadata` among a root's members.
pub(super) fn update_metadata(
    root: &mut Vec<Member>,
    crs: Option<&str>,
    extent: Option<Option<Bounds>>,
    losses: &mut Losses,
) -> Result<()> {
    let old = root.iter().find(|(key, _)| key == "metadata");
    let mut metadata = members_of(old.map_or("", |(_, json)| json).as_bytes())?;
    match crs.and_then(|crs| url_of(Crs(crs), losses)) {
        Some(url) => *value_of(&mut metadata, "referenceSystem") = serde_json::Value::from(url).to_string(),
        None if crs.is_some() => metadata.retain(|(key, _)| key != "referenceSystem"),
        None => {}
    }
    match extent {
        Some(Some(bounds)) => {
            *value_of(&mut metadata, "geographicalExtent") = format!("{:?}", <[_; 6]>::from(bounds)).replace(' ', "")
        }
        Some(None) => metadata.retain(|(key, _)| key != "geographicalExtent"),
        None => {}
    }
    for (_, contact) in metadata.iter_mut().filter(|(key, json)| key == "pointOfContact" && json.starts_with('{')) {
        let mut details = members_of(contact.as_bytes())?;
        // Version 1.1 has the address as one string.
        for (_, address) in details.iter_mut().filter(|(key, json)| key == "address" && json.starts_with('"')) {
            *address = format!("{{\"fullAddress\":{address}}}");
        }
        *contact = to_object(&details);
    }
    if old.is_some() || !metadata.is_empty() {
        *value_of(root, "metadata") = to_object(&metadata);
    }
    Ok(())
}
