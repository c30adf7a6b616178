//! The bitmap of one character, and the operations that build a glyph that a font lacks: adding
//! accents, overlaying and shrinking.

/// The maximum width and height of a glyph, in dots.
pub const MAX_SIDE: usize = 32;
/// The size in bytes of the buffer that [`Glyph::from_bits`] reads. It holds the largest font's
/// glyph (16x16 dots in 32 bytes), plus padding so that every row can be read as a `u32`.
pub const PACKED_BUFFER_LEN: usize = 36;

/// The 1-bit image of one character, at most 32x32 dots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Glyph {
    pub width: usize,
    pub height: usize,
    /// The rows from top to bottom. Bit `x` of a row is set if column `x` has ink.
    rows: [u32; MAX_SIDE],
}

/// A combining accent that [`Glyph::add_mark`] can draw on a letter without using a font.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    /// An accent above the letter, given as its upper and lower row of three dots each. The lowest
    /// bit is the left dot.
    Above([u32; 2]),
    /// An accent below the letter, such as a cedilla or an ogonek, drawn as a single dot.
    Below,
    /// The Vietnamese horn (as in `ơ`), drawn at the top right of the letter.
    Horn,
}

impl Mark {
    /// Returns the drawing of the combining character `c`, or `None` if `c` is not one of the
    /// supported Latin, Greek and Cyrillic accents.
    pub fn for_char(c: char) -> Option<Self> {
        let mark = match c {
            '\u{300}' => Self::Above([0b001, 0b010]), // grave
            '\u{301}' => Self::Above([0b100, 0b010]), // acute
            '\u{302}' => Self::Above([0b010, 0b101]), // circumflex
            '\u{303}' | '\u{342}' => Self::Above([0b110, 0b011]), // tilde, perispomeni
            '\u{304}' => Self::Above([0b000, 0b111]), // macron
            '\u{306}' => Self::Above([0b101, 0b111]), // breve
            '\u{307}' => Self::Above([0b000, 0b010]), // dot
            '\u{308}' => Self::Above([0b000, 0b101]), // diaeresis
            '\u{309}' | '\u{313}' => Self::Above([0b011, 0b100]), // hook, comma
            '\u{30a}' => Self::Above([0b111, 0b101]), // ring
            '\u{30b}' | '\u{30f}' => Self::Above([0b101, 0b101]), // double acute, double grave
            '\u{30c}' => Self::Above([0b101, 0b010]), // caron
            '\u{314}' => Self::Above([0b110, 0b001]), // reversed comma
            '\u{31b}' => Self::Horn,
            '\u{323}' | '\u{326}'..='\u{328}' | '\u{345}' => Self::Below,
            _ => return None,
        };
        Some(mark)
    }
}

/// Returns a mask whose lowest `width` bits (1 to 32) are set.
fn row_mask(width: usize) -> u32 {
    u32::MAX >> (MAX_SIDE - width)
}

/// Counts the places where a dot differs from the dot below it.
fn count_horizontal_edges(rows: &[u32]) -> u32 {
    rows.windows(2).map(|pair| (pair[0] ^ pair[1]).count_ones()).sum()
}

impl Glyph {
    /// Builds a glyph by calling `is_ink(x, y)` for each dot, counted from the top left.
    pub fn from_fn(width: usize, height: usize, is_ink: impl Fn(usize, usize) -> bool) -> Self {
        let mut rows = [0; MAX_SIDE];
        for (y, row) in rows[..height].iter_mut().enumerate() {
            *row = (0..width).map(|x| u32::from(is_ink(x, y)) << x).sum();
        }
        Self { width, height, rows }
    }

    /// Unpacks a glyph from one bit per dot. The rows follow each other without padding, starting
    /// at the lowest bit of the first byte.
    pub fn from_bits(width: usize, height: usize, bytes: &[u8; PACKED_BUFFER_LEN]) -> Self {
        let mut rows = [0; MAX_SIDE];
        for (row, first_bit) in rows[..height].iter_mut().zip((0..).step_by(width)) {
            let word = u32::from_le_bytes(std::array::from_fn(|n| bytes[first_bit / 8 + n]));
            *row = (word >> (first_bit % 8)) & row_mask(width);
        }
        Self { width, height, rows }
    }

    /// Returns the rectangular outline that is shown for a character that no font has.
    pub fn hollow_box(width: usize, height: usize) -> Self {
        let right = width - 2;
        let top = height / 8;
        let bottom = height - 1 - height.div_ceil(8);
        Self::from_fn(width, height, |x, y| {
            let is_inside = x <= right && (top..=bottom).contains(&y);
            is_inside && (x == 0 || x == right || y == top || y == bottom)
        })
    }

    /// Returns true if the dot in column `x` and row `y` is set. Coordinates may be out of range.
    pub fn is_ink(&self, x: usize, y: usize) -> bool {
        x < MAX_SIDE && self.rows.get(y).is_some_and(|row| (row >> x) & 1 == 1)
    }

