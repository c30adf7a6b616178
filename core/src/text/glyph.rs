//! One character's dots, and the ways to make one that a font lacks.

/// No glyph is wider or higher.
const MAX_SIDE: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Glyph {
    pub width: usize,
    pub height: usize,
    /// Bit `x` of each is column `x`.
    rows: [u32; MAX_SIDE],
}

/// Where a mark goes, with its two rows of three dots if it is above.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Above([u32; 2]),
    Below,
    Horn,
}

impl Mark {
    /// The accents of Latin, Greek and Cyrillic. The lowest bit is the left dot.
    pub fn of(c: char) -> Option<Self> {
        Some(Self::Above(match c {
            '\u{300}' => [0b001, 0b010],
            '\u{301}' => [0b100, 0b010],
            '\u{302}' => [0b010, 0b101],
            '\u{303}' | '\u{342}' => [0b110, 0b011],
            '\u{304}' => [0b000, 0b111],
            '\u{306}' => [0b101, 0b111],
            '\u{307}' => [0b000, 0b010],
            '\u{308}' => [0b000, 0b101],
            '\u{309}' | '\u{313}' => [0b011, 0b100],
            '\u{30a}' => [0b111, 0b101],
            '\u{30b}' | '\u{30f}' => [0b101, 0b101],
            '\u{30c}' => [0b101, 0b010],
            '\u{314}' => [0b110, 0b001],
            '\u{31b}' => return Some(Self::Horn),
            '\u{323}' | '\u{326}'..='\u{328}' | '\u{345}' => return Some(Self::Below),
            _ => return None,
        }))
    }
}

impl Glyph {
    pub fn from_fn(width: usize, height: usize, is_ink: impl Fn(usize, usize) -> bool) -> Self {
        let mut rows = [0; MAX_SIDE];
        for (y, row) in rows[..height].iter_mut().enumerate() {
            *row = (0..width).map(|x| u32::from(is_ink(x, y)) << x).sum();
        }
        Self { width, height, rows }
    }

    /// From its rows, one after another with no gap, beginning at the lowest bit.
    pub fn from_bits(width: usize, height: usize, bytes: &[u8; 36]) -> Self {
        let mut rows = [0; MAX_SIDE];
        for (row, bit) in rows[..height].iter_mut().zip((0..).step_by(width)) {
            let word = u32::from_le_bytes(std::array::from_fn(|n| bytes[bit / 8 + n]));
            *row = (word >> (bit % 8)) & (u32::MAX >> (MAX_SIDE - width));
        }
        Self { width, height, rows }
    }

    /// What stands for a character that no font has.
    pub fn hollow_box(width: usize, height: usize) -> Self {
        let (right, top, bottom) = (width - 2, height / 8, height - 1 - height.div_ceil(8));
        Self::from_fn(width, height, |x, y| {
            x <= right
                && (top..=bottom).contains(&y)
                && (x == 0 || x == right || y == top || y == bottom)
        })
    }

    pub fn is_ink(&self, x: usize, y: usize) -> bool {
        x < MAX_SIDE && self.rows.get(y).is_some_and(|row| (row >> x) & 1 == 1)
    }

    /// In a cell of this size, `down` rows from its top and in its middle.
    pub fn placed(&self, width: usize, height: usize, down: usize) -> Self {
        let left = width.saturating_sub(self.width) / 2;
        let mut placed = Self { width, height, rows: [0; MAX_SIDE] };
        for (to, row) in placed.rows[..height].iter_mut().skip(down).zip(self.rows()) {
            *to = (row << left) & (u32::MAX >> (MAX_SIDE - width));
        }
        placed
    }

    pub fn overlay(&mut self, other: &Self) {
        self.rows.iter_mut().zip(other.rows).for_each(|(own, other)| *own |= other);
    }

    pub fn add(&mut self, mark: Mark) {
        let inked = |y: &usize| self.rows[*y] != 0;
        let (Some(top), Some(bottom)) =
            ((0..self.height).find(inked), (0..self.height).rfind(inked))
        else {
            return;
        };
        let (middle, right) = ((self.width - 2) / 2, self.width - 1);
        match mark {
            Mark::Above(rows) => {
                // With a gap, if there is room for one in a large font.
                let first = top.saturating_sub(if top > 4 && self.height > 12 { 3 } else { 2 });
                self.rows[first] |= rows[0] << (middle - 1);
                self.rows[first + 1] |= rows[1] << (middle - 1);
            }
            // Beside a descender there is only the corner.
            Mark::Below if bottom + 1 == self.height => self.rows[bottom] |= 1 << right,
            Mark::Below => self.rows[(bottom + 2).min(self.height - 1)] |= 1 << middle,
            Mark::Horn => {
                self.rows[top.saturating_sub(1)..=top]
                    .iter_mut()
                    .for_each(|row| *row |= 1 << right);
            }
        }
    }

    /// No larger than this, by joining the rows and columns that differ least.
    pub fn squeezed(&self, width: usize, height: usize) -> Self {
        self.squeezed_to_height(height).transposed().squeezed_to_height(width).transposed()
    }

    pub fn rows(&self) -> &[u32] {
        &self.rows[..self.height]
    }

    pub fn transposed(&self) -> Self {
        let mut rows = [0; MAX_SIDE];
        for (y, mut rest) in self.rows().iter().copied().enumerate() {
            while rest != 0 {
                rows[rest.trailing_zeros() as usize] |= 1 << y;
                rest &= rest - 1;
            }
        }
        Self { width: self.height, height: self.width, rows }
    }

    fn squeezed_to_height(mut self, height: usize) -> Self {
        while self.height > height {
            let row = |y: usize| self.rows.get(y).copied().unwrap_or(0);
            let damage = |y: &usize| {
                let (before, a, b, after) =
                    (row(y.wrapping_sub(1)), row(*y), row(y + 1), row(y + 2));
                let edges = |rows: &[u32]| {
                    rows.windows(2).map(|two| (two[0] ^ two[1]).count_ones()).sum::<u32>()
                };
                // Strokes that run together are far worse than strokes that move.
                let lost = edges(&[before, a, b, after]) - edges(&[before, a | b, after]);
                let is_margin = (*y == 0 && a == 0) || (y + 2 == self.height && b == 0);
                if is_margin { 0 } else { 1 + 8 * lost + (a ^ b).count_ones() }
            };
            // From either end in turn, which keeps it in the middle.
            let pairs = 0..self.height - 1;
            let least = match self.height % 2 {
                0 => pairs.min_by_key(damage),
                _ => pairs.rev().min_by_key(damage),
            };
            let y = least.unwrap_or(0);
            self.rows[y] |= self.rows[y + 1];
            self.rows.copy_within(y + 2.., y + 1);
            self.height -= 1;
        }
        self
    }
}
