//! Keeps the fonts out of resident memory.

use std::ops::Range;

use paneld_core::text::{GLYPHS, read_plainly};

/// A multiple of every page size, and of what the kernel maps around a fault.
const BLOCK: usize = 64 << 10;

/// Reads a glyph and gives its pages back. The kernel maps 64 KiB for each, so a line of Chinese
/// would otherwise cost most of a megabyte for good.
pub fn read_glyphs(part: Range<usize>, into: &mut [u8]) {
    read_plainly(part.clone(), into);
    let base = GLYPHS.as_ptr().addr();
    let first = ((base + part.start) / BLOCK * BLOCK).max(base.next_multiple_of(BLOCK));
    let end = (base + part.end).next_multiple_of(BLOCK).min((base + GLYPHS.len()) / BLOCK * BLOCK);
    if first < end {
        let blocks = &GLYPHS[first - base..end - base];
        // SAFETY: these are whole pages of constant data without relocations, mapped from the
        // program's file, so the next read finds the very same bytes.
        unsafe {
            libc::madvise(blocks.as_ptr().cast_mut().cast(), blocks.len(), libc::MADV_DONTNEED)
        };
    }
}
