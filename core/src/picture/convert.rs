//! Crops, scales and dithers a source to the size of a panel, frame after frame.

use std::ops::Range;

use wide::bytemuck::try_cast_slice;
use wide::u64x2;

use super::average_rows::{LANES, RowAverager};
use super::columns::{self, Band, MAX_ROWS};
use super::dither::{self, Ditherer, Shrinking, VECTOR_LEN};
use super::placement::{Placement, spans};
use super::{BLACK, Dither, Filter, Format, Layout, Levels, Picture, Rect, Scale, Size};

/// Read access to a source's bytes, which need not all be in memory at once.
pub trait Memory {
    /// Returns the bytes in `range`, or `None` if the source ends before `range` does. Successive
    /// calls mostly ask for ascending ranges.
    fn read(&mut self, range: Range<usize>) -> Option<&[u8]>;
}

impl Memory for &[u8] {
    fn read(&mut self, range: Range<usize>) -> Option<&[u8]> {
        self.get(range)
    }
}

/// The settings for converting a source's pixels to a panel's dots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conversion {
    /// The part of the source to show, in pixels, or `None` for all of it.
    pub crop: Option<Rect>,
    /// How the cropped source is sized to the panel.
    pub scale: Scale,
    /// How pixels are combined when the source is shrunk.
    pub filter: Filter,
    /// The shades that the result may contain.
    pub levels: Levels,
    /// How other shades are reduced to `levels`.
    pub dither: Dither,
    /// The darkest shade that `Dither::Threshold` makes white. It applies only with `Levels::Two`.
    pub threshold: u8,
    /// The shade of the dots that the source does not cover, before `invert` is applied.
    pub background: u8,
    /// True to swap dark and light in the result, including the background.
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

/// The lookup tables for enlarging a source by nearest-neighbour sampling.
struct Enlargement {
    /// The column of the cropped source that each column of dots shows.
    source_columns: Vec<usize>,
    /// The row of the cropped source that each row of dots shows.
    source_rows: Vec<usize>,
}

/// A converter from a source's successive frames to a panel's dots. It reuses its buffers, and
/// allocates only when the source's size or format changes.
pub struct Converter {
    conversion: Conversion,
    /// The part of the last frame that was read and the part of the panel that it covers. The
    /// buffers are sized for these.
    placement: Placement,
    /// True if the panel is a grey one and the source has fewer than 8 bits for some colour.
    is_coarse: bool,
    averager: RowAverager,
    /// The rows of the cropped source that make up each row of dots.
    row_spans: Vec<Range<usize>>,
    /// The tables for enlarging `gray`, or `None` if the source is shrunk or keeps its size.
    enlargement: Option<Enlargement>,
    /// A scratch buffer for the lightness of each source column, summed over up to `MAX_ROWS` rows,
    /// in 32nds of a shade.
    column_sums: Vec<u16>,
    /// A scratch buffer for one row of shades, padded to whole SIMD vectors.
    row: Vec<u8>,
    /// The raw bytes of the cropped rows that were last converted, for skipping unchanged rows.
    /// They are kept only for a source that is not shrunk.
    cached_rows: Vec<u8>,
    /// The pixel format and the horizontal pan offset for which `cached_rows` is valid, or `None`
    /// if that cache is stale.
    cached_format: Option<(Format, usize)>,
    /// The cropped source in shades of grey: shrunk if need be, but not yet enlarged or dithered.
    /// Its rows are padded as `dither::padded` describes, so each row's pixels start at index 1.
    gray: Picture,
    ditherer: Ditherer,
    /// The result of the conversion, which has the panel's size.
    dots: Picture,
}

impl Converter {
    /// Creates a converter for a panel of `panel` dots. Its result is all background until the
    /// first `update`.
    pub fn new(conversion: Conversion, panel: Size) -> Self {
        let mut converter = Self {
            conversion,
            placement: Placement::default(),
            is_coarse: false,
            averager: RowAverager::default(),
            row_spans: Vec::new(),
            enlargement: None,
            column_sums: Vec::new(),
            row: Vec::new(),
            cached_rows: Vec::new(),
            cached_format: None,
            gray: Picture::filled(dither::padded(panel), conversion.background),
            ditherer: Ditherer::new(conversion, Shrinking::None, false),
            dots: Picture::filled(panel, conversion.background),
        };
        converter.dither();
        converter
    }

