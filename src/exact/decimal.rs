//! Decimal numbers, read from and written to text without passing through a float.
//!
//! The crate has two decimals. [`Decimal`] is the one for coordinates: it is `Copy`, so reading, comparing and printing
//! millions of them allocates nothing, but it has 37 digits and no arithmetic. `BigDecimal` is for the few sums,
//! products and roundings whose exact value is longer, as when a transform is applied or 1e300 and 1e-300 are put on
//! one grid. [`Decimal::to_big`] and [`Decimal::nearest`] go there and back, and no `BigDecimal` is in the public API.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::value::RawValue;

/// The significant digits that always fit below [`LIMIT`].
pub(crate) const DIGITS: u32 = 37;
/// Integer coordinates stay below this in magnitude, so that differences of differences fit `i128`.
pub(crate) const LIMIT: u128 = 1 << 125;
/// Wide enough for every finite double.
const EXPONENTS: std::ops::RangeInclusive<i64> = -400..=400;

pub(crate) fn power_of_ten(exponent: i32) -> Option<i128> {
    const POWERS: [i128; 39] = {
        let (mut powers, mut index) = ([1; 39], 1);
        while index < powers.len() {
            powers[index] = 10 * powers[index - 1];
            index += 1;
        }
        powers
    };
    POWERS.get(usize::try_from(exponent).ok()?).copied()
}

/// An exact decimal number of up to 37 significant digits.
///
/// It compares by value, prints without an exponent, and goes through `serde_json` as a number
/// with all its digits. For other formats of serde, use its text.
///
/// ```
/// let x: topostore::Decimal = "84908.6380".parse()?;
/// assert_eq!(x, topostore::Decimal::new(84_908_638, -3));
/// assert_eq!(x.to_string(), "84908.638");
/// # Ok::<(), topostore::ParseDecimalError>(())
/// ```
#[derive(Clone, Copy, Default)]
pub struct Decimal {
    mantissa: i128,
    exponent: i16,
}

/// Why a text is not a [`Decimal`].
///
/// ```
/// # use topostore::{Decimal, ParseDecimalError};
/// assert_eq!("1,5".parse::<Decimal>(), Err(ParseDecimalError::Malformed));
/// assert_eq!("1e999".parse::<Decimal>(), Err(ParseDecimalError::OutOfRange));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseDecimalError {
    /// It is something else than a number.
    #[error("not a number")]
    Malformed,
    /// It is larger than 1e400, or finer than 1e-400.
    #[error("outside the range from 1e-400 to 1e400")]
    OutOfRange,
    /// It has more than 37 significant digits.
    #[error("longer than 37 significant digits")]
    TooManyDigits,
}

impl Decimal {
    /// The number `mantissa × 10^exponent`.
    ///
    /// ```
    /// # use topostore::Decimal;
    /// const MILLIMETRE: Decimal = Decimal::new(1, -3);
    /// assert_eq!(MILLIMETRE.to_string(), "0.001");
    /// ```
    pub const fn new(mantissa: i128, exponent: i16) -> Self {
        Self { mantissa, exponent }
    }

