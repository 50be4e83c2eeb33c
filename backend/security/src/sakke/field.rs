//! The fields of parameter set 1 (RFC 6509 appendix A), and a power in constant time.

use crypto_bigint::{
    Choice, CtAssign, CtEq, Odd, U1024, const_monty_params, modular::ConstMontyForm,
};
use zeroize::{DefaultIsZeroes, Zeroizing};

const P_HEX: &str = "997abb1f0a563fda65c61198dad0657a416c0ce19cb48261be9ae358b3e01a2ef40aab27e2fc0f1b228730\
     d531a59cb0e791b39ff7c88a19356d27f4a666a6d0e26c6487326b4cd4512ac5cd65681ce1b6aff4a83185\
     2a82a7cf3c521c3c09aa9f94d6af56971f1ffce3e82389857db080c5df10ac7ace87666d807afea85feb";
const Q_HEX: &str = "265eaec7c2958ff69971846636b4195e905b0338672d20986fa6b8d62cf8068bbd02aac9f8bf03c6c8a1cc\
     354c69672c39e46ce7fdf222864d5b49fd2999a9b4389b1921cc9ad335144ab173595a07386dabfd2a0c61\
     4aa0a9f3cf14870f026aa7e535abd5a5c7c7ff38fa08e2615f6c203177c42b1eb3a1d99b601ebfaa17fb";
const G_HEX: &str = "66fc2a432b6ea392148f15867d623068c6a87bd1fb94c41e27fabe658e015a87371e94744c96feda449ae9\
     563f8bc446cbfda85d5d00ef577072da8f541721beee0faed1828eab90b99dfb0138c7843355df0460b4a9\
     fd74b4f1a32bcafa1ffad682c033a7942bcce3720f20b9b7b0403c8cae87b7a0042acde0fab36461ea46";

/// The prime that the curve is over.
pub(super) const P: U1024 = U1024::from_be_hex(P_HEX);
/// The order of the curve's subgroup, which is a quarter of p + 1.
pub(super) const Q: Odd<U1024> = Odd::<U1024>::from_be_hex(Q_HEX);

pub(super) type Fp = ConstMontyForm<moduli::P, { U1024::LIMBS }>;
pub(super) type Fq = ConstMontyForm<moduli::Q, { U1024::LIMBS }>;

mod moduli {
    use super::*;

    const_monty_params!(P, U1024, P_HEX);
    const_monty_params!(Q, U1024, Q_HEX);
}

/// The number `real + i·imaginary` with i² = -1. A factor from [`Fp`] makes no difference to it.
#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    pub(super) real: Fp,
    pub(super) imaginary: Fp,
}

/// A group whose operations take the same time for all elements.
pub(super) trait Group: DefaultIsZeroes {
    const NEUTRAL: Self;

    fn combine(&self, other: &Self) -> Self;
    fn twice(&self) -> Self;
    fn assign_if(&mut self, other: &Self, choice: Choice);

    /// Combines the element with itself `exponent` times, four bits at a time. Each step reads the
    /// whole table, so the work is the same for every exponent.
    fn power(&self, exponent: &U1024) -> Self {
        let mut table = [Self::NEUTRAL; 16];
        for at in 1..table.len() {
            table[at] =
                if at % 2 == 0 { table[at / 2].twice() } else { table[at - 1].combine(self) };
        }
        let mut result = Self::NEUTRAL;
        for byte in Zeroizing::new(<[u8; 128]>::from(exponent.to_be_bytes())).iter() {
            for digit in [byte >> 4, byte & 15] {
                let mut entry = Self::NEUTRAL;
                (0..)
                    .zip(&table)
                    .for_each(|(at, it)| entry.assign_if(it, Choice::from_u8_eq(at, digit)));
                result = result.twice().twice().twice().twice().combine(&entry);
            }
        }
        result
    }
}

impl Pair {
    /// The pairing of the base point with itself.
    pub(super) const G: Self =
        Self { real: Fp::ONE, imaginary: Fp::new(&U1024::from_be_hex(G_HEX)) };

    /// Compares two pairs, neither of which is zero, in constant time.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        (self.imaginary * other.real).ct_eq(&(other.imaginary * self.real)).to_bool()
    }

    /// Gives the one number that stands for the pair and all its multiples (RFC 6508 2.1).
    pub(super) fn to_bytes(self) -> Zeroizing<[u8; 128]> {
        let quotient = Zeroizing::new(self.imaginary * self.real.invert().unwrap_or(Fp::ZERO));
        Zeroizing::new(quotient.retrieve().to_be_bytes().into())
    }
}

impl DefaultIsZeroes for Pair {}

impl Group for Pair {
    const NEUTRAL: Self = Self { real: Fp::ONE, imaginary: Fp::ZERO };

    fn combine(&self, other: &Self) -> Self {
        let (reals, imaginaries) = (self.real * other.real, self.imaginary * other.imaginary);
        let sums = (self.real + self.imaginary) * (other.real + other.imaginary);
        Self { real: reals - imaginaries, imaginary: sums - reals - imaginaries }
    }

    fn twice(&self) -> Self {
        let Self { real, imaginary } = self;
        Self {
            real: (real + imaginary) * (real - imaginary),
            imaginary: (real * imaginary).double(),
        }
    }

    fn assign_if(&mut self, other: &Self, choice: Choice) {
        self.real.ct_assign(&other.real, choice);
        self.imaginary.ct_assign(&other.imaginary, choice);
    }
}
