//! Attributes of features and elements.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::error::{Error, Result};
use crate::exact::Decimal;

/// Named values: a JSON object whose members keep their order and whose numbers keep their digits.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let attributes = town.feature("house-1")?.attributes()?;
/// assert_eq!(attributes.get("yearOfConstruction")?, Some(1997));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Attributes {
    json: String,
}

impl Attributes {
    /// The attributes that `value` serializes to, which must be a map or a struct.
    ///
    /// ```
    /// # use topostore::Attributes;
    /// let attributes = Attributes::new(&serde_json::json!({"storeys": 3}))?;
    /// assert_eq!(attributes.get("storeys")?, Some(3));
    /// assert!(Attributes::new(&[1, 2, 3]).is_err());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn new(value: &impl Serialize) -> Result<Self> {
        match serde_json::to_string(value) {
            Ok(json) if json.starts_with('{') => Ok(Self { json }),
            Ok(json) => Err(Error::argument(format!("attributes must be a JSON object, not {json}"))),
            Err(cause) => Err(Error::argument(format!("attributes must be JSON: {cause}"))),
        }
    }

    /// Anything but an object, such as `null` or no text at all, has no attributes.
    pub(crate) fn from_json(json: String) -> Self {
        if json.starts_with('{') { Self { json } } else { Self::default() }
    }

    /// The whole object as JSON text.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert_eq!(town.feature("house-1")?.attributes()?.as_json(), r#"{"use":"home","yearOfConstruction":1997}"#);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn as_json(&self) -> &str {
        &self.json
    }

    /// Whether there are none.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert!(town.feature("tree-1")?.attributes()?.is_empty());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn is_empty(&self) -> bool {
        self.json == "{}"
    }

    /// The value named `key`, as any type that serde can read. It is an error if it is there and
    /// of another type.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let attributes = town.feature("house-1")?.attributes()?;
    /// assert_eq!(attributes.get::<u32>("yearOfConstruction")?, Some(1997));
    /// assert_eq!(attributes.get::<u32>("storeys")?, None);
    /// assert!(attributes.get::<u32>("use").is_err());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let unreadable = |cause| Error::argument(format!("attribute {key:?}: {cause}"));
        let members: BTreeMap<String, &RawValue> = serde_json::from_str(&self.json).map_err(unreadable)?;
        members.get(key).map(|value| serde_json::from_str(value.get()).map_err(unreadable)).transpose()
    }

    /// Those that name a room.
    pub(crate) const NAMES: [&str; 3] = ["name", "long_name", "Name"];

    /// A text, a number or a truth value, as text.
    pub(crate) fn text(&self, key: &str) -> Option<String> {
        match self.json.contains(key).then(|| self.get(key).ok()).flatten().flatten()? {
            serde_json::Value::String(text) => Some(text),
            other => (other.is_number() || other.is_boolean()).then(|| other.to_string()),
        }
    }

    /// Each of the names of a room, and then both together.
    pub(crate) fn room_names(&self) -> Vec<String> {
        let mut names = Vec::from_iter(Self::NAMES.iter().filter_map(|key| self.text(key)));
        names.dedup();
        names.extend((names.len() > 1).then(|| names.join(" ")));
        names
    }
}

impl Default for Attributes {
    fn default() -> Self {
        Self { json: "{}".into() }
    }
}

impl fmt::Debug for Attributes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.json)
    }
}

/// Whether two texts are equal, or are equal numbers.
pub(crate) fn same_value(a: &str, b: &str) -> bool {
    a == b || matches!((a.parse::<Decimal>(), b.parse::<Decimal>()), (Ok(a), Ok(b)) if a == b)
}