    /// Converts a single frame, which is all in `bytes`, to a picture of `panel` dots. If the crop
    /// misses the frame or `bytes` is too short, the missing part shows the background.
    pub fn convert_once(
        conversion: Conversion,
        layout: &Layout,
        mut bytes: &[u8],
        panel: Size,
    ) -> Picture {
        let mut converter = Self::new(conversion, panel);
        // The only possible error is a crop that misses the frame, which leaves the background.
        let _ = converter.update(layout, &mut bytes);
        converter.dots
    }

    /// Returns the latest result, which has the panel's size and levels.
    pub fn dots(&self) -> &Picture {
        &self.dots
    }

    /// Consumes the converter and returns its latest result.
    pub fn into_dots(self) -> Picture {
        self.dots
    }

    /// Sets whether the source shows the Linux text console, whose "white" is a light grey that
    /// should be shown as white. Dithers the last frame again if the setting changes.
    pub fn set_console(&mut self, is_console: bool) {
        if self.ditherer.is_console != is_console {
            self.ditherer.is_console = is_console;
            self.dither();
        }
    }

    /// Dithers the last frame again, this time by error diffusion, and replaces the result.
    pub(super) fn diffuse(&mut self) {
        let Rect { x, y, size } = self.placement.to;
        let mut shades = Picture::from_fn(size, |x, y| match &self.enlargement {
            Some(Enlargement { source_columns, source_rows }) => {
                self.gray.row(source_rows[y])[1 + source_columns[x]]
            }
            None => self.gray.row(y)[1 + x],
        });
        dither::diffuse(&mut shades, self.conversion.levels);
        if self.conversion.invert {
            shades.invert();
        }
        self.dots.blit(&shades, x, y);
    }

    /// Reconstructs row `y` of the source from the last frame, and writes it to `bytes` in the
    /// format of `layout`, which must not be panned. Bytes outside the crop are left unchanged.
    ///
    /// The row of a shrunk source is only an approximation that looks the same on the panel.
    pub fn reconstruct_row(&self, layout: &Layout, y: usize, bytes: &mut [u8]) {
        let from = self.placement.from;
        if y < from.y || y - from.y >= from.size.height {
            return;
        }
        let y = y - from.y;
        let gray_size = self.gray_size();
        let bits = layout.format.bits_per_pixel();
        let cropped = from.x * bits / 8..((from.x + from.size.width) * bits).div_ceil(8);
        if gray_size == from.size
            && let Some(cached) = self.cached_rows.get(y * cropped.len()..(y + 1) * cropped.len())
        {
            bytes[cropped].copy_from_slice(cached);
            return;
        }

        // Spread each shade of the shrunk row over the pixels that it stands for.
        let gray_y = self.row_spans.partition_point(|span| span.end <= y).min(gray_size.height - 1);
        let shades = &self.gray.row(gray_y)[1..];
        let mut start = from.x;
        for (span, shade) in spans(from.size.width, gray_size.width, Filter::Average).zip(shades) {
            let end = from.x + span.end;
            for x in start..end {
                layout.format.set_pixel(bytes, x, *shade);
            }
            start = end;
        }
    }

    /// Returns the size of the part of `self.gray` that is in use, without padding: the source's
    /// cropped size if it is enlarged, and otherwise its size on the panel.
    fn gray_size(&self) -> Size {
        if self.enlargement.is_some() { self.placement.from.size } else { self.placement.to.size }
    }

    /// Reads a frame from `memory` and converts it. Rows that `memory` lacks, for example while a
    /// file is being rewritten, stay as they were.
    ///
    /// Returns true if the frame's shades or placement differ from the last frame's, so that the
    /// dots may have changed. Returns an error message if the crop lies outside the frame.
    pub fn update(&mut self, layout: &Layout, memory: &mut dyn Memory) -> Result<bool, String> {
        let Conversion { crop, scale, levels, .. } = self.conversion;
        let placement = Placement::new(layout.size, crop, scale, self.dots.size)
            .ok_or_else(|| format!("`crop` lies outside its picture of {}", layout.size))?;
        let is_coarse = levels != Levels::Two && layout.format.is_coarse();
        let setup_changed = placement != self.placement || is_coarse != self.is_coarse;
        if setup_changed {
            self.is_coarse = is_coarse;
            self.set_placement(placement);
        }
        let shades_changed = if placement.from.size == self.gray_size() {
            self.copy_rows(layout, memory)
        } else {
            self.shrink_rows(layout, memory)
        };
        let changed = setup_changed || shades_changed;
        if changed {
            self.dither();
        }
        Ok(changed)
    }

