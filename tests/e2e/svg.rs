//! Tests of SVG files. `panelctl` draws each in a child process of itself, which qemu-user cannot
//! start, so on ARM it is `tests/pi/run` that tests them.

use image::{GrayImage, ImageFormat};
use paneld_tests::{COG, Service, input_path};

use crate::pictures::{blocks, dark_fraction_after, encode};

#[test]
fn an_svg_gives_the_same_dots_as_other_files_and_an_icon_is_seen() {
    let service = Service::start(&[COG]);
    let svg = br#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 4"><path d="M0 0h3v1h-1v1h-1v1h-1z"/></svg>"#;
    service.panelctl_with_stdin("show -", svg).assert_success();
    assert!(service.settled_picture() == *blocks());
    let dark_fraction = dark_fraction_after(&service, &format!("show {}", input_path("icon.svg")));
    assert!((0.05..0.15).contains(&dark_fraction));
}

#[test]
#[ignore = "needs GNU env; run tests/run"]
fn an_svg_is_drawn_while_sigchld_is_ignored() {
    let service = Service::start(&[COG]);
    let script = format!("env --ignore-signal=CHLD panelctl show {}", input_path("icon.svg"));
    service.run_script(&script).assert_success();
}

#[test]
fn an_svg_reads_no_other_file() {
    let service = Service::start(&[COG]);
    service.home.write("black.png", encode(GrayImage::new(8, 8), ImageFormat::Png));
    let path = service.home.path("black.png");
    let svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8"><image href={path:?} width="8" height="8"/></svg>"#
    );
    assert!(service.panelctl_with_stdin("show -", svg.as_bytes()).stderr.contains("left out"));
    assert_eq!(service.settled_picture(), [255; 128 * 64]);
}

#[test]
#[ignore = "needs gzip and base64; run tests/run"]
fn no_svg_takes_memory_beyond_the_stated_limits() {
    let service = Service::start(&[COG]);
    let svg = |inner: &str| {
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8">{inner}</svg>"#)
    };
    service
        .run_script("head -c 70M /dev/zero | tr '\\0' ' ' | gzip -1 >spaces.svgz")
        .assert_success();
    let packed = service.run_script("base64 -w0 spaces.svgz").assert_success();
    let nested =
        format!(r#"<image width="8" height="8" href="data:image/svg+xml;base64,{packed}"/>"#);
    service.home.write("nested.svg", svg(&nested));
    for file in [
        &input_path("holds-a-huge-png.svg"),
        "spaces.svgz",
        "nested.svg",
        &input_path("large-pattern.svg"),
    ] {
        service.panelctl(&format!("show {file}")).assert_failure(1, "the SVG is too large");
    }
    service.home.write("small.svg", svg(r#"<rect width="8" height="8"/>"#));
    service.run_script("gzip small.svg").assert_success();
    assert_eq!(dark_fraction_after(&service, "show small.svg.gz"), 0.5);
}
