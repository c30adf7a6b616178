//! Tests of `panelctl show` and `panelctl screenshot`.

use std::collections::HashSet;
use std::io::{Cursor, Write};

use image::codecs::gif::GifEncoder;
use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, Frame, GrayImage, ImageEncoder, ImageFormat, Luma, Rgba, RgbaImage};
use paneld_tests::{
    COG, CommandOutput, Process, Service, count_dots, input_path, proc_status_number, wait_until,
};

/// Returns a 128x64 picture of black and white blocks, which JPEG compression preserves. Any
/// rotation or mirroring changes the pattern.
pub fn blocks() -> GrayImage {
    GrayImage::from_fn(128, 64, |x, y| Luma([if x / 16 + y / 16 < 3 { 0 } else { 255 }]))
}

/// Returns the bytes of a file that holds `image` in `format`.
pub fn encode(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

#[test]
fn every_kind_of_file_gives_the_same_dots() {
    let service = Service::start(&[COG]);
    let image = DynamicImage::from(blocks());
    // This image is black all over, and transparent where it should look white.
    let cut_out = RgbaImage::from_fn(128, 64, |x, y| Rgba([0, 0, 0, !blocks()[(x, y)][0]]));

    let mut turned = Vec::new();
    let mut camera = JpegEncoder::new_with_quality(&mut turned, 95);
    // The only EXIF tag is Orientation. Its value 6 tells a viewer to rotate the image clockwise.
    let exif = b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0";
    camera.set_exif_metadata(exif.into()).unwrap();
    image.rotate270().write_with_encoder(camera).unwrap();

    let files = [
        ("PNG", encode(blocks(), ImageFormat::Png)),
        ("BMP", encode(blocks(), ImageFormat::Bmp)),
        ("PNM", encode(blocks(), ImageFormat::Pnm)),
        ("JPEG", encode(blocks(), ImageFormat::Jpeg)),
        ("GIF", encode(image.to_rgba8(), ImageFormat::Gif)),
        ("WebP", encode(blocks(), ImageFormat::WebP)),
        ("TIFF", encode(blocks(), ImageFormat::Tiff)),
        ("ICO", encode(image.to_rgba8(), ImageFormat::Ico)),
        ("grey ICO", encode(blocks(), ImageFormat::Ico)),
        ("16 bits", encode(image.to_rgb16(), ImageFormat::Png)),
        ("transparent", encode(cut_out, ImageFormat::Png)),
        ("EXIF", turned),
    ];
    for (kind, bytes) in files {
        service.panelctl("clear").assert_success();
        service.panelctl_with_stdin("show -", &bytes).assert_success();
        assert!(service.settled_picture() == *blocks(), "{kind}");
    }
}

#[test]
fn a_screenshot_is_the_picture() {
    let service = Service::start(&[COG]);
    service.home.write("in.png", encode(blocks(), ImageFormat::Png));
    service.panelctl("show in.png").assert_success();
    for extension in ["png", "BMP", "gif", "jpg", "tif", "webp", "pbm", "pgm", "ppm"] {
        service.panelctl(&format!("screenshot out.{extension}")).assert_success();
        let bytes = std::fs::read(service.home.path(&format!("out.{extension}"))).unwrap();
        let format = ImageFormat::from_extension(extension).unwrap();
        assert_eq!(image::guess_format(&bytes).unwrap(), format);
        assert!(image::load_from_memory(&bytes).unwrap().to_luma8() == blocks(), "{extension}");
    }
    service.panelctl("screenshot out.pdf").assert_failure(2, "end the name in .png");
    assert!(!service.home.path("out.pdf").exists());
    service.panelctl("screenshot no/out.png").assert_failure(1, "no/out.png");
}

#[test]
fn an_animation_plays_once_or_loops() {
    let service = Service::start(&[COG]);
    let mut gif = Vec::new();
    let frame = |shade| Frame::new(RgbaImage::from_pixel(2, 1, Rgba([shade, shade, shade, 255])));
    GifEncoder::new(&mut gif).encode_frames([frame(0), frame(255)]).unwrap();
    service.home.write("a.gif", gif);
    service.panelctl("show a.gif").assert_success();
    assert_eq!(service.settled_picture(), [255; 128 * 64]);

    let _playing = Process::start(service.program("panelctl").args(["show", "--loop", "a.gif"]));
    for shade in [0, 255, 0, 255] {
        wait_until("the next frame", || service.settled_picture()[0] == shade);
    }
}

#[test]
fn huge_and_damaged_files_are_refused() {
    let service = Service::start(&[COG]);
    let png = encode(blocks(), ImageFormat::Png);
    service.panelctl_with_stdin("show -", b"P5 60000 60000 255\n").assert_failure(1, "too large");
    service.panelctl_with_stdin("show -", b"P6 8000 8000 65535\n").assert_failure(1, "too large");
    service.panelctl_with_stdin("show -", &png[..png.len() / 2]).assert_failure(1, "cut short");
    service.panelctl_with_stdin("show -", b"hello").assert_failure(1, "use PNG, JPEG");
    service.panelctl("show /dev/zero").assert_failure(1, "too large");
    service.panelctl("show none.png").assert_failure(1, "none.png");
    assert_eq!(service.settled_picture(), [0; 128 * 64]);
}

#[test]
fn the_test_pattern_differs_from_its_mirror_images_and_names_the_remedies() {
    let service = Service::start(&[COG]);
    let advice = service.panelctl("test-pattern").assert_success();
    assert!(["mirror_x", "column_offset", "extra_row"].iter().all(|key| advice.contains(key)));
    let pattern =
        DynamicImage::from(GrayImage::from_raw(128, 64, service.settled_picture()).unwrap());
    let views = [pattern.fliph(), pattern.flipv(), pattern.rotate180(), pattern];
    assert_eq!(HashSet::from(views.map(DynamicImage::into_bytes)).len(), 4);
}

/// Runs `panelctl` with `arguments`, and returns the fraction, from 0 to 1, of the panel's dots
/// that are then black.
pub fn dark_fraction_after(service: &Service, arguments: &str) -> f64 {
    service.panelctl(arguments).assert_success();
    let picture = service.settled_picture();
    count_dots(&picture, 0) as f64 / picture.len() as f64
}

#[test]
fn ordinary_files_are_seen() {
    let service = Service::start(&[COG]);
    for (file, flags, dark) in [
        ("white-on-transparent.png", "", 0.7..0.9),
        ("yellow-on-transparent.png", "", 0.7..0.9),
        ("white-on-transparent.png", " --invert", 0.1..0.3),
        ("white-on-transparent.png", " --background white", 0.0..0.001),
        ("white-on-black-square.png", "", 0.3..0.5),
        ("white-on-black-square.png", " --background black", 0.8..0.95),
        ("dark-cover.png", " --threshold 40", 0.5..0.8),
        ("thin-line-chart.png", "", 0.04..0.06),
        ("thin-lines-512.png", "", 0.03..0.05),
        ("small-ball-16.png", " --dither diffuse", 0.2..0.4),
        ("logo.webp", "", 0.1..0.3),
        ("logo.ico", "", 0.1..0.3),
        ("logo.xbm", "", 0.7..0.9),
        ("panorama-12000x200.png", "", 0.01..0.03),
    ] {
        let fraction = dark_fraction_after(&service, &format!("show {}{flags}", input_path(file)));
        assert!(dark.contains(&fraction), "{file}{flags}: {fraction}");
    }
}

#[test]
fn what_is_wrong_with_a_file_is_named_rightly() {
    let service = Service::start(&[COG]);
    let output = service.panelctl(&format!("show {}", input_path("half-downloaded.jpg")));
    assert!(output.stderr.contains("cut short"), "{output:?}");
    for file in ["arithmetic.jpg", "sampling-3x1.jpg"] {
        let output = service.panelctl(&format!("show {}", input_path(file)));
        assert!(!output.stderr.contains("damaged"), "{output:?}");
        output.assert_failure(1, "is not supported");
    }
    let colour = DynamicImage::from(blocks()).to_rgba8();
    for format in [
        ImageFormat::Gif,
        ImageFormat::Bmp,
        ImageFormat::WebP,
        ImageFormat::Tiff,
        ImageFormat::Ico,
        ImageFormat::Pnm,
    ] {
        let bytes = encode(colour.clone(), format);
        let output = service.panelctl_with_stdin("show -", &bytes[..bytes.len() * 2 / 3]);
        assert!(output.stderr.contains("cut short"), "{format:?}: {output:?}");
    }
}

#[test]
#[ignore = "needs Python and Pillow; run tests/run"]
fn an_animated_png_plays() {
    let service = Service::start(&[COG]);
    let python = "from PIL import Image
frames = [Image.new('L', (2, 1), shade) for shade in (0, 255)]
frames[0].save('a.png', save_all=True, append_images=frames[1:])";
    CommandOutput::capture(service.home.command("/usr/bin/python3").args(["-c", python]))
        .assert_success();
    assert_eq!(dark_fraction_after(&service, "show a.png"), 0.0);
}

#[test]
#[ignore = "needs zbarimg; run tests/run"]
fn qr_codes_scan() {
    let service = Service::start(&[COG]);
    let scan_after = |arguments: &str| {
        service.panelctl(arguments).assert_success();
        service.scan_qr_code()
    };
    for file in ["qr-20-chars.png", "qr-82-chars.png"].map(input_path) {
        assert_eq!(scan_after(&format!("show {file}")), service.scan_qr_file(&file));
    }
    for text in ["1", "https://example.org/panel", "WIFI:S:Łódź;T:WPA;P:-x;;", &"a1".repeat(160)]
    {
        assert_eq!(scan_after(&format!("qr {text}")), text);
    }
    service
        .panelctl(&format!("qr {}", "a".repeat(322)))
        .assert_failure(2, "the limit is 321 bytes");
}

#[test]
fn each_picture_of_a_stream_is_shown_as_it_arrives() {
    let service = Service::start(&[COG]);
    let mut stream = service.start_panelctl(["show", "-"]);
    let mut picture = blocks();
    for format in [ImageFormat::Jpeg, ImageFormat::Png, ImageFormat::Pnm, ImageFormat::Jpeg] {
        image::imageops::invert(&mut picture);
        stream.write_stdin("--frame\r\nContent-Type: image/jpeg\r\n\r\n");
        stream.write_stdin(encode(picture.clone(), format));
        service.wait_for_glass(&picture);
    }
    stream.write_stdin("P1 2 1 1 1\n");
    service.wait_for_glass(&[0; 128 * 64]);

    let frame = encode(picture.clone(), ImageFormat::Pnm);
    for _ in 0..3000 {
        stream.write_stdin(&frame);
    }
    stream.write_stdin(&frame[..100]);
    stream.close_stdin();
    assert_eq!(stream.wait_for_exit(), Some(0));
    stream.wait_for_output("cut short");
    assert!(service.settled_picture() == *picture);
}

#[test]
fn no_picture_takes_memory_beyond_the_stated_limits() {
    let service = Service::start(&[COG]);
    let mut bar = service.start_panelctl(["show", "--scale", "fill", "-"]);
    service.panelctl("clear").assert_success();
    bar.write_stdin(std::fs::read(input_path("long-bar.png")).unwrap());
    wait_until("the picture is shown", || service.notices().len() == 1);
    assert!(proc_status_number(bar.child.id(), "VmHWM") < 100_000);
}

#[test]
fn a_stalled_stream_ends_at_its_timeout() {
    let service = Service::start(&[COG]);
    let arguments = ["show", "--timeout", "1", "-"];
    let mut silent = service.start_panelctl(arguments);

    // The one picture is in the pipe before panelctl starts, so that it cannot come too late.
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(b"P1 2 1 1 1\n").unwrap();
    let mut stalled =
        Process::start_with_stdin(service.program("panelctl").args(arguments), reader.into());

    assert_eq!(stalled.wait_for_exit(), Some(0));
    assert_eq!(silent.wait_for_exit(), Some(1));
    silent.wait_for_output("no picture came in time");
}
