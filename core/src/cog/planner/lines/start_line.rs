//! Guesses at which start lines memory holds most of a picture already. To price them all would take
//! longer than to send the frame, so this compares only a fingerprint of each line.

use wide::bytemuck::{cast, cast_slice};
use wide::u8x16;

use super::{Lines, MAX_LINES};

/// The two best, if they promise to be clearly better than the `present` one.
pub fn best_candidates(wanted: &Lines, held: &Lines, present: usize) -> [Option<usize>; 2] {
    // Twice over, so that no start line has to wrap.
    let (mut of_memory, mut of_the_picture) =
        ([u8x16::ZERO; 2 * MAX_LINES], [u8x16::ZERO; MAX_LINES]);
    let (lines, count) = (held.iter().len(), wanted.iter().len());
    for (line, vectors) in held.iter().enumerate() {
        of_memory[line] = fingerprint(vectors);
        of_memory[line + lines] = of_memory[line];
    }
    of_the_picture.iter_mut().zip(wanted.iter()).for_each(|(own, line)| *own = fingerprint(line));
    let misses_at = |start| misses(&of_the_picture[..count], &of_memory[start..]);

    let mut best = [(misses_at(present) * 7 / 8, None); 2];
    for start in (1..lines).map(|further| (present + further) % lines) {
        let misses = misses_at(start);
        if misses < best[1].0 {
            best[1] = (misses, Some(start));
            best.sort_by_key(|(misses, _)| *misses);
        }
    }
    best.map(|(_, start)| start)
}

/// A byte for each stretch of the line, so that a part which stands still spoils only its own.
fn fingerprint(line: &[u8x16]) -> u8x16 {
    let mut bytes = [0u8; 16];
    let words: &[u64] = cast_slice(line);
    for half in words.chunks(bytes.len()) {
        for (byte, word) in bytes.iter_mut().zip(half) {
            *byte ^= (word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8;
        }
    }
    u8x16::new(bytes)
}

/// In how many stretches the lines differ.
fn misses(wanted: &[u8x16], held: &[u8x16]) -> u32 {
    // A comparison gives -1 where it holds.
    let hits = wanted.iter().zip(held).fold(u8x16::ZERO, |hits, (a, b)| hits - a.simd_eq(*b));
    16 * wanted.len() as u32 - cast::<_, [u8; 16]>(hits).into_iter().map(u32::from).sum::<u32>()
}
