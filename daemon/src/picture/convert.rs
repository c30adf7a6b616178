//! Crops, scales and dithers a source to the size of a panel.

use std::ops::Range;

use super::across::{Across, LANES};
use super::columns::{self, Band, MAX_ROWS};
use super::dither::{Ditherer, VECTOR};
use super::placement::{Placement, spans};
use super::{BLACK, Dither, Filter, Format, Layout, Picture, Rect, Scale, Size};

/// A source's memory, which need not be at hand all at once.
pub trait Memory {
    /// `None` if the source ends before `range` does. Successive ranges mostly rise.
    fn read(&mut self, range: Range<usize>) -> Option<&[u8]>;
}

impl Memory for &[u8] {
    fn read(&mut self, range: Range<usize>) -> Option<&[u8]> {
        self.get(range)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conversion {
    pub crop: Option<Rect>,
    pub scale: Scale,
    pub filter: Filter,
    pub dither: Dither,
    /// The darkest shade that `Dither::Threshold` makes white.
    pub threshold: u8,
    /// The shade of what the source does not cover, before `invert`.
    pub background: u8,
    pub invert: bool,
}

impl Default for Conversion {
    fn default() -> Self {
        Self {
            crop: None,
            scale: Scale::default(),
            filter: Filter::default(),
            dither: Dither::default(),
            threshold: 128,
            background: BLACK,
            invert: false,
        }
    }
}

/// Converts frame after frame. It allocates only when the source's size changes.
pub struct Converter {
    how: Conversion,
    placement: Placement,
    across: Across,
    down: Vec<Range<usize>>,
    columns: Vec<u16>,
    row: Vec<u8>,
    /// The bytes last converted from a source that is not scaled, and their format and panning.
    seen: Vec<u8>,
    seen_as: Option<(Format, usize)>,
    /// The scaled source. Rows have a neighbour at the left and are padded to whole vectors.
    gray: Picture,
    ditherer: Ditherer,
    dots: Picture,
}

impl Converter {
    pub fn new(how: Conversion, panel: Size) -> Self {
        let padded = Size::new(panel.width.next_multiple_of(VECTOR) + 2, panel.height);
        let mut converter = Self {
            how,
            placement: Placement::default(),
            across: Across::default(),
            down: Vec::new(),
            columns: Vec::new(),
            row: Vec::new(),
            seen: Vec::new(),
            seen_as: None,
            gray: Picture::filled(padded, how.background),
            ditherer: Ditherer::new(how.dither, how.threshold),
            dots: Picture::filled(panel, how.background),
        };
        converter.dither();
        converter
    }

    /// Converts one picture that is all in memory.
    pub fn once(how: Conversion, layout: &Layout, mut bytes: &[u8], panel: Size) -> Picture {
        let mut converter = Self::new(how, panel);
        // A crop that misses the picture leaves the background, as a short picture does.
        let _ = converter.update(layout, &mut bytes);
        converter.dots
    }

    /// The result, in black and white.
    pub fn dots(&self) -> &Picture {
        &self.dots
    }

    /// Reads a frame and tells whether it differs from the last. Rows that the memory lacks, as
    /// while a file is being rewritten, stay as they were.
    pub fn update(&mut self, layout: &Layout, memory: &mut dyn Memory) -> Result<bool, String> {
        let placement = Placement::new(layout.size, self.how.crop, self.how.scale, self.dots.size)
            .ok_or_else(|| format!("`crop` lies outside its picture of {}", layout.size))?;
        let mut changed = placement != self.placement;
        if changed {
            self.place(placement);
        }
        changed |= match placement.from.size == placement.to.size {
            true => self.copy_rows(layout, memory),
            false => self.scale_rows(layout, memory),
        };
        if changed {
            self.dither();
        }
        Ok(changed)
    }

    fn place(&mut self, placement: Placement) {
        let (from, to) = (placement.from.size, placement.to.size);
        self.placement = placement;
        let across: Vec<_> = spans(from.width, to.width, self.how.filter).collect();
        self.across = Across::new(&across);
        self.down = spans(from.height, to.height, self.how.filter).collect();
        self.columns = vec![0; from.width + LANES];
        self.row = vec![0; to.width.next_multiple_of(VECTOR)];
        self.seen_as = None;
        self.gray.pixels.fill(self.how.background);
    }

    /// Dot for dot. Comparing a row costs far less than converting it, and most frames are still.
    fn copy_rows(&mut self, layout: &Layout, memory: &mut dyn Memory) -> bool {
        let from = self.placement.from;
        if self
            .seen_as
            .as_ref()
            .is_none_or(|(format, x)| (format, *x) != (&layout.format, layout.pan_x))
        {
            self.seen_as = Some((layout.format.clone(), layout.pan_x));
            self.seen.clear();
        }
        // Where nothing lies between the rows, one comparison does for all.
        let (start, before_wrap) = layout.rows_from(from.y);
        if from.size.height <= before_wrap
            && self.seen.len() == layout.stride * from.size.height
            && layout.pan_x + from.x == 0
            && memory.read(start..start + self.seen.len()) == Some(&self.seen)
        {
            return false;
        }
        let mut changed = false;
        for y in 0..from.size.height {
            let Some(band) = band(layout, memory, from, y..y + 1) else { break };
            let place = y * band.bytes.len()..(y + 1) * band.bytes.len();
            if self.seen.get(place.clone()) == Some(band.bytes) {
                continue;
            }
            self.seen.resize(self.seen.len().max(place.end), 0);
            self.seen[place.clone()].copy_from_slice(band.bytes);
            let copy = Band { bytes: &self.seen[place], ..band };
            let sums = &mut self.columns[..from.size.width];
            columns::shades(&layout.format, copy, sums, &mut self.row);
            changed |= self.keep_row(y);
        }
        changed
    }

    fn scale_rows(&mut self, layout: &Layout, memory: &mut dyn Memory) -> bool {
        let mut changed = false;
        for y in 0..self.down.len() {
            let repeats = y > 0 && self.down[y] == self.down[y - 1];
            if !repeats && self.average(layout, memory, self.down[y].clone()).is_none() {
                break;
            }
            changed |= self.keep_row(y);
        }
        changed
    }

    /// Makes `self.row` row `y` of the scaled source, and tells whether that changed it.
    fn keep_row(&mut self, y: usize) -> bool {
        let row = &self.row[..self.placement.to.size.width];
        let (left, rest) = self.gray.row_mut(y).split_at_mut(1);
        let (kept, right) = rest.split_at_mut(row.len());
        let changed = kept != row;
        kept.copy_from_slice(row);
        (left[0], right[0]) = (row[0], row[row.len() - 1]);
        changed
    }

    /// Averages the source's `rows` into `self.row`.
    fn average(
        &mut self,
        layout: &Layout,
        memory: &mut dyn Memory,
        rows: Range<usize>,
    ) -> Option<()> {
        let from = self.placement.from;
        self.across.clear();
        let mut y = rows.start;
        while y < rows.end {
            let band = band(layout, memory, from, y..rows.end)?;
            columns::add_up(&layout.format, band, &mut self.columns[..from.size.width]);
            self.across.add(&self.columns);
            y += band.rows;
        }
        self.across.average(rows.len(), &mut self.row);
        Some(())
    }

    fn dither(&mut self) {
        let Rect { x, y: top, size } = self.placement.to;
        if size != self.dots.size {
            self.dots.pixels.fill(self.how.background);
        }
        for y in 0..size.height {
            let rows = [y.saturating_sub(1), y, (y + 1).min(size.height - 1)];
            let dots = &mut self.dots.row_mut(top + y)[x..][..size.width];
            self.ditherer.dither_row(rows.map(|y| self.gray.row(y)), y, dots);
        }
        if self.how.invert {
            self.dots.invert();
        }
    }
}

/// As many of `rows` of the rectangle `from` as can be added up at once.
fn band<'a>(
    layout: &Layout,
    memory: &'a mut dyn Memory,
    from: Rect,
    rows: Range<usize>,
) -> Option<Band<'a>> {
    let (offset, before_wrap) = layout.rows_from(from.y + rows.start);
    let rows = rows.len().div_ceil(rows.len().div_ceil(MAX_ROWS)).min(before_wrap);
    let first_bit = (layout.pan_x + from.x) * layout.format.bits();
    let end_bit = first_bit + from.size.width * layout.format.bits();
    let last_row = offset + (rows - 1) * layout.stride;
    let bytes = memory.read(offset + first_bit / 8..last_row + end_bit.div_ceil(8))?;
    Some(Band { bytes, stride: layout.stride, rows, skipped_bits: first_bit % 8 })
}
