//! The table of the SSD132x family's controllers.

use super::keys::KEY_GROUPS;
use crate::cog::family::oled::{self, Waveform};
use crate::cog::module::{Controller, Defaults};
use crate::picture::{Levels, Size};

/// The controllers of the SSD132x family.
pub const CONTROLLERS: &[Controller] = &[SSD1322, SSD1327];

/// The facts about a controller that only the SSD132x family needs.
#[derive(PartialEq)]
pub struct Ssd132xChip {
    /// The number of dots of memory that one column address covers.
    pub dots_per_column: usize,
    /// Whether an instruction's operands are sent as data, with the D/C line high.
    pub operands_are_data: bool,
    /// Every valid opcode, as pairs of a number of operands and the opcodes that take that many.
    pub instructions: &'static [(usize, &'static [u8])],
    /// Harmless bytes that end any instruction which an interrupted transfer has left waiting for
    /// operands.
    pub fillers: &'static [u8],
    /// The opcodes that differ between the controllers of this family.
    pub opcodes: Opcodes,
    /// The meaning of the bits in the operand of the remap instruction (`0xA0`).
    pub remap: RemapBits,
    /// The instructions that are the same for all glass, each as an opcode and its operands.
    pub fixed_settings: &'static [&'static [u8]],
    /// Whether the chip's GPIO pin has to be high while the glass is lit. On some boards, such as
    /// ZJY's 1.5-inch one, that pin enables the boost converter which supplies the glass.
    pub gpio_enables_converter: bool,
    /// The default pulse widths of levels 1 to 15, which are the operands of `0xB8`.
    ///
    /// They follow a gamma of 2.2, as a picture's shades do, but the darkest are two clocks apart
    /// so that they can be told from each other. The chip's built-in table is linear, and leaves
    /// level 1 dark.
    pub usual_grey_table: [u8; 15],
    /// The longest pulse that the grey table (the pulse width of each grey level) may hold, in
    /// clocks.
    pub longest_pulse: u8,
    /// The defaults of the keys `oscillator`, `precharge` and `vcomh`.
    pub usual_waveform: Waveform,
    /// The default operand of the current instruction at contrast 50.
    pub usual_current: u8,
}

/// The opcodes that differ between the controllers of the SSD132x family.
#[derive(PartialEq)]
pub struct Opcodes {
    /// The opcode that sets the segments' current.
    pub current: u8,
    /// The opcode that sets the multiplex ratio, which is the number of rows that are scanned.
    pub rows: u8,
    /// The opcode that shows memory as it is: not inverted, all on or all off.
    pub normal: u8,
    /// The opcode that has to come before data for memory, or `None` if none is needed.
    pub write: Option<u8>,
    /// The opcode that enables a grey table after `0xB8` has set it, or `None` if none is needed.
    pub use_grey_table: Option<u8>,
}

/// The usual first operand of the remap instruction (`0xA0`), and masks of the bits to flip in it.
#[derive(PartialEq)]
pub struct RemapBits {
    /// The operand that shows most glass upright, with the high half of each byte at the left.
    pub usual: u8,
    /// The bits to flip to swap left and right.
    pub mirror_x: u8,
    /// The bit to flip to swap top and bottom.
    pub mirror_y: u8,
    /// The bit to flip to reverse the order of the dots within each column address.
    pub swap_dots: u8,
    /// The bit that says whether the rows are wired to the two halves of the commons (row outputs)
    /// in turn.
    pub interleave_commons: u8,
    /// Whether the instruction has a second operand, which can switch on two commons (row outputs)
    /// for each row.
    pub has_dual_commons: bool,
}

impl RemapBits {
    /// Returns whether flipping the bits `flipped` in the operand swaps left and right. The bit
    /// that only reorders the dots within a column does not count.
    pub fn mirrors_x(&self, flipped: u8) -> bool {
        (flipped & self.mirror_x & !self.swap_dots) != 0
    }
}

/// The defaults for this family, whose controllers must have had power for 300 ms before their
/// first instruction.
const DEFAULTS: Defaults = Defaults { power_wait_ms: 300, ..oled::DEFAULTS };

const SSD1322: Controller = Controller {
    name: "SSD1322",
    other_names: &[],
    memory: Size::new(480, 128),
    levels: Levels::Sixteen,
    emits_light: true,
    has_row_wiring_keys: false,
    max_spi_hz: 10_000_000,
    default_spi_hz: 10_000_000,
    planner_spi_hz: None,
    i2c_addresses: &[],
    defaults: DEFAULTS,
    key_groups: KEY_GROUPS,
    family: &Ssd132xChip {
        dots_per_column: 4,
        operands_are_data: true,
        instructions: &[
            (0, &[0x00, 0x5c, 0xa4, 0xa5, 0xa6, 0xa7, 0xa9, 0xae, 0xaf, 0xb9]),
            (1, &[0xa1, 0xa2, 0xab, 0xb1, 0xb3, 0xb5, 0xb6, 0xbb, 0xbe, 0xc1, 0xc7, 0xca, 0xfd]),
            (2, &[0x15, 0x75, 0xa0, 0xa8, 0xb4, 0xd1]),
            (15, &[0xb8]),
        ],
        // The SSD1322 has no NOP, but any instruction ends the previous one.
        fillers: &[0xa9],
        opcodes: Opcodes {
            current: 0xc1,
            rows: 0xca,
            normal: 0xa6,
            write: Some(0x5c),
            use_grey_table: Some(0x00),
        },
        remap: RemapBits {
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
        gpio_enables_converter: false,
        usual_grey_table: [2, 4, 7, 11, 17, 25, 34, 45, 59, 74, 91, 110, 131, 155, 180],
        longest_pulse: 180,
        usual_waveform: Waveform { oscillator: 0x91, precharge: 0xe2, vcomh: 0x07 },
        usual_current: 0x9f,
    },
};

const SSD1327: Controller = Controller {
    name: "SSD1327",
    other_names: &[],
    memory: Size::new(128, 128),
    levels: Levels::Sixteen,
    emits_light: true,
    has_row_wiring_keys: false,
    max_spi_hz: 6_250_000,
    default_spi_hz: 4_000_000,
    planner_spi_hz: None,
    i2c_addresses: &[0x3c, 0x3d],
    defaults: DEFAULTS,
    key_groups: KEY_GROUPS,
    family: &Ssd132xChip {
        dots_per_column: 2,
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
        // Taken as an operand, the SSD1327's other NOPs would lock it or stop its regulator.
        fillers: &[0xbb; 15],
        opcodes: Opcodes {
            current: 0x81,
            rows: 0xa8,
            normal: 0xa4,
            write: None,
            use_grey_table: None,
        },
        remap: RemapBits {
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
        gpio_enables_converter: true,
        usual_grey_table: [1, 3, 5, 7, 9, 11, 14, 17, 21, 26, 32, 38, 46, 54, 63],
        longest_pulse: 63,
        usual_waveform: Waveform { oscillator: 0x00, precharge: 0x11, vcomh: 0x07 },
        usual_current: 0x80,
    },
};
