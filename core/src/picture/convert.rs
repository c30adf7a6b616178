//! Crops, scales and dithers a source to the size of a panel.

use std::ops::Range;

use wide::bytemuck::try_cast_slice;
use wide::u64x2;

use super::average_rows::{LANES, RowAverager};
use super::columns::{self, Band, MAX_ROWS};
use super::dither::{self, Ditherer, Shrinking, VECTOR_LEN};
use super::placement::{Placement, spans};
use super::{BLACK, Dither, Filter, Format, Layout, Levels, Picture, Rect, Scale, Size};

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
    pub levels: Levels,
    pub dither: Dither,
    /// The darkest shade that `Dither::Threshold` makes white, with two levels.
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
            levels: Levels::default(),
            dither: Dither::default(),
            threshold: 128,
            background: BLACK,
            invert: false,
        }
    }
}

/// Converts frame after frame. It allocates only when the source's size changes.
pub struct Converter {
    conversion: Conversion,
    placement: Placement,
    /// The source has less than a byte for each colour.
    is_coarse: bool,
    averager: RowAverager,
    row_spans: Vec<Range<usize>>,
    /// For each dot across and down, its pixel of `gray`, if the picture grows.
    enlarged: Option<[Vec<usize>; 2]>,
    column_sums: Vec<u16>,
    row: Vec<u8>,
    /// The bytes last converted from a source that is not shrunk, and their format and panning.
    cached_rows: Vec<u8>,
    cached_format: Option<(Format, usize)>,
    /// The source, shrunk if need be. Rows have a neighbour at the left and are padded to whole vectors.
    gray: Picture,
    ditherer: Ditherer,
    dots: Picture,
}

