//! Compares the bytes that each model is sent with its maker's or another driver's values, and
//! tests what must hold for every model.

use std::cell::RefCell;
use std::rc::Rc;

use paneld_config::PROFILES;
use paneld_core::Fault;
use paneld_core::cog::module::Module;
use paneld_core::cog::{
    Costs, DisplaySettings, Driver, Outcome, Traffic, TransferKind, Transport, Update, Wires,
};
use paneld_core::picture::{BLACK, Picture, WHITE};

use crate::driver::{DEFAULT_SETTINGS, started};
use crate::large_oleds::LARGE_OLEDS;
use crate::support::{NoDelay, cog, i2c_text, noise, noise_for, parse_cog};

/// What a driver has sent to a [`Recorder`].
#[derive(Default)]
struct Recording {
    /// All instruction bytes, in order.
    instructions: Vec<u8>,
    /// The position of the first byte with a dark dot, in each data transfer that has one.
    dark_columns: Vec<usize>,
}

/// A transport that records what it is sent. Its clones share one recording.
#[derive(Clone, Default)]
struct Recorder(Rc<RefCell<Recording>>);

impl Transport for Recorder {
    fn costs(&self) -> Costs {
        Costs { new_run: 22, transfer: 10, byte_time: Default::default() }
    }

    fn send(&mut self, update: &Update, _: &dyn Fn() -> bool) -> Result<Outcome, Fault> {
        let Recording { instructions, dark_columns } = &mut *self.0.borrow_mut();
        for (kind, bytes) in update.transfers() {
            if kind == TransferKind::Data {
                dark_columns.extend(bytes.iter().position(|byte| *byte != 0));
            } else {
                instructions.extend(bytes);
            }
        }
        Ok(Outcome::Completed)
    }

    fn take_traffic(&mut self) -> Traffic {
        Traffic::default()
    }
}

/// Starts `module`, and returns the instructions that were sent, in hexadecimal, and the column of
/// memory that holds the picture's left edge.
fn record_start_up(module: &Module) -> (String, usize) {
    let recorder = Recorder::default();
    let wires =
        Wires { transport: Box::new(recorder.clone()), reset: None, delay: Box::new(NoDelay) };
    let corner = Picture::from_fn(module.size, |x, y| if x + y == 0 { BLACK } else { WHITE });
    Driver::new(module, wires).show(&corner, DEFAULT_SETTINGS).unwrap();
    let Recording { instructions, dark_columns } = recorder.0.take();
    (instructions.iter().map(|byte| format!("{byte:02X} ")).collect(), dark_columns[0])
}

#[test]
fn each_model_gets_its_own_values() {
    // Each row has a model, the column of its left edge, and byte sequences that it must be sent.
    for (model, column, wanted) in [
        ("SSD1306-128x64", 0, "A8 3F,DA 12,81 CF,D5 80,D9 F1,DB 40,8D 14,A1 C8,2E 20 02"),
        ("SSD1306-128x32", 0, "A8 1F,DA 02,81 8F,D5 80,D9 F1,DB 40,8D 14,A1 C8"),
        ("SSD1306-64x48", 32, "A8 2F,DA 12,81 CF,8D 14,A1 C8"),
        ("SSD1306-64x32", 32, "A8 1F,DA 12,81 CF,8D 14,A1 C8"),
        ("SSD1306-72x40", 28, "A8 27,DA 12,AD 30,81 AF,D9 22,DB 20,8D 14,A1 C8"),
        ("SSD1306-96x16", 0, "A8 0F,DA 02,81 AF,DB 20,8D 14,A1 C8"),
        ("SSD1315-128x64", 0, "A8 3F,DA 12,AD 10,D5 90,D9 22,DB 30,8D 14,A1 C8"),
        ("SH1106-128x64", 2, "A8 3F,DA 12,81 80,D5 50,D9 22,DB 35,AD 8B,32 A1 C8"),
        ("SSD1309-128x64", 0, "FD 12,A8 3F,DA 12,81 6F,D5 A0,D9 D3,DB 20,A1 C8"),
        ("SSD1305-128x32", 4, "A8 1F,DA 12,D5 80,D9 D2,DB 34,AD 8E,D8 05,A1 C8"),
        ("ST7567-128x64", 4, "81 39 22 A3 A1 C0"),
        ("UC1701-128x64", 0, "81 27 23 A2 F8 00 A0 C8"),
        ("DOGM128", 0, "81 16 27 A2 F8 00 A1 C0"),
        ("DOGL128", 0, "81 10 27 A2 F8 00 A1 C0"),
        ("DOGM132", 0, "81 1F 23 A2 F8 00 A1 C0"),
        ("DOGS102", 0, "81 10 27 A2 FA 90 A1 C0"),
        ("NHD-C12832", 4, "81 0A 23 A2 F8 00 A1 C0"),
        ("NHD-C12864", 4, "81 08 27 A2 F8 00 A1 C0"),
        ("adafruit-st7565", 1, "81 18 26 A3 A0 C8,60 B0"),
        ("adafruit-pioled", 0, "A8 1F,DA 02,81 8F,8D 14,A1 C8"),
        ("adafruit-oled-bonnet", 0, "A8 3F,DA 12,81 CF,8D 14,A1 C8"),
        ("waveshare-1.3-oled-hat", 2, "A8 3F,AD 8B,32 A0 C0"),
        ("pimoroni-gfx-hat", 0, "81 3A 23 A3 A0 C8"),
    ] {
        let (sent, left) = record_start_up(&cog(model, "").module);
        assert_eq!(left, column, "{model}");
        for bytes in wanted.split(',') {
            assert!(sent.contains(bytes), "{model} lacks {bytes}: {sent}");
        }
    }
}

