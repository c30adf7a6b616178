//! The SSD132x, which have four bits for a dot.

use crate::cog::module::{Controller, Family, Waveform};
use crate::picture::{Levels, Size};

pub const ALL: &[Controller] = &[SSD1322, SSD1327];

#[derive(Clone, Debug, PartialEq)]
pub struct Ssd132xChip {
    /// The dots that one column address stands for.
    pub dots_a_column: usize,
    /// Operands are sent with D/C high.
    pub operands_are_data: bool,
    /// Every instruction, by how many operands it takes.
    pub instructions: &'static [(usize, &'static [u8])],
    /// Harmless bytes that end an instruction which a cut transfer has left waiting for operands.
    pub fillers: &'static [u8],
    pub codes: Codes,
    pub remap: Remap,
    /// The settings that no glass needs changed, each with its operands.
    pub fixed_settings: &'static [&'static [u8]],
    /// The operands of `B8`: the pulses of levels 1 to 15. They follow a gamma of 2.2, as a picture's
    /// shades do, but the darkest are two clocks apart so that they can be told from each other. The
    /// chip's own table is linear, and leaves level 1 dark.
    pub usual_grey_table: [u8; 15],
    pub longest_pulse: u8,
    /// How long it must have had power before any instruction.
    pub power_ms: u64,
    /// The operands of `B3`, `B1` and `BE`.
    pub usual: Waveform,
    pub usual_current: u8,
}

/// The instructions that differ within the family.
#[derive(Clone, Debug, PartialEq)]
pub struct Codes {
    pub current: u8,
    /// The multiplex ratio.
    pub rows: u8,
    /// Shows memory as it is.
    pub normal: u8,
    /// Has to come before data.
    pub write: Option<u8>,
    /// Has to follow `B8`.
    pub use_grey_table: Option<u8>,
}

/// The first operand of `A0`, and the bits to flip in it.
#[derive(Clone, Debug, PartialEq)]
pub struct Remap {
    /// It shows most glass upright, with the high half of a byte at the left.
    pub usual: u8,
    pub mirror_x: u8,
    pub mirror_y: u8,
    /// Reverses the dots within a column.
    pub swap_dots: u8,
    pub interleave_commons: u8,
    /// A second operand switches on two commons for each row, which glass of up to 64 rows has.
    pub has_dual_commons: bool,
}

impl Remap {
    /// Whether these `flipped` bits mirror x, and which are flipped besides.
    pub fn take_mirror_x(&self, flipped: u8) -> (bool, u8) {
        let mirrors = flipped & self.mirror_x & !self.swap_dots != 0;
        (mirrors, if mirrors { flipped ^ self.mirror_x } else { flipped })
    }
}

const SSD1322: Controller = Controller {
    name: "SSD1322",
    other_names: &[],
    memory: Size::new(480, 128),
    levels: Levels::Sixteen,
    max_spi_hz: 10_000_000,
    usual_spi_hz: 10_000_000,
    i2c_addresses: &[],
    family: Family::Ssd132x(Ssd132xChip {
        dots_a_column: 4,
        operands_are_data: true,
        instructions: &[
            (0, &[0x00, 0x5c, 0xa4, 0xa5, 0xa6, 0xa7, 0xa9, 0xae, 0xaf, 0xb9]),
            (1, &[0xa1, 0xa2, 0xab, 0xb1, 0xb3, 0xb5, 0xb6, 0xbb, 0xbe, 0xc1, 0xc7, 0xca, 0xfd]),
            (2, &[0x15, 0x75, 0xa0, 0xa8, 0xb4, 0xd1]),
            (15, &[0xb8]),
        ],
        // It has no NOP, but any instruction ends the last.
        fillers: &[0xa9],
        codes: Codes {
            current: 0xc1,
            rows: 0xca,
            normal: 0xa6,
            write: Some(0x5c),
            use_grey_table: Some(0x00),
        },
        remap: Remap {
            usual: 0x14,
            mirror_x: 0x02,
            mirror_y: 0x10,
            swap_dots: 0x04,
            interleave_commons: 0x20,
            has_dual_commons: true,
        },
        fixed_settings: &[
            &[0xa9],             // No partial display
            &[0xab, 0x01],       // Internal VDD regulator
            &[0xb4, 0xa0, 0xfd], // External VSL, and enhanced low grey scales
            &[0xb5, 0x00],       // GPIO pins off
            &[0xb6, 0x08],       // Second precharge period
            &[0xbb, 0x1f],       // Precharge voltage
            &[0xc7, 0x0f],       // Master current: all of it
            &[0xd1, 0xa2, 0x20], // Display enhancement B: normal
        ],
        usual_grey_table: [2, 4, 7, 11, 17, 25, 34, 45, 59, 74, 91, 110, 131, 155, 180],
        longest_pulse: 180,
        power_ms: 300,
        usual: Waveform { oscillator: 0x91, precharge: 0xe2, vcomh: 0x07 },
        usual_current: 0x9f,
    }),
};

const SSD1327: Controller = Controller {
    name: "SSD1327",
    other_names: &[],
    memory: Size::new(128, 128),
    levels: Levels::Sixteen,
    max_spi_hz: 6_250_000,
    usual_spi_hz: 4_000_000,
    i2c_addresses: &[0x3c, 0x3d],
    family: Family::Ssd132x(Ssd132xChip {
        dots_a_column: 2,
        operands_are_data: false,
        instructions: &[
            (
                0,
                &[
                    0x2e, 0x2f, 0x84, 0x85, 0x86, 0xa4, 0xa5, 0xa6, 0xa7, 0xae, 0xaf, 0xb2, 0xb9,
                    0xbb,
                ],
            ),
            (
                1,
                &[
                    0x81, 0xa0, 0xa1, 0xa2, 0xa8, 0xab, 0xb1, 0xb3, 0xb5, 0xb6, 0xbc, 0xbe, 0xd5,
                    0xfd,
                ],
            ),
            (2, &[0x15, 0x75]),
            (7, &[0x26, 0x27]),
            (15, &[0xb8]),
        ],
        // As an operand, its other NOPs would lock it or stop its regulator.
        fillers: &[0xbb; 15],
        codes: Codes { current: 0x81, rows: 0xa8, normal: 0xa4, write: None, use_grey_table: None },
        remap: Remap {
            usual: 0x51,
            mirror_x: 0x03,
            mirror_y: 0x10,
            swap_dots: 0x02,
            interleave_commons: 0x40,
            has_dual_commons: false,
        },
        fixed_settings: &[
            &[0x2e],       // No scrolling
            &[0xab, 0x01], // Internal VDD regulator
            &[0xb6, 0x04], // Second precharge period
            &[0xbc, 0x08], // Precharge voltage
            &[0xd5, 0x62], // Second precharge on
        ],
        usual_grey_table: [1, 3, 5, 7, 9, 11, 14, 17, 21, 26, 32, 38, 46, 54, 63],
        longest_pulse: 63,
        power_ms: 300,
        usual: Waveform { oscillator: 0x00, precharge: 0x11, vcomh: 0x07 },
        usual_current: 0x80,
    }),
};
