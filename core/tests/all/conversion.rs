//! Tests the conversion of framebuffers and still pictures to black and white dots.

use std::ops::Range;

use paneld_core::picture::still::Diffusion;
use paneld_core::picture::{
    BLACK, Channel, Conversion, Converter, Dither, Filter, Format, Layout, Memory, Picture,
    RawFormat, Rect, Scale, Size, WHITE, still,
};
use paneld_core::text;
use proptest::prelude::*;

use crate::scenes::SIZE;
use crate::support::{noise, proptest_config};

/// Returns an RGB pixel format with `bits` bits per pixel. `fields` holds the shift and the width
/// in bits of red, green and blue.
fn packed(bits: u32, big_endian: bool, fields: [(u32, u32); 3]) -> Format {
    Format::packed(bits, big_endian, fields.map(|(shift, bits)| Channel::new(shift, bits))).unwrap()
}

/// Returns a selection of pixel formats that exercises every conversion loop.
fn formats() -> Vec<Format> {
    vec![
        Format::Mono { msb_first: true, shades: [BLACK, WHITE] },
        Format::Mono { msb_first: false, shades: [WHITE, BLACK] },
        Format::Gray,
        Format::Palette(std::array::from_fn(|index| !(index as u8))),
        packed(8, false, [(5, 3), (2, 3), (0, 2)]),
        packed(16, false, [(11, 5), (5, 6), (0, 5)]),
        packed(16, false, [(0, 5), (5, 6), (11, 5)]),
        packed(16, true, [(10, 5), (5, 5), (0, 5)]),
        packed(24, false, [(0, 8), (8, 8), (16, 8)]),
        packed(32, false, [(16, 8), (8, 8), (0, 8)]),
        packed(32, false, [(8, 8), (16, 8), (24, 8)]),
        packed(32, false, [(20, 10), (10, 10), (0, 10)]),
    ]
}

/// Builds a framebuffer whose rows are padded with junk, and returns its layout and bytes.
/// `colour(x, y)` gives whether red, green and blue are fully on or off. Formats without colour use
/// only green.
fn encode(
    format: &Format,
    size: Size,
    colour: impl Fn(usize, usize) -> [bool; 3],
) -> (Layout, Vec<u8>) {
    let stride = (size.width * format.bits_per_pixel()).div_ceil(8) + 5;
    let mut bytes = vec![0x5a; stride * size.height];
    for (y, row) in bytes.chunks_mut(stride).enumerate() {
        for x in 0..size.width {
            let rgb = colour(x, y);
            match format {
                Format::Mono { msb_first, shades } => {
                    let bit = if *msb_first { 0x80 >> (x % 8) } else { 1 << (x % 8) };
                    let is_set = rgb[1] == (shades[1] == WHITE);
                    if is_set {
                        row[x / 8] |= bit;
                    } else {
                        row[x / 8] &= !bit;
                    }
                }
                Format::Gray => row[x] = if rgb[1] { 255 } else { 0 },
                Format::Palette(_) => row[x] = if rgb[1] { 0 } else { 255 },
                Format::Packed { bytes, big_endian, channels } => {
                    let lit = channels.iter().zip(rgb).filter(|(_, on)| *on);
                    let word: u32 =
                        lit.map(|(channel, _)| ((1 << channel.bits) - 1) << channel.shift).sum();
                    let pixel = &mut row[x * bytes..][..*bytes];
                    pixel.copy_from_slice(&word.to_le_bytes()[..*bytes]);
                    if *big_endian {
                        pixel.reverse();
                    }
                }
            }
        }
    }
    (Layout::new(size, format.clone(), 0, stride).unwrap(), bytes)
}

/// Converts a greyscale picture as one frame of a live source, for a panel of `SIZE`.
fn convert_gray(conversion: Conversion, picture: &Picture) -> Picture {
    Converter::convert_once(
        conversion,
        &RawFormat::Gray8.layout(picture.size()).unwrap(),
        picture.pixels(),
        SIZE,
    )
}

/// Returns the fraction of the picture's dots that are white, from 0 to 1.
fn white_fraction(picture: &Picture) -> f64 {
    picture.pixels().iter().filter(|dot| **dot == WHITE).count() as f64
        / picture.pixels().len() as f64
}