    /// Rebuilds the tables, buffers and ditherer for `placement`, and discards the last frame.
    fn set_placement(&mut self, placement: Placement) {
        let Conversion { filter, background, .. } = self.conversion;
        let from = placement.from.size;
        let to = placement.to.size;
        self.placement = placement;

        // Enlarging is a separate step so that edges can be detected before it. Afterwards, every
        // pixel's border would look like an edge.
        let grows = from != to && from.width <= to.width && from.height <= to.height;
        let nearest_pixels =
            |pixels, dots| spans(pixels, dots, Filter::Nearest).map(|span| span.start).collect();
        self.enlargement = grows.then(|| Enlargement {
            source_columns: nearest_pixels(from.width, to.width),
            source_rows: nearest_pixels(from.height, to.height),
        });

        let shrinking = if from.width > to.width && filter == Filter::Average {
            Shrinking::By(from.width.div_ceil(to.width))
        } else {
            Shrinking::None
        };
        let is_console = self.ditherer.is_console;
        self.ditherer = Ditherer::new(self.conversion, shrinking, self.is_coarse);
        self.ditherer.is_console = is_console;

        let column_spans: Vec<_> = spans(from.width, to.width, filter).collect();
        self.averager = RowAverager::new(&column_spans);
        self.row_spans = spans(from.height, to.height, filter).collect();
        self.column_sums = vec![0; from.width + LANES];
        self.row = vec![0; to.width.next_multiple_of(VECTOR_LEN)];
        self.cached_format = None;
        self.gray.pixels.fill(background);
    }

