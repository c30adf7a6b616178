//! Tests the settings for keys, knobs, input devices and idle rules, and for a TFT of which paneld
//! controls only the backlight.

mod samples;

use paneld_config::{Config, DeviceName};
use paneld_core::tft_sequence::Interval;
use samples::{TFT, assert_refused, i2c_text, panel};

/// The configuration of a TFT named `main` of which paneld controls only the backlight.
const BACKLIGHT_ONLY: &str =
    "[tft.main]\nmodel = 'MI0650DT-1'\nvdd = 'none'\nlvds = 'none'\nvled = 'GPIO13'\n";

/// Parses the configuration `text`, and returns all its warnings joined into one string.
fn cautions(text: &str) -> String {
    Config::parse("p", text).unwrap().cautions().into_iter().map(|caution| caution.0).collect()
}

#[test]
fn keys_and_idle_rules_are_checked() {
    let oled = |line| i2c_text("SSD1306-128x64", line);
    for (text, remedy) in [
        (oled("keys = true"), "no keys of its own"),
        (oled("keys = { up = 5 }"), "keys.up: \"5\" is only a number"),
        (oled("keys = { up = 'GPIO5', down = 'gpio5' }"), "is also cog.front.keys.up"),
        (oled("keys = { 'two words' = 'GPIO5' }"), "one word"),
        (oled("wake_on = 'key'"), "a list like"),
        (oled("wake_on = ['keys']"), "key"),
        (oled("night = '11pm-7am'"), "23:00-07:00"),
        (oled("night = '07:00-07:00'"), "00:00-24:00"),
        (i2c_text("SH1106-128x64", "current_reference = '240uA'"), "only an SSD1306"),
        ("[cog.a]\nmodel = 'pimoroni-gfx-hat'\nkeys = true".into(), "CAP1166"),
        ("[cog.a]\nmodel = 'waveshare-1.3-oled-hat'\nkeys = true\ncs = 'GPIO6'".into(), "is also"),
    ] {
        assert_refused(&text, "", remedy);
    }
    assert_eq!(Config::parse("p", &oled("keys = { up = 'GPIO2' }")).unwrap().cautions().len(), 1);
}

#[test]
fn a_hats_keys_are_taken_only_on_request_and_turn_with_the_picture() {
    let key_count_and_up_gpio = |more| {
        let hat = panel(&format!("[cog.a]\nmodel = 'adafruit-oled-bonnet'\n{more}"));
        let up = hat.keys.iter().find(|key| key.name == "up");
        (hat.keys.len(), up.and_then(|key| key.pin.gpio()))
    };
    assert_eq!(key_count_and_up_gpio(""), (0, None));
    assert_eq!(key_count_and_up_gpio("keys = true"), (7, Some(17)));
    assert_eq!(key_count_and_up_gpio("keys = true\nrotate = 90"), (7, Some(23)));
    assert_eq!(key_count_and_up_gpio("keys = true\nrotate = 180"), (7, Some(22)));
}

#[test]
fn a_wrong_knob_or_input_is_refused() {
    for (line, remedy) in [
        ("knob = 'GPIO17'", "a list like"),
        ("knob = [17, 27]", "GPIO17"),
        ("knob = ['GPIO17', 'GPIO27', 'GPIO22']", "its push goes in `keys`"),
        ("knob = ['GPIO17', 'gpio17']", "there twice"),
        ("knob = ['GPIO17', 'GPIO5']", "is also tft.main.vdd"),
        ("knob = ['GPIO17', 'none']", "both its pins"),
        ("presence = 'GPIO23'", "`keys = { presence"),
        ("wake_on = ['touch']", "count as \"key\""),
        ("input = ['/dev/ttyS0']", "no event device"),
        ("knob_edges = 2", "there is no `knob`"),
        ("knob_edges = 3\nknob = ['GPIO17', 'GPIO27']", "use 4, 2 or 1"),
        ("encoder = ['GPIO17', 'GPIO27']", "called `knob`"),
        ("touchscreen = 'ft5x06'", "called `input`"),
        ("input = true", "`panelctl doctor` lists"),
        ("input = ['']", "not a usable name"),
        ("input = ['/dev/input/mice']", "no event device"),
        ("input = ['/sys/class/input/event0']", "no event device"),
        ("idle_seconds = 60", "no light to dim"),
    ] {
        assert_refused(&format!("{TFT}{line}"), "5", remedy);
    }
}

