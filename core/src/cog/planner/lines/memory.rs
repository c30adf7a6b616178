//! Lines of bytes, as the controller's memory has them.

use wide::bytemuck::{cast, cast_slice, cast_slice_mut};
use wide::{u8x16, u16x8};

use super::{Block, bits_of};

#[derive(Clone, Copy)]
pub struct Shape {
    /// Those that the glass shows, and all.
    pub lines: usize,
    pub memory_lines: usize,
    /// Those of a line that the glass shows: up to 128.
    pub cells: usize,
    /// 1 or 2.
    pub cell_bytes: usize,
}

impl Shape {
    /// The line of memory that is shown so far from the glass's first, at the start line `start`.
    pub fn line_at(self, start: usize, shown_at: usize) -> usize {
        let line = start + shown_at;
        if line < self.memory_lines { line } else { line - self.memory_lines }
    }

    pub fn line_bytes(self) -> usize {
        self.cells * self.cell_bytes
    }

    pub fn all_cells(self) -> u128 {
        bits_of(&(0..self.cells))
    }

    /// A bit for each cell in which two lines differ.
    pub fn differences(self, one: &[u8x16], other: &[u8x16]) -> u128 {
        let pairs = one.iter().zip(other).rev();
        let same = match self.cell_bytes {
            1 => {
                pairs.fold(0, |bits, (a, b)| (bits << 16) | u128::from(a.simd_eq(*b).to_bitmask()))
            }
            _ => pairs.fold(0, |bits, (a, b)| {
                let [a, b]: [u16x8; 2] = cast([*a, *b]);
                (bits << 8) | u128::from(a.simd_eq(b).to_bitmask())
            }),
        };
        !same & self.all_cells()
    }
}

/// Each is padded with zeros to whole vectors.
pub struct Lines {
    shape: Shape,
    vectors_per_line: usize,
    vectors: Vec<u8x16>,
}

impl Lines {
    pub fn new(shape: Shape) -> Self {
        let vectors_per_line = shape.line_bytes().div_ceil(size_of::<u8x16>());
        Self { shape, vectors_per_line, vectors: vec![u8x16::ZERO; vectors_per_line * shape.lines] }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8x16]> {
        self.vectors.chunks_exact(self.vectors_per_line)
    }

    pub fn line(&self, line: usize) -> &[u8x16] {
        &self.vectors[line * self.vectors_per_line..][..self.vectors_per_line]
    }

    pub fn bytes(&self, line: usize) -> &[u8] {
        &cast_slice(self.line(line))[..self.shape.line_bytes()]
    }

    pub fn bytes_mut(&mut self, line: usize) -> &mut [u8] {
        let vectors = &mut self.vectors[line * self.vectors_per_line..][..self.vectors_per_line];
        &mut cast_slice_mut(vectors)[..self.shape.line_bytes()]
    }

    /// The bytes of a block, line by line.
    pub fn within(&self, block: &Block) -> impl Iterator<Item = &[u8]> {
        let [start, end] =
            [block.cells.start, block.cells.end].map(|cell| cell * self.shape.cell_bytes);
        block.lines.clone().map(move |line| &self.bytes(line)[start..end])
    }
}
