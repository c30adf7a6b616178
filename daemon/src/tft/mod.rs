//! A TFT's thread: its power and backlight.

mod control;
mod rails;
mod runner;
mod video;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

pub use control::{Control, Goal, Next};
use paneld_config::{LightConfig, TftConfig};
use paneld_core::Fault;
use paneld_core::tft_sequence::Signal;
pub use runner::Runner;

use crate::board::Board;
use crate::panel::Panel;

/// A TFT's thread. It returns when told to stop, with the panel down; a panic, too, is only passed
/// on once the panel is down.
pub fn run<B: Board>(
    board: &B,
    panel: &Panel,
    tft: &TftConfig,
    light: &LightConfig,
) -> Result<(), Fault> {
    let mut runner = Runner::new(board, panel, tft, light);
    let outcome = catch_unwind(AssertUnwindSafe(|| runner.run()));
    let mut control = runner.control;
    let Err(panic) = outcome else {
        return control.fault().cloned().map_or(Ok(()), Err);
    };
    // If each remaining edge panics too, each is skipped in turn.
    for _ in 0..=Signal::ALL.len() {
        control.recover();
        if catch_unwind(AssertUnwindSafe(|| leave(board, &mut control))).is_ok() {
            break;
        }
    }
    resume_unwind(panic)
}

fn leave<B: Board>(board: &B, control: &mut Control<'_, B>) {
    loop {
        match control.step(Goal::Shutdown) {
            Next::Now => {}
            Next::At(due) => std::thread::sleep(due.saturating_duration_since(board.now())),
            Next::Settled => return,
        }
    }
}
