//! Finding an OLED on I2C, without disturbing anything else on a bus.

use std::path::Path;

use paneld_config::DEFAULT_PATH;
use paneld_setup::{Input, Stop};

use crate::machine::{BACKUP, Chip, HEADER_I2C, Machine, SHIPPED_CONFIG};
use crate::user::User;
use crate::{setup, setup_with};

#[test]
fn pressing_enter_five_times_leads_from_an_oled_to_the_pages() {
    let mut machine = Machine::pi().with_oled(0x3c, 0x46);
    let run = setup(&mut machine, "", &[]).succeeded().printed("Board: Raspberry Pi 3 Model B");
    assert_eq!(run.question_count, 5);
    let table =
        "[cog.front]\nmodel = \"SSD1306-128x64\"\ni2c = \"/dev/i2c-1\"\nshift_seconds = 60\n";
    assert_eq!(machine.text(DEFAULT_PATH), format!("{SHIPPED_CONFIG}\n{table}"));
    assert_eq!(machine.text(BACKUP), SHIPPED_CONFIG);
    assert_eq!(machine.writes(), [[0]]);
    machine.assert_pages_start_at_boot_on("front");
}

#[test]
fn the_status_byte_decides_the_default_model() {
    for (status, model) in [
        (0x43, "SSD1306-128x32"),
        (0x06, "SSD1306-128x64"),
        (0x47, "SSD1306-128x64"),
        (0x00, "SH1106-128x64"),
        (0x48, "SH1106-128x64"),
        (0x4f, "SH1107-128x128"),
        (0xff, "SSD1306-128x64"),
        (0x01, "SSD1306-128x64"),
    ] {
        let mut machine = Machine::pi().with_oled(0x3c, status);
        let run = setup(&mut machine, "--yes", &[]).succeeded();
        assert_eq!((machine.panel("front").model, run.question_count), (model, 0));
    }
}

#[test]
fn the_size_on_the_desk_overrides_the_guess() {
    let mut machine = Machine::pi().with_oled(0x3d, 6);
    setup(&mut machine, "", &[("How large", "2.42")]).succeeded();
    let expected = [
        "model = \"SSD1309-128x64\"",
        "i2c = \"/dev/i2c-1\"",
        "address = 0x3D",
        "shift_seconds = 60",
    ];
    assert_eq!(machine.last_table(), expected);
}

#[test]
fn a_hat_needs_only_its_model_and_its_buttons_are_offered() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "", &[("How large", "bonnet"), ("buttons?", "y")]).succeeded();
    assert_eq!(
        machine.last_table(),
        ["model = \"adafruit-oled-bonnet\"", "keys = true", "shift_seconds = 60"]
    );
}

#[test]
fn a_chip_that_the_user_protects_is_neither_written_to_nor_taken_for_a_display() {
    let mut machine = Machine::pi().with_chip(HEADER_I2C, 0x3c, Chip::Expander(0xff));
    setup(&mut machine, "", &[("Write to it?", "n")]).failed_with("no display answers");
    setup(&mut machine, "", &[("Write to it?", "n"), ("What kind", "LCD")]).succeeded();
    machine.changes.clear();
    setup(&mut machine, "", &[("Write to it?", "n")]).succeeded();
    assert_eq!((machine.writes().len(), machine.changes.len()), (0, 0));
    assert_eq!(machine.panel("front").model, "MI12864J-G-7");
}

#[test]
fn a_display_can_be_set_up_without_the_probe() {
    let mut machine = Machine::pi().with_oled(0x3c, 8);
    let answers = [("Write to it?", "n"), ("Are you sure", "y"), ("How large", "1.3")];
    setup(&mut machine, "", &answers).succeeded();
    assert_eq!((machine.panel("front").model, machine.writes().len()), ("SH1106-128x64", 0));
}

#[test]
fn an_sh1106_that_another_driver_has_used_is_not_taken_for_an_expander() {
    let mut machine = Machine::pi().with_chip(HEADER_I2C, 0x3c, Chip::AfterData(0x18));
    setup(&mut machine, "--yes", &[]).succeeded();
    assert_eq!(machine.panel("front").model, "SH1106-128x64");
}

