//! Reads the configuration keys of the SSD132x family.

use std::array;

use super::Ssd132xTuning;
use super::chips::Ssd132xChip;
use crate::Fault;
use crate::cog::family::bonding::{self, Bonding, MIN_COMMONS, NO_SUCH_SETTING};
use crate::cog::family::{Family, SharedTuning, oled};
use crate::cog::module::{Controller, Drive, KeyGroup, Table};
use crate::picture::Size;

/// The keys that the SSD132x family takes, beyond those of all controllers.
pub const KEY_GROUPS: &[KeyGroup] = &[
    oled::KEYS,
    KeyGroup {
        names: &["remap", "dot_width", "grey_table"],
        refusal: "only a grey OLED takes this",
        affects_size: true,
    },
];

impl Family for Ssd132xChip {
    fn read_bonding(&self, table: &dyn Table, controller: &Controller) -> Result<Bonding, Fault> {
        bonding::refuse_row_wiring(table)?;
        let memory = controller.memory;
        let max_size = Size::new(memory.width / read_dot_width(table)?, memory.height);
        if bonding::profile_exceeds(table, "width", max_size.width) {
            let why = "only narrower glass, as `model = \"custom\"`, takes this";
            table.refuse(&["dot_width"], why)?;
        }
        let size = bonding::read_size(table, MIN_COMMONS, max_size)?;
        let row_offset = bonding::read_offset(table, "row_offset", memory.height - 1)?.unwrap_or(0);
        Ok(Bonding { size, extra_row: None, row_offset, commons: size.height })
    }

    fn read_tuning(&'static self, table: &dyn Table, size: Size) -> Result<SharedTuning, Fault> {
        let unsupported = ["com_pins", "own_supply", "current_reference", "low_power"];
        table.refuse(&unsupported, NO_SUCH_SETTING)?;
        let mut remap = vec![read_remap(table, self)?];
        if self.remap.has_dual_commons {
            // Glass of up to 64 rows has two commons for each row.
            remap.push(if size.height <= 64 { 0x11 } else { 0x01 });
        }
        Ok(SharedTuning::new(Ssd132xTuning {
            chip: self,
            remap,
            dot_width: read_dot_width(table)?,
            grey_table: read_grey_table(table, self)?,
            waveform: oled::read_waveform(table, self.usual_waveform, 0x0f)?,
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
        let spare = controller.memory.width - size.width * read_dot_width(table)?;
        Ok(bonding::read_offset(table, "column_offset", spare)?.unwrap_or(spare / 2))
    }
}

/// Reads `dot_width`, the number of segments (column outputs) that are connected to each dot: 1,
/// which is the default, or 2.
fn read_dot_width(table: &dyn Table) -> Result<usize, Fault> {
    Ok(table.integer("dot_width", 1..=2)?.unwrap_or(1))
}

/// Reads `remap`, and returns the first operand of the remap instruction (`0xA0`).
///
/// The user may copy the value from another driver. The order of the dots within a byte is that
/// driver's choice and not a property of the glass, so it is replaced by paneld's order.
fn read_remap(table: &dyn Table, chip: &Ssd132xChip) -> Result<u8, Fault> {
    let bits = &chip.remap;
    let usual = bits.usual;
    let flipped = table.byte("remap", 0..=0x7f)?.unwrap_or(usual) ^ usual;
    let known = bits.mirror_x | bits.mirror_y | bits.swap_dots | bits.interleave_commons;
    let unknown = flipped & !known;
    if unknown != 0 {
        let problem = format!("clear the bits {unknown:#04X} in it; most glass takes {usual:#04X}");
        return Err(table.fault("remap", &problem));
    }
    let column_bits = if bits.mirrors_x(flipped) { bits.mirror_x } else { 0 };
    let row_bits = flipped & (bits.mirror_y | bits.interleave_commons);
    Ok(usual ^ column_bits ^ row_bits)
}

/// Reads `grey_table`, the pulse widths of levels 1 to 15, which must rise strictly.
fn read_grey_table(table: &dyn Table, chip: &Ssd132xChip) -> Result<[u8; 15], Fault> {
    let range = 0..=chip.longest_pulse.into();
    let shape = "[level 1, level 2, ..., level 15]";
    let Some(pulses) = table.integer_list("grey_table", 15, range, shape)? else {
        return Ok(chip.usual_grey_table);
    };
    if !pulses.is_sorted_by(|a, b| a < b) {
        return Err(table.fault("grey_table", "make each number larger than the one before"));
    }
    Ok(array::from_fn(|index| pulses[index] as u8))
}
