//! The curve y² = x³ - 3x.

use crypto_bigint::{Choice, CtAssign, CtEq, U1024};
use zeroize::DefaultIsZeroes;

use super::field::{Fp, Group, P};

const BASE_X: &str = "53fc09ee332c29ad0a7990053ed9b52a2b1a2fd60aec69c698b2f204b6ff7cbfb5edb6c0f6ce2308ab10db\
     9030b09e1043d5f22cdb9dfa55718bd9e7406ce8909760af765dd5bccb337c86548b72f2e1a702c3397a60\
     de74a7c1514dba66910dd5cfb4cc80728d87ee9163a5b63f73ec80ec46c4967e0979880dc8abeae63895";
const BASE_Y: &str = "0a8249063f6009f1f9f1f0533634a135d3e82016029906963d778d821e141178f5ea69f4654ec2b9e7f7f5\
     e5f0de55f66b598ccf9a140b2e416cff0ca9e032b970dae117ad547c6ccad696b5b7652fe0ac6f1e80164a\
     a989492d979fc5a4d5f213515ad7e9cb99a980bdad5ad5bb4636adb9b5706a67dcde75573fd71bef16d7";

/// A point on the curve, other than the one at infinity.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Affine {
    pub(super) x: Fp,
    pub(super) y: Fp,
}

/// The point (x / z², y / z³), which is at infinity if z is zero.
#[derive(Clone, Copy, Default)]
pub(super) struct Jacobian {
    pub(super) x: Fp,
    pub(super) y: Fp,
    pub(super) z: Fp,
}

/// A doubled point, with the values on the way to it that also describe the tangent.
pub(super) struct Doubling {
    pub(super) point: Jacobian,
    /// The tangent's slope, times the new z.
    pub(super) slope: Fp,
    pub(super) y_squared: Fp,
    pub(super) z_squared: Fp,
}

impl Affine {
    /// The base point.
    pub(super) const P: Self =
        Self { x: Fp::new(&U1024::from_be_hex(BASE_X)), y: Fp::new(&U1024::from_be_hex(BASE_Y)) };

    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let ([x, y], []) = bytes.strip_prefix(&[4])?.as_chunks::<128>() else { return None };
        let element = |bytes| {
            Some(U1024::from_be_slice(bytes)).filter(|number| *number < P).map(|it| Fp::new(&it))
        };
        let (x, y) = (element(x)?, element(y)?);
        (y.square() == x.square() * x - x.double() - x).then_some(Self { x, y })
    }

    pub(super) fn to_bytes(self) -> Vec<u8> {
        [&[4][..], &self.x.retrieve().to_be_bytes(), &self.y.retrieve().to_be_bytes()].concat()
    }

    /// Multiplies in constant time by a number below q.
    pub(super) fn times(&self, factor: &U1024) -> Jacobian {
        Jacobian::from(self).power(factor)
    }

    /// Multiplies by a number that anyone may know, in a time that follows its length.
    pub(super) fn times_public(&self, factor: &U1024) -> Jacobian {
        (0..factor.bit_width_vartime()).rev().fold(Jacobian::NEUTRAL, |sum, bit| {
            match factor.bit_vartime(bit) {
                true => sum.twice().plus_affine(self),
                false => sum.twice(),
            }
        })
    }
}

impl Jacobian {
    pub(super) fn to_affine(self) -> Option<Affine> {
        let inverse = self.z.invert().into_option()?;
        let square = inverse.square();
        Some(Affine { x: self.x * square, y: self.y * square * inverse })
    }

    pub(super) fn doubling(&self) -> Doubling {
        let (y_squared, z_squared) = (self.y.square(), self.z.square());
        let third = (self.x - z_squared) * (self.x + z_squared);
        let (slope, scaled_x) = (third.double() + third, (self.x * y_squared).double().double());
        let x = slope.square() - scaled_x.double();
        let y = slope * (scaled_x - x) - y_squared.double().square().double();
        Doubling {
            point: Self { x, y, z: (self.y * self.z).double() },
            slope,
            y_squared,
            z_squared,
        }
    }

    pub(super) fn plus_affine(&self, other: &Affine) -> Self {
        let mut sum = self.addition(other).0;
        sum.assign_if(&other.into(), self.is_infinite());
        sum
    }

    /// Adds another finite point, and also gives the slope between the two, times the new z.
    pub(super) fn addition(&self, other: &Affine) -> (Self, Fp) {
        let square = self.z.square();
        self.join(other.x * square, other.y * square * self.z)
    }

    /// Adds the point that has these coordinates and our z. Adding a point to itself gives
    /// infinity, which a multiplication by a number below q never asks for.
    fn join(&self, x: Fp, y: Fp) -> (Self, Fp) {
        let (run, rise) = (x - self.x, y - self.y);
        let square = run.square();
        let (cube, scaled_x) = (square * run, square * self.x);
        let x = rise.square() - cube - scaled_x.double();
        (Self { x, y: rise * (scaled_x - x) - self.y * cube, z: self.z * run }, rise)
    }

    fn is_infinite(&self) -> Choice {
        self.z.ct_eq(&Fp::ZERO)
    }
}

impl From<&Affine> for Jacobian {
    fn from(&Affine { x, y }: &Affine) -> Self {
        Self { x, y, z: Fp::ONE }
    }
}

impl DefaultIsZeroes for Affine {}
impl DefaultIsZeroes for Jacobian {}

impl Group for Jacobian {
    const NEUTRAL: Self = Self { x: Fp::ONE, y: Fp::ONE, z: Fp::ZERO };

    fn combine(&self, other: &Self) -> Self {
        let (ours, theirs) = (self.z.square(), other.z.square());
        let scaled = Self { x: self.x * theirs, y: self.y * theirs * other.z, z: self.z * other.z };
        let mut sum = scaled.join(other.x * ours, other.y * ours * self.z).0;
        sum.assign_if(other, self.is_infinite());
        sum.assign_if(self, other.is_infinite());
        sum
    }

    fn twice(&self) -> Self {
        self.doubling().point
    }

    fn assign_if(&mut self, other: &Self, choice: Choice) {
        self.x.ct_assign(&other.x, choice);
        self.y.ct_assign(&other.y, choice);
        self.z.ct_assign(&other.z, choice);
    }
}