#[test]
fn a_size_or_a_model_can_be_typed_in_place_of_a_number() {
    for (answer, model) in [
        ("0.96", "SSD1306-128x64"),
        ("1.3 inch", "SH1106-128x64"),
        ("0.91\"", "SSD1306-128x32"),
        ("ssd1306-64x48", "SSD1306-64x48"),
        ("PiOLED", "adafruit-pioled"),
    ] {
        let mut machine = Machine::pi().with_oled(0x3c, 15);
        setup(&mut machine, "", &[("How large", answer)]).succeeded();
        assert_eq!(machine.panel("front").model, model);
    }
    let answers = [("How large", "1.5 inch"), ("That could be 5 or 6.", "greys")];
    setup(&mut Machine::pi().with_oled(0x3c, 6), "", &answers)
        .succeeded()
        .printed("+ model = \"SSD1327");
}

#[test]
fn a_configured_panel_is_not_silently_left_on_another_bus() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "--yes", &[]).succeeded();
    let run = setup(&mut machine, "--panel front --i2c /dev/i2c-20 --yes", &[]);
    assert!(matches!(run.result, Err(Stop::Usage(_))), "{:?}", run.result);
    setup(&mut machine, "--panel front --model waveshare-1.3-oled-hat --yes", &[]).succeeded();
    assert_eq!(machine.last_table(), ["model = \"waveshare-1.3-oled-hat\"", "shift_seconds = 60"]);
}

#[test]
fn a_named_model_needs_no_write() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "--model sh1106-128x64 --yes", &[]).succeeded();
    assert_eq!((machine.panel("front").model, machine.writes().len()), ("SH1106-128x64", 0));
}

#[test]
fn a_dry_run_without_input_does_not_assume_consent() {
    let mut machine = Machine::pi().with_oled(0x3c, 8);
    let mut user = User::new(machine.screen.clone(), &[]);
    user.stop_at = Some((1, Input::End));
    setup_with(&mut machine, "--dry-run", &mut user).succeeded().printed("+ [cog.front]");
    assert_eq!((machine.writes().len(), machine.changes.len()), (0, 0));
    setup(&mut machine, "--dry-run --yes", &[]).succeeded().printed("+ model = \"SH1106-128x64\"");
}

#[test]
fn an_expander_gets_its_outputs_back_and_is_not_taken_for_a_display() {
    let mut machine = Machine::pi().with_chip(HEADER_I2C, 0x3c, Chip::Expander(0xf7));
    setup(&mut machine, "--yes", &[]).failed_with("no display answers").printed("port expander");
    assert_eq!(machine.writes(), [[0], [0xf7]]);
    assert_eq!(machine.changes, [] as [String; 0]);
}

#[test]
fn a_magnetometer_is_passed_over_for_the_oled_beside_it() {
    for machine in [Machine::pi(), Machine::pi().with_buses_off()] {
        let mut machine = machine.with_oled(0x3c, 0x80).with_oled(0x3d, 6);
        setup(&mut machine, "--yes", &[]).succeeded().printed("magnetometer");
        assert!(machine.last_table().contains(&"address = 0x3D".into()));
    }
}

#[test]
fn a_module_that_answers_only_writes_is_found_but_a_bus_that_answers_all_is_not_believed() {
    let mut machine = Machine::pi().with_chip(HEADER_I2C, 0x3c, Chip::WriteOnly);
    setup(&mut machine, "", &[("Send an empty message", "n")]).failed_with("no display answers");
    assert_eq!(machine.writes().len(), 0);
    setup(&mut machine, "--yes", &[]).succeeded();

    let hdmi = "/dev/i2c-20";
    let mut machine =
        Machine::pi().with_chip(hdmi, 0x3c, Chip::WriteOnly).with_chip(hdmi, 0x3d, Chip::WriteOnly);
    setup(&mut machine, "--i2c /dev/i2c-20 --yes", &[]).failed_with("no display answers");
}

