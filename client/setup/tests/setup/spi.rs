//! The wiring of modules on SPI.

use paneld_setup::UsedGpio;

use crate::machine::Machine;
use crate::setup;

/// The manual's page on wiring, whose table of SPI pins must agree with setup.
const WIRING: &str = include_str!("../../../../docs/wiring.md");

#[test]
fn the_first_lcd_is_a_multi_inno_whose_backlight_is_switched() {
    let mut machine = Machine::pi();
    setup(&mut machine, "", &[("What kind", "LCD")])
        .succeeded()
        .printed("1 Multi-Inno, 128x64 MI12864J-G-7 2 Multi-Inno, 106x56 MI10656A-G-2 3 Multi-Inno")
        .printed("Backlight a transistor pin 16 (GPIO23)")
        .printed("shows nothing without its backlight");
    let expected = [
        "model = \"MI12864J-G-7\"",
        "spi = \"/dev/spidev0.0\"",
        "rs = \"GPIO25\"",
        "reset = \"GPIO24\"",
        "led_enable = \"GPIO23\"",
    ];
    assert_eq!(machine.last_table(), expected);
}

#[test]
fn the_multi_inno_pins_are_those_of_the_manual() {
    let table: Vec<Vec<&str>> = WIRING
        .lines()
        .skip_while(|line| !line.contains("| MI9632A-G |"))
        .take_while(|line| line.starts_with('|'))
        .map(|line| line.split('|').map(str::trim).collect())
        .collect();
    for model in ["MI12864J-G-7", "MI10656A-G-2", "MI10065A-G", "MI9632A-G"] {
        let run = setup(&mut Machine::pi(), &format!("--model {model} --yes"), &[]).succeeded();
        let column = table[0].iter().position(|heading| heading.contains(model)).unwrap();
        let rows = table[2..].iter().filter(|row| row[column].parse::<u8>().is_ok());
        assert_eq!(rows.clone().count(), 7);
        for row in rows {
            let is_regulated = model == "MI10656A-G-2" && row[1] == "VDD";
            let header_pin =
                if is_regulated { "a 3.0 V".into() } else { format!("pin {} (", row[3]) };
            let wire = format!("pin {} {header_pin}", row[column]);
            assert!(run.output.contains(&wire), "{model}: {wire:?} is not in {}", run.output);
        }
    }
}

#[test]
fn a_models_warnings_come_before_any_change() {
    for (model, warning) in [
        ("MI10656A-G-2", "needs a 3.0 V regulator, and a level shifter"),
        ("MI9632A-G", "active high"),
        ("SSD1322-256x64", "jumpers"),
    ] {
        let mut machine = Machine::pi().with_buses_off();
        setup(&mut machine, &format!("--model {model}"), &[("wired like this", "not yet")])
            .failed_with("as you asked")
            .printed(warning)
            .printed(&format!("sudo panelctl setup --model {model}"));
        assert_eq!(machine.changes, [] as [String; 0]);
    }
}

#[test]
fn an_oled_with_seven_pins_has_no_backlight_and_gets_a_shift() {
    let mut machine = Machine::pi();
    setup(&mut machine, "--model SH1106-128x64", &[("How many pins", "seven")]).succeeded();
    assert_eq!(
        machine.last_table()[2..],
        ["rs = \"GPIO25\"", "reset = \"GPIO24\"", "shift_seconds = 60"]
    );
    assert_eq!(machine.transfers.len(), 0);
}

#[test]
fn a_backlight_that_is_always_on_takes_no_pin_and_causes_no_warning() {
    let mut machine = Machine::pi();
    setup(&mut machine, "--model MI12864J-G-7", &[("wired like this", "always on")]).succeeded();
    let panel = machine.panel("front");
    assert_eq!((panel.pins().len(), panel.cautions().count()), (2, 0));
}

#[test]
fn other_pins_are_checked_and_may_change_places() {
    let mut machine = Machine::pi();
    let answers = [
        ("wired like this", "other pins"),
        ("SPI device", "/dev/spidev0.1"),
        ("Pin for DC", "18"),
        ("is only a number", "GPIO24"),
        ("Pin for reset", "GPIO24"),
        ("give each its own", "GPIO25"),
        ("backlight", "!GPIO5"),
    ];
    setup(&mut machine, "--model DOGM128", &answers).succeeded().printed("CS pin 26 (GPIO7)");
    let expected = [
        "spi = \"/dev/spidev0.1\"",
        "rs = \"GPIO24\"",
        "reset = \"GPIO25\"",
        "led_enable = \"!GPIO5\"",
    ];
    assert_eq!(machine.last_table()[1..], expected);
}

