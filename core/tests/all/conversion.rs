//! From framebuffers to dots.

use std::ops::Range;

use paneld_core::picture::{
    BLACK, Channel, Conversion, Converter, Dither, Filter, Format, Layout, Memory, Picture,
    RawFormat, Rect, Scale, Size, WHITE, still,
};
use paneld_core::text;
use proptest::prelude::*;

use crate::scenes::SIZE;
use crate::support::{noise, seeded};

fn packed(bits: u32, big_endian: bool, fields: [(u32, u32); 3]) -> Format {
    Format::packed(bits, big_endian, fields.map(|(shift, bits)| Channel::new(shift, bits))).unwrap()
}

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

/// Memory of padded rows, whose pixels have each colour fully on or off.
fn encode(
    format: &Format,
    size: Size,
    colour: impl Fn(usize, usize) -> [bool; 3],
) -> (Layout, Vec<u8>) {
    let stride = (size.width * format.bits()).div_ceil(8) + 5;
    let mut bytes = vec![0x5a; stride * size.height];
    for (y, row) in bytes.chunks_mut(stride).enumerate() {
        for x in 0..size.width {
            let rgb = colour(x, y);
            match format {
                Format::Mono { msb_first, shades } => {
                    let bit = if *msb_first { 0x80 >> (x % 8) } else { 1 << (x % 8) };
                    row[x / 8] =
                        row[x / 8] & !bit | if rgb[1] == (shades[1] == WHITE) { bit } else { 0 };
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

fn from_gray(how: Conversion, picture: &Picture) -> Picture {
    Converter::once(how, &RawFormat::Gray8.layout(picture.size()).unwrap(), picture.pixels(), SIZE)
}

fn white_share(picture: &Picture) -> f64 {
    picture.pixels().iter().filter(|dot| **dot == WHITE).count() as f64
        / picture.pixels().len() as f64
}

#[test]
fn black_and_white_arrives_exactly_in_every_format_also_enlarged() {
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
                let how = Conversion { filter, dither, ..Conversion::default() };
                assert!(
                    Converter::once(how, &layout, &bytes, picture.size()) == picture,
                    "{format:?} {factor} {dither:?}"
                );
            }
        }
    }
}

#[test]
fn colours_are_weighed_by_the_bitfields() {
    for format in formats().iter().filter(|format| matches!(format, Format::Packed { .. })) {
        for (colour, lightness) in [(0, 80), (1, 151), (2, 24)] {
            let (layout, bytes) =
                encode(format, Size::new(256, 128), |_, _| [0, 1, 2].map(|c| c == colour));
            let shares = [lightness - 2, lightness + 3].map(|threshold| {
                let how =
                    Conversion { dither: Dither::Threshold, threshold, ..Conversion::default() };
                white_share(&Converter::once(how, &layout, &bytes, SIZE))
            });
            assert_eq!(shares, [1.0, 0.0], "{format:?} {colour}");
        }
    }
}

#[test]
fn crop_pan_and_wrap_pick_the_right_pixels() {
    let virtual_picture = noise(Size::new(200, 100), 2);
    let how = Conversion { crop: Some(Rect { x: 3, y: 5, size: SIZE }), ..Conversion::default() };
    for format in formats() {
        let (whole, bytes) =
            encode(&format, virtual_picture.size(), |x, y| [virtual_picture.row(y)[x] == WHITE; 3]);
        let layout = Layout::new(Size::new(150, 80), format, 0, whole.extent() / 100)
            .unwrap()
            .panned(10, 70, 100)
            .unwrap();
        let expected = Picture::from_fn(SIZE, |x, y| virtual_picture.row((y + 75) % 100)[x + 13]);
        assert!(Converter::once(how, &layout, &bytes, SIZE) == expected);
    }
}

#[test]
fn fit_has_bars_fill_has_none_and_none_starts_at_the_corner() {
    let square = Picture::filled(Size::new(32, 32), WHITE);
    let placed =
        |scale, invert| from_gray(Conversion { scale, invert, ..Conversion::default() }, &square);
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
        let how = Conversion { invert: ink > paper, ..Conversion::default() };
        assert!(from_gray(how, &source) == page, "{ink} on {paper}");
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
        let share =
            |shade| white_share(&from_gray(Conversion::default(), &Picture::filled(size, shade)));
        let shares: Vec<_> = (0..=255).map(share).collect();
        assert!(shares.is_sorted(), "{shares:?}");
        assert_eq!((shares[16], shares[128], shares[240]), (0.0, 0.5, 1.0));
    }
}

#[test]
fn enlarging_adds_no_grid() {
    let steps = Picture::from_fn(Size::new(8, 4), |x, y| (40 + 20 * x + 9 * y) as u8);
    let ordered = Conversion { dither: Dither::Ordered, ..Conversion::default() };
    assert!(from_gray(Conversion::default(), &steps) == from_gray(ordered, &steps));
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
                from_gray(Conversion { invert: ink > paper, ..Conversion::default() }, &source);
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
            let (cell_x, cell_y) = (x / factor, y / factor);
            let upright = x % factor == 0 && cell_x % 20 == 10 && y <= 50 * factor;
            let level = y % factor == 0 && cell_y % 20 == 10 && x <= 50 * factor;
            if is_on(cell_x, cell_y) && (upright || level) { BLACK } else { WHITE }
        })
    };
    let dots = from_gray(Conversion::default(), &drawn(6));
    let wrong = dots.pixels().iter().zip(drawn(1).pixels()).filter(|(a, b)| a != b).count();
    // Of the last corner there is a single pixel.
    assert!(wrong <= 3 && dots.row(30)[30] == BLACK && dots.row(10)[10] == BLACK, "{wrong}");
}

