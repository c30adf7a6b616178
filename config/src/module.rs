//! Reads the keys that describe a small module's glass and controller.
//!
//! The values come from the panel's table, or else from its model's profile. The controller's
//! family reads the keys whose meaning depends on it.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::cog::module::{Controller, KeyGroup, Module};
use paneld_core::user_text::Named;

use super::hints;
use super::section::Section;

/// The configuration keys that describe a display module whatever its controller, unlike those in a
/// `KeyGroup`.
const COMMON_KEYS: &[&str] = &[
    "controller",
    "width",
    "height",
    "negative",
    "directions",
    "mirror_x",
    "mirror_y",
    "column_offset",
    "row_offset",
    "commons",
    "start_line",
    "extra_row",
    "scroll",
    "select",
    "spi_hz",
    "max_spi_hz",
    "reset_ms",
    "power_wait_ms",
];

/// The value of the key `select`: true if the chip select is active high, and false if it is active
/// low.
#[derive(Clone, Copy)]
struct SelectedHigh(bool);

impl Named for SelectedHigh {
    const NAMES: &'static [(&'static str, Self)] = &[("low", Self(false)), ("high", Self(true))];
}

/// Returns every key that describes a module, whichever controller it has.
pub fn keys() -> Vec<&'static str> {
    let group_keys = KeyGroup::all().into_iter().flat_map(|group| group.names);
    COMMON_KEYS.iter().chain(group_keys).copied().collect()
}

/// Reads and checks the description of the module (the glass and its controller) in a `[cog.NAME]`
/// table.
pub fn read(section: &Section<'_>) -> Result<Module, Fault> {
    section.refuse_overriding(&["volts", "max_spi_hz"])?;
    let controller = section.text("controller", |name| {
        Controller::named(name).map_err(|why| hints::for_another_chip(name).unwrap_or(why))
    })?;
    let controller = section.required("controller", controller, "\"SSD1306\"")?;
    let Controller { family, defaults, .. } = controller;

    let mut foreign_groups = KeyGroup::all();
    foreign_groups.retain(|group| !controller.key_groups.contains(group));
    for group in foreign_groups.iter().filter(|group| group.affects_size) {
        section.refuse(group.names, group.refusal)?;
    }
    let bonding = family.read_bonding(section, controller)?;
    for group in foreign_groups.iter().filter(|group| !group.affects_size) {
        section.refuse(group.names, group.refusal)?;
    }
    let tuning = family.read_tuning(section, bonding.size)?;
    let drive = family.read_drive(section)?;

    let read_wait = |key, range_ms, default_ms| -> Result<Duration, Fault> {
        Ok(Duration::from_millis(section.integer(key, range_ms)?.unwrap_or(default_ms)))
    };
    let last_line = controller.memory.height as u8 - 1;
    let max_power_wait_ms = defaults.power_wait_ms.max(200);
    Ok(Module {
        controller,
        tuning,
        size: bonding.size,
        negative: section.flag("negative")?.unwrap_or(defaults.negative),
        upright: section.named("directions")?.unwrap_or(defaults.upright),
        mirror_x: section.flag("mirror_x")?.unwrap_or(false),
        mirror_y: section.flag("mirror_y")?.unwrap_or(false),
        column_offset: family.read_column_offset(section, controller, bonding.size)?,
        row_offset: bonding.row_offset,
        commons: bonding.commons,
        start_line: section.integer("start_line", 0..=last_line)?.unwrap_or(0),
        extra_row: bonding.extra_row,
        scroll: section.flag("scroll")?.unwrap_or(defaults.scroll),
        select_active_high: section.named("select")?.is_some_and(|SelectedHigh(high)| high),
        drive,
        spi_hz: read_spi_hz(section, controller)?,
        reset_wait: read_wait("reset_ms", 1..=200, defaults.reset_ms)?,
        power_wait: read_wait("power_wait_ms", 0..=max_power_wait_ms, defaults.power_wait_ms)?,
    })
}

/// Reads the SPI clock frequency `spi_hz`, and fails if it exceeds `max_spi_hz`, or without that
/// key the controller's maximum. The default is the user's `max_spi_hz` if there is one, or else
/// the controller's usual clock, within the same limit.
fn read_spi_hz(section: &Section<'_>, controller: &Controller) -> Result<u32, Fault> {
    let stated_max =
        section.integer("max_spi_hz", 10_000..=controller.max_spi_hz.max(20_000_000))?;
    let max = stated_max.unwrap_or(controller.max_spi_hz);
    let usual = if section.overrides("max_spi_hz") { max } else { controller.default_spi_hz };
    Ok(section.integer("spi_hz", 10_000..=max)?.unwrap_or(usual.min(max)))
}
