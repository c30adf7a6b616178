//! Correcting the configuration from what the user sees.

use paneld_config::{DEFAULT_PATH, PROFILES};

use crate::machine::{Machine, SHIPPED_CONFIG};
use crate::setup;

/// Sets `model` up, gives these answers to "What do you see?" and then says that the picture is
/// right. Returns the table's lines other than its wiring and `shift_seconds`, without quotes.
fn corrected(model: &str, symptoms: &[&str]) -> String {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    let answers: Vec<_> = symptoms.iter().map(|symptom| ("What do you see?", *symptom)).collect();
    setup(&mut machine, &format!("--model {model}"), &answers).succeeded();
    machine.assert_pages_start_at_boot_on("front");
    let fixed_keys = ["i2c ", "spi ", "rs ", "reset ", "led_enable ", "shift_seconds "];
    let mut lines = machine.last_table();
    lines.retain(|line| !fixed_keys.iter().any(|key| line.starts_with(key)));
    lines.join(", ").replace("model = ", "").replace('"', "")
}

#[test]
fn each_answer_leads_to_its_correction() {
    for (model, symptoms, expected) in [
        ("SSD1306-128x64", &["noise"][..], "SH1106-128x64"),
        ("SH1106-128x64", &["noise"], "SSD1306-128x64"),
        ("SH1106-128x64", &["noise", "noise"], "SH1106-128x64, column_offset = 0"),
        ("SH1106-128x64", &["nothing"], "SSD1306-128x64"),
        ("SSD1306-128x64", &["nothing"], "SSD1315-128x64"),
        ("SSD1306-128x64", &["nothing", "nothing"], "SH1106-128x64"),
        ("SSD1306-128x64", &["every other row"], "SSD1306-128x32"),
        ("SSD1306-128x32", &["every other row"], "SSD1306-128x64"),
        ("SSD1306-128x32", &["every other row"; 2], "SSD1306-128x32, com_pins = 0x12"),
        ("SSD1305-128x32", &["noise"], "SSD1305-128x32, column_offset = 0"),
        ("SSD1327-128x128", &["every other row"], "SSD1327-128x128, remap = 0x11"),
        ("SSD1322-256x64", &["mirrored"], "SSD1322-256x64-ZJY"),
        ("SSD1322-256x64", &["mirrored", "mirrored"], "SSD1322-256x64, mirror_x = true"),
        ("MI10656A-G-2", &["upside down"], "MI10656A-G-2, rotate = 180"),
        ("MI10065A-G", &["noise", "noise"], "MI10065A-G, column_offset = 16"),
        ("DOGM128", &["nothing"], "DOGM128, spi_hz = 1000000, power_wait_ms = 50"),
        ("SH1107-64x128", &["on its side", "upside down"], "SH1107-64x128, rotate = 270"),
        (
            "SH1107-64x128",
            &["on its side", "mirrored"],
            "SH1107-64x128, rotate = 90, mirror_y = true",
        ),
        ("adafruit-pioled", &["upside down"], "adafruit-pioled, rotate = 180"),
    ] {
        assert_eq!(corrected(model, symptoms), expected, "{model} {symptoms:?}");
    }
}

#[test]
fn corrections_for_different_symptoms_add_up() {
    let symptoms = ["mirrored", "noise", "upside down"];
    assert_eq!(
        corrected("SSD1306-128x64", &symptoms),
        "SH1106-128x64, mirror_x = true, rotate = 180"
    );
}

#[test]
fn a_correction_that_does_not_help_leaves_nothing_behind() {
    assert_eq!(corrected("DOGM128", &["nothing", "nothing"]), "DOGM128");
    assert_eq!(corrected("DOGM128", &["upside down", "upside down"]), "DOGM128");
}

#[test]
fn any_answer_can_be_repeated_for_any_model() {
    for profile in PROFILES.iter().filter(|profile| profile.kind == "cog") {
        for symptom in
            ["nothing", "upside", "mirrored", "noise", "every other", "on its side", "something"]
        {
            let mut machine = Machine::pi().with_oled(0x3c, 6);
            let answers = [("What do you see?", symptom); 6];
            setup(&mut machine, &format!("--model {}", profile.model), &answers)
                .succeeded()
                .printed("no more corrections");
        }
    }
}

#[test]
fn a_refused_correction_makes_way_for_the_next() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "", &[("What do you see?", "nothing"), ("SSD1315", "n")]).succeeded();
    assert_eq!(machine.panel("front").model, "SH1106-128x64");
}

#[test]
fn a_blank_module_on_spi_gets_its_wiring_shown_again() {
    let answers = [("What do you see?", "nothing")];
    let run = setup(&mut Machine::pi(), "--model MI12864J-G-7", &answers).succeeded();
    assert_eq!(run.output.matches("shows nothing without its backlight").count(), 2);
}

#[test]
fn when_no_correction_is_left_the_user_can_change_the_model_keep_it_or_give_up() {
    let ending = |next_step| [("What do you see?", "something else"), ("What now?", next_step)];
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "", &ending("give up")).failed_with("troubleshooting.md");
    assert_eq!(machine.text(DEFAULT_PATH), SHIPPED_CONFIG);

    setup(&mut machine, "", &ending("keep")).succeeded();
    machine.assert_pages_start_at_boot_on("front");

    let [first, second] = ending("another model");
    setup(&mut machine, "", &[first, second, ("Which model", "SSD1327")]).succeeded();
    assert_eq!(machine.panel("front").model, "SSD1327-128x128");
}
