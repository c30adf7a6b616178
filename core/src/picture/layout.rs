//! How pixels lie in a framebuffer's memory.

use super::{BLACK, Size, WHITE};
use crate::words::Named;

/// The longest side of any source, in pixels.
pub const MAX_SIDE: usize = 8192;
/// Bounds the memory that reading a few rows takes.
const MAX_STRIDE: usize = 1 << 17;

/// Red, green and blue's shares of lightness, in 32nds.
pub(super) const WEIGHTS: [u16; 3] = [10, 19, 3];

pub fn luma(rgb: [u8; 3]) -> u8 {
    let sum: u16 = rgb.into_iter().zip(WEIGHTS).map(|(value, w)| u16::from(value) * w).sum();
    (sum / 32) as u8
}

/// Where one colour lies in a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Channel {
    pub shift: u32,
    pub bits: u32,
}

impl Channel {
    pub const fn new(shift: u32, bits: u32) -> Self {
        Self { shift, bits }
    }

    pub fn from_mask(mask: u32) -> Self {
        Self::new(mask.trailing_zeros(), mask.count_ones())
    }

    pub(super) fn max(self) -> u32 {
        (1 << self.bits) - 1
    }

    fn fits(self, bits: u32) -> bool {
        (1..=16).contains(&self.bits) && self.shift < bits && self.shift + self.bits <= bits
    }
}

// The palette is inline because layouts are rebuilt at every poll, which must not allocate.
#[allow(clippy::large_enum_variant)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Format {
    /// One bit a pixel, an index into `shades`.
    Mono {
        msb_first: bool,
        shades: [u8; 2],
    },
    Gray,
    /// One byte a pixel, an index into shades of grey.
    Palette([u8; 256]),
    /// Red, green and blue in one to four bytes.
    Packed {
        bytes: usize,
        big_endian: bool,
        channels: [Channel; 3],
    },
}

impl Format {
    pub fn packed(bits: u32, big_endian: bool, channels: [Channel; 3]) -> Result<Self, String> {
        if !matches!(bits, 8 | 16 | 24 | 32) {
            return Err(format!("{bits} bits a pixel are not supported; use 1, 8, 16, 24 or 32"));
        }
        if !channels.iter().all(|channel| channel.fits(bits)) {
            return Err(format!("its red, green and blue do not fit in {bits} bits"));
        }
        Ok(Self::Packed { bytes: bits as usize / 8, big_endian, channels })
    }

    /// Makes pixel `x` of a row as near to `shade` as it can be.
    pub(super) fn set_pixel(&self, row: &mut [u8], x: usize, shade: u8) {
        let nearest = |shades: &[u8]| {
            (0..=u8::MAX)
                .zip(shades)
                .min_by_key(|(_, own)| own.abs_diff(shade))
                .map_or(0, |(index, _)| index)
        };
        match self {
            Self::Mono { msb_first, shades } => {
                let bit = if *msb_first { 7 - x % 8 } else { x % 8 };
                row[x / 8] = row[x / 8] & !(1 << bit) | (nearest(shades) << bit);
            }
            Self::Gray => row[x] = shade,
            Self::Palette(shades) => row[x] = nearest(shades),
            Self::Packed { bytes, big_endian, channels } => {
                let field = |channel: &Channel| {
                    ((u32::from(shade) * channel.max() + 127) / 255) << channel.shift
                };
                let pixel = &mut row[x * bytes..][..*bytes];
                pixel.copy_from_slice(
                    &channels.iter().map(field).sum::<u32>().to_le_bytes()[..*bytes],
                );
                if *big_endian {
                    pixel.reverse();
                }
            }
        }
    }

    /// Whether it has less than a byte for some colour.
    pub(super) fn is_coarse(&self) -> bool {
        matches!(self, Self::Packed { channels, .. } if channels.iter().any(|own| own.bits < 8))
    }

    pub fn bits(&self) -> usize {
        match self {
            Self::Mono { .. } => 1,
            Self::Gray | Self::Palette(_) => 8,
            Self::Packed { bytes, .. } => 8 * bytes,
        }
    }
}

/// The formats of the built-in framebuffer and of pictures on D-Bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RawFormat {
    Gray8,
    Mono,
    Rgb565,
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
    /// Rows start on whole bytes and have no other padding.
    pub fn layout(self, size: Size) -> Result<Layout, String> {
        let channels = |pairs: [(u32, u32); 3]| pairs.map(|(at, bits)| Channel::new(at, bits));
        let format = match self {
            Self::Gray8 => Format::Gray,
            Self::Mono => Format::Mono { msb_first: true, shades: [BLACK, WHITE] },
            Self::Rgb565 => Format::packed(16, false, channels([(11, 5), (5, 6), (0, 5)]))?,
            Self::Xrgb8888 => Format::packed(32, false, channels([(16, 8), (8, 8), (0, 8)]))?,
        };
        let stride = size.width.saturating_mul(format.bits()).div_ceil(8);
        Layout::new(size, format, 0, stride)
    }
}

/// A picture's place in memory. Its sums are known not to overflow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(super) size: Size,
    pub(super) format: Format,
    pub(super) stride: usize,
    start: usize,
    /// The picture's corner within a larger virtual one, whose rows wrap round.
    pub(super) pan_x: usize,
    pan_y: usize,
    virtual_height: usize,
}

impl Layout {
    /// Rows `stride` bytes apart, the first `start` bytes in.
    pub fn new(size: Size, format: Format, start: usize, stride: usize) -> Result<Self, String> {
        Self { size, format, start, stride, pan_x: 0, pan_y: 0, virtual_height: size.height }
            .checked()
    }

    pub fn panned(self, x: usize, y: usize, virtual_height: usize) -> Result<Self, String> {
        Self { pan_x: x, pan_y: y, virtual_height, ..self }.checked()
    }

    fn checked(self) -> Result<Self, String> {
        let Self { size, stride, .. } = self;
        let sides = 1..=MAX_SIDE;
        if !sides.contains(&size.width) || !sides.contains(&size.height) {
            return Err(format!("{size} is not a usable size; each side must be 1 to {MAX_SIDE}"));
        }
        let row_bits = self.pan_x.saturating_add(size.width).saturating_mul(self.format.bits());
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

    pub fn size(&self) -> Size {
        self.size
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    /// A row of `shades` as it lies in memory.
    pub fn encode_row(&self, shades: &[u8]) -> Vec<u8> {
        let mut row = vec![0; self.stride];
        (0..self.size.width)
            .zip(shades)
            .for_each(|(x, shade)| self.format.set_pixel(&mut row, x, *shade));
        row
    }

    /// The bytes of memory up to the end of the last row that is shown.
    pub fn extent(&self) -> usize {
        self.start + self.stride * self.virtual_height.min(self.pan_y + self.size.height)
    }

    /// The offset of row `y`, and how many rows follow from there before they wrap round.
    pub(super) fn locate_row(&self, y: usize) -> (usize, usize) {
        let row = (self.pan_y + y) % self.virtual_height;
        (self.start + row * self.stride, self.virtual_height - row)
    }
}
