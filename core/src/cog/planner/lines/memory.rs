//! The dimensions of a controller's memory, and a buffer that holds lines in its format.

use wide::bytemuck::{cast, cast_slice, cast_slice_mut};
use wide::{u8x16, u16x8};

use super::{Block, range_mask};

/// The dimensions of a controller's memory, and of the part of it that the glass shows.
#[derive(Clone, Copy)]
pub struct Shape {
    /// The number of lines that the glass shows. A line is a row, or a column on an SH1107.
    pub lines: usize,
    /// The number of lines in memory, whether shown or not.
    pub memory_lines: usize,
    /// The number of cells of each line that the glass shows, up to 128. A cell is the smallest
    /// unit that can be written.
    pub cells: usize,
    /// The size in bytes of a cell (the smallest unit that can be written), which is 1 or 2.
    pub cell_bytes: usize,
}

impl Shape {
    /// Returns the line of memory that appears as line `glass_line` of the glass, when memory line
    /// `start` is shown first. Memory wraps round at its end.
    pub fn line_at(self, start: usize, glass_line: usize) -> usize {
        let line = start + glass_line;
        if line < self.memory_lines { line } else { line - self.memory_lines }
    }

    /// Returns the length in bytes of the visible part of a line.
    pub fn line_bytes(self) -> usize {
        self.cells * self.cell_bytes
    }

    /// Returns a mask with a bit set for every visible cell (smallest writable unit) of a line.
    pub fn all_cells(self) -> u128 {
        range_mask(&(0..self.cells))
    }

    /// Compares two lines, and returns a mask in which bit `n` is set if they differ in cell
    /// (smallest writable unit) `n`.
    pub fn differences(self, left: &[u8x16], right: &[u8x16]) -> u128 {
        // Each pair of vectors yields a bit for each of its 16 or 8 cells. The last pair comes
        // first, so that its bits end up highest.
        let pairs = left.iter().zip(right).rev();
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

/// A buffer of lines (rows, or columns on an SH1107) in the controller's format. Each line is
/// padded with zeros to a whole number of SIMD vectors.
pub struct Lines {
    shape: Shape,
    vectors_per_line: usize,
    vectors: Vec<u8x16>,
}

impl Lines {
    /// Creates a buffer of `shape.lines` lines that are filled with zeros.
    pub fn new(shape: Shape) -> Self {
        let vectors_per_line = shape.line_bytes().div_ceil(size_of::<u8x16>());
        Self { shape, vectors_per_line, vectors: vec![u8x16::ZERO; vectors_per_line * shape.lines] }
    }

    /// Returns every line in order, as vectors that include the padding.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8x16]> {
        self.vectors.chunks_exact(self.vectors_per_line)
    }

    /// Returns one line as vectors, including its padding.
    pub fn line(&self, line: usize) -> &[u8x16] {
        &self.vectors[line * self.vectors_per_line..][..self.vectors_per_line]
    }

    /// Returns the bytes of one line, without its padding.
    pub fn bytes(&self, line: usize) -> &[u8] {
        &cast_slice(self.line(line))[..self.shape.line_bytes()]
    }

    /// Returns the bytes of one line for writing, without its padding.
    pub fn bytes_mut(&mut self, line: usize) -> &mut [u8] {
        let vectors = &mut self.vectors[line * self.vectors_per_line..][..self.vectors_per_line];
        &mut cast_slice_mut(vectors)[..self.shape.line_bytes()]
    }

    /// Returns the bytes that lie within `block`, as one slice for each of its lines.
    pub fn block_bytes(&self, block: &Block) -> impl Iterator<Item = &[u8]> {
        let start = block.cells.start * self.shape.cell_bytes;
        let end = block.cells.end * self.shape.cell_bytes;
        block.lines.clone().map(move |line| &self.bytes(line)[start..end])
    }
}
