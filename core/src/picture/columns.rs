//! The inner loops of conversion, which sum the lightness of each column over a few source rows.
//!
//! The rows are added up first, so that the multiplications by the colour weights are done once for
//! all of them. The loops are shaped for the compiler to vectorise, and `benches/vectorised` checks
//! that it does.

use std::array;

use super::layout::{Channel, Format, WEIGHTS};

/// The fixed-point scale of the per-column sums of lightness. They count in 32nds of a shade, where
/// a shade runs from 0 (black) to 255 (white).
pub const UNITS_PER_SHADE: u16 = 32;
/// The most rows that are summed at once. The sum of this many white pixels still fits in a `u16`.
pub const MAX_ROWS: usize = 8;

/// A band: the raw pixels of 1 to `MAX_ROWS` consecutive rows of a source picture, within its crop.
#[derive(Clone, Copy)]
pub struct Band<'a> {
    /// The source's memory, from the first row's first pixel to the last row's last pixel.
    pub bytes: &'a [u8],
    /// The distance in bytes from the start of one row to the start of the next.
    pub stride: usize,
    /// The number of rows, from 1 to `MAX_ROWS`.
    pub rows: usize,
    /// The number of bits in each row's first byte that lie left of the first wanted pixel. It is 0
    /// except with one bit per pixel.
    pub skipped_bits: usize,
}

impl<'a> Band<'a> {
    /// Returns the bytes from the start of row `y`, counted from the first of these rows, to the
    /// end of the last row.
    fn row(self, y: usize) -> &'a [u8] {
        &self.bytes[y * self.stride..]
    }
}

/// Sets each element of `sums` to the total lightness of that column over the rows in `band`, in
/// 32nds of a shade (a white pixel counts 255 * 32). The length of `sums` gives the width in
/// pixels.
pub fn sum_columns(format: &Format, band: Band<'_>, sums: &mut [u16]) {
    match band.rows {
        1 => sum_rows::<1>(format, band, sums),
        2 => sum_rows::<2>(format, band, sums),
        3 => sum_rows::<3>(format, band, sums),
        4 => sum_rows::<4>(format, band, sums),
        5 => sum_rows::<5>(format, band, sums),
        6 => sum_rows::<6>(format, band, sums),
        7 => sum_rows::<7>(format, band, sums),
        _ => sum_rows::<MAX_ROWS>(format, band, sums),
    }
}

/// Converts the single row of pixels in `band` to grey (0 to 255), and writes it to `shades`.
/// `sums` is scratch space, and must have exactly one element for each pixel.
pub fn row_to_shades(format: &Format, band: Band<'_>, sums: &mut [u16], shades: &mut [u8]) {
    if let Format::Gray = format {
        shades[..sums.len()].copy_from_slice(band.bytes);
        return;
    }
    sum_columns(format, band, sums);
    for (shade, sum) in shades.iter_mut().zip(sums) {
        *shade = ((*sum + UNITS_PER_SHADE / 2) / UNITS_PER_SHADE) as u8;
    }
}

/// Overwrites `sums` with the total lightness of each column over the `N` rows in `band`, in 32nds
/// of a shade. Uses the fastest loop for `format`.
fn sum_rows<const N: usize>(format: &Format, band: Band<'_>, sums: &mut [u16]) {
    if let Format::Gray = format {
        sum_gray::<N>(band, sums);
    } else if let Some(weights) = weights_565(format) {
        sum_565::<N>(band, weights, sums);
    } else if let Some(weights) = weights_8888(format) {
        sum_8888::<N>(band, weights, sums);
    } else {
        sum_any_format(format, band, sums);
    }
}

/// Sets each element of `sums` to `lightness` of the pixels in its column. `band` holds `N`
/// consecutive rows of pixels, with `B` bytes per pixel.
#[inline(always)]
fn for_each_column<const N: usize, const B: usize>(
    band: Band<'_>,
    sums: &mut [u16],
    lightness: impl Fn([[u8; B]; N]) -> u16,
) {
    let width = sums.len();
    let rows: [&[[u8; B]]; N] = array::from_fn(|y| &band.row(y).as_chunks().0[..width]);
    for x in 0..width {
        sums[x] = lightness(array::from_fn(|y| rows[y][x]));
    }
}

/// Overwrites `sums` with the total lightness of each column over the `N` rows of 8-bit grey pixels
/// in `band`, in 32nds of a shade.
#[inline(never)]
fn sum_gray<const N: usize>(band: Band<'_>, sums: &mut [u16]) {
    for_each_column::<N, 1>(band, sums, |column| {
        column.iter().map(|[shade]| u16::from(*shade)).sum::<u16>() * UNITS_PER_SHADE
    });
}

/// Returns the lightness weights of a pixel's high, middle and low bit field, which convert the
/// fields to 32nds of a shade. Returns `None` unless the format is little-endian RGB565 or BGR565.
fn weights_565(format: &Format) -> Option<[u16; 3]> {
    const FIELDS: [Channel; 3] = [Channel::new(11, 5), Channel::new(5, 6), Channel::new(0, 5)];
    // These are `WEIGHTS`, scaled up so that full 5-bit and 6-bit fields add up to white.
    const STRETCHED: [u16; 3] = [82, 77, 25];
    let Format::Packed { bytes: 2, big_endian: false, channels: [r, g, b] } = *format else {
        return None;
    };
    let [red, green, blue] = STRETCHED;
    if [r, g, b] == FIELDS {
        Some([red, green, blue])
    } else if [b, g, r] == FIELDS {
        Some([blue, green, red])
    } else {
        None
    }
}

