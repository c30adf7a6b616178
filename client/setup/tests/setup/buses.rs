//! Turning a bus on, or saying how to.

use paneld_config::DEFAULT_PATH;
use paneld_setup::{DeviceState, Distribution, UsedGpio};

use crate::machine::{BOOT_CONFIG, HEADER_I2C, Machine, SHIPPED_CONFIG};
use crate::setup;

#[test]
fn raspi_config_turns_on_only_the_bus_that_is_needed() {
    let mut machine = Machine::pi().with_buses_off().with_oled(0x3c, 8);
    setup(&mut machine, "--yes", &[]).succeeded().printed("I2C: off SPI: off");
    assert_eq!(machine.panel("front").model, "SH1106-128x64");
    assert_eq!(machine.text(BOOT_CONFIG), "dtparam=audio=on\ndtparam=i2c_arm=on\n");
    assert_eq!(machine.text("/boot/firmware/config.txt.before-setup"), "dtparam=audio=on\n");

    let mut machine = Machine::pi().with_buses_off();
    setup(&mut machine, "--model DOGM128 --yes", &[]).succeeded();
    assert_eq!(machine.text(BOOT_CONFIG), "dtparam=audio=on\ndtparam=spi=on\n");
}

#[test]
fn the_gfx_hat_gets_both_buses() {
    let mut machine = Machine::pi().with_buses_off();
    setup(&mut machine, "", &[("What kind", "HAT or"), ("Which HAT", "GFX")]).succeeded();
    assert_eq!(machine.text(BOOT_CONFIG), "dtparam=audio=on\ndtparam=spi=on\ndtparam=i2c_arm=on\n");
}

#[test]
fn a_line_that_lands_in_another_models_section_is_repeated_for_all() {
    let mut machine = Machine::pi().with_buses_off().with_oled(0x3c, 6);
    machine.files.insert(BOOT_CONFIG.into(), b"[cm4]\notg_mode=1\n".to_vec());
    setup(&mut machine, "--yes", &[]).succeeded();
    assert!(machine.text(BOOT_CONFIG).ends_with("\n[all]\ndtparam=i2c_arm=on\n"));

    let mut machine = Machine::pi().with_buses_off().with_oled(0x3c, 6);
    machine.files.insert(BOOT_CONFIG.into(), b"[cm4]\notg_mode=1\n[all]\n".to_vec());
    setup(&mut machine, "--yes", &[]).succeeded();
    assert_eq!(machine.text(BOOT_CONFIG).matches("i2c_arm").count(), 1);
}

#[test]
fn a_device_that_does_not_come_asks_for_a_reboot() {
    let mut machine = Machine::pi().with_buses_off();
    machine.needs_reboot = true;
    setup(&mut machine, "--model DOGM128 --yes", &[])
        .failed_with("/dev/spidev0.0 has not appeared")
        .printed("sudo reboot sudo panelctl setup --model DOGM128");
    assert_eq!(machine.text(DEFAULT_PATH), SHIPPED_CONFIG);

    for user in ["SPI (spi@7e204000)", "the firmware's function alt0"] {
        machine.board.used_gpios.push(UsedGpio { gpio: 9, user: user.into() });
    }
    machine.devices.insert("/dev/spidev0.1".into(), DeviceState::Ready);
    setup(&mut machine, "--model DOGM128 --yes", &[]).failed_with("remove that dtoverlay line");
}

#[test]
fn a_missing_i2c_dev_is_loaded_now_and_at_boot() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    machine.board.distribution = Distribution::Other;
    machine.devices.insert(HEADER_I2C.into(), DeviceState::NeedsI2cDev);
    setup(&mut machine, "--yes", &[]).succeeded();
    assert_eq!(machine.changes[0], "modprobe i2c-dev");
    assert_eq!(machine.text("/etc/modules-load.d/i2c-dev.conf"), "i2c-dev\n");
}

#[test]
fn other_systems_get_instructions_and_no_change() {
    for (distribution, instruction) in [
        (Distribution::DietPi, "dietpi-set_hardware spi enable"),
        (Distribution::Other, "The advice of doctor on SPI."),
    ] {
        let mut machine = Machine::pi().with_buses_off();
        machine.board.distribution = distribution;
        setup(&mut machine, "--model DOGM128 --yes", &[])
            .failed_with("steps above")
            .printed(instruction);
        setup(&mut machine, "--model DOGM128 --dry-run", &[]).succeeded().printed(instruction);
        assert_eq!(machine.changes, [] as [String; 0]);
    }
    let mut machine = Machine::other_board().with_buses_off();
    let pins = [("Pin for DC", "PA1"), ("Pin for reset", "none"), ("backlight", "none")];
    setup(&mut machine, "--model DOGM128", &pins)
        .failed_with("steps above")
        .printed("armbianEnv.txt");
}

#[test]
fn a_bus_is_not_turned_on_over_pins_that_are_in_use() {
    let mut machine = Machine::pi().with_buses_off();
    machine.board.used_gpios.push(UsedGpio { gpio: 2, user: "DPI (dpi@7e208000)".into() });
    setup(&mut machine, "--yes", &[]).failed_with("steps above").printed("take GPIO2 from DPI");

    let tft = "[tft.main]\nmodel = 'MI0650DT-1'\nvdd = 'GPIO7'\nlvds = 'GPIO27'\n";
    let mut machine = Machine::pi().with_buses_off().with_config(tft);
    setup(&mut machine, "--model DOGM128 --yes", &[])
        .failed_with("steps above")
        .printed("GPIO7 from tft.main.vdd");
    assert_eq!(machine.changes, [] as [String; 0]);
}

#[test]
fn refusing_to_turn_a_bus_on_stops_setup() {
    let mut machine = Machine::pi().with_buses_off();
    setup(&mut machine, "", &[("turn I2C on", "n")]).failed_with("as you asked");
    assert_eq!(machine.changes, [] as [String; 0]);
}
