//! The instructions of the ST7565 and its kin.
//!
//! There is no way to spell the test instructions (`9x`, `FB` to `FF`), nor the static indicator,
//! which late ST7565R parts read as sleep.

use std::time::Duration;

use self::Command::*;
use super::St7565Tuning;
use crate::cog::instruction_set::{InstructionSet, Look, Stage, orientation, polarity, stage};
use crate::cog::module::Module;
use crate::cog::planner::Planner;
use crate::cog::planner::paged::PagePlanner;
use crate::cog::update::Common::{AllDotsOn, DisplayOn};
use crate::cog::update::{Common, Instruction, Update};

#[derive(Clone, Copy)]
enum Command {
    /// Harmless both as an instruction and as the operand that a cut-off transfer left awaited.
    Resync,
    Bias(bool),
    Power {
        converter: bool,
        regulator: bool,
        follower: bool,
    },
    Ratio(u8),
    Volume(u8),
    Booster(u8),
    Temperature(u8),
    Reset,
}

impl Instruction for Command {
    fn encode(self, bytes: &mut Vec<u8>) {
        let bit = u8::from;
        match self {
            Resync => bytes.push(0x00),
            Bias(second) => bytes.push(0xa2 | bit(second)),
            Power { converter, regulator, follower } => {
                bytes.push(0x28 | (bit(converter) << 2) | (bit(regulator) << 1) | bit(follower));
            }
            Ratio(ratio) => bytes.push(0x20 | ratio & 7),
            Volume(step) => bytes.extend([0x81, step]),
            Booster(operand) => bytes.extend([0xf8, operand]),
            Temperature(operand) => bytes.extend([0xfa, operand]),
            Reset => bytes.push(0xe2),
        }
    }
}

const POWER_OFF: Command = Power { converter: false, regulator: false, follower: false };
const POWER_ON: Command = Power { converter: true, regulator: true, follower: true };
const POWER_UP: [Command; 3] = [
    Power { converter: true, regulator: false, follower: false },
    Power { converter: true, regulator: true, follower: false },
    POWER_ON,
];
/// Memory survives this; the glass's supply is switched off.
const POWER_SAVE: [Common; 2] = [DisplayOn(false), AllDotsOn(true)];

impl St7565Tuning {
    fn register_value(&self, module: &Module, look: Look) -> Command {
        Volume(self.chip.volume_fixed_bits | module.drive.register_value(look.contrast))
    }

    fn all_but_power(&self, module: &Module, look: Look, update: &mut Update) {
        // The volume comes first, since `Resync` may just have zeroed it.
        update.instruct([Resync, self.register_value(module, look)]);
        update.instruct(module.drive.ratio.map(Ratio));
        update.instruct([Bias(self.bias)]);
        update.instruct(self.booster.map(Booster));
        update.instruct(self.temperature.map(Temperature));
        update.instruct(orientation(module, look));
    }
}

impl InstructionSet for St7565Tuning {
    fn planner(&self, module: &Module) -> Box<dyn Planner> {
        Box::new(PagePlanner::new(module, self.chip.has_extra_row))
    }

    fn start_up(&self, module: &Module, look: Look) -> Vec<Stage> {
        let settings = stage(Duration::ZERO, |update| {
            update.instruct([Resync]);
            update.instruct([DisplayOn(false)]);
            self.all_but_power(module, look, update);
        });
        let power = POWER_UP.map(|step| stage(module.power_wait, |update| update.instruct([step])));
        [settings].into_iter().chain(power).collect()
    }

    fn settings(&self, module: &Module, look: Look, update: &mut Update) {
        self.all_but_power(module, look, update);
        update.instruct([POWER_ON]);
    }

    fn adjust(&self, module: &Module, look: Look, update: &mut Update) {
        update.instruct([self.register_value(module, look)]);
        update.instruct([polarity(module, look)]);
    }

    fn set_display_on(&self, on: bool, update: &mut Update) {
        update.instruct([DisplayOn(on)]);
    }

    fn sleep(&self, module: &Module) -> Vec<Stage> {
        let discharge = self.chip.holds_charge.then(|| {
            stage(module.reset_wait, |update| {
                update.instruct([Resync]);
                update.instruct([DisplayOn(false)]);
                update.instruct([POWER_OFF, Reset]);
            })
        });
        let save = stage(Duration::ZERO, |update| {
            update.instruct([Resync]);
            update.instruct(POWER_SAVE);
        });
        discharge.into_iter().chain([save]).collect()
    }

    fn forgets_in_sleep(&self) -> bool {
        self.chip.holds_charge
    }
}
