//! Tests of text sizes, areas, bars and font files, through `panelctl` and the library.

use paneld_client::{Notice, TextStyle, VerticalAlign};
use paneld_tests::{OLED, Service, input_path, wait_until};

/// The path at which Debian installs the font DejaVu Sans.
const DEJAVU: &str = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf";

/// Returns the number of separate white shapes in a picture that is 128 dots wide. Dots that touch
/// at an edge or a corner belong to one shape.
fn count_shapes(mut picture: Vec<u8>) -> usize {
    let mut count = 0;
    while let Some(first) = picture.iter().position(|dot| *dot == 255) {
        // Erase this shape with a flood fill.
        let mut pending = vec![first];
        while let Some(index) = pending.pop() {
            if picture.get(index) != Some(&255) {
                continue;
            }
            picture[index] = 0;
            for distance in [1, 127, 128, 129] {
                pending.extend([index + distance, index.wrapping_sub(distance)]);
            }
        }
        count += 1;
    }
    count
}

#[test]
fn the_flags_and_the_library_agree() {
    let service = Service::start(&[OLED]);
    service
        .panelctl("text --size 24 --valign top --bar 40% --cut A rather long line")
        .assert_success();
    let picture = service.settled_picture();
    let panel = service.client.panel("front").unwrap();
    service.panelctl("clear").assert_success();
    let style = TextStyle::default().size(24).valign(VerticalAlign::Top).bar(40).cut(true);
    panel.post_text(&Notice::default(), "A rather long line", &style).unwrap();
    assert!(service.settled_picture() == picture && picture.contains(&255));
    for (arguments, remedy) in [
        ("text --bar 101 a", "0 to 100"),
        ("text --size 5 a", "6 to 128 dots"),
        ("text --font 6x10 --size 20 a", "either --font or --size"),
        ("text --area 0,60,128,8 a", "within the panel's 128x64"),
        ("qr --area 0,0,20,20 a", "no QR code fits 20x20"),
        ("text --speed 10 a", "--scroll"),
    ] {
        service.panelctl(arguments).assert_failure(2, remedy);
    }
}

#[test]
#[ignore = "needs zbarimg; run tests/run"]
fn each_area_has_a_notice_of_its_own_and_what_is_below_shows_around_it() {
    let service = Service::start(&[OLED]);
    service.home.write("paneld/front.fb", [255; 128 * 64]);
    for arguments in [
        "text --area 0,0,128,16 one",
        "text --area 0,0,128,16 two",
        "qr --area 0,24,40,40 x",
        &format!("show --area 96,32,32,32 {}", input_path("icon.svg")),
    ] {
        assert_eq!(service.panelctl(arguments).stderr, "");
    }
    assert_eq!(service.notices().len(), 3);
    wait_until("the source shows between them", || {
        service.glass()[16 * 128..24 * 128] == [255; 8 * 128]
    });
    assert!(service.settled_picture()[..16 * 128].contains(&0));
    assert_eq!(service.scan_qr_code().trim(), "x");
    service.panelctl("clear").assert_success();
    service.wait_for_glass(&[255; 128 * 64]);
}

#[test]
#[ignore = "needs the DejaVu and Noto fonts; run tests/run"]
fn a_font_file_is_shaped_and_scrolls_after_the_command_has_ended() {
    let service = Service::start(&[OLED]);
    service.panelctl(&format!("text --font {DEJAVU} --size 30 null")).assert_success();
    assert_eq!(count_shapes(service.settled_picture()), 4);
    // The four letters of this Arabic word join into one shape, with a named or a system font.
    for font in [format!("--font {DEJAVU} "), String::new()] {
        assert_eq!(service.panelctl(&format!("text {font}محمد")).stderr, "");
        assert_eq!(count_shapes(service.settled_picture()), 1, "{font}");
    }
    for word in ["नमस्ते", "สวัสดี", "வணக்கம்"] {
        assert_eq!(service.panelctl(&format!("text {word} 21 🌡")).stderr, "");
        assert!(service.lit_fraction() > 0.02);
    }
    service
        .panelctl(&format!(
            "text --font {DEJAVU} --size 48 --scroll --speed 100 --pause 0 Far too long"
        ))
        .assert_success();
    let first = service.snapshot();
    wait_until("the text moves", || service.snapshot() != first);
}

#[test]
fn without_a_font_that_can_shape_it_the_package_is_named() {
    let service = Service::start(&[OLED]);
    service.home.write("fonts.conf", "<fontconfig><dir>/nonexistent</dir></fontconfig>");
    let output = service.run_script("FONTCONFIG_FILE=$PWD/fonts.conf panelctl text नमस्ते");
    assert!(
        output.stderr.contains("install fonts-noto-core") && service.lit_fraction() > 0.0,
        "{}",
        output.stderr
    );
}

#[test]
#[ignore = "needs the DejaVu fonts; run tests/run"]
fn a_broken_font_is_refused() {
    let service = Service::start(&[OLED]);
    let whole = std::fs::read(DEJAVU).unwrap();
    for (bytes, why) in [
        (&whole[..whole.len() / 2], "cut short"),
        (b"", "not a TTF"),
        (b"wOF2 and more", "web font"),
    ] {
        service.home.write("font.ttf", bytes);
        service.panelctl("text --font font.ttf Hello").assert_failure(1, why);
    }
    service.panelctl("text --font none.ttf Hello").assert_failure(1, "No such file");
    assert_eq!(service.lit_fraction(), 0.0);
}

#[test]
#[ignore = "needs a system font; run tests/run"]
fn an_svgs_text_is_drawn() {
    let service = Service::start(&[OLED]);
    let text =
        "<text x='8' y='48' font-size='44' font-family='No Such Font' fill='white'>null</text>";
    service.home.write(
        "a.svg",
        format!("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 128 64'>{text}</svg>"),
    );
    assert_eq!(service.panelctl("show a.svg").stderr, "");
    assert_eq!(count_shapes(service.settled_picture()), 4);
}