#[test]
fn pins_that_a_tft_or_a_driver_uses_are_avoided() {
    let tft = "[tft.main]\nmodel = 'MI0650DT-1'\nvdd = 'GPIO25'\nlvds = 'GPIO22'\n";
    let mut machine = Machine::pi().with_config(tft);
    machine.board.used_gpios.push(UsedGpio { gpio: 23, user: "onewire".into() });
    setup(&mut machine, "--model DOGM128 --yes", &[]).succeeded().printed("pin 13 (GPIO27)");
    assert_eq!(
        machine.last_table()[2..],
        ["rs = \"GPIO27\"", "reset = \"GPIO24\"", "led_enable = \"GPIO17\""]
    );
    machine.assert_pages_start_at_boot_on("front");
}

#[test]
fn a_second_module_joins_the_first_unless_it_is_to_replace_it() {
    let mut machine = Machine::pi();
    setup(&mut machine, "--model DOGM128 --yes", &[]).succeeded();
    let first = machine.panel("front");
    setup(&mut machine, "--model MI9632A-G --yes", &[]).succeeded();
    assert_eq!(machine.panel("front"), first);
    assert_eq!(machine.last_table()[1], "spi = \"/dev/spidev0.1\"");
    machine.assert_pages_start_at_boot_on("front2");

    setup(&mut machine, "--model DOGS102 --yes", &[]).failed_with("no SPI device is free");
    setup(&mut machine, "--model waveshare-1.3-oled-hat --yes", &[])
        .failed_with("no SPI device is free");
    setup(
        &mut machine,
        "--model SSD1322-256x64",
        &[("configured on SPI already", "replace front,")],
    )
    .succeeded();
    let replaced = machine.panel("front");
    assert_eq!(replaced.model, "SSD1322-256x64");
    assert_eq!(replaced.pins(), first.pins()[..2]);
}

#[test]
fn a_hat_and_a_wired_module_can_replace_each_other() {
    let mut machine = Machine::pi();
    setup(&mut machine, "--model waveshare-1.3-oled-hat", &[("buttons?", "y")]).succeeded();
    setup(&mut machine, "--panel front --model DOGM128 --yes", &[]).succeeded();
    let pins: Vec<_> =
        machine.panel("front").pins().iter().map(|pin| pin.gpio().unwrap()).collect();
    assert_eq!(pins, [25, 24, 23]);
    setup(&mut machine, "--panel front --model pimoroni-gfx-hat --yes", &[]).succeeded();
    assert_eq!(machine.last_table(), ["model = \"pimoroni-gfx-hat\"", "shift_seconds = 60"]);
}

#[test]
fn on_another_board_no_pin_is_guessed() {
    let mut machine = Machine::other_board();
    setup(&mut machine, "--model DOGM128 --yes", &[]).failed_with("needs an answer");
    assert_eq!(machine.changes, [] as [String; 0]);
    let pins = [("Pin for DC", "PC7"), ("Pin for reset", "pio:68"), ("backlight", "none")];
    let run =
        setup(&mut machine, "--model DOGM128", &pins).succeeded().printed("MOSI of /dev/spidev0.0");
    assert!(!run.output.contains("(GPIO"), "{}", run.output);
    assert_eq!(machine.last_table()[2..4], ["rs = \"PC7\"", "reset = \"pio:68\""]);
}

#[test]
fn neither_a_hat_nor_an_answer_takes_a_pin_from_parallel_video_or_from_the_bus() {
    let with_dpi_on = |gpio| {
        let mut machine = Machine::pi();
        machine.board.used_gpios.push(UsedGpio { gpio, user: "DPI".into() });
        machine
    };
    let hat = "--model waveshare-1.3-oled-hat --yes";
    setup(&mut with_dpi_on(24), hat, &[]).failed_with("GPIO24 is in use (DPI)");
    // GPIO6 is one of this HAT's buttons.
    assert!(!setup(&mut with_dpi_on(6), hat, &[]).succeeded().output.contains("buttons"));

    let answers = [
        ("wired like this", "no"),
        ("Pin for DC", "GPIO6"),
        ("in use (DPI)", "GPIO10"),
        ("in use (SPI0's data)", "GPIO5"),
        ("wired like this", "y"),
    ];
    setup(&mut with_dpi_on(6), "--model DOGM128", &answers).succeeded().printed("+ rs = \"GPIO5\"");
}
