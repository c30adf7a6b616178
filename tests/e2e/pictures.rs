//! `panelctl show` and `panelctl screenshot`

use std::collections::HashSet;
use std::io::Cursor;

use image::codecs::gif::GifEncoder;
use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, Frame, GrayImage, ImageEncoder, ImageFormat, Luma, Rgba, RgbaImage};
use paneld_tests::{COG, Process, Service, until};

/// Blocks that JPEG keeps, in a pattern that shows any turn or mirroring.
fn blocks() -> GrayImage {
    GrayImage::from_fn(128, 64, |x, y| Luma([if x / 16 + y / 16 < 3 { 0 } else { 255 }]))
}

fn encode(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

#[test]
fn every_kind_of_file_gives_the_same_dots() {
    let service = Service::start(&[COG]);
    let image = DynamicImage::from(blocks());
    // Black all over, and transparent where it should look white.
    let cut_out = RgbaImage::from_fn(128, 64, |x, y| Rgba([0, 0, 0, !blocks()[(x, y)][0]]));

    let mut turned = Vec::new();
    let mut camera = JpegEncoder::new_with_quality(&mut turned, 95);
    // One tag, Orientation, with the value 6: turn it clockwise to view it.
    let exif = b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0";
    camera.set_exif_metadata(exif.into()).unwrap();
    image.rotate270().write_with_encoder(camera).unwrap();

    let files = [
        ("PNG", encode(blocks(), ImageFormat::Png)),
        ("BMP", encode(blocks(), ImageFormat::Bmp)),
        ("PNM", encode(blocks(), ImageFormat::Pnm)),
        ("JPEG", encode(blocks(), ImageFormat::Jpeg)),
        ("GIF", encode(image.to_rgba8(), ImageFormat::Gif)),
        ("16 bits", encode(image.to_rgb16(), ImageFormat::Png)),
        ("transparent", encode(cut_out, ImageFormat::Png)),
        ("EXIF", turned),
    ];
    for (kind, bytes) in files {
        service.panelctl("clear").ok();
        service.panelctl_with("show -", &bytes).ok();
        assert!(service.picture() == *blocks(), "{kind}");
    }
}

#[test]
fn a_screenshot_is_the_picture() {
    let service = Service::start(&[COG]);
    service.home.write("in.png", encode(blocks(), ImageFormat::Png));
    service.panelctl("show in.png").ok();
    service.panelctl("screenshot out.png").ok();
    assert_eq!(image::open(service.home.path("out.png")).unwrap().to_luma8(), blocks());
    service.panelctl("screenshot no/out.png").fails(1, "no/out.png");
}

#[test]
fn an_animation_plays_once_or_loops() {
    let service = Service::start(&[COG]);
    let mut gif = Vec::new();
    let frame = |shade| Frame::new(RgbaImage::from_pixel(2, 1, Rgba([shade, shade, shade, 255])));
    GifEncoder::new(&mut gif).encode_frames([frame(0), frame(255)]).unwrap();
    service.home.write("a.gif", gif);
    service.panelctl("show a.gif").ok();
    assert_eq!(service.picture(), [255; 128 * 64]);

    let _playing = Process::start(service.program("panelctl").args(["show", "--loop", "a.gif"]));
    for shade in [0, 255, 0, 255] {
        until("the next frame", || service.picture()[0] == shade);
    }
}

#[test]
fn huge_and_damaged_files_are_refused() {
    let service = Service::start(&[COG]);
    let png = encode(blocks(), ImageFormat::Png);
    service.panelctl_with("show -", b"P5 60000 60000 255\n").fails(1, "too large");
    service.panelctl_with("show -", b"P6 8000 8000 65535\n").fails(1, "too large");
    service.panelctl_with("show -", &png[..png.len() / 2]).fails(1, "damaged");
    service.panelctl_with("show -", b"hello").fails(1, "use PNG, JPEG");
    service.panelctl("show /dev/zero").fails(1, "too large");
    service.panelctl("show none.png").fails(1, "none.png");
    assert_eq!(service.picture(), [0; 128 * 64]);
}

#[test]
fn the_test_pattern_differs_from_its_mirror_images_and_names_the_remedies() {
    let service = Service::start(&[COG]);
    let advice = service.panelctl("test-pattern").ok();
    assert!(["mirror_x", "column_offset", "extra_row"].iter().all(|key| advice.contains(key)));
    let pattern = DynamicImage::from(GrayImage::from_raw(128, 64, service.picture()).unwrap());
    let views = [pattern.fliph(), pattern.flipv(), pattern.rotate180(), pattern];
    assert_eq!(HashSet::from(views.map(DynamicImage::into_bytes)).len(), 4);
}
