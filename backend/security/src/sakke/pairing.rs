//! The Tate-Lichtenbaum pairing (RFC 6508 3.2).

use crypto_bigint::U1024;
use zeroize::Zeroizing;

use super::{
    curve::{Affine, Doubling, Jacobian},
    field::{Group, Pair, Q},
};

/// Computes `<r, q>`, or returns `None` unless `r` has the order q. The steps depend on neither point,
/// so `q` may be a secret.
///
/// Each line's value is scaled by its denominator, which makes no difference to a [`Pair`] and
/// saves an inversion.
pub(super) fn pair(r: &Affine, q: &Affine) -> Option<Zeroizing<Pair>> {
    // A bit of 3n less the same bit of n is a digit of 2n: -1, 0 or 1, and seldom any but 0.
    let n = Q.wrapping_sub(&U1024::ONE);
    let triple = n.wrapping_add(&n).wrapping_add(&n);
    let minus_r = Affine { y: -r.y, ..*r };
    let (mut value, mut c) = (Pair::NEUTRAL, Jacobian::from(r));
    for bit in (1..triple.bit_width_vartime() - 1).rev() {
        let Doubling { point, slope, y_squared, z_squared } = c.doubling();
        let real = slope * (q.x * z_squared + c.x) - y_squared.double();
        value = value.twice().combine(&Pair { real, imaginary: q.y * point.z * z_squared });
        c = point;

        let step = match (triple.bit_vartime(bit), n.bit_vartime(bit)) {
            (true, false) => r,
            (false, true) => &minus_r,
            _ => continue,
        };
        let (sum, slope) = c.addition(step);
        let real = slope * (q.x + step.x) - step.y * sum.z;
        value = value.combine(&Pair { real, imaginary: q.y * sum.z });
        c = sum;
    }
    // The loop has multiplied r by q - 1. A step that went wrong has left the point at infinity.
    (c.to_affine()? == minus_r).then(|| Zeroizing::new(value.twice().twice()))
}
