//! Identity-based signatures on P-256 with SHA-256 (RFC 6507).

use p256::{
    AffinePoint, FieldBytes, ProjectivePoint, Scalar,
    elliptic_curve::{Group, PrimeField, ops::Reduce, point::AffineCoordinates, sec1::ToSec1Point},
};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::{Error, Result, random};

/// A signature is `r`, `s` and the signer's PVT.
pub const SIGNATURE_BYTES: usize = 129;
const POINT_BYTES: usize = 65;

/// A KMS's public authentication key, KPAK.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PublicKey(AffinePoint);

/// A KMS's secret authentication key, KSAK.
pub struct MasterKey(Zeroizing<Scalar>);

/// A user's secret signing key and public validation token, known to fit the user's identity.
pub struct SigningKey {
    ssk: Zeroizing<Scalar>,
    pvt: AffinePoint,
    hs: FieldBytes,
}

impl PublicKey {
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        point(bytes).map(Self)
    }

    pub fn to_bytes(self) -> Vec<u8> {
        encode(&self.0)
    }

    /// Checks that `identity` has signed `message` (RFC 6507 5.2.2).
    pub fn verify(&self, identity: &[u8], message: &[u8], signature: &[u8]) -> Result<()> {
        let is_valid = || {
            let (r, rest) = signature.split_first_chunk::<32>()?;
            let (s, pvt) = rest.split_first_chunk::<32>()?;
            let (r, s, pvt) = (FieldBytes::from(*r), scalar(s)?, point(pvt)?);
            let hs = self.hash_identity(identity, &pvt);
            let signer = pvt * Scalar::reduce(&hs) + self.0;
            let sum = ProjectivePoint::GENERATOR * hash_message(&hs, &r, message)
                + signer * Scalar::reduce(&r);
            let j = sum * s;
            (!bool::from(j.is_identity()) && j.to_affine().x() == r && r != FieldBytes::default())
                .then_some(())
        };
        is_valid().ok_or(Error::BadSignature)
    }

    /// Computes HS, which binds a PVT to its identity.
    fn hash_identity(&self, identity: &[u8], pvt: &AffinePoint) -> FieldBytes {
        Sha256::digest(
            [&encode(&AffinePoint::GENERATOR), &encode(&self.0), identity, &encode(pvt)].concat(),
        )
    }
}

impl MasterKey {
    pub fn from_bytes(bytes: &[u8; 32]) -> Self {
        Self(Zeroizing::new(Scalar::reduce(&FieldBytes::from(*bytes))))
    }

    pub fn public_key(&self) -> PublicKey {
        PublicKey((ProjectivePoint::GENERATOR * *self.0).to_affine())
    }

    /// Makes an identity's SSK and PVT from `v`, which is random and secret (RFC 6507 5.1.1).
    pub fn issue(&self, identity: &[u8], v: &[u8; 32]) -> (Zeroizing<[u8; 32]>, Vec<u8>) {
        let v = Self::from_bytes(v);
        let pvt = v.public_key().0;
        let ssk = Zeroizing::new(
            *self.0 + Scalar::reduce(&self.public_key().hash_identity(identity, &pvt)) * *v.0,
        );
        (Zeroizing::new(ssk.to_repr().into()), encode(&pvt))
    }
}

impl SigningKey {
    /// Returns `None` unless this KMS has made the pair for this identity (RFC 6507 5.1.2).
    pub fn validate(kms: &PublicKey, identity: &[u8], ssk: &[u8], pvt: &[u8]) -> Option<Self> {
        // Some write the number without its leading zeros.
        let mut padded = Zeroizing::new([0; 32]);
        padded[32_usize.checked_sub(ssk.len())?..].copy_from_slice(ssk);
        let (ssk, pvt) = (Zeroizing::new(scalar(&padded)?), point(pvt)?);
        let hs = kms.hash_identity(identity, &pvt);
        let is_valid = ProjectivePoint::GENERATOR * *ssk == pvt * Scalar::reduce(&hs) + kms.0;
        is_valid.then_some(Self { ssk, pvt, hs })
    }

    /// Signs a message (RFC 6507 5.2.1).
    pub fn sign(&self, message: &[u8]) -> Result<Vec<u8>> {
        loop {
            if let Some(signature) = self.sign_with(&*random()?, message) {
                return Ok(signature);
            }
        }
    }

    /// Signs with a chosen `j`, unless that is unfit. Two signatures with one `j` give the key away.
    pub fn sign_with(&self, j: &[u8; 32], message: &[u8]) -> Option<Vec<u8>> {
        let j = Zeroizing::new(scalar(j).filter(|j| *j != Scalar::ZERO)?);
        let r = (ProjectivePoint::GENERATOR * *j).to_affine().x();
        let divisor =
            Zeroizing::new(hash_message(&self.hs, &r, message) + Scalar::reduce(&r) * *self.ssk);
        let s = *j * divisor.invert().into_option()?;
        Some([&r[..], &s.to_repr(), &encode(&self.pvt)].concat())
    }
}

fn hash_message(hs: &FieldBytes, r: &FieldBytes, message: &[u8]) -> Scalar {
    Scalar::reduce(&Sha256::new().chain_update(hs).chain_update(r).chain_update(message).finalize())
}

fn scalar(bytes: &[u8; 32]) -> Option<Scalar> {
    Scalar::from_repr((*bytes).into()).into_option()
}

/// Reads an uncompressed point, which is on the curve and is not the identity.
fn point(bytes: &[u8]) -> Option<AffinePoint> {
    let key =
        p256::PublicKey::from_sec1_bytes(bytes).ok().filter(|_| bytes.len() == POINT_BYTES)?;
    Some(*key.as_affine())
}

fn encode(point: &AffinePoint) -> Vec<u8> {
    point.to_sec1_point(false).as_bytes().to_vec()
}
