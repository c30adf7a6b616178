//! The settings that only a grey OLED has.

use paneld_core::Fault;
use paneld_core::cog::module::{Ssd132xChip, Ssd132xTuning, Tuning};
use paneld_core::picture::Size;

use super::oled::{self, NO_SUCH_SETTING};
use super::section::Section;

pub const KEYS: &[&str] = &["remap", "dot_width", "grey_table"];

pub fn tuning(
    section: &Section<'_>,
    chip: &'static Ssd132xChip,
    size: Size,
) -> Result<Tuning, Fault> {
    section
        .refuse(&["com_pins", "own_supply", "current_reference", "low_power"], NO_SUCH_SETTING)?;
    let dual_commons = if size.height <= 64 { 0x11 } else { 0x01 };
    let remap = [remap(section, chip)?].into_iter();
    Ok(Tuning::Ssd132x(Ssd132xTuning {
        chip,
        remap: remap.chain(chip.remap.has_dual_commons.then_some(dual_commons)).collect(),
        dot_width: dot_width(section)?,
        grey_table: grey_table(section, chip)?,
        waveform: oled::waveform(section, chip.usual, 0x0f)?,
    }))
}

pub fn dot_width(section: &Section<'_>) -> Result<usize, Fault> {
    Ok(section.whole("dot_width", 1..=2)?.unwrap_or(1))
}

/// Another driver's value will do. The order of the dots in a byte is that driver's choice rather than
/// the glass's, so paneld's is put in its place.
fn remap(section: &Section<'_>, chip: &Ssd132xChip) -> Result<u8, Fault> {
    let bits = &chip.remap;
    let flipped = section.whole("remap", 0..=0x7f)?.unwrap_or(bits.usual) ^ bits.usual;
    let known = bits.mirror_x | bits.mirror_y | bits.swap_dots | bits.interleave_commons;
    if flipped & !known != 0 {
        let (odd, usual) = (flipped & !known, bits.usual);
        let problem = format!("clear the bits {odd:#04X} in it; most glass takes {usual:#04X}");
        return Err(section.fault("remap", problem));
    }
    let mirror_x = if bits.take_mirror_x(flipped).0 { bits.mirror_x } else { 0 };
    Ok(bits.usual ^ mirror_x ^ flipped & (bits.mirror_y | bits.interleave_commons))
}

fn grey_table(section: &Section<'_>, chip: &Ssd132xChip) -> Result<[u8; 15], Fault> {
    let (range, shape) = (0..=chip.longest_pulse.into(), "[level 1, level 2, ..., level 15]");
    match section.wholes::<15>("grey_table", range, shape)? {
        None => Ok(chip.usual_grey_table),
        Some(pulses) if pulses.is_sorted_by(|a, b| a < b) => Ok(pulses.map(|pulse| pulse as u8)),
        Some(_) => Err(section.fault("grey_table", "make each number larger than the one before")),
    }
}
