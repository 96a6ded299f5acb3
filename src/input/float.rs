//! The commonest numbers, parsed many at a time.
//!
//! `fast_float2` branches on the sign and on each digit, and random draws defeat the branch
//! predictor on both. Here the cells' ends are known beforehand, and each cell goes through the
//! same arithmetic, which vectorises. Everything unusual is left to the crate, and the bits are
//! tested to be the same as its own.

use super::ends::EACH_BYTE;

/// Cells parsed together.
const LANES: usize = 64;
/// The most bytes in a number, without its sign and exponent.
const WIDTH: usize = 24;
/// Up to this many bytes a number fits in two words, and nearly always in a double's 53 bits.
const SHORT_WIDTH: u64 = 16;
/// The leading eight of sixteen digits are below this if a double holds all sixteen exactly.
const MAX_EXACT_UPPER: f64 = 9e7;
/// The largest power of ten that a double holds exactly.
const MAX_PLACES: u64 = 22;
/// Far more than the relative error of a quotient's correction.
const SLACK: f64 = 1e-12;

/// Cells taken apart, one to a lane.
struct Lanes {
    /// The [`WIDTH`] bytes that end with the last digit.
    words: [[u64; LANES]; 3],
    /// How many of those bytes are the number's.
    lengths: [u64; LANES],
    exponents: [i64; LANES],
    signs: [u64; LANES],
}

vectorized! {
    /// Writes the value of each cell, or NaN unless it is a common number with `mark` before its
    /// fraction. The first cell is at `start`, and each other one byte past the last of `ends`.
    pub fn parse_cells(text: &[u8], start: usize, ends: &[u32], mark: u8, values: &mut [f64]) {
        let mut start = start;
        let zeros = [0; LANES];
        let mut lanes =
            Lanes { words: [zeros; 3], lengths: zeros, exponents: [0; LANES], signs: zeros };
        for (ends, values) in ends.chunks(LANES).zip(values.chunks_mut(LANES)) {
            for (lane, &end) in (0..LANES).zip(ends) {
                if lanes.load(lane, text, start, end as usize).is_none() {
                    lanes.lengths[lane] = 0;
                }
                start = end as usize + 1;
            }
            let mut is_short = true;
            for &length in &lanes.lengths[..ends.len()] {
                is_short &= length <= SHORT_WIDTH;
            }
            if is_short {
                lanes.numbers::<true>(mark, values);
            } else {
                lanes.numbers::<false>(mark, values);
            }
        }
    }
}

impl Lanes {
    #[inline(always)]
    fn load(&mut self, lane: usize, text: &[u8], mut start: usize, mut end: usize) -> Option<()> {
        let mut first = *text.get(start)?;
        while first == b' ' {
            start += 1;
            first = *text.get(start)?;
        }
        let is_negative = first == b'-';
        let mut bytes: &[u8; WIDTH] = text.get(..end)?.last_chunk()?;
        let mut exponent = 0;
        if bytes[WIDTH - 4] | 0x20 == b'e'
            && let [.., sign @ (b'+' | b'-'), tens @ b'0'..=b'9', ones @ b'0'..=b'9'] = *bytes
        {
            let size = i64::from(10 * (tens - b'0') + (ones - b'0'));
            exponent = if sign == b'-' { -size } else { size };
            end -= 4;
            bytes = text[..end].last_chunk()?;
        }
        for (words, &eight) in self.words.iter_mut().zip(bytes.as_chunks().0) {
            words[lane] = u64::from_le_bytes(eight);
        }
        self.lengths[lane] = end.wrapping_sub(start + usize::from(is_negative)) as u64;
        self.exponents[lane] = exponent;
        self.signs[lane] = u64::from(is_negative) << 63;
        Some(())
    }

    #[inline(always)]
    fn numbers<const IS_SHORT: bool>(&self, mark: u8, values: &mut [f64]) {
        for (lane, value) in (0..LANES).zip(values) {
            *value = self.number::<IS_SHORT>(lane, mark);
        }
    }