/// On ZJY's 1.5-inch board, the GPIO pin that `B5` drives enables the glass's boost converter.
#[test]
fn an_ssd1327s_gpio_is_high_exactly_while_its_display_is_on() {
    const GPIO_HIGH: &str = "B5 03";
    const DISPLAY_OFF_THEN_GPIO_LOW: &str = "AE B5 02";
    let module = cog("SSD1327-128x128", "").module;
    let recorder = Recorder::default();
    let wires =
        Wires { transport: Box::new(recorder.clone()), reset: None, delay: Box::new(NoDelay) };
    let mut driver = Driver::new(&module, wires);
    let picture = Picture::filled(module.size, WHITE);
    let dark = DisplaySettings { brightness: None, ..DEFAULT_SETTINGS };
    let take_sent = || {
        let bytes = recorder.0.take().instructions;
        bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
    };
    let assert_lit = |step: &str| {
        let sent = take_sent();
        let is_lit = sent.contains(GPIO_HIGH) && !sent.contains("B5 02") && sent.ends_with("AF");
        assert!(is_lit, "{step}: {sent}");
    };
    let assert_dark = |step: &str| {
        let sent = take_sent();
        let is_dark = !sent.contains(GPIO_HIGH) && sent.ends_with(DISPLAY_OFF_THEN_GPIO_LOW);
        assert!(is_dark, "{step}: {sent}");
    };

    driver.show(&picture, DEFAULT_SETTINGS).unwrap();
    assert_lit("the start");
    driver.force_full_update();
    driver.show(&picture, DEFAULT_SETTINGS).unwrap();
    assert_lit("a repair");
    driver.show(&picture, dark).unwrap();
    assert_dark("brightness 0");
    driver.force_full_update();
    driver.show(&picture, dark).unwrap();
    assert_dark("a repair at brightness 0");
    driver.show(&picture, DEFAULT_SETTINGS).unwrap();
    assert_lit("full brightness again");
    driver.sleep().unwrap();
    assert_dark("sleep");
    driver.show(&picture, DEFAULT_SETTINGS).unwrap();
    assert_lit("waking");
}

#[test]
fn mirrored_32_row_glass_keeps_to_the_commons_that_are_scanned() {
    let custom = |name| {
        format!("controller = '{name}'\nwidth = 122\nheight = 32\nvolts = 7.0\nmirror_y = true")
    };
    assert_eq!(cog("DOGM132", "mirror_y = true").module.first_line(), 0);
    assert_eq!(cog("SSD1306-128x32", "mirror_y = true").module.first_line(), 0);
    assert_eq!(cog("custom", &custom("ST7565R")).module.first_line(), 0);
    assert_eq!(cog("custom", &custom("ST7567")).module.first_line(), 32);
    assert_eq!(cog("MI10656A-G-2", "mirror_y = true").module.first_line(), 8);
}

#[test]
fn every_model_is_repaired_without_a_blink_keeps_its_voltage_limit_and_sleeps() {
    for profile in PROFILES.iter().filter(|profile| profile.kind == "cog") {
        let config = cog(profile.model, "");
        let frame = noise_for(&config, 1);
        let (bench, mut driver) = started(&config, &frame);
        let usual_volts = bench.glass(|glass| glass.state().volts);
        driver.force_full_update();
        driver.show(&frame, DisplaySettings { contrast: 100, ..DEFAULT_SETTINGS }).unwrap();
        assert_eq!(bench.glass(|glass| glass.blinks), 0, "{}", profile.model);
        driver.sleep().unwrap();
        bench.glass(|glass| {
            assert!(
                glass.state().is_saving_power && glass.violations.is_empty(),
                "{}",
                profile.model
            );
            // The profiles round their voltage to a tenth.
            assert!(glass.highest_volts <= usual_volts + 0.6, "{}", profile.model);
        });
    }
}

#[test]
fn an_oleds_current_rises_strictly_with_brightness() {
    for model in ["SSD1306-128x64", "SSD1309-128x64"].into_iter().chain(LARGE_OLEDS) {
        let config = cog(model, "");
        let frame = noise_for(&config, 1);
        let (bench, mut driver) = started(&config, &frame);
        let current = |level: u8| {
            driver
                .show(
                    &frame,
                    DisplaySettings { brightness: Some(level.into()), ..DEFAULT_SETTINGS },
                )
                .unwrap();
            bench.glass(|glass| glass.state().contrast_register)
        };
        assert!((1..=100).map(current).collect::<Vec<_>>().is_sorted_by(|a, b| a < b));
    }
}

#[test]
fn the_driver_recovers_from_an_i2c_update_that_is_cut_at_any_byte() {
    for model in ["SSD1306-128x32", "SSD1309-128x64", "SH1106-128x64", "ST7567-128x64"] {
        let config = parse_cog(&i2c_text(model, ""));
        let frames = [1, 2].map(|seed| noise(config.module.size, seed));
        let (bench, mut driver) = started(&config, &frames[0]);
        for cut in 0..1050 {
            bench.sim_panel(|sim_panel| sim_panel.cut_after = Some(cut));
            driver.force_full_update();
            assert!(driver.show(&frames[cut % 2], DEFAULT_SETTINGS).is_err());
            driver.show(&frames[cut % 2], DEFAULT_SETTINGS).unwrap();
            assert!(bench.picture() == frames[cut % 2], "{model} cut at {cut}");
        }
        assert_eq!(bench.glass(|glass| glass.violations.clone()), Vec::<String>::new());
    }
}
