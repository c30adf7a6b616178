//! Pixel formats, and the layout of a picture's rows in a framebuffer's memory.

use super::{BLACK, Size, WHITE};
use crate::user_text::Named;

/// The greatest width or height of any source, in pixels. A larger one is rejected.
pub const MAX_SIDE: usize = 8192;
/// The greatest distance between a source's rows, in bytes. A larger one is rejected, which bounds
/// the memory that reading a few rows takes.
const MAX_STRIDE: usize = 1 << 17;

/// The contributions of red, green and blue to lightness, in 32nds.
pub(super) const WEIGHTS: [u16; 3] = [10, 19, 3];

/// Returns the lightness of a colour, from 0 (black) to 255 (white).
pub fn luma(rgb: [u8; 3]) -> u8 {
    let sum: u16 =
        rgb.into_iter().zip(WEIGHTS).map(|(value, weight)| u16::from(value) * weight).sum();
    (sum / 32) as u8
}

/// The bit field that holds one colour (red, green or blue) within a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Channel {
    /// The position of the field's least significant bit.
    pub shift: u32,
    /// The width of the field, in bits.
    pub bits: u32,
}

impl Channel {
    pub const fn new(shift: u32, bits: u32) -> Self {
        Self { shift, bits }
    }

    /// Returns the channel that occupies the set bits of `mask`, which should be contiguous.
    pub fn from_mask(mask: u32) -> Self {
        Self::new(mask.trailing_zeros(), mask.count_ones())
    }

    /// Returns the channel's value at full intensity, such as 31 for five bits.
    pub(super) fn max(self) -> u32 {
        (1 << self.bits) - 1
    }

    /// Returns true if the channel is 1 to 16 bits wide and lies within a pixel of `bits` bits.
    fn fits(self, bits: u32) -> bool {
        (1..=16).contains(&self.bits) && self.shift < bits && self.shift + self.bits <= bits
    }
}

/// The encoding of a source's pixels.
#[allow(clippy::large_enum_variant, reason = "every poll builds a layout, and must not allocate")]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Format {
    /// One bit per pixel, which is an index into `shades`.
    Mono {
        /// True if the leftmost pixel of each byte is its most significant bit.
        msb_first: bool,
        /// The shades of a 0 bit and of a 1 bit.
        shades: [u8; 2],
    },
    /// One byte per pixel, from 0 (black) to 255 (white).
    Gray,
    /// One byte per pixel, which is an index into this table of shades of grey.
    Palette([u8; 256]),
    /// Red, green and blue as bit fields of an integer of one to four bytes.
    Packed {
        /// The number of bytes per pixel, from 1 to 4.
        bytes: usize,
        /// True if a pixel's most significant byte comes first in memory.
        big_endian: bool,
        /// The bit fields of red, green and blue, in that order.
        channels: [Channel; 3],
    },
}

impl Format {
    /// Returns a `Format::Packed` with `bits` bits per pixel and the red, green and blue
    /// `channels`. Returns an error message if `bits` is not 8, 16, 24 or 32, or if a channel does
    /// not fit.
    pub fn packed(bits: u32, big_endian: bool, channels: [Channel; 3]) -> Result<Self, String> {
        if !matches!(bits, 8 | 16 | 24 | 32) {
            return Err(format!("{bits} bits a pixel are not supported; use 1, 8, 16, 24 or 32"));
        }
        if !channels.iter().all(|channel| channel.fits(bits)) {
            return Err(format!("its red, green and blue do not fit in {bits} bits"));
        }
        Ok(Self::Packed { bytes: bits as usize / 8, big_endian, channels })
    }

    /// Sets pixel `x` of the raw bytes in `row` to the nearest value to `shade` that this format
    /// can represent.
    pub(super) fn set_pixel(&self, row: &mut [u8], x: usize, shade: u8) {
        let nearest_index = |shades: &[u8]| {
            (0..=u8::MAX)
                .zip(shades)
                .min_by_key(|(_, candidate)| candidate.abs_diff(shade))
                .map_or(0, |(index, _)| index)
        };
        match self {
            Self::Mono { msb_first, shades } => {
                let bit = if *msb_first { 7 - x % 8 } else { x % 8 };
                row[x / 8] = (row[x / 8] & !(1 << bit)) | (nearest_index(shades) << bit);
            }
            Self::Gray => row[x] = shade,
            Self::Palette(shades) => row[x] = nearest_index(shades),
            Self::Packed { bytes, big_endian, channels } => {
                let field = |channel: &Channel| {
                    ((u32::from(shade) * channel.max() + 127) / 255) << channel.shift
                };
                let pixel = &mut row[x * bytes..][..*bytes];
                let value: u32 = channels.iter().map(field).sum();
                pixel.copy_from_slice(&value.to_le_bytes()[..*bytes]);
                if *big_endian {
                    pixel.reverse();
                }
            }
        }
    }

    /// Returns true if this is a packed format with fewer than 8 bits for some colour, such as
    /// RGB565.
    pub(super) fn is_coarse(&self) -> bool {
        let Self::Packed { channels, .. } = self else { return false };
        channels.iter().any(|channel| channel.bits < 8)
    }

    /// Returns the number of bits per pixel.
    pub fn bits_per_pixel(&self) -> usize {
        match self {
            Self::Mono { .. } => 1,
            Self::Gray | Self::Palette(_) => 8,
            Self::Packed { bytes, .. } => 8 * bytes,
        }
    }
}

