//! A COG module's glass and controller, from its profile and the user's overrides.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::cog::module::{Controller, Directions, ExtraRow, Family, Module, St7565Chip};
use paneld_core::picture::Size;
use paneld_core::words::Named;

use super::section::Section;
use super::{grey, hints, lcd, oled};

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

/// No controller scans fewer.
const LEAST_COMMONS: usize = 16;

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
    if !matches!(controller.family, Family::Ssd132x(_)) {
        section.refuse(grey::KEYS, "only a grey OLED takes this")?;
    }
    let Glass { size, extra_row, row_offset, commons } = if controller.family.has_eight_pages() {
        small_glass(section, controller)?
    } else {
        large_glass(section, controller)?
    };
    let lcd = lcd_of(controller);
    match lcd {
        Some(_) => section.refuse(oled::KEYS, "only an OLED takes this")?,
        None => section.refuse(lcd::KEYS, "only an LCD takes this")?,
    }
    let current = |usual| oled::drive(section, usual);
    let (tuning, drive, power_ms) = match &controller.family {
        Family::St7565(chip) => (lcd::tuning(section, chip)?, lcd::drive(section, chip)?, 20),
        Family::Ssd130x(chip) => {
            (oled::tuning(section, chip, size)?, current(chip.usual_current)?, chip.supply_ms)
        }
        Family::Sh1107(chip) => {
            (oled::tall_tuning(section, chip)?, current(chip.usual_current)?, chip.supply_ms)
        }
        Family::Ssd132x(chip) => {
            (grey::tuning(section, chip, size)?, current(chip.usual_current)?, chip.power_ms)
        }
    };
    // An OLED's datasheet asks for microseconds, but cheap boards slow the reset line down.
    let reset_ms = if lcd.is_some() { 5 } else { 100 };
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
        commons,
        start_line: section
            .whole("start_line", 0..=controller.memory.height as u8 - 1)?
            .unwrap_or(0),
        extra_row,
        scroll: section.flag("scroll")?.unwrap_or(lcd.is_none_or(|chip| chip.scrolls)),
        selected_high: section.named("select")?.is_some_and(|SelectedHigh(high)| high),
        drive,
        spi_hz: spi_hz(section, controller)?,
        reset_wait: wait("reset_ms", 1..=200, reset_ms)?,
        power_wait: wait("power_wait_ms", 0..=power_ms.max(200), power_ms)?,
    })
}

fn lcd_of(controller: &Controller) -> Option<&St7565Chip> {
    if let Family::St7565(chip) = &controller.family { Some(chip) } else { None }
}

/// Its size, and how its rows are bonded.
struct Glass {
    size: Size,
    extra_row: Option<ExtraRow>,
    row_offset: usize,
    commons: usize,
}

fn size(section: &Section<'_>, least: usize, most: Size) -> Result<Size, Fault> {
    let is_too_large =
        |key, most: usize| !section.overrides(key) && section.whole(key, 0..=most).is_err();
    if is_too_large("width", most.width) || is_too_large("height", most.height) {
        section.refuse(&["controller"], "it is too small for this model's glass")?;
    }
    let width = section.required("width", section.whole("width", least..=most.width)?, "128")?;
    let height = section.required("height", section.whole("height", least..=most.height)?, "64")?;
    Ok(Size::new(width, height))
}

fn small_glass(section: &Section<'_>, controller: &Controller) -> Result<Glass, Fault> {
    let (lcd, memory) = (lcd_of(controller), controller.memory);
    let most_commons = lcd.and_then(|chip| chip.commons.last().copied()).unwrap_or(memory.height);
    let most_rows = most_commons + usize::from(lcd.is_some_and(|chip| chip.extra_row));
    let size = size(section, 8, Size::new(memory.width, most_rows))?;
    let extra_row = section.named("extra_row")?.unwrap_or(ExtraRow::Bottom);
    let extra_row = (size.height > most_commons).then_some(extra_row);
    if extra_row.is_none() {
        section.refuse(&["extra_row"], "only glass of 65 rows has one")?;
    }

    let lines = size.height.min(most_commons);
    let row_offset = offset(section, "row_offset", most_commons - lines)?.unwrap_or(0);
    let bonded = (row_offset + lines).max(LEAST_COMMONS);
    let usual_commons = lcd.and_then(|chip| chip.commons.iter().copied().find(|n| *n >= bonded));
    let commons = section.whole("commons", bonded..=most_commons)?;
    Ok(Glass { size, extra_row, row_offset, commons: commons.or(usual_commons).unwrap_or(bonded) })
}

/// Its controller scans just the commons that are bonded, and is put onto them by an offset.
fn large_glass(section: &Section<'_>, controller: &Controller) -> Result<Glass, Fault> {
    section.refuse(&["directions"], "this controller is turned by `mirror_x` and `mirror_y`")?;
    section.refuse(&["commons", "start_line", "extra_row"], oled::NO_SUCH_SETTING)?;
    let memory = controller.memory;
    let most = Size::new(memory.width / grey::dot_width(section)?, memory.height);
    if !section.overrides("width") && section.whole("width", 0..=most.width).is_err() {
        section
            .refuse(&["dot_width"], "only narrower glass, as `model = \"custom\"`, takes this")?;
    }
    let size = size(section, LEAST_COMMONS, most)?;
    let (commons, most_offset) = match controller.family {
        Family::Sh1107(_) => (size.width, memory.height - size.height),
        _ => (size.height, memory.height - 1),
    };
    let row_offset = offset(section, "row_offset", most_offset)?.unwrap_or(0);
    Ok(Glass { size, extra_row: None, row_offset, commons })
}

fn offset(section: &Section<'_>, key: &str, most: usize) -> Result<Option<usize>, Fault> {
    if most == 0 && matches!(section.whole(key, 1..=usize::MAX), Ok(Some(_))) {
        return Err(
            section.fault(key, "the glass fills the controller that way, so it can only be 0")
        );
    }
    section.whole(key, 0..=most)
}

fn column_offset(
    section: &Section<'_>,
    controller: &Controller,
    size: Size,
) -> Result<usize, Fault> {
    let spare = controller.memory.width - size.width * grey::dot_width(section)?;
    let is_centred = !controller.family.has_eight_pages()
        || matches!(controller.name, "SSD1306" | "SSD1315") && CENTRED_GLASS.contains(&size);
    // An SH1107's columns wrap round.
    let is_tall = matches!(controller.family, Family::Sh1107(_));
    let most = if is_tall { controller.memory.width - 1 } else { spare };
    match offset(section, "column_offset", most) {
        Err(fault) if spare == 0 && matches!(controller.family, Family::Ssd130x(_)) => {
            Err(Fault(format!(
                "{fault}. A module that needs an offset is an SH1106, not an {}: use \
                 `model = \"SH1106-128x64\"`",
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