    /// The digits. Equal numbers may differ in trailing zeros here.
    ///
    /// ```
    /// assert_eq!("12.345".parse::<topostore::Decimal>()?.mantissa(), 12_345);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn mantissa(self) -> i128 {
        self.mantissa
    }

    /// The power of ten that the digits are multiplied by.
    ///
    /// ```
    /// assert_eq!("12.345".parse::<topostore::Decimal>()?.exponent(), -3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn exponent(self) -> i16 {
        self.exponent
    }

    /// The nearest double. A larger decimal never gives a smaller double.
    ///
    /// ```
    /// assert_eq!(topostore::Decimal::new(155_002_770, -3).to_f64(), 155_002.77);
    /// ```
    pub fn to_f64(self) -> f64 {
        // One operation on two exact operands rounds correctly.
        if self.mantissa.unsigned_abs() < 1 << 53 && (-18..=0).contains(&self.exponent) {
            return self.mantissa as i64 as f64 / 10i64.pow(self.exponent.unsigned_abs().into()) as f64;
        }
        format!("{}e{}", self.mantissa, self.exponent).parse().expect("digits and an exponent are a float")
    }

    /// The mantissa that this number has with another, smaller exponent.
    pub(crate) fn mantissa_at(self, exponent: i16) -> Option<i128> {
        if self.exponent == exponent || self.mantissa == 0 {
            return Some(self.mantissa);
        }
        self.mantissa.checked_mul(power_of_ten(i32::from(self.exponent) - i32::from(exponent))?)
    }

    /// The same number without zeros at the end of its decimal places.
    pub(crate) fn trimmed(mut self) -> Self {
        while self.exponent < 0 && self.mantissa % 10 == 0 {
            self = Self::new(self.mantissa / 10, self.exponent + 1);
        }
        self
    }

    pub(crate) fn to_big(self) -> BigDecimal {
        BigDecimal::new(self.mantissa.into(), -i64::from(self.exponent))
    }

    /// The nearest number of at most [`DIGITS`] digits.
    pub(crate) fn nearest(value: &BigDecimal) -> Self {
        let digits = std::num::NonZero::new(DIGITS.into()).expect("there are digits");
        let rounded = value.with_precision_round(digits, RoundingMode::HalfEven).normalized();
        let (mantissa, scale) = rounded.into_bigint_and_scale();
        Self::new(mantissa.to_i128().expect("37 digits fit"), -scale as i16)
    }

    /// The usual number: up to 19 digits, without an exponent.
    #[inline]
    pub(crate) fn parse_short(digits: &[u8], is_negative: bool) -> Option<Self> {
        (digits.len() < 20 && digits.first()?.is_ascii_digit()).then_some(())?;
        let (mut mantissa, mut point) = (0u64, None);
        for (place, byte) in digits.iter().enumerate() {
            match byte.wrapping_sub(b'0') {
                digit @ 0..=9 => mantissa = mantissa * 10 + u64::from(digit),
                _ if *byte == b'.' && point.is_none() => point = Some(place),
                _ => return None,
            }
        }
        let mut exponent = point.map_or(0, |place| place as i16 + 1 - digits.len() as i16);
        if mantissa == 0 {
            return Some(Self::default());
        }
        while mantissa.is_multiple_of(10) {
            (mantissa, exponent) = (mantissa / 10, exponent + 1);
        }
        Some(Self::new(if is_negative { -i128::from(mantissa) } else { mantissa.into() }, exponent))
    }

    /// Reads `[+-]digits[.digits][e[+-]digits]`; the digits on one side of the point may be missing.
    pub(crate) fn parse(text: &[u8]) -> Result<Self, ParseDecimalError> {
        let unsigned = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
        if let Some(short) = Self::parse_short(unsigned, text.starts_with(b"-")) {
            return Ok(short);
        }
        let (digits, mut exponent) = match unsigned.iter().position(|byte| byte | 0x20 == b'e') {
            None => (unsigned, 0),
            Some(at) => {
                let exponent = str::from_utf8(&unsigned[at + 1..]).ok().and_then(|text| text.parse::<i32>().ok());
                (&unsigned[..at], i64::from(exponent.ok_or(ParseDecimalError::Malformed)?))
            }
        };
        let mut mantissa = 0u128;
        let mut significant = 0;
        // Zeros wait until a digit follows them, so that trailing ones never count.
        let mut zeros = 0;
        let mut after_point = false;
        for &byte in digits {
            match byte {
                b'.' if !after_point => {
                    after_point = true;
                    continue;
                }
                b'0' => zeros += u32::from(significant > 0),
                b'1'..=b'9' => {
                    significant += zeros + 1;
                    if significant <= DIGITS {
                        mantissa = (0..=zeros).fold(mantissa, |shifted, _| shifted * 10) + u128::from(byte - b'0');
                    }
                    zeros = 0;
                }
                _ => return Err(ParseDecimalError::Malformed),
            }
            exponent -= i64::from(after_point);
        }
        exponent += i64::from(zeros);
        if digits.len() == usize::from(after_point) {
            Err(ParseDecimalError::Malformed)
        } else if significant == 0 {
            Ok(Self::default())
        } else if !EXPONENTS.contains(&(exponent + i64::from(significant) - 1)) {
            Err(ParseDecimalError::OutOfRange)
        } else if significant > DIGITS {
            Err(ParseDecimalError::TooManyDigits)
        } else {
            Ok(Self::new(if text[0] == b'-' { -(mantissa as i128) } else { mantissa as i128 }, exponent as i16))
        }
    }
}

impl FromStr for Decimal {
    type Err = ParseDecimalError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::parse(text.as_bytes())
    }
}

impl From<i64> for Decimal {
    fn from(value: i64) -> Self {
        Self::new(value.into(), 0)
    }
}

/// A double means the shortest decimal that reads back as that double.
impl TryFrom<f64> for Decimal {
    type Error = ParseDecimalError;

    fn try_from(value: f64) -> Result<Self, Self::Error> {
        // No two decimals of 15 digits read as one double. So one that reads back as this is the shortest, but for its
        // zeros.
        let (mut millionths, mut exponent) = ((value * 1e6).round() as i64, -6);
        if value.abs() < 1e9 && millionths != 0 && millionths as f64 / 1e6 == value {
            while millionths % 10 == 0 {
                millionths /= 10;
                exponent += 1;
            }
            return Ok(Self::new(millionths.into(), exponent));
        }
        zmij::Buffer::new().format(value).parse()
    }
}