#[test]
fn black_and_white_is_exact_in_every_format_and_when_shrunk_by_a_whole_factor() {
    let picture = noise(Size::new(106, 56), 1);
    for format in formats() {
        for (factor, filter) in [
            (1, Filter::Average),
            (3, Filter::Average),
            (11, Filter::Average),
            (3, Filter::Nearest),
        ] {
            let size = Size::new(106 * factor, 56 * factor);
            let (layout, bytes) =
                encode(&format, size, |x, y| [picture.row(y / factor)[x / factor] == WHITE; 3]);
            for dither in [Dither::Auto, Dither::Ordered, Dither::Threshold] {
                let conversion = Conversion { filter, dither, ..Conversion::default() };
                assert!(
                    Converter::convert_once(conversion, &layout, &bytes, picture.size()) == picture,
                    "{format:?} {factor} {dither:?}"
                );
            }
        }
    }
}

#[test]
fn colours_are_weighted_according_to_the_bit_fields() {
    for format in formats().iter().filter(|format| matches!(format, Format::Packed { .. })) {
        for (colour, lightness) in [(0, 80), (1, 151), (2, 24)] {
            let (layout, bytes) =
                encode(format, Size::new(256, 128), |_, _| [0, 1, 2].map(|c| c == colour));
            let fractions = [lightness - 2, lightness + 3].map(|threshold| {
                let conversion =
                    Conversion { dither: Dither::Threshold, threshold, ..Conversion::default() };
                white_fraction(&Converter::convert_once(conversion, &layout, &bytes, SIZE))
            });
            assert_eq!(fractions, [1.0, 0.0], "{format:?} {colour}");
        }
    }
}

#[test]
fn crop_pan_and_wrap_pick_the_right_pixels() {
    let virtual_picture = noise(Size::new(200, 100), 2);
    let conversion =
        Conversion { crop: Some(Rect { x: 3, y: 5, size: SIZE }), ..Conversion::default() };
    for format in formats() {
        let (whole, bytes) =
            encode(&format, virtual_picture.size(), |x, y| [virtual_picture.row(y)[x] == WHITE; 3]);
        let layout = Layout::new(Size::new(150, 80), format, 0, whole.byte_len() / 100)
            .unwrap()
            .panned(10, 70, 100)
            .unwrap();
        let expected = Picture::from_fn(SIZE, |x, y| virtual_picture.row((y + 75) % 100)[x + 13]);
        assert!(Converter::convert_once(conversion, &layout, &bytes, SIZE) == expected);
    }
}

#[test]
fn fit_has_bars_fill_has_none_and_none_starts_at_the_corner() {
    let square = Picture::filled(Size::new(32, 32), WHITE);
    let placed = |scale, invert| {
        convert_gray(Conversion { scale, invert, ..Conversion::default() }, &square)
    };
    let white_in = |xs: Range<usize>, ys: Range<usize>| {
        Picture::from_fn(
            SIZE,
            |x, y| if xs.contains(&x) && ys.contains(&y) { WHITE } else { BLACK },
        )
    };
    assert!(placed(Scale::Fit, false) == white_in(32..96, 0..64));
    assert!(placed(Scale::Fill, false) == white_in(0..128, 0..64));
    assert!(placed(Scale::None, false) == white_in(0..32, 0..32));
    assert!(placed(Scale::Fill, true) == white_in(0..0, 0..0));
}

#[test]
fn text_of_any_two_shades_stays_crisp() {
    let page = text::render("The quick brown fox jumps over the lazy dog, 0123456789 times", SIZE);
    for (ink, paper) in [(0, 235), (170, 0), (51, 0), (90, 255)] {
        let source =
            Picture::from_fn(SIZE, |x, y| if page.row(y)[x] == BLACK { ink } else { paper });
        let conversion = Conversion { invert: ink > paper, ..Conversion::default() };
        assert!(convert_gray(conversion, &source) == page, "{ink} on {paper}");
    }
}

#[test]
fn the_consoles_grey_is_white_only_on_the_console() {
    let page = text::render("Reverse video", SIZE);
    let source = Picture::from_fn(SIZE, |x, y| page.row(y)[x].min(170));
    let mut converter = Converter::new(Conversion::default(), SIZE);
    converter.update(&RawFormat::Gray8.layout(SIZE).unwrap(), &mut source.pixels()).unwrap();
    assert!(*converter.dots() != page);
    converter.set_console(true);
    assert!(*converter.dots() == page);
}

#[test]
fn smooth_greys_keep_their_order_at_any_size() {
    for size in [SIZE, Size::new(512, 256), Size::new(32, 16)] {
        let fraction = |shade| {
            white_fraction(&convert_gray(Conversion::default(), &Picture::filled(size, shade)))
        };
        let fractions: Vec<_> = (0..=255).map(fraction).collect();
        assert!(fractions.is_sorted(), "{fractions:?}");
        assert_eq!((fractions[16], fractions[128], fractions[240]), (0.0, 0.5, 1.0));
    }
}

