//! Tests of the theme, which is the background of whatever paneld draws itself.

use paneld_client::Theme;
use paneld_tests::{COG, Home, OLED, Service, input_path};

/// Returns `panelctl` commands that each draw something small on the theme's background.
fn themed_commands() -> [String; 6] {
    let show = |file| format!("show {}", input_path(file));
    [
        "text --font 6x10 Hello".into(),
        "text --scroll a line that is far too long for the panel".into(),
        "terminal".into(),
        "qr x".into(),
        show("white-on-black-square.png"),
        show("icon.svg"),
    ]
}

#[test]
#[ignore = "needs zbarimg; run tests/run"]
fn the_background_follows_the_theme_and_on_an_oled_is_dark_even_when_inverted() {
    for (table, theme, invert, is_dark) in [
        (OLED, "", "off", true),
        (OLED, "", "on", true),
        (OLED, "theme = 'light'", "off", false),
        (OLED, "theme = 'dark'", "on", false),
        (COG, "", "off", false),
        (COG, "", "on", true),
        (COG, "theme = 'Dark'", "off", true),
    ] {
        let service = Service::start(&[table, theme]);
        service.panelctl(&format!("invert {invert}")).assert_success();
        assert!(table != OLED || service.lit_fraction() == 0.0, "an empty OLED is dark");
        let reported_theme = service.client.status().unwrap()[0].cog().unwrap().theme;
        assert_eq!(reported_theme == Theme::Dark, is_dark != (invert == "on"));
        for arguments in themed_commands() {
            service.panelctl_with_stdin(&arguments, b"a log\n").assert_success();
            let background = service.settled_picture()[0];
            assert_eq!(background == 0, is_dark, "{arguments} with {theme:?}, inverted {invert}");
        }
        service.panelctl("qr x").assert_success();
        assert_eq!(service.scan_qr_code(), "x");
        assert!(!is_dark || service.lit_fraction() < 0.35, "only the code and its border are lit");
    }
}

#[test]
fn invert_flashes_what_is_showing_and_leaves_an_empty_oled_dark() {
    let service = Service::start(&[OLED]);
    service.panelctl("text --font 10x20 Hello").assert_success();
    let lit = service.lit_fraction();
    service.panelctl("invert on").assert_success();
    assert!(lit < 0.05 && service.lit_fraction() == 1.0 - lit);
    service.panelctl("text --timeout 300ms Hi").assert_success();
    service.wait_for_glass(&[0; 128 * 64]);
}

#[test]
fn pictures_and_programs_stay_as_drawn() {
    let service = Service::start(&[OLED]);
    service.panelctl_with_stdin("show -", b"P1 2 1 0 0\n").assert_success();
    assert_eq!(service.lit_fraction(), 1.0);
    service.run_script("panelctl clear; panelctl invert on").assert_success();
    service.home.write("paneld/front.fb", [0; 128 * 64]);
    service.wait_for_glass(&[255; 128 * 64]);
}

#[test]
fn the_sources_invert_leaves_an_empty_oled_dark_and_points_to_theme() {
    let mut service = Service::start(&[OLED]);
    service.reconfigure(&[OLED, "invert = true"]);
    assert_eq!(service.lit_fraction(), 0.0);
    service.restart();
    assert_eq!(service.lit_fraction(), 0.0);
    let home = Home::default();
    home.write("paneld.toml", [OLED, "invert = true"].concat());
    let stderr = home.run("paneld --check --config paneld.toml").stderr;
    assert!(stderr.contains("the source's") && stderr.contains("`theme = "), "{stderr}");
}