#[test]
fn grain_in_highlights_and_shadows_is_not_taken_for_lines() {
    let mut random = fastrand::Rng::with_seed(1);
    for (least, share) in [(228, 1.0), (0, 0.0)] {
        let grain = Picture::from_fn(Size::new(512, 256), |_, _| least + random.u8(..28));
        assert_eq!(white_share(&from_gray(Conversion::default(), &grain)), share);
    }
}

#[test]
fn a_picture_of_square_cells_stays_exact() {
    let how = Conversion { background: WHITE, ..Conversion::default() };
    for (cells, border, pitch, dots) in [
        (25, 4, 3.0, 2),
        (37, 4, 3.0, 1),
        (21, 0, 1.0, 3),
        (29, 0, 7.0, 2),
        (61, 4, 10.0, 1),
        (25, 2, 6.9, 2),
    ] {
        let code = noise(Size::new(cells, cells), 5);
        let cell = |at: usize, pitch: f64, first: f64| {
            Some(((at as f64 + 0.5 - first) / pitch).floor())
                .filter(|n| (0.0..cells as f64).contains(n))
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
        let shown = still::convert(&drawn(Size::new(side, side), pitch), how, false, SIZE).unwrap();
        assert!(shown == drawn(SIZE, dots.into()), "{cells} cells of {pitch}");
    }
}

#[test]
fn diffusion_keeps_every_shade() {
    for shade in [5, 30, 100, 170, 250] {
        let dots = still::convert(&Picture::filled(SIZE, shade), Conversion::default(), true, SIZE);
        assert!((255.0 * white_share(&dots.unwrap()) - f64::from(shade)).abs() < 2.5, "{shade}");
    }
}

/// Notes how often each byte is handed out.
struct Watched(Vec<u8>, Vec<u8>);

impl Memory for Watched {
    fn read(&mut self, range: Range<usize>) -> Option<&[u8]> {
        self.1[range.clone()].iter_mut().for_each(|count| *count += 1);
        self.0.get(range)
    }
}

#[test]
fn no_row_is_read_twice_and_none_outside_the_crop() {
    let layout = RawFormat::Rgb565.layout(Size::new(640, 480)).unwrap();
    for height in [30, 64, 400] {
        let mut memory = Watched(vec![0; layout.extent()], vec![0; layout.extent()]);
        let crop = Some(Rect { x: 20, y: 40, size: Size::new(2 * height.min(300), height) });
        Converter::new(Conversion { crop, ..Conversion::default() }, SIZE)
            .update(&layout, &mut memory)
            .unwrap();
        for (y, row) in memory.1.chunks(1280).enumerate() {
            let inside = (40..40 + height).contains(&y);
            assert!(
                row[40] == u8::from(inside) && row.iter().all(|count| *count <= u8::from(inside)),
                "{y}"
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_small_change_changes_only_the_dots_near_it(seed: u64, factor in 1..4usize, x in 0..128usize, y in 0..64usize) {
        let mut random = fastrand::Rng::with_seed(seed);
        let size = Size::new(128 * factor, 64 * factor);
        let mut source = Picture::from_fn(size, |x, y| ((x + y) / factor) as u8 + random.u8(..60));
        let before = from_gray(Conversion::default(), &source);
        source.row_mut(y * factor)[x * factor] ^= 0x80;
        let after = from_gray(Conversion::default(), &source);
        for (at, _) in before.pixels().iter().zip(after.pixels()).enumerate().filter(|(_, (a, b))| a != b) {
            prop_assert!((at % 128).abs_diff(x) <= 1 && (at / 128).abs_diff(y) <= 1);
        }
    }
}

#[test]
fn earlier_frames_leave_no_trace_whatever_changes() {
    let (mut random, mut bytes) = (fastrand::Rng::with_seed(7565), vec![0; 40 * 200]);
    random.fill(&mut bytes);
    let (panel, how) = (Size::new(21, 9), Conversion::default());
    let mut converter = Converter::new(how, panel);
    let (mut format, mut size, mut pan) = (Format::Gray, panel, (0, 0));
    for _ in 0..3000 {
        match random.u8(..4) {
            0 => format = random.choice(formats()).unwrap(),
            1 => size = random.choice([panel, panel, Size::new(21, 5), Size::new(40, 20)]).unwrap(),
            2 => pan = (random.usize(..3), random.usize(..3)),
            _ => bytes[random.usize(..800)] = random.u8(..),
        }
        let stride = ((size.width + pan.0) * format.bits()).div_ceil(8);
        let layout = Layout::new(size, format.clone(), 0, stride).unwrap();
        let layout = layout.panned(pan.0, pan.1, size.height + 1).unwrap();
        converter.update(&layout, &mut &bytes[..]).unwrap();
        assert_eq!(*converter.dots(), Converter::once(how, &layout, &bytes, panel));
    }
}
