//! The settings that only an OLED has.

use paneld_core::Fault;
use paneld_core::cog::module::{
    Drive, Sh1107Chip, Sh1107Tuning, Ssd130xChip, Ssd130xTuning, Supply, Tuning, Waveform,
};
use paneld_core::picture::Size;

use super::section::Section;

pub const KEYS: &[&str] = &[
    "current",
    "com_pins",
    "oscillator",
    "precharge",
    "vcomh",
    "own_supply",
    "current_reference",
    "low_power",
];

pub const NO_SUCH_SETTING: &str = "this controller has no such setting";

const SEQUENTIAL: u8 = 0x02;
const ALTERNATE: u8 = 0x12;

pub fn tuning(
    section: &Section<'_>,
    chip: &'static Ssd130xChip,
    size: Size,
) -> Result<Tuning, Fault> {
    let can_supply = matches!(chip.supply, Supply::Pump | Supply::Converter);
    if !can_supply {
        section
            .refuse(&["own_supply"], "this controller's glass is always supplied from outside")?;
    }
    if chip.supply != Supply::Pump {
        section.refuse(&["current_reference"], "only an SSD1306 or an SSD1315 has an inner one")?;
    }
    // So the common 128x32 and 96x16 glass of an SSD1306 is bonded.
    let sequential = chip.supply == Supply::Pump && size.width >= 4 * size.height;
    let com_pins = section.one_of("com_pins", &[SEQUENTIAL, ALTERNATE, 0x22, 0x32])?;
    if !chip.has_colours {
        section.refuse(&["low_power"], "only an SSD1305 has this mode")?;
    }
    Ok(Tuning::Ssd130x(Ssd130xTuning {
        chip,
        com_pins: com_pins.unwrap_or(if sequential { SEQUENTIAL } else { ALTERNATE }),
        waveform: waveform(section, chip.usual, 0x40)?,
        own_supply: section.flag("own_supply")?.unwrap_or(can_supply),
        reference: section.named("current_reference")?.unwrap_or_default(),
        low_power: section.flag("low_power")?.unwrap_or(false),
    }))
}

pub fn tall_tuning(section: &Section<'_>, chip: &Sh1107Chip) -> Result<Tuning, Fault> {
    section.refuse(&["com_pins", "current_reference", "low_power"], NO_SUCH_SETTING)?;
    Ok(Tuning::Sh1107(Sh1107Tuning {
        waveform: waveform(section, chip.usual, 0x40)?,
        own_supply: section.flag("own_supply")?.unwrap_or(false),
    }))
}

pub fn waveform(section: &Section<'_>, usual: Waveform, most_vcomh: u8) -> Result<Waveform, Fault> {
    let precharge = section.whole("precharge", 0x11..=0xff)?.unwrap_or(usual.precharge);
    if precharge & 0x0f == 0 {
        return Err(section.fault("precharge", "neither of its two digits may be 0"));
    }
    Ok(Waveform {
        oscillator: section.whole("oscillator", 0..=0xff)?.unwrap_or(usual.oscillator),
        precharge,
        vcomh: section.whole("vcomh", 0..=most_vcomh)?.unwrap_or(usual.vcomh),
    })
}

pub fn drive(section: &Section<'_>, usual_current: u8) -> Result<Drive, Fault> {
    let normal = section.whole("current", 1..=0xff)?.unwrap_or(usual_current);
    Ok(Drive { ratio: None, lowest: normal.div_ceil(8), normal, highest: 0xff })
}
