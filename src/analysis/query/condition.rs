//! Conditions on attributes.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use serde_json::value::RawValue;

use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::topology::Feature;

/// How an attribute compares to the value of a [`Condition`].
///
/// ```
/// use topostore::{Comparison, Condition};
///
/// assert_eq!(Condition::new("storeys", Comparison::AtLeast, 3).to_string(), "storeys>=3");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Comparison {
    /// `=`
    Equal,
    /// `!=`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    AtMost,
    /// `>`
    Greater,
    /// `>=`
    AtLeast,
}

/// A longer sign comes before one that it starts with.
const SIGNS: [(&str, Comparison); 6] = {
    use Comparison::*;
    [("!=", NotEqual), ("<=", AtMost), (">=", AtLeast), ("=", Equal), ("<", Less), (">", Greater)]
};

/// What an attribute must be. It parses from text such as `year>1990`.
///
/// Numbers compare by their value, also where they are written as text. Other text compares by its characters, which
/// suits dates as in ISO 8601. A feature that lacks the attribute passes no condition on it, as in SQL, and one with
/// `null` only `=null`. The key `type` also stands for a feature's [kind](Feature::kind).
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let recent: topostore::Condition = "yearOfConstruction > 1990".parse()?;
/// assert!(recent.holds_for(&town.feature("house-1")?)?);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    key: String,
    comparison: Comparison,
    value: String,
}

impl Condition {
    /// For a key or a value that would not parse, as it holds a sign.
    ///
    /// ```
    /// # use topostore::{Comparison, Condition};
    /// let condition = Condition::new("height>eaves", Comparison::Less, 2.5);
    /// ```
    pub fn new(key: impl Into<String>, comparison: Comparison, value: impl ToString) -> Self {
        Self { key: key.into(), comparison, value: value.to_string() }
    }

    /// Whether a feature or a part passes it, by its own attributes.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert!(!"use!=home".parse::<topostore::Condition>()?.holds_for(&town.feature("house-1")?)?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn holds_for(&self, feature: &Feature) -> Result<bool> {
        let Self { key, comparison, value } = self;
        match comparison {
            Comparison::Equal => return feature.has_attribute(key, value),
            // A part of a building is no "other than a building".
            Comparison::NotEqual if key == "type" => {
                return Ok(!feature.has_attribute(key, value)?
                    && feature.parent()?.map_or(Ok(true), |above| self.holds_for(&above))?);
            }
            _ => {}
        }
        let json = feature.attributes()?.get::<Box<RawValue>>(key)?;
        let Some(json) = json.as_deref().map(RawValue::get).filter(|json| *json != "null") else { return Ok(false) };
        if *comparison == Comparison::NotEqual {
            return feature.has_attribute(key, value).map(|is_equal| !is_equal);
        }
        let text = serde_json::from_str::<String>(json).ok();
        let order = match (text.as_deref().unwrap_or(json).trim().parse::<Decimal>(), value.parse::<Decimal>()) {
            (Ok(number), Ok(bound)) => Some(number.cmp(&bound)),
            (_, Ok(_)) => None,
            (_, Err(_)) => text.map(|text| text.cmp(value)),
        };
        Ok(order.is_some_and(match comparison {
            Comparison::Less => Ordering::is_lt,
            Comparison::AtMost => Ordering::is_le,
            Comparison::Greater => Ordering::is_gt,
            _ => Ordering::is_ge,
        }))
    }
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let at = |(start, _): (usize, char)| {
            SIGNS
                .iter()
                .find_map(|(sign, comparison)| Some((&text[..start], *comparison, text[start..].strip_prefix(sign)?)))
        };
        match text.char_indices().find_map(at) {
            // Spaces around a value of `=` may be meant.
            Some((key, Comparison::Equal, value)) => Ok(Self::new(key, Comparison::Equal, value)),
            Some((key, comparison, value)) if !key.trim().is_empty() => {
                Ok(Self::new(key.trim(), comparison, value.trim()))
            }
            _ => Err(Error::argument(format!(
                "a condition is KEY=VALUE, or has !=, <, <=, > or >= in place of =; not {text:?}"
            ))),
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = SIGNS.iter().find(|(_, comparison)| *comparison == self.comparison).map_or("", |(sign, _)| sign);
        write!(f, "{}{sign}{}", self.key, self.value)
    }
}
