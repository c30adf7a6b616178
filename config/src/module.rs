//! A COG module's glass and controller, from its profile and the user's overrides.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::module::{Controller, Directions, ExtraRow, Family, Module};
use paneld_core::picture::Size;
use paneld_core::words::Named;

use super::section::Section;
use super::{hints, lcd, oled};

pub const KEYS: &[&str] = &[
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

/// The small SSD1306 glass that is bonded to the middle of the controller's columns.
const CENTRED_GLASS: [Size; 3] = [Size::new(64, 48), Size::new(64, 32), Size::new(72, 40)];

#[derive(Clone, Copy)]
struct SelectedHigh(bool);

impl Named for SelectedHigh {
    const NAMES: &'static [(&'static str, Self)] = &[("low", Self(false)), ("high", Self(true))];
}

pub fn read(section: &Section<'_>) -> Result<Module, Fault> {
    section.refuse_overriding(&["volts", "max_spi_hz"])?;
    let controller = section.text("controller", |name| {
        Controller::named(name).map_err(|why| hints::for_another_chip(name).unwrap_or(why))
    })?;
    let controller = section.required("controller", controller, "\"SSD1306\"")?;
    let lcd = match &controller.family {
        Family::Lcd(chip) => Some(chip),
        Family::Oled(_) => None,
    };
    let Size { width: columns, height: rows } = controller.memory;
    let most_commons = lcd.and_then(|chip| chip.commons.last().copied()).unwrap_or(rows);
    let most_rows = most_commons + usize::from(lcd.is_some_and(|chip| chip.extra_row));
    let width = section.required("width", section.whole("width", 8..=columns)?, "128")?;
    let height = section.required("height", section.whole("height", 8..=most_rows)?, "64")?;
    let size = Size::new(width, height);
    let extra_row = section.named("extra_row")?.unwrap_or(ExtraRow::Bottom);
    if height <= most_commons {
        section.refuse(&["extra_row"], "only glass of 65 rows has one")?;
    }

    let lines = height.min(most_commons);
    let row_offset = section.whole("row_offset", 0..=most_commons - lines)?.unwrap_or(0);
    // No controller scans fewer than 16.
    let bonded = (row_offset + lines).max(16);
    let usual_commons = lcd.and_then(|chip| chip.commons.iter().copied().find(|n| *n >= bonded));
    let commons = section.whole("commons", bonded..=most_commons)?;

    let (tuning, drive, [reset_ms, power_ms]) = match &controller.family {
        Family::Lcd(chip) => {
            section.refuse(oled::KEYS, "only an OLED takes this")?;
            (lcd::tuning(section, chip)?, lcd::drive(section, chip)?, [5, 20])
        }
        Family::Oled(chip) => {
            section.refuse(lcd::KEYS, "only an LCD takes this")?;
            // The datasheets ask for microseconds, but cheap boards slow the reset line down.
            (oled::tuning(section, chip, size)?, oled::drive(section, chip)?, [100, chip.supply_ms])
        }
    };
    let wait = |key, range, usual| -> Result<Duration, Fault> {
        Ok(Duration::from_millis(section.whole(key, range)?.unwrap_or(usual)))
    };
    let upright = Directions { columns: lcd.is_none(), rows: true };
    Ok(Module {
        controller,
        tuning,
        size,
        negative: section.flag("negative")?.unwrap_or(lcd.is_none()),
        upright: section.named("directions")?.unwrap_or(upright),
        mirror_x: section.flag("mirror_x")?.unwrap_or(false),
        mirror_y: section.flag("mirror_y")?.unwrap_or(false),
        column_offset: column_offset(section, controller, size)?,
        row_offset,
        commons: commons.or(usual_commons).unwrap_or(bonded),
        start_line: section.whole("start_line", 0..=rows as u8 - 1)?.unwrap_or(0),
        extra_row: (height > most_commons).then_some(extra_row),
        scroll: section.flag("scroll")?.unwrap_or(lcd.is_none_or(|chip| chip.scrolls)),
        selected_high: section.named("select")?.is_some_and(|SelectedHigh(high)| high),
        drive,
        spi_hz: spi_hz(section, controller)?,
        reset_wait: wait("reset_ms", 1..=200, reset_ms)?,
        power_wait: wait("power_wait_ms", 0..=200, power_ms)?,
    })
}

fn column_offset(
    section: &Section<'_>,
    controller: &Controller,
    size: Size,
) -> Result<usize, Fault> {
    let spare = controller.memory.width - size.width;
    let is_centred =
        matches!(controller.name, "SSD1306" | "SSD1315") && CENTRED_GLASS.contains(&size);
    match section.whole("column_offset", 0..=spare) {
        Err(fault) if spare == 0 && matches!(controller.family, Family::Oled(_)) => {
            Err(Fault(format!(
                "{fault}. An {} has no spare columns, so a module that needs an offset is an SH1106: \
             use `model = \"SH1106-128x64\"`",
                controller.name
            )))
        }
        offset => Ok(offset?.unwrap_or(if is_centred { spare / 2 } else { 0 })),
    }
}

fn spi_hz(section: &Section<'_>, controller: &Controller) -> Result<u32, Fault> {
    let stated = section.whole("max_spi_hz", 10_000..=controller.max_spi_hz.max(20_000_000))?;
    let most = stated.unwrap_or(controller.max_spi_hz);
    let usual = if section.overrides("max_spi_hz") { most } else { controller.usual_spi_hz };
    Ok(section.whole("spi_hz", 10_000..=most)?.unwrap_or(usual.min(most)))
}
