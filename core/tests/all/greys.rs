//! Tests the conversion of pictures for a grey panel with 16 levels.

use paneld_core::picture::still::Diffusion;
use paneld_core::picture::{
    Conversion, Converter, Dither, Levels, Picture, RawFormat, Size, still,
};

use crate::support::{noise, noise_in};

/// The size of the test panel, whose width is not a multiple of the 16 dots in a SIMD vector.
const SIZE: Size = Size::new(250, 64);

/// Returns the default conversion settings for a panel of 16 levels, with `dither`.
fn grey_conversion(dither: Dither) -> Conversion {
    Conversion { levels: Levels::Sixteen, dither, ..Conversion::default() }
}

#[test]
fn a_picture_already_in_the_levels_is_unchanged_by_every_conversion() {
    for picture in [noise_in(Levels::Sixteen, SIZE, 1), noise(SIZE, 1)] {
        for dither in [Dither::Auto, Dither::Ordered, Dither::Threshold] {
            for format in [RawFormat::Gray8, RawFormat::Rgb565, RawFormat::Xrgb8888] {
                let layout = format.layout(SIZE).unwrap();
                let rows = (0..SIZE.height).map(|y| layout.encode_row(picture.row(y)));
                let bytes: Vec<u8> = rows.flatten().collect();
                let dots = Converter::convert_once(grey_conversion(dither), &layout, &bytes, SIZE);
                assert!(dots == picture, "{dither:?} {format:?}");
            }
        }
        assert!(
            still::convert(&picture, grey_conversion(Dither::Auto), Diffusion::On, SIZE).unwrap()
                == picture
        );
        assert!(still::dither(picture.clone(), Levels::Sixteen) == picture);
    }
}

#[test]
fn enlarging_and_shrinking_by_whole_factors_keep_the_levels() {
    let small = noise_in(Levels::Sixteen, Size::new(125, 32), 2);
    let enlarged = |factor: usize| {
        Picture::from_fn(Size::new(125 * factor, 32 * factor), |x, y| {
            small.row(y / factor)[x / factor]
        })
    };
    for source in [enlarged(1), enlarged(6)] {
        let layout = RawFormat::Gray8.layout(source.size()).unwrap();
        assert!(
            Converter::convert_once(grey_conversion(Dither::Auto), &layout, source.pixels(), SIZE)
                == enlarged(2)
        );
        assert!(
            still::convert(&source, grey_conversion(Dither::Auto), Diffusion::Off, SIZE).unwrap()
                == enlarged(2)
        );
    }
}

#[test]
fn a_shade_between_levels_becomes_a_mix_of_the_two_nearest() {
    let size = Size::new(64, 64);
    for shade in 0..=255u8 {
        let flat = Picture::filled(size, shade);
        for diffusion in [Diffusion::Off, Diffusion::On] {
            let dots =
                still::convert(&flat, grey_conversion(Dither::Auto), diffusion, size).unwrap();
            assert!(dots.pixels().iter().all(|dot| dot % 17 == 0 && dot.abs_diff(shade) < 17));
            let mean = dots.pixels().iter().map(|dot| f64::from(*dot)).sum::<f64>() / 4096.0;
            assert!((mean - f64::from(shade)).abs() < 1.0, "{shade}: {mean}");
        }
        let rounded =
            still::convert(&flat, grey_conversion(Dither::Threshold), Diffusion::Off, size)
                .unwrap();
        assert!(rounded.pixels().iter().all(|dot| dot % 17 == 0 && dot.abs_diff(shade) <= 8));
    }
}

#[test]
fn on_a_black_and_white_panel_the_steps_between_levels_are_not_edges() {
    let ramp = Picture::from_fn(Size::new(48, 48), |x, _| x as u8 / 3 * 17);
    let [auto, ordered] = [Dither::Auto, Dither::Ordered]
        .map(|dither| Conversion { dither, ..Conversion::default() })
        .map(|conversion| still::convert(&ramp, conversion, Diffusion::Off, ramp.size()).unwrap());
    assert!(auto == ordered);
}
