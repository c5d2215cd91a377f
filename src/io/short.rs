//! The quick way through short, ordinary cells: eight bytes at a time, with few branches to mispredict.

const ONES: u64 = u64::from_le_bytes([1; 8]);
const TOPS: u64 = ONES * 0x80;
/// By sign, then by the byte that holds the point. The last is for a number without one.
const DIVISORS: [[f64; 9]; 2] =
    [[1e7, 1e6, 1e5, 1e4, 1e3, 1e2, 1e1, 1e0, 1e0], [-1e7, -1e6, -1e5, -1e4, -1e3, -1e2, -1e1, -1e0, -1e0]];

/// The top bit of the first byte of `word` that is `byte`. Later bytes may be marked wrongly.
fn marks(word: u64, byte: u8) -> u64 {
    let other = word ^ (ONES * u64::from(byte));
    other.wrapping_sub(ONES) & !other & TOPS
}

/// A bit for each delimiter, blank, quote, control character or non-ASCII byte.
#[inline]
pub(super) fn stops(chunk: &[u8; 32], delimiter: u8) -> u32 {
    let bits_of = |&bytes: &[u8; 8]| {
        // With seven bits in each byte, no sum carries into the next.
        let (word, low) = (u64::from_le_bytes(bytes), u64::from_le_bytes(bytes) & !TOPS);
        let is_ordinary =
            (low + ONES * u64::from(0x80 - b'#')) & ((low ^ (ONES * u64::from(delimiter))) + !TOPS) & !word;
        // The product gathers the top bit of each byte into the highest byte.
        ((!is_ordinary & TOPS).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
    };
    chunk.as_chunks().0.iter().rev().fold(0, |bits, bytes| bits << 8 | bits_of(bytes))
}

/// The number in the last `length` bytes of `text`, if they are up to eight and as plain as `-12.5`.
/// It is correctly rounded, being one exact number divided by another.
#[inline]
pub(super) fn decimal(text: &[u8], length: usize) -> Option<f64> {
    let word = u64::from_le_bytes(*text.last_chunk().filter(|_| (1..=8).contains(&length))?);
    let is_negative = text[text.len() - length] == b'-';
    let length = length - usize::from(is_negative);
    // Digits become their values, and what precedes the number becomes leading zeros.
    let word = (word ^ (ONES * u64::from(b'0'))) & u64::MAX.checked_shl(64 - 8 * length as u32)?;
    let points = marks(word, b'.' ^ b'0');
    let point = (points & points.wrapping_neg()) >> 7;
    let (before, through) = (point.saturating_sub(1), (point << 8).wrapping_sub(u64::from(point != 0)));
    let digits = (word & before) << 8 | word & !through;
    if (digits.wrapping_add(ONES * 0x76) | digits) & TOPS != 0 || point != 0 && length == 1 {
        return None;
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    let whole = (fours & 0xffff) * 10_000 + (fours >> 32);
    Some(f64::from(whole as u32) / DIVISORS[usize::from(is_negative)][points.trailing_zeros() as usize / 8])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_short_cell_is_read_as_the_standard_library_reads_it() {
        let alphabet = b"079.-/:";
        let cell = |code: usize, length: u32| {
            (0..length).map(move |place| char::from(alphabet[code / 7_usize.pow(place) % 7]))
        };
        let all = (1..=6).flat_map(|length| (0..7_usize.pow(length)).map(move |code| cell(code, length).collect()));
        for cell in all.chain(["99999999", "-1234.56", ".1234567", "1234567."].map(String::from)) {
            let found = decimal(format!("1.2,-3.4,{cell}").as_bytes(), cell.len());
            assert_eq!(found.map(f64::to_bits), cell.parse().ok().map(f64::to_bits), "{cell}");
        }
    }
}
