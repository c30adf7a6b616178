//! Starts, updates, repairs and stops one controller.

use super::Module;
use super::instruction::Instruction::{self, *};
use super::instruction::Update;
use super::planner::{Frame, Planner};
use super::wire::{Traffic, Wire};
use crate::Fault;
use crate::board::Board;
use crate::config::CogConfig;
use crate::picture::Picture;

const POWER_ON: Instruction = Power { converter: true, regulator: true, follower: true };
const POWER_UP: [Instruction; 3] = [
    Power { converter: true, regulator: false, follower: false },
    Power { converter: true, regulator: true, follower: false },
    POWER_ON,
];
/// Memory survives this; the glass's supply is switched off.
const POWER_SAVE: [Instruction; 2] = [DisplayOn(false), AllDotsOn(true)];

/// The settings that users change while the panel runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Look {
    pub contrast: u8,
    pub inverted: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Known {
    /// It needs the whole start-up.
    Cold,
    /// It has been started, but its registers and memory may hold anything.
    Doubtful,
    Showing(Look),
}

pub struct Driver<B: Board> {
    module: Module,
    wire: Wire<B>,
    planner: Planner,
    frame: Frame,
    update: Update,
    known: Known,
}

impl<B: Board> Driver<B> {
    pub fn open(board: &B, cog: &CogConfig) -> Result<Self, Fault> {
        Ok(Self {
            module: cog.module.clone(),
            wire: Wire::open(board, cog)?,
            planner: Planner::new(&cog.module),
            frame: Frame::default(),
            update: Update::default(),
            known: Known::Cold,
        })
    }

    /// What was sent since the last call.
    pub fn take_traffic(&mut self) -> Traffic {
        std::mem::take(&mut self.wire.traffic)
    }

    /// The next `show` begins with a reset.
    pub fn restart(&mut self) {
        self.known = Known::Cold;
    }

    /// Skips the start-up, for a controller that the last process left running.
    pub fn take_over(&mut self) {
        self.known = Known::Doubtful;
    }

    /// The next `show` sends every setting and all of memory, without a blink.
    pub fn distrust(&mut self) {
        if self.known != Known::Cold {
            self.known = Known::Doubtful;
        }
    }

    /// Makes the glass show `picture`, which is black and white and of the module's size.
    pub fn show(&mut self, picture: &Picture, look: Look) -> Result<(), Fault> {
        if self.known == Known::Cold {
            self.start_up(look)?;
        }
        self.frame.pack(&self.module, picture);
        if self.known != Known::Showing(look) {
            self.add_settings(look);
        }
        if let Known::Showing(_) = self.known {
            self.planner.changes(&self.frame, &mut self.update);
        } else {
            self.update.instruct([POWER_ON]);
            self.planner.everything(&self.frame, &mut self.update);
            self.update.instruct([DisplayOn(true)]);
        }
        // The bus is write-only: after an error nothing is known about what arrived.
        self.known = Known::Doubtful;
        self.flush()?;
        self.known = Known::Showing(look);
        Ok(())
    }

    /// Power save. The next `show` wakes it.
    pub fn sleep(&mut self) -> Result<(), Fault> {
        self.distrust();
        self.update.instruct([Resync]);
        self.update.instruct(POWER_SAVE);
        self.flush()
    }

    fn start_up(&mut self, look: Look) -> Result<(), Fault> {
        self.wire.reset(self.module.reset_wait)?;
        self.update.instruct([Resync, DisplayOn(false)]);
        self.add_settings(look);
        for stage in POWER_UP {
            self.update.instruct([stage]);
            self.flush()?;
            self.wire.wait(self.module.power_wait);
        }
        Ok(())
    }

    fn add_settings(&mut self, look: Look) {
        let module = &self.module;
        // The volume comes first, since `Resync` may just have zeroed it.
        self.update
            .instruct([Resync, Volume(module.controller, module.drive.volume(look.contrast))]);
        self.update.instruct(module.drive.ratio.map(Ratio));
        self.update.instruct([
            Bias(module.bias),
            ReverseColumns(module.mirror_x),
            ReverseRows(!module.mirror_y),
            // Memory holds 1 for dark on every module.
            ReverseDots(module.negative != look.inverted),
            AllDotsOn(false),
        ]);
    }

    fn flush(&mut self) -> Result<(), Fault> {
        let sent = self.wire.send(&self.update);
        self.update.clear();
        sent
    }
}
