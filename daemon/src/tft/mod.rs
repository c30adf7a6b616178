//! The thread that runs a TFT panel's power sequence and backlight.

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

/// Runs a TFT panel on the calling thread until it is asked to stop, and then powers it down.
/// Returns the fault that the panel had at that point, if any.
///
/// A panic in the loop is caught, and rethrown only after the panel has been powered down in order.
pub fn run<B: Board>(
    board: &B,
    panel: &Panel,
    tft: &TftConfig,
    light: &LightConfig,
) -> Result<(), Fault> {
    let mut runner = Runner::new(board, panel, tft, light);
    let run_result = catch_unwind(AssertUnwindSafe(|| runner.run()));
    let mut control = runner.control;
    let Err(panic) = run_result else {
        return control.fault().cloned().map_or(Ok(()), Err);
    };
    // Every remaining edge may panic too. Each attempt skips the edge that panicked, so one attempt
    // more than there are signals reaches the end.
    for _ in 0..=Signal::ALL.len() {
        control.recover_from_panic();
        let attempt = catch_unwind(AssertUnwindSafe(|| power_down(board, &mut control)));
        if attempt.is_ok() {
            break;
        }
    }
    resume_unwind(panic)
}

/// Lowers all signals in order, sleeping between the edges. Returns when the panel is down.
fn power_down<B: Board>(board: &B, control: &mut Control<'_, B>) {
    loop {
        match control.step(Goal::Shutdown) {
            Next::Now => {}
            Next::At(due) => std::thread::sleep(due.saturating_duration_since(board.now())),
            Next::Settled => return,
        }
    }
}
