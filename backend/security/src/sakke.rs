//! Identity-based encryption of a 16-byte secret (RFC 6508), with the parameter set 1 of RFC 6509.

mod curve;
mod field;
mod pairing;

use crypto_bigint::U1024;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use self::{
    curve::Affine,
    field::{Fq, Group, Pair, Q},
    pairing::pair,
};
use crate::{Error, Result};

/// An identity is used as a number, which must be below q.
const MAX_IDENTITY_BYTES: usize = 127;

/// A KMS's public encryption key, Z.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PublicKey(Affine);

/// A KMS's master secret, z.
pub struct MasterKey(Zeroizing<U1024>);

/// A user's receiver secret key, RSK.
pub struct ReceiverKey {
    rsk: Zeroizing<Affine>,
    kms: PublicKey,
    identity: Vec<u8>,
}

impl PublicKey {
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        Affine::from_bytes(bytes).map(Self)
    }

    pub fn to_bytes(self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// Encrypts a secret for an identity (RFC 6508 6.2.1).
    pub fn encapsulate(&self, identity: &[u8], secret: &[u8; 16]) -> Result<Vec<u8>> {
        let r = exponent(secret, identity);
        let point = self.point_of(identity).and_then(|point| point.times(&r).to_affine());
        let point = point.ok_or(Error::Malformed("the receiver's identity"))?;
        let hint = mask(secret, &Zeroizing::new(Pair::G.power(&r)));
        Ok([&point.to_bytes()[..], &*hint].concat())
    }

    /// Computes `[b]P + Z`, where the identity is the number b.
    fn point_of(&self, identity: &[u8]) -> Option<Affine> {
        Affine::P.times_public(&number(identity)?).plus_affine(&self.0).to_affine()
    }
}

impl MasterKey {
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        number(bytes).map(|z| Self(Zeroizing::new(z)))
    }

    pub fn public_key(&self) -> Option<PublicKey> {
        Affine::P.times(&self.0).to_affine().map(PublicKey)
    }

    /// Makes an identity's RSK (RFC 6508 6.1.1).
    pub fn issue(&self, identity: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let sum = Zeroizing::new(Fq::new(&number(identity)?) + Fq::new(&self.0));
        let inverse = Zeroizing::new(sum.invert().into_option()?.retrieve());
        Some(Zeroizing::new(Affine::P.times(&inverse).to_affine()?.to_bytes()))
    }
}

impl ReceiverKey {
    /// Reads a key. Only [`Self::is_valid`] shows that it is this identity's.
    pub fn from_bytes(kms: &PublicKey, identity: &[u8], rsk: &[u8]) -> Option<Self> {
        Some(Self {
            rsk: Zeroizing::new(Affine::from_bytes(rsk)?),
            kms: *kms,
            identity: identity.to_vec(),
        })
    }

    /// Checks the key against the KMS's (RFC 6508 6.1.2), which takes a pairing.
    pub fn is_valid(&self) -> bool {
        let value = self.kms.point_of(&self.identity).and_then(|point| pair(&point, &self.rsk));
        value.is_some_and(|value| value.is_same(&Pair::G))
    }

    /// Recovers the secret, and refuses data that were not made from it (RFC 6508 6.2.2).
    ///
    /// The RFC compares R with `[r]([b]P + Z)`. Among points of the order q, that is the one whose
    /// pairing with the RSK is `g^r`, and comparing those values takes a fifth of the time.
    pub fn decapsulate(&self, data: &[u8]) -> Result<Zeroizing<[u8; 16]>> {
        let open = || {
            let (point, hint) = data.split_last_chunk()?;
            let value = pair(&Affine::from_bytes(point)?, &self.rsk)?;
            let secret = mask(hint, &value);
            value
                .is_same(&Zeroizing::new(Pair::G.power(&exponent(&secret, &self.identity))))
                .then_some(secret)
        };
        open().ok_or(Error::BadCiphertext)
    }
}

fn number(bytes: &[u8]) -> Option<U1024> {
    let mut padded = Zeroizing::new([0; 128]);
    padded[MAX_IDENTITY_BYTES.checked_sub(bytes.len())? + 1..].copy_from_slice(bytes);
    Some(U1024::from_be_slice(&*padded))
}

/// Computes r, which ties R to the secret and to its receiver.
fn exponent(secret: &[u8; 16], identity: &[u8]) -> Zeroizing<U1024> {
    let hash = expand::<128>(Sha256::new().chain_update(secret).chain_update(identity));
    Zeroizing::new(U1024::from_be_slice(&*hash).rem(Q.as_nz_ref()))
}

/// Hides a secret under the hash of a pairing's value, or uncovers it.
fn mask(bytes: &[u8; 16], value: &Pair) -> Zeroizing<[u8; 16]> {
    let hash = expand::<32>(Sha256::new().chain_update(*value.to_bytes()));
    Zeroizing::new(std::array::from_fn(|at| bytes[at] ^ hash[16 + at]))
}

/// HashToIntegerRange of RFC 6508 5.1, short of its last reduction.
fn expand<const N: usize>(input: Sha256) -> Zeroizing<[u8; N]> {
    let digest = Zeroizing::new(<[u8; 32]>::from(input.finalize()));
    let (mut output, mut chain) = (Zeroizing::new([0; N]), [0; 32]);
    for block in output.as_chunks_mut::<32>().0 {
        chain = Sha256::digest(chain).into();
        *block = Sha256::new().chain_update(chain).chain_update(*digest).finalize().into();
    }
    output
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_that_differs_from_the_right_one_by_the_order_2_is_refused() {
        let master = MasterKey::from_bytes(&[1; 40]).unwrap();
        let kms = master.public_key().unwrap();
        let key = ReceiverKey::from_bytes(&kms, b"desk", &master.issue(b"desk").unwrap()).unwrap();
        let data = kms.encapsulate(b"desk", &[9; 16]).unwrap();
        let (point, hint) = data.split_at(data.len() - 16);
        let point = Affine::from_bytes(point).unwrap();
        let shifted =
            curve::Jacobian::from(&point).plus_affine(&Affine::default()).to_affine().unwrap();
        assert_eq!([point, shifted].map(|point| pair(&point, &key.rsk).is_some()), [true, false]);
        assert_eq!(
            [point, shifted]
                .map(|point| key.decapsulate(&[&point.to_bytes(), hint].concat()).is_ok()),
            [true, false]
        );
    }
}