#[test]
fn enlarging_does_not_turn_pixel_borders_into_edges() {
    let steps = Picture::from_fn(Size::new(8, 4), |x, y| (40 + 20 * x + 9 * y) as u8);
    let ordered = Conversion { dither: Dither::Ordered, ..Conversion::default() };
    assert!(convert_gray(Conversion::default(), &steps) == convert_gray(ordered, &steps));
}

#[test]
fn thin_lines_survive_shrinking_unbroken_and_one_dot_wide() {
    for (factor, ink, paper) in [(2, 0, 255), (4, 0, 255), (8, 100, 255), (15, 0, 240), (5, 255, 0)]
    {
        for slope in [0.0, 0.03, 0.2, -0.3, 0.4] {
            let size = Size::new(128 * factor, 64 * factor);
            let on_line = |x: usize, y: usize| {
                let middle =
                    (size.height / 2) as f64 + slope * (x as f64 - (size.width / 2) as f64);
                y == middle as usize
            };
            let source = Picture::from_fn(size, |x, y| if on_line(x, y) { ink } else { paper });
            let dots =
                convert_gray(Conversion { invert: ink > paper, ..Conversion::default() }, &source);
            let inked = |x: usize| (0..64).filter(|y| dots.row(*y)[x] == BLACK).collect::<Vec<_>>();
            let columns: Vec<_> = (1..127).map(inked).collect();
            let case = format!("{factor} {ink} {slope}: {columns:?}");
            assert!(columns.iter().all(|rows| rows.len() == 1), "{case}");
            assert!(columns.windows(2).all(|two| two[0][0].abs_diff(two[1][0]) <= 1), "{case}");
        }
    }
}

#[test]
fn thin_lines_meet_at_corners_and_crossings() {
    let is_on = |x: usize, y: usize| {
        (10..=50).contains(&x) && (10..=50).contains(&y) && (x % 20 == 10 || y % 20 == 10)
    };
    let drawn = |factor: usize| {
        Picture::from_fn(Size::new(128 * factor, 64 * factor), |x, y| {
            let cell_x = x / factor;
            let cell_y = y / factor;
            let is_vertical = x % factor == 0 && cell_x % 20 == 10 && y <= 50 * factor;
            let is_horizontal = y % factor == 0 && cell_y % 20 == 10 && x <= 50 * factor;
            if is_on(cell_x, cell_y) && (is_vertical || is_horizontal) { BLACK } else { WHITE }
        })
    };
    let dots = convert_gray(Conversion::default(), &drawn(6));
    let wrong = dots.pixels().iter().zip(drawn(1).pixels()).filter(|(a, b)| a != b).count();
    // A few dots may be wrong, because the source has only a single pixel in the last corner.
    assert!(wrong <= 3 && dots.row(30)[30] == BLACK && dots.row(10)[10] == BLACK, "{wrong}");
}

#[test]
fn grain_in_highlights_and_shadows_is_not_taken_for_lines() {
    let mut random = fastrand::Rng::with_seed(1);
    for (darkest, fraction) in [(228, 1.0), (0, 0.0)] {
        let grain = Picture::from_fn(Size::new(512, 256), |_, _| darkest + random.u8(..28));
        assert_eq!(white_fraction(&convert_gray(Conversion::default(), &grain)), fraction);
    }
}

#[test]
fn a_picture_of_square_cells_stays_exact() {
    let conversion = Conversion { background: WHITE, ..Conversion::default() };
    for (cells, border, pitch, dots) in [
        (25, 4, 3.0, 2),
        (37, 4, 3.0, 1),
        (21, 0, 1.0, 3),
        (29, 0, 7.0, 2),
        (61, 4, 10.0, 1),
        (25, 2, 6.9, 2),
    ] {
        let code = noise(Size::new(cells, cells), 5);
        // Returns the index of the cell that holds `pixel`, or `None` in the border.
        let cell = |pixel: usize, pitch: f64, first: f64| {
            let index = ((pixel as f64 + 0.5 - first) / pitch).floor();
            (0.0..cells as f64).contains(&index).then_some(index)
        };
        let drawn = |size: Size, pitch: f64| {
            let first = |side: usize| ((side as f64 - cells as f64 * pitch) / 2.0).floor();
            Picture::from_fn(size, |x, y| {
                match (cell(x, pitch, first(size.width)), cell(y, pitch, first(size.height))) {
                    (Some(x), Some(y)) => code.row(y as usize)[x as usize],
                    _ => WHITE,
                }
            })
        };
        let side = ((cells + 2 * border) as f64 * pitch).round() as usize;
        let shown =
            still::convert(&drawn(Size::new(side, side), pitch), conversion, Diffusion::Off, SIZE)
                .unwrap();
        assert!(shown == drawn(SIZE, dots.into()), "{cells} cells of {pitch}");
    }
}

