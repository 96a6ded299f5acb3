//! The generators that `--rng` can name.

use std::fmt;
use std::str::FromStr;

use super::Lcg;
use crate::text::{excerpt, nearest};

/// A source of random bits.
#[derive(Clone, Copy, Debug, PartialEq, Default)]
pub enum Generator {
    /// Sixteen interleaved lanes of xoshiro256: + for uniforms, ++ for whole words.
    #[default]
    Xoshiro,
    /// PCG XSL RR 128/64.
    Pcg64,
    /// ChaCha with 12 rounds.
    ChaCha,
    /// The 32-bit Mersenne Twister.
    Mt19937,
    /// A linear congruential generator.
    Lcg(Lcg),
}

/// The generators that have a name. Any other LCG is written `lcg:A,C,M`.
pub const NAMES: &[&str] = &["xoshiro", "pcg64", "chacha", "mt19937", "minstd", "randu"];

const NAMED: [Generator; NAMES.len()] = [
    Generator::Xoshiro,
    Generator::Pcg64,
    Generator::ChaCha,
    Generator::Mt19937,
    Generator::Lcg(Lcg::MINSTD),
    Generator::Lcg(Lcg::RANDU),
];

/// Why a text does not name a generator.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum GeneratorError {
    #[error(
        "unknown generator `{name}`{}. Choose from {}, or lcg:A,C,M",
        .nearest.map_or(String::new(), |nearest| format!(" (did you mean `{nearest}`?)")),
        NAMES.join(", ")
    )]
    Unknown { name: String, nearest: Option<&'static str> },
    #[error("an LCG needs a multiplier, an increment and a modulus, as in lcg:81,35,256")]
    Shape,
    #[error(
        "the {role} `{text}` is not a whole number from 0 to 2^64. Write it like 16807, 0x41a7, 2^32 or 2^31-1"
    )]
    Number { role: &'static str, text: String },
    #[error("the modulus must be from 2 to 2^64, not {0}")]
    Modulus(u128),
}

impl FromStr for Generator {
    type Err = GeneratorError;

    fn from_str(text: &str) -> Result<Self, GeneratorError> {
        let name = text.trim().to_ascii_lowercase();
        if let Some(index) = NAMES.iter().position(|known| *known == name) {
            return Ok(NAMED[index]);
        }
        let Some(parameters) = name.strip_prefix("lcg") else {
            let nearest = nearest(&name, NAMES.iter().copied());
            return Err(GeneratorError::Unknown { name: excerpt(text, 40), nearest });
        };
        let parameters = parameters.strip_prefix(':').ok_or(GeneratorError::Shape)?;
        let [a, c, m] = parameters.split(',').collect::<Vec<_>>()[..] else {
            return Err(GeneratorError::Shape);
        };
        let number = |role, text: &str| {
            whole_number(text)
                .ok_or_else(|| GeneratorError::Number { role, text: excerpt(text, 40) })
        };
        let a = number("multiplier", a)?;
        let c = number("increment", c)?;
        let m = number("modulus", m)?;
        Lcg::new(a, c, m).map(Generator::Lcg).ok_or(GeneratorError::Modulus(m))
    }
}

impl fmt::Display for Generator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (NAMED.iter().position(|named| named == self), self) {
            (None, Generator::Lcg(lcg)) => {
                write!(f, "lcg:{},{},{}", lcg.multiplier(), lcg.increment(), compact(lcg.modulus()))
            }
            (index, _) => f.write_str(NAMES[index.unwrap_or_default()]),
        }
    }
}

/// Reads sums and differences of products of powers, such as `2^31-1`. Formulas cannot serve
/// here: their numbers are doubles, which would round a 64-bit multiplier.
pub fn whole_number(text: &str) -> Option<u128> {
    let text = text.replace(['_', ' '], "").replace("**", "^");
    let literal = |text: &str| match (text.strip_prefix("0x"), text.split_once('e')) {
        (Some(hex), _) => u128::from_str_radix(hex, 16).ok(),
        (None, Some((digits, zeros))) => {
            10u128.checked_pow(zeros.parse().ok()?)?.checked_mul(digits.parse().ok()?)
        }
        (None, None) => text.parse().ok(),
    };
    let power = |text: &str| match text.split_once('^') {
        Some((base, exponent)) => literal(base)?.checked_pow(exponent.parse().ok()?),
        None => literal(text),
    };
    let product = |text: &str| text.split('*').try_fold(1u128, |all, f| all.checked_mul(power(f)?));
    let mut added = 0u128;
    let mut subtracted = 0u128;
    for group in text.split('+') {
        for (index, term) in group.split('-').enumerate() {
            let side = if index == 0 { &mut added } else { &mut subtracted };
            *side = side.checked_add(product(term)?)?;
        }
    }
    added.checked_sub(subtracted)
}

/// Writes a large number next to a power of two the way the literature does: `2^31-1`.
pub fn compact(number: u128) -> String {
    let near = (17..=64).find(|bits| number.abs_diff(1 << bits) < 100);
    match near.map(|bits| (bits, number as i128 - (1 << bits))) {
        Some((bits, 0)) => format!("2^{bits}"),
        Some((bits, offset)) => format!("2^{bits}{offset:+}"),
        None => number.to_string(),
    }
}
