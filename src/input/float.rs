//! The commonest numbers, parsed eight digits at a time.
//!
//! `fast_float2` branches on the sign and on each digit, and random draws defeat the branch
//! predictor on both. This takes half its time on them, leaves everything unusual to it, and is
//! tested to give the same bits.

use super::cell::Decimal;
use crate::stats::wide::power_of_two;

/// Room to read the longest number that is handled here without a look at the text's length.
const WINDOW: usize = 48;
const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
/// Any 19 digits fit in 64 bits, and any 15 in a double.
const MAX_DIGITS: usize = 19;
const EXACT_DIGITS: usize = 15;
const TENS: [u64; 20] = powers(10);
const FIVES: [u64; 28] = powers(5);

const fn powers<const N: usize>(base: u64) -> [u64; N] {
    let (mut powers, mut index) = ([1; N], 1);
    while index < N {
        powers[index] = powers[index - 1] * base;
        index += 1;
    }
    powers
}

/// The number at the start of `text`, and its length.
#[inline(always)]
pub fn parse_start(text: &[u8], decimal: Decimal) -> Option<(f64, usize)> {
    let mark = if decimal == Decimal::Point { b'.' } else { b',' };
    match text.first_chunk().and_then(|window| common(window, mark)) {
        None if decimal == Decimal::Point => fast_float2::parse_partial(text).ok(),
        parsed => parsed,
    }
}

/// The value and the count of up to eight digits at `at` (Lemire, 2021).
#[inline(always)]
fn digits(window: &[u8; WINDOW], at: usize) -> Option<(u64, usize)> {
    let bytes = u64::from_le_bytes(*window.get(at..)?.first_chunk()?) ^ (EACH_BYTE * 0x30);
    let are_not_digits = (bytes.wrapping_add(EACH_BYTE * 0x76) | bytes) & (EACH_BYTE * 0x80);
    let count = are_not_digits.trailing_zeros() / 8;
    let ones = bytes.unbounded_shl(64 - 8 * count);
    let pairs = (ones.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    Some((fours.wrapping_mul(1 + (10_000 << 32)) >> 32, count as usize))
}

#[inline(always)]
fn common(window: &[u8; WINDOW], mark: u8) -> Option<(f64, usize)> {
    let is_negative = window[0] == b'-';
    let mut at = usize::from(is_negative);
    let (mut mantissa, whole) = digits(window, at).filter(|(_, count)| (1..8).contains(count))?;
    at += whole;
    let (whole, mut places) = (whole - usize::from(mantissa == 0), 0);
    if window[at] == mark {
        at += 1;
        loop {
            let (value, count) = digits(window, at)?;
            mantissa = mantissa.wrapping_mul(TENS[count]).wrapping_add(value);
            (at, places) = (at + count, places + count);
            if count < 8 {
                break;
            }
        }
    }
    let length = whole + places;
    if window.get(at)? | 0x20 == b'e' {
        let sign = *window.get(at + 1).filter(|sign| b"+-".contains(sign))?;
        let (exponent, count) =
            digits(window, at + 2).filter(|(_, count)| (1..4).contains(count))?;
        places = if sign == b'-' {
            places + exponent as usize
        } else {
            places.checked_sub(exponent as usize)?
        };
        at += 2 + count;
    }
    let size = if length <= EXACT_DIGITS && places < TENS.len() {
        // Both are exact, so the division rounds correctly (Clinger, 1990).
        mantissa as i64 as f64 / TENS[places] as f64
    } else if length <= MAX_DIGITS && mantissa != 0 {
        quotient(mantissa, *FIVES.get(places)?) * power_of_two(-(places as i32))
    } else {
        return None;
    };
    Some((f64::from_bits(size.to_bits() | u64::from(is_negative) << 63), at))
}

/// a / b, correctly rounded: over 60 bits of it, the last of which says whether more follow.
#[inline(always)]
fn quotient(a: u64, b: u64) -> f64 {
    let (a_shift, b_shift) = (a.leading_zeros() + 62, b.leading_zeros());
    let (a, b) = (u128::from(a) << a_shift, u128::from(b << b_shift));
    let whole = (a / b) as u64;
    let bits = whole | u64::from(u128::from(whole) * b != a);
    bits as i64 as f64 * power_of_two(b_shift as i32 - a_shift as i32)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn check(text: &str) {
        let text = format!("{text:WINDOW$}");
        let bits =
            |parsed: Option<(f64, usize)>| parsed.map(|(value, length)| (value.to_bits(), length));
        let expected = bits(fast_float2::parse_partial(&text).ok());
        assert_eq!(bits(parse_start(text.as_bytes(), Decimal::Point)), expected, "{text}");
    }

    #[test]
    fn ties_round_to_even() {
        for text in
            ["9007199.254740993e+9", "9007199.254740995e+9", "4503599.6273704965e+9", "-0.0"]
        {
            check(text);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(20_000))]

        #[test]
        fn the_bits_are_those_of_the_crate(text in "-?[0-9]{0,9}(\\.[0-9]{0,22})?([eE][+-]?[0-2]?[0-9]?)?[,é:/]?") {
            check(&text);
        }
    }
}
