//! A COG module's glass and controller, from its profile and the user's overrides.

use std::time::Duration;

use super::section::Section;
use crate::Fault;
use crate::cog::{Controller, Drive, Edge, Module};
use crate::picture::Size;
use crate::words::Named;

pub const KEYS: &[&str] = &[
    "controller",
    "width",
    "height",
    "negative",
    "mirror_x",
    "mirror_y",
    "column_offset",
    "row_offset",
    "extra_row",
    "scroll",
    "select",
    "bias",
    "ratio",
    "volume",
    "volts",
    "volts_per_step",
    "raise_voltage_limit_to",
    "spi_hz",
    "max_spi_hz",
    "reset_ms",
    "power_wait_ms",
];

/// How far contrast may go above and below the datasheet's voltage.
const HEADROOM_VOLTS: f64 = 0.5;
const LEGROOM_VOLTS: f64 = 1.5;

#[derive(Clone, Copy)]
struct SelectedHigh(bool);

impl Named for SelectedHigh {
    const NAMES: &'static [(&'static str, Self)] = &[("low", Self(false)), ("high", Self(true))];
}

#[derive(Clone, Copy)]
struct BiasBit(bool);

impl Named for BiasBit {
    const NAMES: &'static [(&'static str, Self)] =
        &[("A2", Self(false)), ("A3", Self(true)), ("1/9", Self(false)), ("1/7", Self(true))];
}

pub fn read(section: &Section<'_>) -> Result<Module, Fault> {
    section.refuse_overriding(&["volts", "max_spi_hz"])?;
    let controller: Controller =
        section.required("controller", section.named("controller")?, "\"ST7565R\"")?;
    let (columns, commons) = (controller.columns(), controller.commons());
    let width = section.required("width", section.whole("width", 8..=columns)?, "128")?;
    let most_rows = commons + usize::from(controller.has_extra_row());
    let height = section.required("height", section.whole("height", 8..=most_rows)?, "64")?;
    let extra_row = section.named("extra_row")?.unwrap_or(Edge::Bottom);
    if height <= commons && section.overrides("extra_row") {
        return Err(section.fault("extra_row", "only glass of 65 rows has one; remove it"));
    }
    let max_spi_hz = section.whole("max_spi_hz", 10_000..=20_000_000)?;
    let max_spi_hz = max_spi_hz.unwrap_or(controller.max_spi_hz());
    let wait = |key, range, usual| -> Result<Duration, Fault> {
        Ok(Duration::from_millis(section.whole(key, range)?.unwrap_or(usual)))
    };
    Ok(Module {
        controller,
        size: Size::new(width, height),
        negative: section.flag("negative")?.unwrap_or(false),
        mirror_x: section.flag("mirror_x")?.unwrap_or(false),
        mirror_y: section.flag("mirror_y")?.unwrap_or(false),
        column_offset: section.whole("column_offset", 0..=columns - width)?.unwrap_or(0),
        row_offset: section.whole("row_offset", 0..=commons.saturating_sub(height))?.unwrap_or(0),
        extra_row: (height > commons).then_some(extra_row),
        scroll: section.flag("scroll")?.unwrap_or(controller != Controller::S6b0715),
        selected_high: section.named("select")?.is_some_and(|SelectedHigh(high)| high),
        bias: section.named("bias")?.is_some_and(|BiasBit(bit)| bit),
        drive: drive(section, controller)?,
        spi_hz: section.whole("spi_hz", 10_000..=max_spi_hz)?.unwrap_or(max_spi_hz),
        reset_wait: wait("reset_ms", 1..=200, 5)?,
        power_wait: wait("power_wait_ms", 0..=200, 20)?,
    })
}

fn drive(section: &Section<'_>, controller: Controller) -> Result<Drive, Fault> {
    let volts = section.required("volts", section.number("volts", 3.0..=15.0)?, "9.0")?;
    let usual_limit = volts + HEADROOM_VOLTS;
    let limit = section.number("raise_voltage_limit_to", usual_limit..=16.0)?;
    let limit = limit.unwrap_or(usual_limit);
    let volumes = 0..=controller.max_volume();
    let volume = section.whole("volume", volumes.clone())?;

    let (ratio, steps): (_, Vec<f64>) = if controller == Controller::S6b0715 {
        if section.overrides("ratio") {
            return Err(section.fault("ratio", "resistors outside an S6B0715 set it; remove it"));
        }
        // The resistors are taken to be chosen for the datasheet's voltage at the middle step.
        let step = section.number("volts_per_step", 0.01..=0.5)?.unwrap_or(0.007 * volts);
        (None, volumes.map(|volume| volts + (f64::from(volume) - 16.0) * step).collect())
    } else {
        if section.overrides("volts_per_step") {
            return Err(section.fault("volts_per_step", "only an S6B0715 takes this; remove it"));
        }
        let reaches = |ratio: &u8| controller.volts(*ratio, 63) >= usual_limit;
        let ratio = section.whole("ratio", 0..=7)?.or((0..=7).find(reaches)).unwrap_or(7);
        (Some(ratio), volumes.map(|volume| controller.volts(ratio, volume)).collect())
    };

    let nearest = |volts: f64| {
        let distance = |step: &usize| (steps[*step] - volts).abs();
        (0..steps.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0) as u8
    };
    // A profile's volume belongs with its ratio.
    let volume = volume.filter(|_| section.overrides("volume") || !section.overrides("ratio"));
    let normal = volume.unwrap_or_else(|| nearest(volts));
    let at_normal = steps[usize::from(normal)];
    let highest = steps.iter().rposition(|step| *step <= limit + 1e-9).map(|step| step as u8);
    match highest {
        Some(highest) if normal <= highest => {
            let lowest = nearest(at_normal - LEGROOM_VOLTS);
            Ok(Drive { ratio, lowest, normal, highest })
        }
        _ => Err(section.fault(
            if section.overrides("volume") { "volume" } else { "ratio" },
            format!(
                "this gives {at_normal:.2} V, over the glass's limit of {limit:.2} V, and would \
                 shorten its life; lower it, or set `raise_voltage_limit_to`"
            ),
        )),
    }
}
