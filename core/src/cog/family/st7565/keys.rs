//! Reads the configuration keys of the ST7565 family, and limits the voltage on the glass.

use super::St7565Tuning;
use super::chips::St7565Chip;
use crate::Fault;
use crate::cog::family::bonding::{self, Bonding};
use crate::cog::family::{Family, SharedTuning};
use crate::cog::module::{Controller, Drive, KeyGroup, Table};
use crate::picture::Size;
use crate::user_text::Named;

/// The keys that the ST7565 family takes, beyond those of all controllers.
pub const KEY_GROUPS: &[KeyGroup] = &[KeyGroup {
    names: &[
        "bias",
        "ratio",
        "volume",
        "volts",
        "volts_per_step",
        "raise_voltage_limit_to",
        "booster",
        "temperature",
    ],
    refusal: "only an LCD takes this",
    affects_size: false,
}];

/// The most that contrast may raise the LCD voltage above that of the glass's datasheet, unless the
/// user sets `raise_voltage_limit_to`.
const HEADROOM_VOLTS: f64 = 0.5;
/// How far the LCD voltage at contrast 0 lies below that at contrast 50, if the controller can go
/// so low.
const LEGROOM_VOLTS: f64 = 1.5;

/// The value of the key `bias`, as the low bit of the bias instruction (`0xA2` or `0xA3`).
#[derive(Clone, Copy)]
struct BiasBit(bool);

impl Named for BiasBit {
    const NAMES: &'static [(&'static str, Self)] =
        &[("A2", Self(false)), ("A3", Self(true)), ("1/9", Self(false)), ("1/7", Self(true))];
}

impl Family for St7565Chip {
    fn read_bonding(&self, table: &dyn Table, controller: &Controller) -> Result<Bonding, Fault> {
        let max_commons = self.commons.last().copied().unwrap_or(controller.memory.height);
        let max_rows = if self.has_extra_row { max_commons + 1 } else { max_commons };
        let max_size = Size::new(controller.memory.width, max_rows);
        bonding::read_with_row_wiring(table, max_size, max_commons, self.commons)
    }

    fn read_tuning(&'static self, table: &dyn Table, _: Size) -> Result<SharedTuning, Fault> {
        const NO_SUCH_INSTRUCTION: &str = "this controller has no such instruction";
        if !self.has_booster {
            table.refuse(&["booster"], NO_SUCH_INSTRUCTION)?;
        }
        if !self.has_temperature {
            table.refuse(&["temperature"], NO_SUCH_INSTRUCTION)?;
        }
        Ok(SharedTuning::new(St7565Tuning {
            chip: self,
            bias: table.named("bias")?.is_some_and(|BiasBit(bit)| bit),
            booster: table.one_of("booster", &[0, 1, 3])?,
            temperature: table.one_of("temperature", &[0x10, 0x90])?,
        }))
    }

    fn read_drive(&self, table: &dyn Table) -> Result<Drive, Fault> {
        let volts = table.number("volts", 3.0..=self.max_volts.min(15.0))?;
        let volts = volts.ok_or_else(|| table.missing("volts", "9.0"))?;
        let usual_limit = self.max_volts.min(volts + HEADROOM_VOLTS);
        let limit = table.number("raise_voltage_limit_to", usual_limit..=self.max_volts)?;
        let limit = limit.unwrap_or(usual_limit);
        let volume = table.byte("volume", 0..=self.max_volume)?;
        let scale = VoltageScale::read(table, self, volts, usual_limit)?;

        // A profile's volume is only right together with the profile's ratio.
        let is_volume_usable = table.overrides("volume") || !table.overrides("ratio");
        let normal = match volume {
            Some(volume) if is_volume_usable => volume,
            _ => scale.nearest_volume(volts),
        };
        let normal_volts = scale.volts[usize::from(normal)];
        match scale.highest_volume(limit) {
            Some(highest) if normal <= highest => {
                let lowest = scale.nearest_volume(normal_volts - LEGROOM_VOLTS);
                Ok(Drive { ratio: scale.ratio, lowest, normal, highest })
            }
            _ => Err(table.fault(
                if table.overrides("volume") { "volume" } else { "ratio" },
                &format!(
                    "this gives {normal_volts:.2} V, over the glass's limit of {limit:.2} V, and \
                     would shorten its life; lower it, or set `raise_voltage_limit_to`"
                ),
            )),
        }
    }

    fn read_column_offset(
        &self,
        table: &dyn Table,
        controller: &Controller,
        size: Size,
    ) -> Result<usize, Fault> {
        let spare = controller.memory.width - size.width;
        Ok(bonding::read_offset(table, "column_offset", spare)?.unwrap_or(0))
    }
}

/// The voltages (V0) that an LCD's volume (contrast) register can select at one resistor ratio.
struct VoltageScale {
    /// The regulator's ratio, from 0 to 7, or `None` if external resistors set the voltage.
    ratio: Option<u8>,
    /// The voltage at each value of the volume register, in rising order.
    volts: Vec<f64>,
}

impl VoltageScale {
    /// Returns the voltages for the key `ratio`, which defaults to the lowest ratio that can reach
    /// `limit_volts`, or else to 7. If `chip` has no regulator, they are `volts_per_step` apart
    /// instead, with `datasheet_volts` in the middle.
    fn read(
        table: &dyn Table,
        chip: &St7565Chip,
        datasheet_volts: f64,
        limit_volts: f64,
    ) -> Result<Self, Fault> {
        let volumes = 0..=chip.max_volume;
        if let Some(regulator) = &chip.regulator {
            table.refuse(&["volts_per_step"], "only an S6B0715 takes this")?;
            let reaches_limit =
                |ratio: &u8| regulator.volts(*ratio, chip.max_volume) >= limit_volts;
            let usual_ratio = (0..=7).find(reaches_limit).unwrap_or(7);
            let ratio = table.byte("ratio", 0..=7)?.unwrap_or(usual_ratio);
            let volts = volumes.map(|volume| regulator.volts(ratio, volume));
            Ok(Self { ratio: Some(ratio), volts: volts.collect() })
        } else {
            table.refuse(&["ratio"], "resistors outside an S6B0715 set it")?;
            // Assume that the resistors give the datasheet's voltage at the middle volume, 16.
            let step = table.number("volts_per_step", 0.01..=0.5)?;
            let step = step.unwrap_or(0.007 * datasheet_volts);
            let volts = volumes.map(|volume| datasheet_volts + (f64::from(volume) - 16.0) * step);
            Ok(Self { ratio: None, volts: volts.collect() })
        }
    }

    /// Returns the value of the volume register whose voltage is nearest to `volts`.
    fn nearest_volume(&self, volts: f64) -> u8 {
        let distance = |volume: &usize| (self.volts[*volume] - volts).abs();
        let nearest = (0..self.volts.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.unwrap_or(0) as u8
    }

    /// Returns the highest value of the volume register whose voltage does not exceed
    /// `limit_volts`, or `None` if all do.
    fn highest_volume(&self, limit_volts: f64) -> Option<u8> {
        let highest = self.volts.iter().rposition(|volts| *volts <= limit_volts + 1e-9)?;
        Some(highest as u8)
    }
}
