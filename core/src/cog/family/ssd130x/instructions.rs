//! The instructions of the SSD130x and the SH1106, which are all driven in page mode.

use std::iter::repeat_n;
use std::time::Duration;

use self::Command::*;
use super::chips::Supply;
use super::{Reference, Ssd130xTuning};
use crate::cog::family::oled::current;
use crate::cog::instruction_set::{InstructionSet, Look, Stage, orientation, polarity, stage};
use crate::cog::module::Module;
use crate::cog::planner::Planner;
use crate::cog::planner::paged::PagePlanner;
use crate::cog::update::Common::DisplayOn;
use crate::cog::update::{Instruction, Update};

#[derive(Clone, Copy)]
enum Command {
    Nop,
    Unlock,
    StopScroll,
    PageMode,
    Rows(usize),
    ComPins(u8),
    NoOffset,
    Oscillator(u8),
    Precharge(u8),
    Vcomh(u8),
    Current(u8),
    Pump(bool),
    /// Allowed only while the display is off.
    Converter(bool),
    ConverterAt8Volts,
    SelectOutsideSupply,
    /// Also switches coloured areas off.
    LowPower(bool),
    /// Of 240 µA, or else 150.
    InnerReference(bool),
}

impl Instruction for Command {
    fn encode(self, bytes: &mut Vec<u8>) {
        match self {
            Nop => bytes.push(0xe3),
            Unlock => bytes.extend([0xfd, 0x12]),
            StopScroll => bytes.push(0x2e),
            PageMode => bytes.extend([0x20, 0x02]),
            Rows(rows) => bytes.extend([0xa8, rows as u8 - 1]),
            ComPins(operand) => bytes.extend([0xda, operand]),
            NoOffset => bytes.extend([0xd3, 0x00]),
            Oscillator(operand) => bytes.extend([0xd5, operand]),
            Precharge(operand) => bytes.extend([0xd9, operand]),
            Vcomh(operand) => bytes.extend([0xdb, operand]),
            Current(step) => bytes.extend([0x81, step]),
            Pump(on) => bytes.extend([0x8d, 0x10 | (u8::from(on) << 2)]),
            Converter(on) => bytes.extend([0xad, 0x8a | u8::from(on)]),
            ConverterAt8Volts => bytes.push(0x32),
            SelectOutsideSupply => bytes.extend([0xad, 0x8e]),
            LowPower(on) => bytes.extend([0xd8, if on { 0x05 } else { 0x00 }]),
            InnerReference(is_high) => bytes.extend([0xad, 0x10 | (u8::from(is_high) << 5)]),
        }
    }
}

impl Ssd130xTuning {
    /// A cut transfer may leave the controller waiting for operands; these fillers end that. They can
    /// spoil the setting that was cut, so the settings have to follow in the same transfer, or the
    /// glass to go off.
    fn resync(&self, update: &mut Update) {
        update.instruct(repeat_n(Nop, self.chip.max_operands));
        update.instruct(self.chip.has_lock.then_some(Unlock));
    }

    fn set_registers(&self, module: &Module, look: Look, update: &mut Update) {
        // First what garbles the picture, for a transfer that is cut in its turn.
        update.instruct([Rows(module.commons), ComPins(self.com_pins), NoOffset]);
        update
            .instruct(self.chip.has_modes.then_some([StopScroll, PageMode]).into_iter().flatten());
        update.instruct([
            Oscillator(self.waveform.oscillator),
            Precharge(self.waveform.precharge),
            Vcomh(self.waveform.vcomh),
            Current(current(module, look)),
        ]);
        update.instruct(match self.chip.supply {
            Supply::Pump => Some(Pump(self.own_supply)),
            Supply::Converter => Some(ConverterAt8Volts),
            Supply::SelectedOutside => Some(SelectOutsideSupply),
            Supply::Outside => None,
        });
        update.instruct(
            (self.reference != Reference::Outside)
                .then_some(InnerReference(self.reference == Reference::Inner240)),
        );
        update.instruct(self.chip.has_colours.then_some(LowPower(self.low_power)));
        update.instruct(orientation(module, look));
    }
}

impl InstructionSet for Ssd130xTuning {
    fn planner(&self, module: &Module) -> Box<dyn Planner> {
        Box::new(PagePlanner::new(module, false))
    }

    fn start_up(&self, module: &Module, look: Look) -> Vec<Stage> {
        vec![stage(module.power_wait, |update| {
            self.resync(update);
            update.instruct([DisplayOn(false)]);
            self.set_registers(module, look, update);
            let has_converter = self.chip.supply == Supply::Converter;
            update.instruct(has_converter.then_some(Converter(self.own_supply)));
        })]
    }

    fn settings(&self, module: &Module, look: Look, update: &mut Update) {
        self.resync(update);
        self.set_registers(module, look, update);
    }

    fn adjust(&self, module: &Module, look: Look, update: &mut Update) {
        update.instruct([Current(current(module, look))]);
        update.instruct([polarity(module, look)]);
    }

    fn set_display_on(&self, on: bool, update: &mut Update) {
        update.instruct([DisplayOn(on)]);
    }

    fn sleep(&self, _: &Module) -> Vec<Stage> {
        vec![stage(Duration::ZERO, |update| {
            self.resync(update);
            update.instruct([DisplayOn(false)]);
            update.instruct((self.chip.supply == Supply::Pump).then_some(Pump(false)));
        })]
    }
}