impl Converter {
    pub fn new(how: Conversion, panel: Size) -> Self {
        let mut converter = Self {
            conversion: how,
            placement: Placement::default(),
            is_coarse: false,
            averager: RowAverager::default(),
            row_spans: Vec::new(),
            enlarged: None,
            column_sums: Vec::new(),
            row: Vec::new(),
            cached_rows: Vec::new(),
            cached_format: None,
            gray: Picture::filled(dither::padded(panel), how.background),
            ditherer: Ditherer::new(how, Shrinking::None, false),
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

    /// The result, in the panel's levels.
    pub fn dots(&self) -> &Picture {
        &self.dots
    }

    pub fn into_dots(self) -> Picture {
        self.dots
    }

    /// Whether the source holds the kernel's console, whose white is a grey.
    pub fn set_console(&mut self, is_console: bool) {
        if std::mem::replace(&mut self.ditherer.is_console, is_console) != is_console {
            self.dither();
        }
    }

    /// Makes the dots anew by error diffusion.
    pub(super) fn diffuse(&mut self) {
        let Rect { x, y, size } = self.placement.to;
        let mut shades = Picture::from_fn(size, |x, y| match &self.enlarged {
            Some([across, down]) => self.gray.row(down[y])[1 + across[x]],
            None => self.gray.row(y)[1 + x],
        });
        dither::diffuse(&mut shades, self.conversion.levels);
        if self.conversion.invert {
            shades.invert();
        }
        self.dots.blit(&shades, x, y);
    }

    /// Makes up row `y` of a plain source from the last frame, so that it would look the same.
    /// What lies outside the crop is left as it is.
    pub fn recall_row(&self, layout: &Layout, y: usize, bytes: &mut [u8]) {
        let (from, gray) = (self.placement.from, self.gray_size());
        let Some(y) = y.checked_sub(from.y).filter(|y| *y < from.size.height) else { return };
        let bits = layout.format.bits();
        let part = from.x * bits / 8..((from.x + from.size.width) * bits).div_ceil(8);
        if let Some(seen) =
            self.cached_rows.get(y * part.len()..(y + 1) * part.len()).filter(|_| gray == from.size)
        {
            return bytes[part].copy_from_slice(seen);
        }
        let shades = &self
            .gray
            .row(self.row_spans.partition_point(|span| span.end <= y).min(gray.height - 1))[1..];
        let mut x = from.x;
        for (span, shade) in spans(from.size.width, gray.width, Filter::Average).zip(shades) {
            (x..from.x + span.end).for_each(|x| layout.format.set_pixel(bytes, x, *shade));
            x = from.x + span.end;
        }
    }

    fn gray_size(&self) -> Size {
        if self.enlarged.is_some() { self.placement.from.size } else { self.placement.to.size }
    }

    /// Reads a frame and tells whether it differs from the last. Rows that the memory lacks, as
    /// while a file is being rewritten, stay as they were.
    pub fn update(&mut self, layout: &Layout, memory: &mut dyn Memory) -> Result<bool, String> {
        let placement = Placement::new(layout.size, self.conversion.crop, self.conversion.scale, self.dots.size)
            .ok_or_else(|| format!("`crop` lies outside its picture of {}", layout.size))?;
        let is_coarse = self.conversion.levels != Levels::Two && layout.format.is_coarse();
        let mut changed = (placement, is_coarse) != (self.placement, self.is_coarse);
        if changed {
            self.is_coarse = is_coarse;
            self.place(placement);
        }
        changed |= if placement.from.size == self.gray_size() {
            self.copy_rows(layout, memory)
        } else {
            self.scale_rows(layout, memory)
        };
        if changed {
            self.dither();
        }
        Ok(changed)
    }

    fn place(&mut self, placement: Placement) {
        let (from, to) = (placement.from.size, placement.to.size);
        self.placement = placement;
        // Edges are judged before enlarging, after which every pixel's border would look like one.
        let grows = from != to && from.width <= to.width && from.height <= to.height;
        let starts =
            |pixels, dots| spans(pixels, dots, Filter::Nearest).map(|span| span.start).collect();
        self.enlarged =
            grows.then(|| [starts(from.width, to.width), starts(from.height, to.height)]);
        let shrinks = from.width > to.width && self.conversion.filter == Filter::Average;
        let scaled = if shrinks { Shrinking::By(from.width.div_ceil(to.width)) } else { Shrinking::None };
        let is_console = self.ditherer.is_console;
        self.ditherer = Ditherer::new(self.conversion, scaled, self.is_coarse);
        self.ditherer.is_console = is_console;
        let across: Vec<_> = spans(from.width, to.width, self.conversion.filter).collect();
        self.averager = RowAverager::new(&across);
        self.row_spans = spans(from.height, to.height, self.conversion.filter).collect();
        self.column_sums = vec![0; from.width + LANES];
        self.row = vec![0; to.width.next_multiple_of(VECTOR_LEN)];
        self.cached_format = None;
        self.gray.pixels.fill(self.conversion.background);
    }

    /// Dot for dot. Comparing a row costs far less than converting it, and most frames are still.
    fn copy_rows(&mut self, layout: &Layout, memory: &mut dyn Memory) -> bool {
        let from = self.placement.from;
        if self
            .cached_format
            .as_ref()
            .is_none_or(|(format, x)| (format, *x) != (&layout.format, layout.pan_x))
        {
            self.cached_format = Some((layout.format.clone(), layout.pan_x));
            self.cached_rows.clear();
        }
        let mut changed = false;
        // Where nothing lies between the rows, one read and one comparison do for all.
        let ((start, before_wrap), stride) = (layout.locate_row(from.y), layout.stride);
        if from.size.height <= before_wrap
            && (from.size.width * layout.format.bits()).div_ceil(8) == stride
            && layout.pan_x + from.x == 0
            && let Some(all) = memory.read(start..start + stride * from.size.height)
        {
            if !bytes_equal(all, &self.cached_rows) {
                for (y, bytes) in all.chunks_exact(stride).enumerate() {
                    changed |=
                        self.copy_row(layout, y, Band { bytes, stride, rows: 1, skipped_bits: 0 });
                }
            }
            return changed;
        }
        for y in 0..from.size.height {
            let Some(band) = read_band(layout, memory, from, y..y + 1) else { break };
            changed |= self.copy_row(layout, y, band);
        }
        changed
    }

    #[inline(always)]
    fn copy_row(&mut self, layout: &Layout, y: usize, band: Band<'_>) -> bool {
        let place = y * band.bytes.len()..(y + 1) * band.bytes.len();
        if self.cached_rows.get(place.clone()) == Some(band.bytes) {
            return false;
        }
        self.cached_rows.resize(self.cached_rows.len().max(place.end), 0);
        self.cached_rows[place.clone()].copy_from_slice(band.bytes);
        let copy = Band { bytes: &self.cached_rows[place], ..band };
        let sums = &mut self.column_sums[..self.placement.from.size.width];
        columns::shades(&layout.format, copy, sums, &mut self.row);
        self.store_row(y)
    }

    fn scale_rows(&mut self, layout: &Layout, memory: &mut dyn Memory) -> bool {
        let mut changed = false;
        for y in 0..self.row_spans.len() {
            let repeats = y > 0 && self.row_spans[y] == self.row_spans[y - 1];
            if !repeats && self.average(layout, memory, self.row_spans[y].clone()).is_none() {
                break;
            }
            changed |= self.store_row(y);
        }
        changed
    }

    /// Makes `self.row` row `y` of the scaled source, and tells whether that changed it.
    fn store_row(&mut self, y: usize) -> bool {
        let width = self.gray_size().width;
        dither::store_row(&mut self.gray, y, &self.row[..width])
    }

    /// Averages the source's `rows` into `self.row`.
    fn average(
        &mut self,
        layout: &Layout,
        memory: &mut dyn Memory,
        rows: Range<usize>,
    ) -> Option<()> {
        let from = self.placement.from;
        self.averager.clear();
        let mut y = rows.start;
        while y < rows.end {
            let band = read_band(layout, memory, from, y..rows.end)?;
            columns::sum_columns(&layout.format, band, &mut self.column_sums[..from.size.width]);
            self.averager.add(&self.column_sums);
            y += band.rows;
        }
        self.averager.average(rows.len(), &mut self.row);
        Some(())
    }

    fn dither(&mut self) {
        let Rect { x, y: top, size } = self.placement.to;
        if size != self.dots.size {
            self.dots.pixels.fill(self.conversion.background);
        }
        let gray = self.gray_size();
        for y in 0..size.height {
            let dots = &mut self.dots.row_mut(top + y)[x..][..size.width];
            let Some([across, down]) = &self.enlarged else {
                self.ditherer.dither_row(dither::row_with_neighbours(&self.gray, y, gray.height), y, dots);
                continue;
            };
            let shades = &mut self.row[..gray.width];
            if y == 0 || down[y] != down[y - 1] {
                self.ditherer
                    .threshold_edges(dither::row_with_neighbours(&self.gray, down[y], gray.height), shades);
            }
            dots.iter_mut().zip(across).for_each(|(dot, x)| *dot = shades[*x]);
            self.ditherer.pattern(y, dots);
        }
        if self.conversion.invert {
            self.dots.invert();
        }
    }
}

/// Aligned memory is compared in two thirds of the instructions that `==` takes.
fn bytes_equal(a: &[u8], b: &[u8]) -> bool {
    let (Ok(a), Ok(b)) = (try_cast_slice::<_, [u64x2; 32]>(a), try_cast_slice::<_, [u64x2; 32]>(b))
    else {
        return a == b;
    };
    let differences = |(a, b): (&[u64x2; 32], &[u64x2; 32])| {
        a.iter().zip(b).fold(u64x2::ZERO, |any, (a, b)| any | *a ^ *b)
    };
    a.len() == b.len() && a.iter().zip(b).map(differences).all(|any| any == u64x2::ZERO)
}

/// As many of `rows` of the rectangle `from` as can be added up at once.
#[inline(always)]
fn read_band<'a>(
    layout: &Layout,
    memory: &'a mut dyn Memory,
    from: Rect,
    rows: Range<usize>,
) -> Option<Band<'a>> {
    let (offset, before_wrap) = layout.locate_row(from.y + rows.start);
    let rows = rows.len().div_ceil(rows.len().div_ceil(MAX_ROWS)).min(before_wrap);
    let first_bit = (layout.pan_x + from.x) * layout.format.bits();
    let end_bit = first_bit + from.size.width * layout.format.bits();
    let last_row = offset + (rows - 1) * layout.stride;
    let bytes = memory.read(offset + first_bit / 8..last_row + end_bit.div_ceil(8))?;
    Some(Band { bytes, stride: layout.stride, rows, skipped_bits: first_bit % 8 })
}