/// The named pixel formats of the built-in framebuffer and of pictures sent over D-Bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RawFormat {
    /// One byte per pixel, from 0 (black) to 255 (white).
    Gray8,
    /// One bit per pixel, most significant bit first. A set bit is white.
    Mono,
    /// A little-endian 16-bit pixel, with 5 bits of red at the top, 6 of green and 5 of blue.
    Rgb565,
    /// A little-endian 32-bit pixel, whose bytes in memory are blue, green, red and unused.
    Xrgb8888,
}

impl Named for RawFormat {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("gray8", Self::Gray8),
        ("mono", Self::Mono),
        ("rgb565", Self::Rgb565),
        ("xrgb8888", Self::Xrgb8888),
    ];
}

impl RawFormat {
    /// Returns the layout of a picture of `size` in this format, in which rows start on whole bytes
    /// and have no other padding. Returns an error message if a side is 0 or over `MAX_SIDE`.
    pub fn layout(self, size: Size) -> Result<Layout, String> {
        let channels =
            |pairs: [(u32, u32); 3]| pairs.map(|(shift, bits)| Channel::new(shift, bits));
        let format = match self {
            Self::Gray8 => Format::Gray,
            Self::Mono => Format::Mono { msb_first: true, shades: [BLACK, WHITE] },
            Self::Rgb565 => Format::packed(16, false, channels([(11, 5), (5, 6), (0, 5)]))?,
            Self::Xrgb8888 => Format::packed(32, false, channels([(16, 8), (8, 8), (0, 8)]))?,
        };
        let stride = size.width.saturating_mul(format.bits_per_pixel()).div_ceil(8);
        Layout::new(size, format, 0, stride)
    }
}

/// The size, pixel format and position of a picture in a framebuffer's memory. The constructors
/// validate it, so that computing an offset from it cannot overflow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The size of the visible picture, in pixels.
    pub(super) size: Size,
    pub(super) format: Format,
    /// The distance in bytes from the start of one row to the start of the next.
    pub(super) stride: usize,
    /// The byte offset in memory of the virtual (unpanned) picture's first row.
    start: usize,
    /// The column of the larger virtual picture at which the visible picture starts.
    pub(super) pan_x: usize,
    /// The row of the larger virtual picture at which the visible picture starts.
    pan_y: usize,
    /// The number of rows in the virtual picture. Visible rows past its end wrap round to its top.
    virtual_height: usize,
}

impl Layout {
    /// Creates the layout of a picture whose first row is at byte offset `start` and whose rows are
    /// `stride` bytes apart. Returns an error message if the size, stride or offset is unusable.
    pub fn new(size: Size, format: Format, start: usize, stride: usize) -> Result<Self, String> {
        Self { size, format, start, stride, pan_x: 0, pan_y: 0, virtual_height: size.height }
            .checked()
    }

    /// Returns this layout panned to (`x`, `y`) within a virtual picture of `virtual_height` rows,
    /// as fbdev pans. Returns an error message if the visible picture does not fit there.
    pub fn panned(self, x: usize, y: usize, virtual_height: usize) -> Result<Self, String> {
        Self { pan_x: x, pan_y: y, virtual_height, ..self }.checked()
    }

    /// Returns this layout if it is consistent and within the limits, and otherwise an error
    /// message for the user.
    fn checked(self) -> Result<Self, String> {
        let Self { size, stride, .. } = self;
        let sides = 1..=MAX_SIDE;
        if !sides.contains(&size.width) || !sides.contains(&size.height) {
            return Err(format!("{size} is not a usable size; each side must be 1 to {MAX_SIDE}"));
        }
        let row_bits =
            self.pan_x.saturating_add(size.width).saturating_mul(self.format.bits_per_pixel());
        if stride > MAX_STRIDE || row_bits.div_ceil(8) > stride {
            return Err(format!("rows {stride} bytes apart do not suit a picture of {size}"));
        }
        let end = stride.saturating_mul(self.virtual_height).saturating_add(self.start);
        if self.pan_y >= self.virtual_height
            || size.height > self.virtual_height
            || end > i32::MAX as usize
        {
            return Err(format!("the picture of {size} lies outside its memory"));
        }
        Ok(self)
    }

    /// Returns the size of the visible picture, in pixels.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Returns the distance in bytes from the start of one row to the start of the next.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// Encodes a row of `shades` in this layout's pixel format. The result is padded with zeros to
    /// the stride. Shades beyond the picture's width are ignored.
    pub fn encode_row(&self, shades: &[u8]) -> Vec<u8> {
        let mut row = vec![0; self.stride];
        for (x, shade) in (0..self.size.width).zip(shades) {
            self.format.set_pixel(&mut row, x, *shade);
        }
        row
    }

    /// Returns the number of bytes from the start of memory to the end of the furthest visible row.
    pub fn byte_len(&self) -> usize {
        self.start + self.stride * self.virtual_height.min(self.pan_y + self.size.height)
    }

    /// Returns the byte offset of visible row `y`, and the number of rows (including `y`) that are
    /// left before the virtual picture wraps round.
    pub(super) fn locate_row(&self, y: usize) -> (usize, usize) {
        let row = (self.pan_y + y) % self.virtual_height;
        (self.start + row * self.stride, self.virtual_height - row)
    }
}