    /// Returns a glyph of `width` by `height` dots that contains this one, centred horizontally and
    /// starting at row `top`. Anything that does not fit is clipped.
    pub fn placed(&self, width: usize, height: usize, top: usize) -> Self {
        let left = width.saturating_sub(self.width) / 2;
        let mut placed = Self { width, height, rows: [0; MAX_SIDE] };
        for (target, row) in placed.rows[..height].iter_mut().skip(top).zip(self.rows()) {
            *target = (row << left) & row_mask(width);
        }
        placed
    }

    /// Adds the ink of `other` to this glyph, with their top left corners aligned.
    pub fn overlay(&mut self, other: &Self) {
        for (row, other_row) in self.rows.iter_mut().zip(other.rows) {
            *row |= other_row;
        }
    }

    /// Draws an accent next to the glyph's existing ink. Does nothing if the glyph is blank.
    pub fn add_mark(&mut self, mark: Mark) {
        let has_ink = |y: &usize| self.rows[*y] != 0;
        let Some(top) = (0..self.height).find(has_ink) else { return };
        let Some(bottom) = (0..self.height).rfind(has_ink) else { return };
        let middle = (self.width - 2) / 2;
        let right = self.width - 1;
        match mark {
            Mark::Above([upper, lower]) => {
                // In a large font, leave a blank row under the accent if there is room for one.
                let has_gap = top > 4 && self.height > 12;
                let mark_top = top.saturating_sub(if has_gap { 3 } else { 2 });
                self.rows[mark_top] |= upper << (middle - 1);
                self.rows[mark_top + 1] |= lower << (middle - 1);
            }
            // A descender reaches the last row, which leaves only the bottom right corner free.
            Mark::Below if bottom + 1 == self.height => self.rows[bottom] |= 1 << right,
            Mark::Below => self.rows[(bottom + 2).min(self.height - 1)] |= 1 << middle,
            Mark::Horn => {
                for row in &mut self.rows[top.saturating_sub(1)..=top] {
                    *row |= 1 << right;
                }
            }
        }
    }

    /// Returns the glyph shrunk to at most `width` by `height` dots, by merging the adjacent rows
    /// and columns that differ least.
    pub fn squeezed(&self, width: usize, height: usize) -> Self {
        self.squeezed_to_height(height).transposed().squeezed_to_height(width).transposed()
    }

    /// Returns the rows from top to bottom. Bit `x` of a row is set if column `x` has ink.
    pub fn rows(&self) -> &[u32] {
        &self.rows[..self.height]
    }

    /// Returns the glyph with its rows and columns swapped.
    pub fn transposed(&self) -> Self {
        let mut rows = [0; MAX_SIDE];
        for (y, mut remaining_bits) in self.rows().iter().copied().enumerate() {
            // Visit only the set bits, clearing the lowest one each time.
            while remaining_bits != 0 {
                rows[remaining_bits.trailing_zeros() as usize] |= 1 << y;
                remaining_bits &= remaining_bits - 1;
            }
        }
        Self { width: self.height, height: self.width, rows }
    }

    /// Merges adjacent rows, starting with the pair whose merging harms legibility least, until at
    /// most `height` rows are left.
    fn squeezed_to_height(mut self, height: usize) -> Self {
        while self.height > height {
            // Break ties from the top and from the bottom in turn, which keeps the shape centred.
            let candidates = 0..self.height - 1;
            let cheapest = if self.height.is_multiple_of(2) {
                candidates.min_by_key(|y| self.merge_cost(*y))
            } else {
                candidates.rev().min_by_key(|y| self.merge_cost(*y))
            };
            let y = cheapest.unwrap_or(0);
            self.rows[y] |= self.rows[y + 1];
            self.rows.copy_within(y + 2.., y + 1);
            self.height -= 1;
        }
        self
    }

    /// Returns a score for how much merging rows `y` and `y + 1` would harm legibility. Higher is
    /// worse. The score is 0 if the merge only removes a blank row at the top or the bottom.
    fn merge_cost(&self, y: usize) -> u32 {
        /// The penalty for each boundary between ink and blank that a merge removes, where a
        /// changed dot costs 1. Strokes that run together are far worse than strokes that move.
        const LOST_EDGE_COST: u32 = 8;

        let row = |y: usize| self.rows.get(y).copied().unwrap_or(0);
        let [above, upper, lower, below] = [y.wrapping_sub(1), y, y + 1, y + 2].map(row);
        let is_margin = (y == 0 && upper == 0) || (y + 2 == self.height && lower == 0);
        if is_margin {
            return 0;
        }
        let lost_edges = count_horizontal_edges(&[above, upper, lower, below])
            - count_horizontal_edges(&[above, upper | lower, below]);
        let differing_dots = (upper ^ lower).count_ones();
        1 + LOST_EDGE_COST * lost_edges + differing_dots
    }
}
