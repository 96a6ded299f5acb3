//! Finds where every cell of some unquoted lines ends, with no branch on any one byte.

use super::record::Delimiter;

pub const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
/// Bytes examined together, one to a bit.
const BLOCK: usize = 64;
/// A block's ends are written this many at a time, needed or not, so that the loop is predictable.
const BURST: usize = 4;

vectorized! {
    /// The index of the byte after each cell, from the line at `start` on. A run of spaces ends a
    /// cell with its first byte, and the rest of it pads the next.
    pub fn find(text: &[u8], start: usize, delimiter: Delimiter) -> Vec<u32> {
        let text = &text[start..];
        let blocks = match delimiter {
            Delimiter::Byte(byte) => matches(text, [byte, b'\n']),
            Delimiter::None => matches(text, [b'\n']),
            Delimiter::Spaces => {
                let mut blocks = matches(text, [b'\n']);
                let mut after_gap = 1;
                for (block, spaces) in blocks.iter_mut().zip(matches(text, *b" \t")) {
                    let lines = u64::from_le_bytes(*block);
                    let spaces = u64::from_le_bytes(spaces);
                    let gaps = lines | spaces;
                    *block = (lines | (spaces & !(gaps << 1 | after_gap))).to_le_bytes();
                    after_gap = gaps >> 63;
                }
                blocks
            }
        };
        let mut total = 0;
        for &block in &blocks {
            total += u64::from_le_bytes(block).count_ones() as usize;
        }
        let mut ends = vec![0; total + BURST];
        let mut count = 0;
        for (index, &block) in blocks.iter().enumerate() {
            let mut bits = u64::from_le_bytes(block);
            let offset = (start + index * BLOCK) as u32;
            let bursts = ends[count..].as_chunks_mut::<BURST>().0;
            count += bits.count_ones() as usize;
            for burst in bursts {
                for end in burst {
                    *end = offset + bits.trailing_zeros();
                    bits &= bits.wrapping_sub(1);
                }
                if bits == 0 {
                    break;
                }
            }
        }
        ends.truncate(total);
        ends
    }
}

/// For each block, a bit for each byte that is one of `wanted`.
#[inline(always)]
fn matches<const N: usize>(text: &[u8], wanted: [u8; N]) -> Vec<[u8; BLOCK / 8]> {
    let (words, rest) = text.as_chunks();
    let mut blocks = vec![[0; BLOCK / 8]; text.len() / BLOCK + 1];
    let bytes = blocks.as_flattened_mut();
    for (bits, &word) in bytes.iter_mut().zip(words) {
        let low = EACH_BYTE * 0x7f;
        let mut others = u64::MAX;
        for byte in wanted {
            let difference = u64::from_le_bytes(word) ^ (EACH_BYTE * u64::from(byte));
            others &= ((difference & low) + low) | difference;
        }
        // The product gathers the top bits of eight bytes into the last of them.
        *bits = ((!others & !low).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u8;
    }
    for (index, byte) in rest.iter().enumerate() {
        bytes[words.len()] |= u8::from(wanted.contains(byte)) << index;
    }
    blocks
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_ends_are_those_of_a_plain_search(text in "[1é, \t\n]{0,300}") {
            let text = format!("\n{text}").into_bytes();
            for delimiter in [Delimiter::COMMA, Delimiter::Spaces, Delimiter::None] {
                let is_padding =
                    |at: usize| delimiter == Delimiter::Spaces && text[at - 1].is_ascii_whitespace();
                let is_end = |&at: &usize| {
                    text[at] == b'\n' || (delimiter.splits_at(text[at]) && !is_padding(at))
                };
                let expected = (1..text.len()).filter(is_end).map(|at| at as u32);
                prop_assert_eq!(find(&text, 1, delimiter), expected.collect::<Vec<_>>());
            }
        }
    }
}
