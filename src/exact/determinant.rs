//! The sign of a polynomial in wide integers: doubles first, then the narrowest exact arithmetic.
//!
//! 1. Evaluate it in doubles, and again with all terms positive, which bounds the error.
//! 2. If the value is farther from zero than that bound, its sign is certain.
//! 3. Otherwise the bound also says how large the true value can be, and so whether 128 bits, 256 bits or a `BigInt`
//!    are needed to evaluate it exactly.

use std::cmp::Ordering;
use std::num::Wrapping;
use std::ops::{Add, Mul, Sub};

use ethnum::I256;
use num_bigint::BigInt;

pub(super) trait Ring: Clone + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {}
impl<T: Clone + Add<Output = T> + Sub<Output = T> + Mul<Output = T>> Ring for T {}

/// A polynomial in `N` integers. No term may pass through more than 16 roundings when it is
/// evaluated in doubles, the conversion of its factors included.
pub(super) trait Polynomial<const N: usize> {
    fn evaluate<T: Ring>(values: [T; N]) -> T;
}

/// An integer that a polynomial can be evaluated on.
pub(crate) trait Integer: Copy {
    /// Within two roundings of the value.
    fn approximate(self) -> f64;
    fn widen(self) -> I256;
}

impl Integer for i64 {
    #[inline]
    fn approximate(self) -> f64 {
        self as f64
    }

    fn widen(self) -> I256 {
        self.into()
    }
}

impl Integer for i128 {
    #[inline]
    fn approximate(self) -> f64 {
        // In halves, because the conversion of all 128 bits is a slow call.
        let wide = |magnitude: u128| (magnitude >> 64) as u64 as f64 * 2f64.powi(64) + magnitude as u64 as f64;
        i64::try_from(self)
            .map_or_else(|_| wide(self.unsigned_abs()) * self.signum() as i64 as f64, |narrow| narrow as f64)
    }

    fn widen(self) -> I256 {
        self.into()
    }
}

impl Integer for I256 {
    fn approximate(self) -> f64 {
        let (high, low) = self.unsigned_abs().into_words();
        let magnitude = if high == 0 { low as f64 } else { high as f64 * 2f64.powi(128) + low as f64 };
        if self.is_negative() { -magnitude } else { magnitude }
    }

    fn widen(self) -> I256 {
        self
    }
}

pub(super) fn to_big(value: I256) -> BigInt {
    BigInt::from_signed_bytes_le(&value.to_le_bytes())
}

/// Evaluates the polynomial with every term made positive.
#[derive(Clone)]
struct Magnitude(f64);

/// Arithmetic modulo 2^256.
#[derive(Clone)]
struct Modular(I256);

macro_rules! operator {
    ($trait:ident, $method:ident, $on_magnitudes:tt, $wrapping:ident) => {
        impl $trait for Magnitude {
            type Output = Self;
            #[allow(clippy::suspicious_arithmetic_impl, reason = "magnitudes add where values subtract")]
            fn $method(self, other: Self) -> Self {
                Self(self.0 $on_magnitudes other.0)
            }
        }

        impl $trait for Modular {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self(self.0.$wrapping(other.0))
            }
        }
    };
}
operator!(Add, add, +, wrapping_add);
operator!(Sub, sub, +, wrapping_sub);
operator!(Mul, mul, *, wrapping_mul);

/// With k roundings per term, the result in doubles is off by at most k·u/(1 − k·u) of the terms'
/// summed magnitudes (Higham, "Accuracy and Stability of Numerical Algorithms", lemma 3.1), where
/// u = 2^-53. This is 32·u, which for k ≤ 16 also covers the rounding of that sum. Integers cannot
/// underflow, and an overflow fails every comparison below.
const RELATIVE_ERROR: f64 = 16.0 * f64::EPSILON;

/// The value of a polynomial in doubles.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub value: f64,
    /// How far that may be off.
    pub error: f64,
}