#[test]
fn error_diffusion_preserves_the_mean_shade() {
    for shade in [5, 30, 100, 170, 250] {
        let dots = still::convert(
            &Picture::filled(SIZE, shade),
            Conversion::default(),
            Diffusion::On,
            SIZE,
        );
        assert!((255.0 * white_fraction(&dots.unwrap()) - f64::from(shade)).abs() < 2.5, "{shade}");
    }
}

/// A source's memory that counts how often each byte is read.
struct CountingMemory {
    bytes: Vec<u8>,
    /// The number of times that each of `bytes` has been read.
    read_counts: Vec<u8>,
}

impl Memory for CountingMemory {
    fn read(&mut self, range: Range<usize>) -> Option<&[u8]> {
        for count in &mut self.read_counts[range.clone()] {
            *count += 1;
        }
        self.bytes.get(range)
    }
}

#[test]
fn no_row_is_read_twice_and_none_outside_the_crop() {
    let layout = RawFormat::Rgb565.layout(Size::new(640, 480)).unwrap();
    for height in [30, 64, 400] {
        let mut memory = CountingMemory {
            bytes: vec![0; layout.byte_len()],
            read_counts: vec![0; layout.byte_len()],
        };
        let crop = Some(Rect { x: 20, y: 40, size: Size::new(2 * height.min(300), height) });
        Converter::new(Conversion { crop, ..Conversion::default() }, SIZE)
            .update(&layout, &mut memory)
            .unwrap();
        for (y, row) in memory.read_counts.chunks(layout.stride()).enumerate() {
            let expected_reads = if (40..40 + height).contains(&y) { 1 } else { 0 };
            // Byte 40 of a row belongs to the crop's first pixel.
            assert!(
                row[40] == expected_reads && row.iter().all(|count| *count <= expected_reads),
                "{y}"
            );
        }
    }
}

proptest! {
    #![proptest_config(proptest_config(200))]

    #[test]
    fn a_small_change_changes_only_the_dots_near_it(seed: u64, factor in 1..4usize, x in 0..128usize, y in 0..64usize) {
        let mut random = fastrand::Rng::with_seed(seed);
        let size = Size::new(128 * factor, 64 * factor);
        let mut source = Picture::from_fn(size, |x, y| ((x + y) / factor) as u8 + random.u8(..60));
        let before = convert_gray(Conversion::default(), &source);
        source.row_mut(y * factor)[x * factor] ^= 0x80;
        let after = convert_gray(Conversion::default(), &source);
        for (index, (old, new)) in before.pixels().iter().zip(after.pixels()).enumerate() {
            if old != new {
                prop_assert!((index % 128).abs_diff(x) <= 1 && (index / 128).abs_diff(y) <= 1);
            }
        }
    }
}

#[test]
fn a_reused_converter_matches_a_new_one_after_any_change() {
    let mut random = fastrand::Rng::with_seed(7565);
    let mut bytes = vec![0; 40 * 200];
    random.fill(&mut bytes);
    let panel = Size::new(21, 9);
    let conversion = Conversion::default();
    let mut converter = Converter::new(conversion, panel);
    let mut format = Format::Gray;
    let mut size = panel;
    let mut pan = (0, 0);
    for _ in 0..3000 {
        match random.u8(..4) {
            0 => format = random.choice(formats()).unwrap(),
            1 => size = random.choice([panel, panel, Size::new(21, 5), Size::new(40, 20)]).unwrap(),
            2 => pan = (random.usize(..3), random.usize(..3)),
            _ => bytes[random.usize(..800)] = random.u8(..),
        }
        let stride = ((size.width + pan.0) * format.bits_per_pixel()).div_ceil(8);
        let layout = Layout::new(size, format.clone(), 0, stride).unwrap();
        let layout = layout.panned(pan.0, pan.1, size.height + 1).unwrap();
        converter.update(&layout, &mut &bytes[..]).unwrap();
        assert_eq!(*converter.dots(), Converter::convert_once(conversion, &layout, &bytes, panel));
    }
}
