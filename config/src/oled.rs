//! The settings that only an OLED has.

use paneld_core::Fault;
use paneld_core::module::{Drive, Oled, OledChip, Supply, Tuning, Waveform};
use paneld_core::picture::Size;

use super::section::Section;

pub const KEYS: &[&str] =
    &["current", "com_pins", "oscillator", "precharge", "vcomh", "own_supply", "current_reference"];

const SEQUENTIAL: u8 = 0x02;
const ALTERNATE: u8 = 0x12;

pub fn tuning(section: &Section<'_>, chip: &'static OledChip, size: Size) -> Result<Tuning, Fault> {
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
    let precharge = section.whole("precharge", 0x11..=0xff)?.unwrap_or(chip.usual.precharge);
    if precharge & 0x0f == 0 {
        return Err(section.fault("precharge", "neither of its two digits may be 0"));
    }
    Ok(Tuning::Oled(Oled {
        chip,
        com_pins: com_pins.unwrap_or(if sequential { SEQUENTIAL } else { ALTERNATE }),
        waveform: Waveform {
            oscillator: section.whole("oscillator", 0..=0xff)?.unwrap_or(chip.usual.oscillator),
            precharge,
            vcomh: section.whole("vcomh", 0..=0x40)?.unwrap_or(chip.usual.vcomh),
        },
        own_supply: section.flag("own_supply")?.unwrap_or(can_supply),
        reference: section.named("current_reference")?.unwrap_or_default(),
    }))
}

pub fn drive(section: &Section<'_>, chip: &OledChip) -> Result<Drive, Fault> {
    let normal = section.whole("current", 1..=0xff)?.unwrap_or(chip.usual_current);
    Ok(Drive { ratio: None, lowest: normal.div_ceil(8), normal, highest: 0xff })
}
