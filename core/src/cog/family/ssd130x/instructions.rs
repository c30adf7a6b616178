//! The instructions that start, configure and stop the controllers of the SSD130x family.
//!
//! All of them are driven in page addressing mode, which is the only mode of the SH1106.

use std::iter::repeat_n;
use std::time::Duration;

use super::chips::Supply;
use super::{Reference, Ssd130xTuning};
use crate::cog::family::oled::current;
use crate::cog::instruction_set::{DisplaySettings, InstructionSet, Stage, orientation, polarity};
use crate::cog::module::Module;
use crate::cog::planner::Planner;
use crate::cog::planner::paged::PagePlanner;
use crate::cog::update::CommonInstruction::DisplayOn;
use crate::cog::update::{Instruction, Update};

/// An instruction that only the SSD130x family has.
#[derive(Clone, Copy)]
enum Command {
    /// Does nothing, but also serves as an operand that the controller is still waiting for.
    Nop,
    /// Ends the locked state, in which the controller ignores other instructions and data.
    Unlock,
    /// Stops the hardware scroll.
    StopScroll,
    /// Selects page addressing mode, in which data goes along one memory page and never leaves it.
    PageMode,
    /// Sets the number of rows that are scanned (the multiplex ratio).
    Rows(usize),
    /// Sets how the glass's rows are wired to the commons (row outputs).
    ComPins(u8),
    /// Sets the display offset to 0.
    NoOffset,
    /// Sets the clock's frequency and divider.
    Oscillator(u8),
    /// Sets the lengths of the two precharge phases.
    Precharge(u8),
    /// Sets the voltage of a common (row output) that is not being scanned.
    Vcomh(u8),
    /// Sets the current that drives the dots, which the datasheets call contrast.
    Current(u8),
    /// Switches the charge pump on or off.
    Pump(bool),
    /// Switches an SH1106's DC-DC converter on or off. Allowed only while the display is off.
    Converter(bool),
    /// Sets the output of an SH1106's converter to 8 V.
    ConverterAt8Volts,
    /// Makes an SSD1305 use an external supply for the glass.
    SelectOutsideSupply,
    /// Switches an SSD1305's low-power mode on or off, and also switches coloured areas off.
    LowPower(bool),
    /// Selects the internal reference current: 240 µA if true, or else 150 µA.
    InnerReference(bool),
}

impl Instruction for Command {
    fn encode(self, bytes: &mut Vec<u8>) {
        match self {
            Self::Nop => bytes.push(0xe3),
            Self::Unlock => bytes.extend([0xfd, 0x12]),
            Self::StopScroll => bytes.push(0x2e),
            Self::PageMode => bytes.extend([0x20, 0x02]),
            Self::Rows(rows) => bytes.extend([0xa8, rows as u8 - 1]),
            Self::ComPins(operand) => bytes.extend([0xda, operand]),
            Self::NoOffset => bytes.extend([0xd3, 0x00]),
            Self::Oscillator(operand) => bytes.extend([0xd5, operand]),
            Self::Precharge(operand) => bytes.extend([0xd9, operand]),
            Self::Vcomh(operand) => bytes.extend([0xdb, operand]),
            Self::Current(step) => bytes.extend([0x81, step]),
            Self::Pump(on) => bytes.extend([0x8d, 0x10 | (u8::from(on) << 2)]),
            Self::Converter(on) => bytes.extend([0xad, 0x8a | u8::from(on)]),
            Self::ConverterAt8Volts => bytes.push(0x32),
            Self::SelectOutsideSupply => bytes.extend([0xad, 0x8e]),
            Self::LowPower(on) => bytes.extend([0xd8, if on { 0x05 } else { 0x00 }]),
            Self::InnerReference(is_high) => bytes.extend([0xad, 0x10 | (u8::from(is_high) << 5)]),
        }
    }
}

impl Ssd130xTuning {
    /// Appends NOPs that supply any operands which an interrupted transfer has left the controller
    /// waiting for, and unlocks it.
    ///
    /// The NOPs can corrupt the setting that was interrupted. The same transfer must therefore go
    /// on to resend the settings, or to switch the display off.
    fn resync(&self, update: &mut Update) {
        update.push_instructions(repeat_n(Command::Nop, self.chip.max_operands));
        if self.chip.has_lock {
            update.push_instructions([Command::Unlock]);
        }
    }

    /// Appends every setting that may be sent while the display is on.
    fn set_registers(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        // The settings that can garble the picture come first, in case this transfer is also cut.
        update.push_instructions([
            Command::Rows(module.commons),
            Command::ComPins(self.com_pins),
            Command::NoOffset,
        ]);
        if self.chip.has_modes {
            update.push_instructions([Command::StopScroll, Command::PageMode]);
        }
        update.push_instructions([
            Command::Oscillator(self.waveform.oscillator),
            Command::Precharge(self.waveform.precharge),
            Command::Vcomh(self.waveform.vcomh),
            Command::Current(current(module, settings)),
        ]);
        match self.chip.supply {
            Supply::Pump => update.push_instructions([Command::Pump(self.own_supply)]),
            Supply::Converter => update.push_instructions([Command::ConverterAt8Volts]),
            Supply::SelectedOutside => update.push_instructions([Command::SelectOutsideSupply]),
            Supply::Outside => {}
        }
        if self.reference != Reference::Outside {
            update.push_instructions([Command::InnerReference(
                self.reference == Reference::Inner240,
            )]);
        }
        if self.chip.has_colours {
            update.push_instructions([Command::LowPower(self.low_power)]);
        }
        update.push_instructions(orientation(module, settings));
    }
}

impl InstructionSet for Ssd130xTuning {
    fn planner(&self, module: &Module) -> Box<dyn Planner> {
        Box::new(PagePlanner::new(module, false))
    }

    fn start_up(&self, module: &Module, settings: DisplaySettings) -> Vec<Stage> {
        vec![Stage::new(module.power_wait, |update| {
            self.resync(update);
            update.push_instructions([DisplayOn(false)]);
            self.set_registers(module, settings, update);
            if self.chip.supply == Supply::Converter {
                update.push_instructions([Command::Converter(self.own_supply)]);
            }
        })]
    }

    fn settings(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        self.resync(update);
        self.set_registers(module, settings, update);
    }

    fn adjust(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        update.push_instructions([Command::Current(current(module, settings))]);
        update.push_instructions([polarity(module, settings)]);
    }

    fn set_display_on(&self, on: bool, update: &mut Update) {
        update.push_instructions([DisplayOn(on)]);
    }

    fn sleep(&self, _: &Module) -> Vec<Stage> {
        vec![Stage::new(Duration::ZERO, |update| {
            self.resync(update);
            update.push_instructions([DisplayOn(false)]);
            if self.chip.supply == Supply::Pump {
                update.push_instructions([Command::Pump(false)]);
            }
        })]
    }
}