    /// Reads a source that is not shrunk into `self.gray`, pixel for pixel. Returns true if any
    /// shade changed.
    ///
    /// Rows that equal their cached bytes are skipped, because comparing a row costs far less than
    /// converting it, and most frames do not change.
    fn copy_rows(&mut self, layout: &Layout, memory: &mut dyn Memory) -> bool {
        let from = self.placement.from;
        let is_cache_valid = self
            .cached_format
            .as_ref()
            .is_some_and(|(format, pan_x)| *format == layout.format && *pan_x == layout.pan_x);
        if !is_cache_valid {
            self.cached_format = Some((layout.format.clone(), layout.pan_x));
            self.cached_rows.clear();
        }

        let mut changed = false;
        // If the rows are contiguous in memory, one read and one comparison cover all of them.
        let (start, rows_before_wrap) = layout.locate_row(from.y);
        let stride = layout.stride;
        let is_contiguous = from.size.height <= rows_before_wrap
            && (from.size.width * layout.format.bits_per_pixel()).div_ceil(8) == stride
            && layout.pan_x + from.x == 0;
        if is_contiguous && let Some(frame) = memory.read(start..start + stride * from.size.height)
        {
            if !bytes_equal(frame, &self.cached_rows) {
                for (y, bytes) in frame.chunks_exact(stride).enumerate() {
                    let band = Band { bytes, stride, rows: 1, skipped_bits: 0 };
                    changed |= self.copy_row(layout, y, band);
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

    /// Caches the single row of raw pixels in `band` and converts it to row `y` of `self.gray`,
    /// unless it equals the cached row. Returns true if any shade changed.
    #[inline(always)]
    fn copy_row(&mut self, layout: &Layout, y: usize, band: Band<'_>) -> bool {
        let range = y * band.bytes.len()..(y + 1) * band.bytes.len();
        if self.cached_rows.get(range.clone()) == Some(band.bytes) {
            return false;
        }
        self.cached_rows.resize(self.cached_rows.len().max(range.end), 0);
        self.cached_rows[range.clone()].copy_from_slice(band.bytes);
        let copy = Band { bytes: &self.cached_rows[range], ..band };
        let sums = &mut self.column_sums[..self.placement.from.size.width];
        columns::row_to_shades(&layout.format, copy, sums, &mut self.row);
        self.store_row(y)
    }

    /// Reads the source and shrinks it into `self.gray`, stopping at the first row that `memory`
    /// lacks. Returns true if any shade changed.
    fn shrink_rows(&mut self, layout: &Layout, memory: &mut dyn Memory) -> bool {
        let mut changed = false;
        for y in 0..self.row_spans.len() {
            let repeats_last_row = y > 0 && self.row_spans[y] == self.row_spans[y - 1];
            if !repeats_last_row {
                let rows = self.row_spans[y].clone();
                let Some(()) = self.average(layout, memory, rows) else { break };
            }
            changed |= self.store_row(y);
        }
        changed
    }

    /// Copies the scratch buffer `self.row` to row `y` of `self.gray`. Returns true if that changed
    /// the row.
    fn store_row(&mut self, y: usize) -> bool {
        let width = self.gray_size().width;
        dither::store_row(&mut self.gray, y, &self.row[..width])
    }

    /// Averages the given `rows` of the cropped source into the scratch buffer `self.row`. Returns
    /// `None`, and leaves that buffer unchanged, if `memory` lacks any of them.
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

    /// Redraws `self.dots` from `self.gray`: fills in the background, enlarges if need be, dithers,
    /// and inverts if the conversion asks for that.
    fn dither(&mut self) {
        let Rect { x: left, y: top, size } = self.placement.to;
        if size != self.dots.size {
            self.dots.pixels.fill(self.conversion.background);
        }
        let gray_size = self.gray_size();
        for y in 0..size.height {
            let dots = &mut self.dots.row_mut(top + y)[left..][..size.width];
            let Some(Enlargement { source_columns, source_rows }) = &self.enlargement else {
                let rows = dither::row_with_neighbours(&self.gray, y, gray_size.height);
                self.ditherer.dither_row(rows, y, dots);
                continue;
            };
            let shades = &mut self.row[..gray_size.width];
            if y == 0 || source_rows[y] != source_rows[y - 1] {
                let rows =
                    dither::row_with_neighbours(&self.gray, source_rows[y], gray_size.height);
                self.ditherer.threshold_edges(rows, shades);
            }
            for (dot, x) in dots.iter_mut().zip(source_columns) {
                *dot = shades[*x];
            }
            self.ditherer.apply_pattern(y, dots);
        }
        if self.conversion.invert {
            self.dots.invert();
        }
    }
}

/// Returns `a == b`. Aligned slices of whole 512-byte blocks are compared with SIMD, in two thirds
/// of the instructions that `==` takes.
fn bytes_equal(a: &[u8], b: &[u8]) -> bool {
    type Block = [u64x2; 32];
    let (Ok(a), Ok(b)) = (try_cast_slice::<_, Block>(a), try_cast_slice::<_, Block>(b)) else {
        return a == b;
    };
    let differing_bits = |(a, b): (&Block, &Block)| {
        a.iter().zip(b).fold(u64x2::ZERO, |bits, (a, b)| bits | (*a ^ *b))
    };
    a.len() == b.len() && a.iter().zip(b).map(differing_bits).all(|bits| bits == u64x2::ZERO)
}

/// Reads a band (consecutive rows of raw pixels) from the start of `rows`, which are counted from
/// the top of the source's rectangle `from`.
///
/// The band has at most `MAX_ROWS` rows, and stops where a panned source wraps round to the top of
/// its memory, so the caller may need to call again for the rest. Returns `None` if `memory` ends
/// before the band does.
#[inline(always)]
fn read_band<'a>(
    layout: &Layout,
    memory: &'a mut dyn Memory,
    from: Rect,
    rows: Range<usize>,
) -> Option<Band<'a>> {
    let (offset, rows_before_wrap) = layout.locate_row(from.y + rows.start);
    // Divide the rows evenly among the fewest bands that can hold them.
    let band_count = rows.len().div_ceil(MAX_ROWS);
    let rows = rows.len().div_ceil(band_count).min(rows_before_wrap);
    let first_bit = (layout.pan_x + from.x) * layout.format.bits_per_pixel();
    let end_bit = first_bit + from.size.width * layout.format.bits_per_pixel();
    let last_row_offset = offset + (rows - 1) * layout.stride;
    let bytes = memory.read(offset + first_bit / 8..last_row_offset + end_bit.div_ceil(8))?;
    Some(Band { bytes, stride: layout.stride, rows, skipped_bits: first_bit % 8 })
}
