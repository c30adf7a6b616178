//! The instructions that start, configure and stop the controllers of the ST7565 family.
//!
//! `Command` deliberately cannot express the test instructions (`0x90` to `0x9F` and `0xFB` to
//! `0xFF`), or the static indicator instruction, which late ST7565R parts interpret as sleep.

use std::time::Duration;

use super::St7565Tuning;
use crate::cog::instruction_set::{DisplaySettings, InstructionSet, Stage, orientation, polarity};
use crate::cog::module::Module;
use crate::cog::planner::Planner;
use crate::cog::planner::paged::PagePlanner;
use crate::cog::update::CommonInstruction::{AllDotsOn, DisplayOn};
use crate::cog::update::{CommonInstruction, Instruction, Update};

/// An instruction that only the ST7565 family has.
#[derive(Clone, Copy)]
enum Command {
    /// A zero byte, which is harmless both as an instruction and as the operand that an interrupted
    /// transfer has left the controller waiting for.
    Resync,
    /// Selects the controller's second LCD bias ratio (`0xA3`) if true, or else its first (`0xA2`).
    Bias(bool),
    /// Switches each of the three circuits of the LCD's power supply on or off.
    Power { converter: bool, regulator: bool, follower: bool },
    /// Sets the voltage regulator's resistor ratio, from 0 to 7, which is the coarse voltage.
    Ratio(u8),
    /// Sets the electronic volume, which is the fine voltage and so the contrast.
    Volume(u8),
    /// Sets the factor by which the booster multiplies the supply voltage, as the operand of
    /// `0xF8`.
    Booster(u8),
    /// Sets how the LCD voltage follows the temperature, as the operand of `0xFA`.
    Temperature(u8),
    /// Resets the controller's registers in software.
    Reset,
}

impl Instruction for Command {
    fn encode(self, bytes: &mut Vec<u8>) {
        let bit = u8::from;
        match self {
            Self::Resync => bytes.push(0x00),
            Self::Bias(second) => bytes.push(0xa2 | bit(second)),
            Self::Power { converter, regulator, follower } => {
                bytes.push(0x28 | (bit(converter) << 2) | (bit(regulator) << 1) | bit(follower));
            }
            Self::Ratio(ratio) => bytes.push(0x20 | (ratio & 7)),
            Self::Volume(step) => bytes.extend([0x81, step]),
            Self::Booster(operand) => bytes.extend([0xf8, operand]),
            Self::Temperature(operand) => bytes.extend([0xfa, operand]),
            Self::Reset => bytes.push(0xe2),
        }
    }
}

const POWER_OFF: Command = Command::Power { converter: false, regulator: false, follower: false };
const POWER_ON: Command = Command::Power { converter: true, regulator: true, follower: true };
/// The steps that switch the power supply's circuits on, one at a time.
const POWER_UP: [Command; 3] = [
    Command::Power { converter: true, regulator: false, follower: false },
    Command::Power { converter: true, regulator: true, follower: false },
    POWER_ON,
];
/// The pair of instructions that enters power save, which switches the glass's supply off and keeps
/// the memory.
const POWER_SAVE: [CommonInstruction; 2] = [DisplayOn(false), AllDotsOn(true)];

impl St7565Tuning {
    /// Returns the instruction that sets the LCD voltage for the contrast in `settings`.
    fn volume(&self, module: &Module, settings: DisplaySettings) -> Command {
        Command::Volume(
            self.chip.volume_fixed_bits | module.drive.register_value(settings.contrast),
        )
    }

    /// Appends to `update` every setting except the one that switches the power supply on.
    fn set_registers(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        // The volume comes first, since `Resync` may just have zeroed it.
        update.push_instructions([Command::Resync, self.volume(module, settings)]);
        update.push_instructions(module.drive.ratio.map(Command::Ratio));
        update.push_instructions([Command::Bias(self.bias)]);
        update.push_instructions(self.booster.map(Command::Booster));
        update.push_instructions(self.temperature.map(Command::Temperature));
        update.push_instructions(orientation(module, settings));
    }
}

impl InstructionSet for St7565Tuning {
    fn planner(&self, module: &Module) -> Box<dyn Planner> {
        Box::new(PagePlanner::new(module, self.chip.has_extra_row))
    }

    fn start_up(&self, module: &Module, settings: DisplaySettings) -> Vec<Stage> {
        let configure = Stage::new(Duration::ZERO, |update| {
            update.push_instructions([Command::Resync]);
            update.push_instructions([DisplayOn(false)]);
            self.set_registers(module, settings, update);
        });
        let power = POWER_UP
            .map(|step| Stage::new(module.power_wait, |update| update.push_instructions([step])));
        [configure].into_iter().chain(power).collect()
    }

    fn settings(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        self.set_registers(module, settings, update);
        update.push_instructions([POWER_ON]);
    }

    fn adjust(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        update.push_instructions([self.volume(module, settings)]);
        update.push_instructions([polarity(module, settings)]);
    }

    fn set_display_on(&self, on: bool, update: &mut Update) {
        update.push_instructions([DisplayOn(on)]);
    }

    fn sleep(&self, module: &Module) -> Vec<Stage> {
        let mut stages = Vec::new();
        if self.chip.holds_charge {
            // Discharge the capacitors, which power save alone would leave charged.
            stages.push(Stage::new(module.reset_wait, |update| {
                update.push_instructions([Command::Resync]);
                update.push_instructions([DisplayOn(false)]);
                update.push_instructions([POWER_OFF, Command::Reset]);
            }));
        }
        stages.push(Stage::new(Duration::ZERO, |update| {
            update.push_instructions([Command::Resync]);
            update.push_instructions(POWER_SAVE);
        }));
        stages
    }

    fn needs_start_up_after_sleep(&self) -> bool {
        self.chip.holds_charge
    }
}
