//! The interface through which the driver gets a controller's instructions from its family.

use std::time::Duration;

use super::planner::Planner;
use super::update::{CommonInstruction, Update};
use crate::cog::module::Module;

/// The display settings that users can change while a panel is running.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DisplaySettings {
    /// The contrast, from 0 to 100. The module's normal setting is 50.
    pub contrast: u8,
    /// Whether black and white are swapped.
    pub inverted: bool,
    /// The brightness from 1 to 100, or `None` to switch the display off. It is always 100 unless
    /// the glass makes its own light, as an OLED does.
    pub brightness: Option<f64>,
}

impl Default for DisplaySettings {
    fn default() -> Self {
        Self { contrast: 50, inverted: false, brightness: Some(100.0) }
    }
}

/// One step of a controller's start-up or power-down.
pub struct Stage {
    /// The instructions to send. There may be none.
    pub update: Update,
    /// How long to wait after sending them.
    pub wait: Duration,
}

impl Stage {
    /// Returns a stage that sends the instructions which `fill` appends, and then waits for `wait`.
    pub fn new(wait: Duration, fill: impl FnOnce(&mut Update)) -> Self {
        let mut update = Update::default();
        fill(&mut update);
        Self { update, wait }
    }
}

/// The instructions of one family of controllers. The methods only build updates, and send nothing.
pub trait InstructionSet {
    /// Returns a new planner, which works out the bytes to send for each picture, of the kind that
    /// suits the way in which the controller's memory is addressed.
    fn planner(&self, module: &Module) -> Box<dyn Planner>;

    /// Returns the stages that configure the controller and power the glass, after a reset or from
    /// any other state. They leave the display switched off.
    fn start_up(&self, module: &Module, settings: DisplaySettings) -> Vec<Stage>;

    /// Appends to `update` every setting that can be sent without making the display blink. The
    /// instructions work in any state of the controller, even after an interrupted transfer.
    fn settings(&self, module: &Module, settings: DisplaySettings, update: &mut Update);

    /// Appends to `update` only the instructions that depend on `settings` (contrast, brightness
    /// and inversion), for a controller whose other registers are already set.
    fn adjust(&self, module: &Module, settings: DisplaySettings, update: &mut Update);

    /// Appends the instruction that switches the display on or off. Memory and settings are kept.
    fn set_display_on(&self, on: bool, update: &mut Update);

    /// Returns the stages that switch the display and its power supply off, from any state.
    fn sleep(&self, module: &Module) -> Vec<Stage>;

    /// Returns true if the controller needs the whole start-up again after the stages of `sleep`,
    /// and false if resending its settings and memory wakes it.
    fn needs_start_up_after_sleep(&self) -> bool {
        false
    }
}

/// Returns the instructions that decide how memory appears on the glass: the directions of columns
/// and rows, the polarity, and the end of the mode that drives all dots.
pub fn orientation(module: &Module, settings: DisplaySettings) -> [CommonInstruction; 4] {
    [
        CommonInstruction::ReverseColumns(module.upright.columns != module.mirror_x),
        CommonInstruction::ReverseRows(module.upright.rows != module.mirror_y),
        polarity(module, settings),
        CommonInstruction::AllDotsOn(false),
    ]
}

/// Returns the instruction that selects normal or inverse display, for memory in which a set bit
/// means a dark dot.
pub fn polarity(module: &Module, settings: DisplaySettings) -> CommonInstruction {
    CommonInstruction::ReverseDots(module.negative != settings.inverted)
}
