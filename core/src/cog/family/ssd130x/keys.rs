//! Reads the configuration keys of the SSD130x family.

use super::chips::{Ssd130xChip, Supply};
use super::{Reference, Ssd130xTuning};
use crate::Fault;
use crate::cog::family::bonding::{self, Bonding};
use crate::cog::family::{Family, SharedTuning, oled};
use crate::cog::module::{Controller, Drive, KeyGroup, Table};
use crate::picture::Size;
use crate::user_text::Named;

/// The keys that the SSD130x family takes, beyond those of all controllers.
pub const KEY_GROUPS: &[KeyGroup] = &[oled::KEYS];

/// The value of `com_pins` for glass whose rows are wired to the commons (row outputs) in order.
const SEQUENTIAL: u8 = 0x02;
/// The value of `com_pins` for glass whose rows are wired to the two halves of the commons (row
/// outputs) in turn.
const ALTERNATE: u8 = 0x12;

impl Named for Reference {
    const NAMES: &'static [(&'static str, Self)] =
        &[("outside", Self::Outside), ("150uA", Self::Inner150), ("240uA", Self::Inner240)];
}

impl Family for Ssd130xChip {
    fn read_bonding(&self, table: &dyn Table, controller: &Controller) -> Result<Bonding, Fault> {
        bonding::read_with_row_wiring(table, controller.memory, controller.memory.height, &[])
    }

    fn read_tuning(&'static self, table: &dyn Table, size: Size) -> Result<SharedTuning, Fault> {
        let can_supply = matches!(self.supply, Supply::Pump | Supply::Converter);
        if !can_supply {
            let why = "this controller's glass is always supplied from outside";
            table.refuse(&["own_supply"], why)?;
        }
        if self.supply != Supply::Pump {
            let why = "only an SSD1306 or an SSD1315 has an inner one";
            table.refuse(&["current_reference"], why)?;
        }
        // The common 128x32 and 96x16 glass of an SSD1306 is wired sequentially.
        let is_sequential = self.supply == Supply::Pump && size.width >= 4 * size.height;
        let com_pins = table.one_of("com_pins", &[SEQUENTIAL, ALTERNATE, 0x22, 0x32])?;
        if !self.has_colours {
            table.refuse(&["low_power"], "only an SSD1305 has this mode")?;
        }
        Ok(SharedTuning::new(Ssd130xTuning {
            chip: self,
            com_pins: com_pins.unwrap_or(if is_sequential { SEQUENTIAL } else { ALTERNATE }),
            waveform: oled::read_waveform(table, self.usual_waveform, 0x40)?,
            own_supply: table.flag("own_supply")?.unwrap_or(can_supply),
            reference: table.named("current_reference")?.unwrap_or_default(),
            low_power: table.flag("low_power")?.unwrap_or(false),
        }))
    }

    fn read_drive(&self, table: &dyn Table) -> Result<Drive, Fault> {
        oled::read_drive(table, self.usual_current)
    }

    fn read_column_offset(
        &self,
        table: &dyn Table,
        controller: &Controller,
        size: Size,
    ) -> Result<usize, Fault> {
        let spare = controller.memory.width - size.width;
        let usual = if self.centred_glass.contains(&size) { spare / 2 } else { 0 };
        match bonding::read_offset(table, "column_offset", spare) {
            Ok(offset) => Ok(offset.unwrap_or(usual)),
            Err(fault) if spare == 0 => Err(Fault(format!(
                "{fault}. A module that needs an offset is an SH1106, not an {}: use \
                 `model = \"SH1106-128x64\"`",
                controller.name
            ))),
            Err(fault) => Err(fault),
        }
    }
}
