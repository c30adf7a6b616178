//! Gathers the facts about the board and its operating system that setup needs.

use std::path::{Path, PathBuf};

use paneld_config::LAST_HEADER_GPIO;
use paneld_linux::board_info::{Machine, PiModel};
use paneld_linux::gpio::{CONSUMER, header_holders};
use paneld_linux::i2c;
use paneld_setup::{Board, BoardKind, Distribution, UsedGpio};

use super::programs;

/// The device that the header's I2C bus gets on every Pi but the very first boards.
const USUAL_I2C_DEVICE: &str = "/dev/i2c-1";

/// Examines the machine that this process runs on.
pub fn detect() -> Board {
    let machine = Machine::detect();
    let holders = header_holders();
    let kind = match machine.model {
        PiModel::NotAPi => BoardKind::Other,
        // Without a device tree, a Pi's GPIO chip still identifies its header.
        PiModel::Unknown if holders.is_none() => BoardKind::Unknown,
        _ => BoardKind::RaspberryPi,
    };
    let mut used_gpios = Vec::new();
    for owner in (0..=LAST_HEADER_GPIO).flat_map(|gpio| machine.owners(gpio)) {
        used_gpios.push(UsedGpio { gpio: owner.gpio, user: owner.to_string() });
    }
    for (gpio, holder) in holders.unwrap_or_default() {
        // A line without a holder's name is muxed to a peripheral, which is listed above.
        if holder != CONSUMER && !holder.is_empty() {
            used_gpios.push(UsedGpio { gpio, user: holder });
        }
    }
    Board {
        name: machine.tree().and_then(|tree| tree.strings("model").into_iter().next()),
        kind,
        header_i2c: if kind == BoardKind::RaspberryPi { header_i2c(&machine) } else { None },
        used_gpios,
        distribution: detect_distribution(),
    }
}

/// Returns the device of the I2C bus on a Pi's header, or the one that the bus will get once it is
/// on. Returns `None` if the device tree shows that another bus has that number. Without a device
/// tree, the usual number is assumed.
fn header_i2c(machine: &Machine) -> Option<PathBuf> {
    if let Some(bus) = machine.header_i2c_bus() {
        return Some(format!("/dev/i2c-{bus}").into());
    }
    let usual = PathBuf::from(USUAL_I2C_DEVICE);
    let is_another_bus = machine.is_pi() && i2c::adapter_directory(&usual).is_some();
    if is_another_bus { None } else { Some(usual) }
}

fn detect_distribution() -> Distribution {
    // DietPi comes first, because it may have raspi-config but keeps its own settings.
    if Path::new("/boot/dietpi").is_dir() {
        Distribution::DietPi
    } else if programs::exists("raspi-config") {
        Distribution::WithRaspiConfig
    } else if Path::new("/etc/armbian-release").exists() {
        Distribution::Armbian
    } else {
        Distribution::Other
    }
}