    /// If every number `IS_SHORT`, the work on the first word folds away.
    #[inline(always)]
    fn number<const IS_SHORT: bool>(&self, lane: usize, mark: u8) -> f64 {
        let length = self.lengths[lane];
        // Digits become their values, and the bytes before the number leading zeros.
        let digits = |word: usize| {
            let before = ((WIDTH - 8 * word) as u64).saturating_sub(length);
            let own = if before < 8 { u64::MAX << (8 * before) } else { 0 };
            (self.words[word][lane] ^ (EACH_BYTE * u64::from(b'0'))) & own
        };
        let a = if IS_SHORT { 0 } else { digits(0) };
        let b = digits(1);
        let c = digits(2);
        let in_a = non_digits(a);
        let in_b = non_digits(b);
        let in_c = non_digits(c);
        let marks = EACH_BYTE * u64::from(mark ^ b'0');
        let unlike_mark = |word: u64, at: u64| (word ^ marks) & (at << 8).wrapping_sub(at);
        let all = in_a + in_b + in_c;
        let faults = unlike_mark(a, in_a) | unlike_mark(b, in_b) | unlike_mark(c, in_c);
        let faults = faults | (all & all.wrapping_sub(1)) | (all & !EACH_BYTE);

        // The bytes before the mark move up one place, over it.
        let moved =
            |here: u64, onward: u64| if onward == 0 { 0 } else { (here << 8).wrapping_sub(1) };
        let of_a = moved(in_a, all);
        let of_b = moved(in_b, in_b | in_c);
        let of_c = moved(in_c, in_c);
        let closed = |word: u64, before: u64, moved: u64| {
            value(word & !moved | (word << 8 | before >> 56) & moved)
        };
        let high = closed(a, 0, of_a);
        let middle = closed(b, a, of_b);
        let low = closed(c, b, of_c);
        let kept = (!of_a & EACH_BYTE) + (!of_b & EACH_BYTE) + (!of_c & EACH_BYTE);
        let places = if all == 0 { 0 } else { kept.wrapping_mul(EACH_BYTE) >> 56 };
        let places = places.wrapping_sub(self.exponents[lane] as u64);

        let divisor = power_of_ten(places);
        let size = match IS_SHORT {
            // One division of exact numbers is correctly rounded (Clinger, 1990).
            true if middle < MAX_EXACT_UPPER => (middle * 1e8 + low) / divisor,
            true => f64::NAN,
            false => quotient(high * 1e8 + middle, low, divisor),
        };
        let is_common = (faults == 0)
            & (length > u64::from(all != 0))
            & (length <= WIDTH as u64)
            & (high < 1e7)
            & (places <= MAX_PLACES);
        if is_common { f64::from_bits(size.to_bits() | self.signs[lane]) } else { f64::NAN }
    }
}

/// A one in each byte that is not a digit's value, and perhaps in the byte after such a one.
#[inline(always)]
fn non_digits(digits: u64) -> u64 {
    (digits.wrapping_add(EACH_BYTE * 0x76) | digits) >> 7 & EACH_BYTE
}

/// The number that eight digits spell (Lemire, 2021).
#[inline(always)]
fn value(digits: u64) -> f64 {
    let pairs = (digits.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    let whole = (fours & 0xffff) * 10_000 + (fours >> 32);
    // AVX2 cannot convert a 64-bit integer, but the low bits of 2^52 count in ones.
    const ROUNDER: f64 = (1u64 << 52) as f64;
    f64::from_bits(ROUNDER.to_bits() | whole) - ROUNDER
}

/// Exact up to [`MAX_PLACES`].
#[inline(always)]
fn power_of_ten(exponent: u64) -> f64 {
    let factor = |bit: u64, power: f64| if exponent & bit == 0 { 1.0 } else { power };
    factor(1, 1e1) * factor(2, 1e2) * factor(4, 1e4) * (factor(8, 1e8) * factor(16, 1e16))
}

/// (10⁸ `upper` + `lower`) / `divisor`, correctly rounded, or NaN if it is too near a tie to tell.
#[inline(always)]
fn quotient(upper: f64, lower: f64, divisor: f64) -> f64 {
    // The dividend is exactly `head + tail` (Dekker, 1971).
    let product = upper * 1e8;
    let rest = upper.mul_add(1e8, -product) + lower;
    let head = product + rest;
    let tail = rest - (head - product);
    // The remainder of a rounded division is exact.
    let rough = head / divisor;
    let correction = (rough.mul_add(-divisor, head) + tail) / divisor;
    let near = rough + correction * (1.0 - SLACK);
    let far = rough + correction * (1.0 + SLACK);
    if near == far { near } else { f64::NAN }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Whether the cell is parsed here; if it is, then to the crate's bits.
    fn check(before: &str, cell: &str) -> bool {
        let text = format!("{before:7>32}{cell},");
        let end = text.len() - 1;
        let mut value = [0.0];
        parse_cells(text.as_bytes(), end - cell.len(), &[end as u32], b'.', &mut value);
        if !value[0].is_nan() {
            let expected = fast_float2::parse(cell.trim_start()).ok().map(f64::to_bits);
            assert_eq!(Some(value[0].to_bits()), expected, "{cell}");
        }
        !value[0].is_nan()
    }

    #[test]
    fn ties_are_left_to_the_crate() {
        for cell in ["9007199254740993", "9007199.254740995e+09", "4503599627370496.5"] {
            assert!(!check("\n", cell), "{cell}");
        }
    }

    #[test]
    fn the_usual_spellings_are_parsed_here() {
        let long = ["-0.73513064730062461", "-1.839496334031127400e-01", "123456789012.5"];
        for cell in ["0", "-0.0", " 12", "-1.25671", ".5", "1.5E-07"].into_iter().chain(long) {
            assert!(check("\n", cell), "{cell}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(20_000))]

        #[test]
        fn the_bits_are_those_of_the_crate(
            before in "[0-9e.+-]{0,4}[,\n]",
            cell in "-?[0-9]{0,12}(\\.[0-9]{0,22})?([eE][+-][01][0-9])?",
        ) {
            check(&before, &cell);
        }

        #[test]
        fn nothing_else_passes_for_a_number(
            before in "[0-9e.+-]{0,4}[,\n]",
            cell in "-?[0-9]{0,9}\\.?[0-9]{0,9}[-+.eEé:/ ]{0,2}[0-9]{0,9}",
        ) {
            check(&before, &cell);
        }
    }
}