/// Overwrites `sums` with the total lightness of each column over the `N` rows of 5-6-5 pixels in
/// `band`, in 32nds of a shade. `weights` comes from `weights_565`.
///
/// A frame of this depth mostly fits in the CPU cache, so the width of the vectors decides the
/// speed. On x86-64 the widest available ones are therefore chosen at run time.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
#[inline(never)]
fn sum_565<const N: usize>(band: Band<'_>, weights: [u16; 3], sums: &mut [u16]) {
    for_each_column::<N, 2>(band, sums, |column| {
        let mut total = 0u16;
        let mut high = 0u16;
        let mut middle = 0u16;
        for pixel in column.map(u16::from_le_bytes) {
            total = total.wrapping_add(pixel);
            high += pixel >> 11;
            middle += pixel & 0x07e0;
        }
        // Subtracting two fields from the total leaves the third, which saves masking it in every
        // row.
        let low = total.wrapping_sub(high << 11).wrapping_sub(middle);
        high * weights[0] + (middle >> 5) * weights[1] + low * weights[2]
    });
}

/// Returns the lightness weight of each of a pixel's four bytes in 32nds, with 0 for the unused
/// byte. Returns `None` unless the format is 32-bit little-endian with one whole byte for each
/// colour.
fn weights_8888(format: &Format) -> Option<[u16; 4]> {
    let Format::Packed { bytes: 4, big_endian: false, channels } = format else { return None };
    let mut weights = [0; 4];
    for (channel, weight) in channels.iter().zip(WEIGHTS) {
        if channel.bits != 8 || !channel.shift.is_multiple_of(8) {
            return None;
        }
        weights[channel.shift as usize / 8] += weight;
    }
    Some(weights)
}

/// Overwrites `sums` with the total lightness of each column over the `N` rows of 32-bit pixels in
/// `band`, in 32nds of a shade. `weights` comes from `weights_8888`.
#[inline(never)]
fn sum_8888<const N: usize>(band: Band<'_>, weights: [u16; 4], sums: &mut [u16]) {
    for_each_column::<N, 4>(band, sums, |column| {
        // Each accumulator holds two 16-bit sums: `even` of bytes 0 and 2, `odd` of bytes 1 and 3.
        let mut even = 0u32;
        let mut odd = 0u32;
        for pixel in column.map(u32::from_le_bytes) {
            even += pixel & 0x00ff_00ff;
            odd += (pixel >> 8) & 0x00ff_00ff;
        }
        let byte_sums = [even, odd, even >> 16, odd >> 16];
        byte_sums.into_iter().zip(weights).map(|(sum, weight)| sum as u16 * weight).sum()
    });
}

/// Overwrites `sums` with the total lightness of each column over the rows in `band`, in 32nds of a
/// shade (a white pixel counts 255 * 32). This is the fallback for formats that have no specialised
/// loop.
#[inline(never)]
fn sum_any_format(format: &Format, band: Band<'_>, sums: &mut [u16]) {
    sums.fill(0);
    for row in (0..band.rows).map(|y| band.row(y)) {
        match format {
            Format::Mono { msb_first, shades } => {
                // XOR with 7 reverses the order of the bits within a byte.
                let flip = if *msb_first { 7 } else { 0 };
                add_shades(sums, |x| {
                    let bit = x + band.skipped_bits;
                    shades[usize::from((row[bit / 8] >> ((bit % 8) ^ flip)) & 1)]
                });
            }
            Format::Gray => add_shades(sums, |x| row[x]),
            Format::Palette(shades) => add_shades(sums, |x| shades[usize::from(row[x])]),
            Format::Packed { bytes, big_endian, channels } => match bytes {
                1 => add_packed::<1>(row, *big_endian, channels, sums),
                2 => add_packed::<2>(row, *big_endian, channels, sums),
                3 => add_packed::<3>(row, *big_endian, channels, sums),
                _ => add_packed::<4>(row, *big_endian, channels, sums),
            },
        }
    }
}

/// Adds `shade(x)`, converted to 32nds of a shade, to each `sums[x]`.
fn add_shades(sums: &mut [u16], shade: impl Fn(usize) -> u8) {
    for (x, sum) in sums.iter_mut().enumerate() {
        *sum += u16::from(shade(x)) * UNITS_PER_SHADE;
    }
}

/// Adds the lightness of each pixel in `row` to its element of `sums`, in 32nds of a shade. A pixel
/// has `B` bytes, in which `rgb` locates red, green and blue.
fn add_packed<const B: usize>(row: &[u8], big_endian: bool, rgb: &[Channel; 3], sums: &mut [u16]) {
    // Each scale converts a channel's value to its share of lightness, in 16.16 fixed point.
    let scales: [u32; 3] =
        array::from_fn(|c| ((255 * u32::from(WEIGHTS[c])) << 16).div_ceil(rgb[c].max()));
    for (sum, bytes) in sums.iter_mut().zip(row.as_chunks::<B>().0) {
        let mut word = [0; 4];
        word[..B].copy_from_slice(bytes);
        let pixel = if big_endian {
            u32::from_be_bytes(word) >> (32 - 8 * B)
        } else {
            u32::from_le_bytes(word)
        };
        let light = (0..3).map(|c| ((pixel >> rgb[c].shift) & rgb[c].max()) * scales[c]);
        *sum += (light.sum::<u32>() >> 16) as u16;
    }
}
