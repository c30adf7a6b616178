//! A TFT's thread: its power and backlight.

mod control;
mod rails;
mod video;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

pub use control::{Control, Goal, Next};
use paneld_config::{LightConfig, TftConfig};
use paneld_core::Fault;
use paneld_core::clock::{Moment, earliest};
use paneld_core::sequence::Signal;

use crate::board::Board;
use crate::panel::{Panel, Wishes};

/// A TFT's thread. It returns when told to stop, with the panel down; a panic, too, is only passed
/// on once the panel is down.
pub fn run<B: Board>(
    board: &B,
    panel: &Panel,
    tft: &TftConfig,
    light: &LightConfig,
) -> Result<(), Fault> {
    let first_goal = goal(panel.wishes(), board.now());
    let mut control = Control::new(board, tft, light, first_goal);
    let Err(panic) = catch_unwind(AssertUnwindSafe(|| follow(board, panel, &mut control))) else {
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

fn goal(wishes: Wishes, now: Moment) -> Goal {
    match wishes {
        Wishes { stop: true, .. } => Goal::Leave,
        Wishes { power: false, .. } => Goal::Off,
        Wishes { light, .. } => Goal::On(light.level(now)),
    }
}

fn follow<B: Board>(board: &B, panel: &Panel, control: &mut Control<'_, B>) {
    let (mut wishes, mut reloads) = (panel.wishes(), 0);
    loop {
        // While an upper limit runs, this thread waits for no lock: an ordinary thread could be
        // holding it. Whoever is changing the wishes wakes this thread afterwards.
        let urgent = control.is_urgent();
        let latest = if urgent { panel.wishes_if_free().unwrap_or(wishes) } else { panel.wishes() };
        if latest.requests != wishes.requests {
            control.hurry();
        }
        wishes = latest;

        let now = board.now();
        let goal = goal(wishes, now);
        if !urgent {
            control.look_at_video(goal);
            if wishes.reloads != reloads && control.set_timing(panel.config().tft()) {
                reloads = wishes.reloads;
            }
            panel.report_measurements(control.measurements());
            let answered = control.is_settled(goal).then_some(wishes.requests);
            let fault = control.fault().or(control.lack_of_video(goal));
            panel.report(control.state(goal), fault, answered);
        }
        let fading = wishes.light.next_step(now).filter(|_| matches!(goal, Goal::On(_)));
        match control.step(goal) {
            Next::Now => {}
            Next::At(due) => panel.wait(earliest([Some(due), fading])),
            Next::Settled if goal == Goal::Leave => return,
            Next::Settled => panel.wait(fading),
        }
    }
}

fn leave<B: Board>(board: &B, control: &mut Control<'_, B>) {
    loop {
        match control.step(Goal::Leave) {
            Next::Now => {}
            Next::At(due) => std::thread::sleep(due.saturating_sub(board.now())),
            Next::Settled => return,
        }
    }
}
