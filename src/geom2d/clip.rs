//! Clipping in doubles, for measuring: one step of the method of Sutherland and Hodgman.

/// The part of a convex polygon where a linear function is not negative.
pub(crate) fn clip<const N: usize>(polygon: &[[f64; N]], function: impl Fn(&[f64; N]) -> f64) -> Vec<[f64; N]> {
    let mut kept = Vec::new();
    for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let (here, there) = (function(from), function(to));
        let crossing = || std::array::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * (here / (here - there)));
        kept.extend((here >= 0.0).then_some(*from));
        kept.extend((here * there < 0.0).then(crossing));
    }
    kept
}