#[test]
fn without_a_module_setup_names_the_wires_and_changes_nothing() {
    for command_line in ["--yes", "--model SSD1306-128x64 --yes", "--yes --dry-run", ""] {
        let mut machine = Machine::pi();
        setup(&mut machine, command_line, &[])
            .failed_with("no display answers at 0x3C or 0x3D on /dev/i2c-1")
            .printed(
                "VCC pin 1 (3.3 V) Data SDA pin 3 (GPIO2) Clock SCL pin 5 (GPIO3) Ground GND pin 6",
            );
        assert_eq!(machine.changes, [] as [String; 0]);
    }
}

#[test]
fn a_configured_module_that_has_gone_is_reported_with_its_wires() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "--yes", &[]).succeeded();
    machine.chips.clear();
    setup(&mut machine, "--yes", &[]).failed_with("nothing answers").printed("SDA pin 3");
}

#[test]
fn an_address_that_the_kernel_holds_is_reported_and_does_not_block_spi() {
    let mut machine = Machine::pi().with_chip(HEADER_I2C, 0x3c, Chip::Busy);
    setup(&mut machine, "--yes", &[]).failed_with("the kernel's driver holds it");
    setup(&mut machine, "", &[("What kind", "LCD")]).succeeded();
}

#[test]
fn only_the_headers_bus_or_the_named_one_is_touched() {
    let mut machine = Machine::pi().with_chip("/dev/i2c-20", 0x3c, Chip::Answering(6));
    setup(&mut machine, "--yes", &[]).failed_with("no display answers");
    assert!(machine.transfers.iter().all(|(device, _)| device == Path::new(HEADER_I2C)));

    machine.transfers.clear();
    setup(&mut machine, "--i2c /dev/i2c-20 --yes", &[]).succeeded();
    assert!(machine.transfers.iter().all(|(device, _)| device == Path::new("/dev/i2c-20")));
    assert!(machine.last_table().contains(&"i2c = \"/dev/i2c-20\"".into()));
    setup(&mut machine, "--i2c /dev/i2c-7 --yes", &[]).failed_with("/dev/i2c-7 does not exist");
}

#[test]
fn on_another_board_no_bus_is_touched_until_it_is_named() {
    let mut machine = Machine::other_board().with_oled(0x3c, 6);
    setup(&mut machine, "--yes", &[]).failed_with("--i2c /dev/i2c-1");
    assert_eq!(machine.transfers.len(), 0);
    setup(&mut machine, "--i2c /dev/i2c-1 --yes", &[]).succeeded();
}

#[test]
fn with_two_oleds_a_second_run_changes_nothing_and_the_other_can_be_added() {
    let mut machine = Machine::pi().with_oled(0x3c, 6).with_oled(0x3d, 3);
    setup(&mut machine, "--yes", &[]).succeeded();
    machine.changes.clear();
    setup(&mut machine, "--yes", &[]).succeeded();
    assert_eq!(machine.changes, [] as [String; 0]);

    setup(&mut machine, "", &[("Which display do you", "0x3D")]).succeeded();
    assert_eq!(machine.panel("front").model, "SSD1306-128x64");
    assert_eq!(machine.panel("front2").model, "SSD1306-128x32");
    machine.assert_pages_start_at_boot_on("front2");
    machine.changes.clear();
    setup(&mut machine, "--yes", &[]).succeeded();
    assert_eq!(machine.changes, [] as [String; 0]);

    setup(&mut machine, "--panel front --yes", &[]).succeeded();
    machine.assert_pages_start_at_boot_on("front");
}

#[test]
fn a_module_that_has_moved_to_the_other_address_can_keep_its_panel() {
    let mut machine = Machine::pi().with_oled(0x3c, 8);
    setup(&mut machine, "--yes", &[]).succeeded();
    machine.chips.clear();
    let mut machine = machine.with_oled(0x3d, 8);
    setup(&mut machine, "", &[("Which display do you", "moved")]).succeeded();
    assert_eq!(machine.last_table().last().unwrap(), "address = 0x3D");
    assert_eq!(machine.loaded.panels.len(), 1);
}

#[test]
fn a_wire_that_comes_loose_is_not_answered_with_another_model() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    machine.has_loose_wire = true;
    let run =
        setup(&mut machine, "", &[("What do you see?", "nothing")]).failed_with("nothing answers");
    assert!(!run.output.contains("try a correction"));
}
