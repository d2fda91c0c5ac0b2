//! The least-squares plane of some points. Its direction is irrational, so this alone is in doubles;
//! it is only ever held against the user's tolerances.
//!
//! The normal is the eigenvector of the points' scatter matrix that has the least eigenvalue.

use crate::exact::{Coordinate, Point3};

#[derive(Clone, Copy)]
pub(crate) struct FittedPlane {
    /// Three perpendicular unit vectors: two in the plane, and its normal.
    pub axes: [[f64; 3]; 3],
    /// The corner that is farthest from the plane, and how far.
    pub farthest: (usize, f64),
}

pub(crate) fn fit<C: Coordinate>(points: &[Point3<C>]) -> FittedPlane {
    // Exact differences from the least point keep the doubles small, wherever a ring starts.
    let least = points.iter().copied().min().unwrap_or([C::zeroed(); 3]);
    let relative = points.iter().map(|&point| C::difference(point, least).map(C::to_f64));
    let sum = relative.clone().fold([0.0; 3], |sum, point| [sum[0] + point[0], sum[1] + point[1], sum[2] + point[2]]);
    let centre = sum.map(|sum| sum / points.len() as f64);
    let centred = relative.map(|point| [point[0] - centre[0], point[1] - centre[1], point[2] - centre[2]]);
    let axes = principal_axes(exact_scatter(points, least).unwrap_or_else(|| {
        let entry = |row: usize, column: usize| centred.clone().map(|point| point[row] * point[column]).sum();
        std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)))
    }));
    let distances = centred.map(|point| (point[0] * axes[2][0] + point[1] * axes[2][1] + point[2] * axes[2][2]).abs());
    FittedPlane { axes, farthest: distances.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default() }
}

/// It does not depend on the order of the points, so the two sides of a shared face get the same triangles.
fn exact_scatter<C: Coordinate>(points: &[Point3<C>], least: Point3<C>) -> Option<[[f64; 3]; 3]> {
    const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];
    let count = points.len() as i128;
    // The sums may wrap around. `bits` tells afterwards whether they can have.
    let mut bits = 0;
    let mut sums = [0i64; 3];
    let mut products = [0i128; 6];
    for &point in points {
        let wide = C::difference(point, least).map(Into::<i128>::into);
        bits |= wide.iter().fold(0, |all, offset| all | offset.unsigned_abs());
        let narrow = wide.map(|offset| offset as i64);
        sums = std::array::from_fn(|axis| sums[axis].wrapping_add(narrow[axis]));
        for (sum, [a, b]) in products.iter_mut().zip(PAIRS) {
            *sum = sum.wrapping_add(i128::from(narrow[a]) * i128::from(narrow[b]));
        }
    }
    (bits.saturating_mul(count as u128) < 1 << 62).then(|| {
        let entry = |index: usize| {
            let [a, b] = PAIRS[index].map(|axis| i128::from(sums[axis]));
            (count * products[index] - a * b).to_f64()
        };
        let [xx, xy, xz, yy, yz, zz] = std::array::from_fn(entry);
        [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]
    })
}

/// The eigenvectors of a symmetric matrix by Jacobi's rotations, that of the least eigenvalue last.
fn principal_axes(mut matrix: [[f64; 3]; 3]) -> [[f64; 3]; 3] {
    let mut axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    for _ in 0..16 {
        let mut is_diagonal = true;
        for (p, q, r) in [(0, 1, 2), (0, 2, 1), (1, 2, 0)] {
            let (off, gap) = (matrix[p][q], matrix[q][q] - matrix[p][p]);
            // A rotation this small would not change a unit vector.
            if off.abs() <= gap.abs() * f64::EPSILON {
                continue;
            }
            is_diagonal = false;
            let tangent = 2.0 * off / (gap + (gap * gap + 4.0 * off * off).sqrt().copysign(gap));
            let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
            let rotate = |a: f64, b: f64| (cosine * (a - tangent * b), cosine * (b + tangent * a));
            matrix[p][p] -= tangent * off;
            matrix[q][q] += tangent * off;
            (matrix[p][q], matrix[q][p]) = (0.0, 0.0);
            (matrix[r][p], matrix[r][q]) = rotate(matrix[r][p], matrix[r][q]);
            (matrix[p][r], matrix[q][r]) = (matrix[r][p], matrix[r][q]);
            let turned: [_; 3] = std::array::from_fn(|axis| rotate(axes[p][axis], axes[q][axis]));
            (axes[p], axes[q]) = (turned.map(|pair| pair.0), turned.map(|pair| pair.1));
        }
        if is_diagonal {
            break;
        }
    }
    let least = (0..3).min_by(|&a, &b| matrix[a][a].total_cmp(&matrix[b][b])).unwrap_or_default();
    axes.swap(least, 2);
    axes
}