#[cfg(feature = "rust_decimal")]
impl From<rust_decimal::Decimal> for Decimal {
    fn from(value: rust_decimal::Decimal) -> Self {
        Self::new(value.mantissa(), -(value.scale() as i16))
    }
}

/// It is an error if digits would be lost: that type has 96 bits, and at most 28 decimal places.
#[cfg(feature = "rust_decimal")]
impl TryFrom<Decimal> for rust_decimal::Decimal {
    type Error = crate::error::Error;

    fn try_from(value: Decimal) -> Result<Self, Self::Error> {
        let exponent = value.trimmed().exponent.min(0);
        let converted = |mantissa| Self::try_from_i128_with_scale(mantissa, exponent.unsigned_abs().into()).ok();
        let refusal = || Self::Error::argument(format!("{value} has more digits than rust_decimal holds"));
        value.trimmed().mantissa_at(exponent).and_then(converted).ok_or_else(refusal)
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let exponent = self.exponent.min(other.exponent);
        match (self.mantissa_at(exponent), other.mantissa_at(exponent)) {
            (Some(a), Some(b)) => a.cmp(&b),
            // The one that overflows is the larger in magnitude.
            (None, _) => self.mantissa.cmp(&0),
            (_, None) => 0.cmp(&other.mantissa),
        }
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

impl Hash for Decimal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let (mut mantissa, mut exponent) = (self.mantissa, if self.mantissa == 0 { 0 } else { self.exponent.into() });
        while mantissa != 0 && mantissa % 10 == 0 {
            (mantissa, exponent) = (mantissa / 10, exponent + 1i32);
        }
        (mantissa, exponent).hash(state);
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.mantissa == 0 {
            return f.write_str("0");
        }
        let mut buffer = itoa::Buffer::new();
        let all = buffer.format(self.mantissa.unsigned_abs());
        let digits = all.trim_end_matches('0');
        let before_point = all.len() as isize + self.exponent as isize;
        f.write_str(if self.mantissa < 0 { "-" } else { "" })?;
        match usize::try_from(before_point) {
            Ok(width) if width >= digits.len() => write!(f, "{digits:0<width$}"),
            Ok(point) if point > 0 => write!(f, "{}.{}", &digits[..point], &digits[point..]),
            _ => write!(f, "0.{digits:0>width$}", width = digits.len() + before_point.unsigned_abs()),
        }
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Decimal {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.to_string()).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Decimal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Whatever is written must be read back, and a result can be longer than any input.
        let text = Box::<RawValue>::deserialize(deserializer)?;
        let long = || {
            let (mantissa, scale) = text.get().parse::<BigDecimal>().ok()?.normalized().into_bigint_and_scale();
            Some(Self::new(mantissa.to_i128()?, i16::try_from(scale.checked_neg()?).ok()?))
        };
        text.get().parse().or_else(|cause: ParseDecimalError| long().ok_or(cause)).map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_texts() {
        for (text, plain) in [("-0.0", "0"), ("+1.50e3", "1500"), (".25", "0.25"), ("7.", "7"), ("-12E-5", "-0.00012")]
        {
            assert_eq!(text.parse::<Decimal>().unwrap().to_string(), plain);
        }
        for text in ["", "-", ".", "1e", "1.2.3", "nan", "1,5", "--1", "e5"] {
            assert_eq!(text.parse::<Decimal>(), Err(ParseDecimalError::Malformed), "{text}");
        }
        let equal = [(1200, -1), (12, 1), (0, 3), (0, -2)].map(|(mantissa, exponent)| Decimal::new(mantissa, exponent));
        assert_eq!(std::collections::HashSet::from(equal).len(), 2);
        assert_eq!("1e401".parse::<Decimal>(), Err(ParseDecimalError::OutOfRange));
        assert_eq!("1".repeat(38).parse::<Decimal>(), Err(ParseDecimalError::TooManyDigits));
        assert_eq!(Decimal::try_from(0.1 + 0.2).unwrap().to_string(), "0.30000000000000004");
    }

    #[test]
    fn agrees_with_big_decimals() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut number = || Decimal::new(random.i128(..) >> random.u32(6..128), random.i16(-45..10));
        for _ in 0..5000 {
            let (a, b) = (number(), number());
            assert_eq!(a.cmp(&b), a.to_big().cmp(&b.to_big()));
            assert_eq!(a.to_string().parse::<BigDecimal>().unwrap(), a.to_big());
            assert_eq!(a.to_string().parse::<Decimal>().unwrap().to_big(), a.to_big());
            assert_eq!(a.to_f64(), a.to_string().parse::<f64>().unwrap());
        }
    }
}
