//! The inner loop of conversion: the lightness of each column of a few rows.
//!
//! Adding up the rows first leaves the multiplications to be done once for all of them. The loops
//! are shaped for the compiler to vectorise; `benches/vectorised` checks that it does.

use std::array;

use super::layout::{Channel, Format, WEIGHTS};

/// Lightness is counted in 32nds of a shade,
pub const UNITS_PER_SHADE: u16 = 32;
/// so this many white rows fit in 16 bits.
pub const MAX_ROWS: usize = 8;

/// Up to `MAX_ROWS` rows of a source.
#[derive(Clone, Copy)]
pub struct Band<'a> {
    pub bytes: &'a [u8],
    pub stride: usize,
    pub rows: usize,
    /// Bits of the first byte that lie left of the band.
    pub skipped_bits: usize,
}

impl<'a> Band<'a> {
    fn row(self, y: usize) -> &'a [u8] {
        &self.bytes[y * self.stride..]
    }
}

pub fn sum_columns(format: &Format, band: Band<'_>, sums: &mut [u16]) {
    match band.rows {
        1 => add_rows::<1>(format, band, sums),
        2 => add_rows::<2>(format, band, sums),
        3 => add_rows::<3>(format, band, sums),
        4 => add_rows::<4>(format, band, sums),
        5 => add_rows::<5>(format, band, sums),
        6 => add_rows::<6>(format, band, sums),
        7 => add_rows::<7>(format, band, sums),
        _ => add_rows::<MAX_ROWS>(format, band, sums),
    }
}

/// The shades of a band of one row. `sums` is room to work in, one for each pixel.
pub fn shades(format: &Format, band: Band<'_>, sums: &mut [u16], shades: &mut [u8]) {
    if let Format::Gray = format {
        return shades[..sums.len()].copy_from_slice(band.bytes);
    }
    sum_columns(format, band, sums);
    for (shade, sum) in shades.iter_mut().zip(sums) {
        *shade = ((*sum + UNITS_PER_SHADE / 2) / UNITS_PER_SHADE) as u8;
    }
}

fn add_rows<const N: usize>(format: &Format, band: Band<'_>, sums: &mut [u16]) {
    if let Format::Gray = format {
        add_gray::<N>(band, sums);
    } else if let Some(weights) = weights_565(format) {
        add_565::<N>(band, weights, sums);
    } else if let Some(weights) = weights_8888(format) {
        add_8888::<N>(band, weights, sums);
    } else {
        add_any(format, band, sums);
    }
}

/// Sets each sum from the `N` pixels of `B` bytes in its column.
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

#[inline(never)]
fn add_gray<const N: usize>(band: Band<'_>, sums: &mut [u16]) {
    for_each_column::<N, 1>(band, sums, |column| {
        column.iter().map(|[shade]| u16::from(*shade)).sum::<u16>() * UNITS_PER_SHADE
    });
}

/// The weights of the high, middle and low field, if the format is 5-6-5.
fn weights_565(format: &Format) -> Option<[u16; 3]> {
    const FIELDS: [Channel; 3] = [Channel::new(11, 5), Channel::new(5, 6), Channel::new(0, 5)];
    // `WEIGHTS`, stretched so that full fields make white.
    const STRETCHED: [u16; 3] = [82, 77, 25];
    let Format::Packed { bytes: 2, big_endian: false, channels: [r, g, b] } = *format else {
        return None;
    };
    let [red, green, blue] = STRETCHED;
    ([r, g, b] == FIELDS)
        .then_some([red, green, blue])
        .or(([b, g, r] == FIELDS).then_some([blue, green, red]))
}

// A frame of this depth mostly fits the cache, so the width of the vectors decides its time.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
#[inline(never)]
fn add_565<const N: usize>(band: Band<'_>, weights: [u16; 3], sums: &mut [u16]) {
    for_each_column::<N, 2>(band, sums, |column| {
        let (mut all, mut high, mut middle) = (0u16, 0u16, 0u16);
        for pixel in column.map(u16::from_le_bytes) {
            all = all.wrapping_add(pixel);
            high += pixel >> 11;
            middle += pixel & 0x07e0;
        }
        // What is left of the whole is the third field, which saves masking it in every row.
        let low = all.wrapping_sub(high << 11).wrapping_sub(middle);
        high * weights[0] + (middle >> 5) * weights[1] + low * weights[2]
    });
}

/// The weight of each byte, if the format has four and a colour in three of them.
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

#[inline(never)]
fn add_8888<const N: usize>(band: Band<'_>, weights: [u16; 4], sums: &mut [u16]) {
    for_each_column::<N, 4>(band, sums, |column| {
        let (mut even, mut odd) = (0u32, 0u32);
        for pixel in column.map(u32::from_le_bytes) {
            even += pixel & 0x00ff_00ff;
            odd += (pixel >> 8) & 0x00ff_00ff;
        }
        let bytes = [even, odd, even >> 16, odd >> 16];
        bytes.into_iter().zip(weights).map(|(sum, weight)| sum as u16 * weight).sum()
    });
}

#[inline(never)]
fn add_any(format: &Format, band: Band<'_>, sums: &mut [u16]) {
    sums.fill(0);
    for row in (0..band.rows).map(|y| band.row(y)) {
        match format {
            Format::Mono { msb_first, shades } => {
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

fn add_shades(sums: &mut [u16], shade: impl Fn(usize) -> u8) {
    for (x, sum) in sums.iter_mut().enumerate() {
        *sum += u16::from(shade(x)) * UNITS_PER_SHADE;
    }
}

fn add_packed<const B: usize>(row: &[u8], big_endian: bool, rgb: &[Channel; 3], sums: &mut [u16]) {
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
