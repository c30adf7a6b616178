//! Reads the configuration keys of the SH1107.

use super::Sh1107Tuning;
use super::chips::Sh1107Chip;
use crate::Fault;
use crate::cog::family::bonding::{self, Bonding, MIN_COMMONS, NO_SUCH_SETTING};
use crate::cog::family::{Family, SharedTuning, oled};
use crate::cog::module::{Controller, Drive, KeyGroup, Table};
use crate::picture::Size;

/// The keys that the SH1107 takes, beyond those of all controllers.
pub const KEY_GROUPS: &[KeyGroup] = &[oled::KEYS];

/// The width, in dots, of glass that uses half of the controller's commons.
const MAX_NARROW_WIDTH: usize = 64;

impl Family for Sh1107Chip {
    fn read_bonding(&self, table: &dyn Table, controller: &Controller) -> Result<Bonding, Fault> {
        bonding::refuse_row_wiring(table)?;
        let size = bonding::read_size(table, MIN_COMMONS, controller.memory)?;
        let spare_rows = controller.memory.height - size.height;
        let row_offset = bonding::read_offset(table, "row_offset", spare_rows)?.unwrap_or(0);
        Ok(Bonding { size, extra_row: None, row_offset, commons: size.width })
    }

    fn read_tuning(&'static self, table: &dyn Table, size: Size) -> Result<SharedTuning, Fault> {
        table.refuse(&["com_pins", "current_reference", "low_power"], NO_SUCH_SETTING)?;
        let mut usual_waveform = self.usual_waveform;
        if size.width <= MAX_NARROW_WIDTH {
            usual_waveform.oscillator = self.narrow_glass_oscillator;
        }
        Ok(SharedTuning::new(Sh1107Tuning {
            waveform: oled::read_waveform(table, usual_waveform, 0x40)?,
            own_supply: table.flag("own_supply")?.unwrap_or(false),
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
        let columns = controller.memory.width;
        let centred = (columns - size.width) / 2;
        // The columns wrap round, so the glass may start at any of them.
        Ok(bonding::read_offset(table, "column_offset", columns - 1)?.unwrap_or(centred))
    }
}
