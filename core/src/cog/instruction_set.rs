//! What the driver asks of a family of controllers.

use std::time::Duration;

use super::planner::Planner;
use super::update::{Common, Update};
use crate::cog::module::Module;

/// The settings that users change while the panel runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Look {
    pub contrast: u8,
    pub inverted: bool,
    /// From 1 to 100, or dark. It is always full unless the glass makes its own light.
    pub light: Option<f64>,
}

impl Default for Look {
    fn default() -> Self {
        Self { contrast: 50, inverted: false, light: Some(100.0) }
    }
}

/// Instructions, and how long to wait after them.
pub type Stage = (Update, Duration);

pub trait InstructionSet {
    /// One that suits the way in which its memory is addressed.
    fn planner(&self, module: &Module) -> Box<dyn Planner>;
    /// From a reset, or any other state, to a glass that is off and supplied.
    fn start_up(&self, module: &Module, look: Look) -> Vec<Stage>;
    /// Every setting that can be sent without a blink, whatever came before.
    fn settings(&self, module: &Module, look: Look, update: &mut Update);
    /// The settings that depend on `look`, for a controller that has all the others.
    fn adjust(&self, module: &Module, look: Look, update: &mut Update);
    /// Appends the instruction that switches the display on or off. Memory and settings are kept.
    fn set_display_on(&self, on: bool, update: &mut Update);
    /// Switches the glass and its supply off, whatever came before.
    fn sleep(&self, module: &Module) -> Vec<Stage>;
    /// Whether it needs the whole start-up after that.
    fn forgets_in_sleep(&self) -> bool {
        false
    }
}

pub fn stage(wait: Duration, fill: impl FnOnce(&mut Update)) -> Stage {
    let mut update = Update::default();
    fill(&mut update);
    (update, wait)
}

/// How memory is put onto the glass.
pub fn orientation(module: &Module, look: Look) -> [Common; 4] {
    [
        Common::ReverseColumns(module.upright.columns != module.mirror_x),
        Common::ReverseRows(module.upright.rows != module.mirror_y),
        polarity(module, look),
        Common::AllDotsOn(false),
    ]
}

/// For memory that holds 1 for dark.
pub fn polarity(module: &Module, look: Look) -> Common {
    Common::ReverseDots(module.negative != look.inverted)
}
