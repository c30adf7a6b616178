//! The settings that only an LCD has, and the limit on its voltage.

use paneld_core::Fault;
use paneld_core::cog::module::{Drive, St7565Chip, St7565Tuning, Tuning};
use paneld_core::words::Named;

use super::section::Section;

pub const KEYS: &[&str] = &[
    "bias",
    "ratio",
    "volume",
    "volts",
    "volts_per_step",
    "raise_voltage_limit_to",
    "booster",
    "temperature",
];

/// How far contrast may go above and below the datasheet's voltage.
const HEADROOM_VOLTS: f64 = 0.5;
const LEGROOM_VOLTS: f64 = 1.5;

#[derive(Clone, Copy)]
struct BiasBit(bool);

impl Named for BiasBit {
    const NAMES: &'static [(&'static str, Self)] =
        &[("A2", Self(false)), ("A3", Self(true)), ("1/9", Self(false)), ("1/7", Self(true))];
}

pub fn tuning(section: &Section<'_>, chip: &'static St7565Chip) -> Result<Tuning, Fault> {
    for (key, has) in [("booster", chip.has_booster), ("temperature", chip.has_temperature)] {
        if !has {
            section.refuse(&[key], "this controller has no such instruction")?;
        }
    }
    Ok(Tuning::St7565(St7565Tuning {
        chip,
        bias: section.named("bias")?.is_some_and(|BiasBit(bit)| bit),
        booster: section.one_of("booster", &[0, 1, 3])?,
        temperature: section.one_of("temperature", &[0x10, 0x90])?,
    }))
}

pub fn drive(section: &Section<'_>, chip: &St7565Chip) -> Result<Drive, Fault> {
    let volts = section.number("volts", 3.0..=chip.max_volts.min(15.0))?;
    let volts = section.required("volts", volts, "9.0")?;
    let usual_limit = chip.max_volts.min(volts + HEADROOM_VOLTS);
    let limit = section.number("raise_voltage_limit_to", usual_limit..=chip.max_volts)?;
    let limit = limit.unwrap_or(usual_limit);
    let volumes = 0..=chip.max_volume;
    let volume = section.whole("volume", volumes.clone())?;

    let (ratio, steps): (_, Vec<f64>) = if let Some(regulator) = &chip.regulator {
        section.refuse(&["volts_per_step"], "only an S6B0715 takes this")?;
        let reaches = |ratio: &u8| regulator.volts(*ratio, chip.max_volume) >= usual_limit;
        let ratio = section.whole("ratio", 0..=7)?.or((0..=7).find(reaches)).unwrap_or(7);
        (Some(ratio), volumes.map(|volume| regulator.volts(ratio, volume)).collect())
    } else {
        section.refuse(&["ratio"], "resistors outside an S6B0715 set it")?;
        // The resistors are taken to be chosen for the datasheet's voltage at the middle step.
        let step = section.number("volts_per_step", 0.01..=0.5)?.unwrap_or(0.007 * volts);
        (None, volumes.map(|volume| volts + (f64::from(volume) - 16.0) * step).collect())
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