#[test]
fn an_input_device_is_chosen_by_name_or_path() {
    let names = |value| -> Vec<_> {
        panel(&format!("{TFT}input = {value}")).input.into_iter().map(|name| name.value).collect()
    };
    assert_eq!(names("' *ft5x06* '"), [DeviceName::Name("*ft5x06*".into())]);
    assert_eq!(names("['ImPS/2 Mouse']"), [DeviceName::Name("ImPS/2 Mouse".into())]);
    assert_eq!(names("['event3']"), [DeviceName::Path("/dev/input/event3".into())]);
    assert_eq!(
        names("['/dev/input/by-id/usb-*']"),
        [DeviceName::Path("/dev/input/by-id/usb-*".into())]
    );
    assert_eq!((names("'none'"), names("[]")), (vec![], vec![]));
}

#[test]
fn an_idle_time_that_nothing_can_end_gets_a_warning() {
    let tft = format!("{TFT}vled = 'GPIO13'\n");
    let oled = i2c_text("SSD1306-128x64", "");
    for (table, more, remedy) in [
        (&tft, "idle_seconds = 60", Some("give it `input`")),
        (&tft, "idle_seconds = 60\ninput = 'a'\nwake_on = ['alert']", Some("add \"key\"")),
        (&oled, "idle_seconds = 60\nwake_on = ['key']", Some("give it `input`")),
        (&oled, "idle_seconds = 60", None),
        (&tft, "night = '23:00-07:00'", None),
        (&tft, "idle_seconds = 60\ninput = 'a'", None),
        (&tft, "idle_seconds = 60\nknob = ['GPIO17', 'GPIO27']", None),
        (&tft, "idle_seconds = 60\nwake_on = []\nkeys = { presence = '!GPIO17' }", None),
    ] {
        let warnings = cautions(&format!("{table}\n{more}"));
        match remedy {
            Some(remedy) => {
                assert!(
                    warnings.contains("nothing wakes") && warnings.contains(remedy),
                    "{warnings}"
                );
            }
            None => assert_eq!(warnings, ""),
        }
    }
}

#[test]
fn a_light_that_cannot_dim_gets_a_warning() {
    let warnings = cautions(&format!(
        "{TFT}vled = 'GPIO13'\nnight = '1:00-2:00'\nidle_brightness = 20\nknob = 'none'"
    ));
    assert!(warnings.contains("idle_brightness: this light can only be switched"), "{warnings}");
}

#[test]
fn backlight_only_needs_none_for_vdd_and_lvds_and_refuses_straps() {
    for (text, remedy) in [
        (TFT.replace("GPIO5", "none"), "\"none\" for both"),
        (TFT.replace("GPIO6", "none"), "\"none\" for both"),
        (BACKLIGHT_ONLY.replace("lvds = 'none'", ""), "`lvds = \"none\"`"),
        (BACKLIGHT_ONLY.replace("vdd = 'none'", ""), "`vdd = \"none\"`"),
        (BACKLIGHT_ONLY.replace("vled = 'GPIO13'", ""), "nothing to switch"),
        (format!("{BACKLIGHT_ONLY}sel68 = 'GPIO20'"), "sel68: a strap"),
        (format!("{BACKLIGHT_ONLY}rl = 'GPIO20'"), "rl: a strap"),
        (format!("{BACKLIGHT_ONLY}flip_y = true"), "flip_y: a strap"),
        (format!("{BACKLIGHT_ONLY}t3_ms = 10001"), "200 to 10000"),
        (format!("{TFT}t3_ms = 2001"), "200 to 2000"),
    ] {
        assert_refused(&text, "", remedy);
    }
    assert!(cautions(&format!("{BACKLIGHT_ONLY}t11_ms = 2000")).contains("no effect"));
    assert_eq!(cautions(&format!("{BACKLIGHT_ONLY}bits = 8\nud = 'none'")), "");
}

#[test]
fn backlight_only_waits_longer_for_its_video() {
    let t3_ms = |more| {
        let config = panel(&format!("{BACKLIGHT_ONLY}{more}"));
        config.tft().unwrap().timing[Interval::T3].target.as_millis()
    };
    assert_eq!(t3_ms("video = 'DPI-1'"), 2000);
    assert_eq!(t3_ms("video = 'DPI-1'\nt3_ms = 10000"), 10_000);
    assert_eq!(t3_ms("t3_ms = 300"), 300);
    assert_eq!(t3_ms(""), 0);
}