#[inline]
pub(super) fn estimate<const N: usize, P: Polynomial<N>>(doubles: [f64; N]) -> Estimate {
    let magnitude = P::evaluate(doubles.map(|value| Magnitude(value.abs()))).0;
    Estimate { value: P::evaluate(doubles), error: magnitude * RELATIVE_ERROR }
}

#[inline]
pub(super) fn sign<const N: usize, P: Polynomial<N>, T: Integer>(values: [T; N]) -> Ordering {
    let Estimate { value: estimate, error } = estimate::<N, P>(values.map(T::approximate));
    if estimate.abs() > error {
        return estimate.total_cmp(&0.0);
    }
    // The true value is now within twice the error of zero. If that range fits a type, arithmetic
    // that wraps around in it ends on the true value.
    if error < 2f64.powi(125) {
        P::evaluate(values.map(|value| Wrapping(value.widen().as_i128()))).0.cmp(&0)
    } else if error < 2f64.powi(253) {
        P::evaluate(values.map(|value| Modular(value.widen()))).0.cmp(&I256::ZERO)
    } else {
        P::evaluate(values.map(|value| to_big(value.widen()))).cmp(&BigInt::ZERO)
    }
}

/// The value, if it surely has at most 124 bits.
#[inline]
pub(super) fn narrow_value<const N: usize, P: Polynomial<N>>(values: [i128; N]) -> Option<i128> {
    let Estimate { value: estimate, error } = estimate::<N, P>(values.map(i128::approximate));
    (estimate.abs() + error < 2f64.powi(124)).then(|| P::evaluate(values.map(Wrapping)).0)
}

pub(super) struct Determinant2;

impl Polynomial<4> for Determinant2 {
    #[inline]
    fn evaluate<T: Ring>([ax, ay, bx, by]: [T; 4]) -> T {
        ax * by - ay * bx
    }
}

pub(super) struct Determinant3;

impl Polynomial<9> for Determinant3 {
    #[inline]
    fn evaluate<T: Ring>([ax, ay, az, bx, by, bz, cx, cy, cz]: [T; 9]) -> T {
        let minor = |a: &T, b: &T, c: &T, d: &T| Determinant2::evaluate([a.clone(), b.clone(), c.clone(), d.clone()]);
        minor(&ay, &az, &by, &bz) * cx + minor(&az, &ax, &bz, &bx) * cy + minor(&ax, &ay, &bx, &by) * cz
    }
}

/// Three points, relative to a fourth, lifted onto the paraboloid.
pub(super) struct Lifted;

impl Polynomial<6> for Lifted {
    #[inline]
    fn evaluate<T: Ring>([ax, ay, bx, by, cx, cy]: [T; 6]) -> T {
        let lift = |x: &T, y: &T| x.clone() * x.clone() + y.clone() * y.clone();
        let (az, bz, cz) = (lift(&ax, &ay), lift(&bx, &by), lift(&cx, &cy));
        Determinant3::evaluate([ax, ay, az, bx, by, bz, cx, cy, cz])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agrees<const N: usize, P: Polynomial<N>>(values: [i128; N]) {
        let exact = P::evaluate(values.map(BigInt::from)).cmp(&BigInt::ZERO);
        assert_eq!(sign::<N, P, _>(values), exact, "{values:?}");
        assert_eq!(sign::<N, P, _>(values.map(|value| I256::from(value) << 30)), exact, "{values:?}");
    }

    #[test]
    fn nearly_singular_matrices_of_every_width() {
        let mut random = fastrand::Rng::with_seed(3);
        for bits in (2..124).cycle().take(6000) {
            let [a, b, c, d, e, f] = [(); 6].map(|()| random.i128(..) >> (127 - bits));
            let [x, y, z] = [(); 3].map(|()| random.i128(-1..=1));
            agrees::<4, Determinant2>([a, b, 3 * a + x, 3 * b + y]);
            agrees::<9, Determinant3>([a, b, c, d, e, f, a - d + x, b - e + y, c - f + z]);
            agrees::<6, Lifted>([a, b, a - b + x, b + a + y, -b, a]);
        }
    }
}
