//! Guesses the start lines at which memory already holds most of a new picture.
//!
//! Pricing every start line exactly would take longer than sending the frame, so this module
//! compares only a 16-byte fingerprint of each line.

use wide::bytemuck::{cast, cast_slice};
use wide::u8x16;

use super::{Lines, MAX_LINES};

/// A start line (scroll position) at which a picture might take fewer bytes to send than at the
/// current one.
#[derive(Clone, Copy)]
struct Candidate {
    /// The number of bytes in which the lines' hashes differ between the picture and memory at this
    /// start line. Fewer is better.
    mismatches: u32,
    /// The start line, or `None` for a placeholder whose `mismatches` a real candidate must be
    /// below.
    start: Option<usize>,
}

/// Returns the two start lines (scroll positions) at which the memory `held` differs least from the
/// picture `wanted`, judging by hashes of their lines, with the closer match first. An entry is
/// `None` if no further start line has fewer than 7/8 of the mismatches of the `current` one.
pub fn best_candidates(wanted: &Lines, held: &Lines, current: usize) -> [Option<usize>; 2] {
    let memory_lines = held.iter().len();
    let picture_lines = wanted.iter().len();
    // Memory's fingerprints are stored twice in a row, so that no comparison has to wrap round.
    let mut held_prints = [u8x16::ZERO; 2 * MAX_LINES];
    for (line, vectors) in held.iter().enumerate() {
        held_prints[line] = fingerprint(vectors);
        held_prints[line + memory_lines] = held_prints[line];
    }
    let mut wanted_prints = [u8x16::ZERO; MAX_LINES];
    for (print, vectors) in wanted_prints.iter_mut().zip(wanted.iter()) {
        *print = fingerprint(vectors);
    }
    let mismatches_at =
        |start| count_mismatches(&wanted_prints[..picture_lines], &held_prints[start..]);

    let mut best = [Candidate { mismatches: mismatches_at(current) * 7 / 8, start: None }; 2];
    for start in (1..memory_lines).map(|offset| (current + offset) % memory_lines) {
        let mismatches = mismatches_at(start);
        if mismatches < best[1].mismatches {
            best[1] = Candidate { mismatches, start: Some(start) };
            best.sort_by_key(|candidate| candidate.mismatches);
        }
    }
    best.map(|candidate| candidate.start)
}

/// Hashes each 8 bytes of `line` into one byte of a fingerprint. A line of more than 128 bytes
/// wraps round, and is combined by XOR.
///
/// The parts are hashed separately so that an area of the picture that does not scroll with the
/// rest causes mismatches only in its own bytes.
fn fingerprint(line: &[u8x16]) -> u8x16 {
    /// The multiplier of Fibonacci hashing, which is 2^64 divided by the golden ratio.
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    let mut bytes = [0u8; 16];
    let words: &[u64] = cast_slice(line);
    for half in words.chunks(bytes.len()) {
        for (byte, word) in bytes.iter_mut().zip(half) {
            *byte ^= (word.wrapping_mul(MULTIPLIER) >> 56) as u8;
        }
    }
    u8x16::new(bytes)
}

/// Counts the bytes in which the line hashes `wanted` differ from the first ones of `held`.
fn count_mismatches(wanted: &[u8x16], held: &[u8x16]) -> u32 {
    // A comparison yields -1 in each equal lane, so subtracting it counts the matches.
    let matches = wanted.iter().zip(held).fold(u8x16::ZERO, |sum, (a, b)| sum - a.simd_eq(*b));
    let matches: u32 = cast::<_, [u8; 16]>(matches).into_iter().map(u32::from).sum();
    16 * wanted.len() as u32 - matches
}
