//! The ground of what paneld draws itself.

use paneld_client::Theme;
use paneld_tests::{COG, Home, OLED, Service, input};

/// Each draws a little on the theme's ground.
fn own_drawings() -> [String; 6] {
    let show = |file| format!("show {}", input(file));
    let [text, scrolled] =
        ["text --font 6x10 Hello", "text --scroll a line that is far too long for the panel"];
    [
        text.into(),
        scrolled.into(),
        "terminal".into(),
        "qr x".into(),
        show("white-on-black-square.png"),
        show("icon.svg"),
    ]
}

#[test]
fn the_ground_follows_the_theme_and_on_an_oled_is_dark_whichever_way_it_is_inverted() {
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
        service.panelctl(&format!("invert {invert}")).ok();
        assert!(table != OLED || service.lit() == 0.0, "an empty OLED is dark");
        let told = service.client.status().unwrap()[0].cog().unwrap().theme;
        assert_eq!(told == Theme::Dark, is_dark != (invert == "on"));
        for words in own_drawings() {
            service.panelctl_with(&words, b"a log\n").ok();
            let ground = service.picture()[0];
            assert_eq!(ground == 0, is_dark, "{words} with {theme:?}, inverted {invert}");
        }
        service.panelctl("qr x").ok();
        assert_eq!(service.scan(), "x");
        assert!(!is_dark || service.lit() < 0.35, "only the code and its border are lit");
    }
}

#[test]
fn invert_flashes_what_is_showing_and_leaves_an_empty_oled_dark() {
    let service = Service::start(&[OLED]);
    service.panelctl("text --font 10x20 Hello").ok();
    let lit = service.lit();
    service.panelctl("invert on").ok();
    assert!(lit < 0.05 && service.lit() == 1.0 - lit);
    service.panelctl("text --timeout 300ms Hi").ok();
    service.shows(&[0; 128 * 64]);
}

#[test]
fn pictures_and_programs_stay_as_drawn() {
    let service = Service::start(&[OLED]);
    service.panelctl_with("show -", b"P1 2 1 0 0\n").ok();
    assert_eq!(service.lit(), 1.0);
    service.script("panelctl clear; panelctl invert on").ok();
    service.home.write("paneld/front.fb", [0; 128 * 64]);
    service.shows(&[255; 128 * 64]);
}

#[test]
fn the_sources_invert_leaves_an_empty_oled_dark_and_points_to_theme() {
    let mut service = Service::start(&[OLED]);
    service.reconfigure(&[OLED, "invert = true"]);
    assert_eq!(service.lit(), 0.0);
    service.restart();
    assert_eq!(service.lit(), 0.0);
    let home = Home::default();
    home.write("paneld.toml", [OLED, "invert = true"].concat());
    let said = home.run("paneld --check --config paneld.toml").err;
    assert!(said.contains("the source's") && said.contains("`theme = "), "{said}");
}
