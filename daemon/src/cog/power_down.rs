//! Leaves a module as it should be when no daemon runs.

use std::time::Duration;

use paneld_config::{CogConfig, LightConfig};
use paneld_core::Fault;
use paneld_core::cog::Driver;

use super::backlight::Backlight;
use crate::board::{self, Board};

const SLEEP_RETRY_TIMEOUT: Duration = Duration::from_millis(100);

/// Leaves a module that no thread is running as `Mirror::run` would have.
pub fn power_down<B: Board>(board: &B, cog: &CogConfig, light: &LightConfig) -> Result<(), Fault> {
    if cog.keep_picture {
        return Ok(());
    }
    let mut driver = board::connect(board, cog);
    switch_off(board, &mut Backlight::new(board, light), driver.as_mut().ok()).and(driver.map(drop))
}

pub fn switch_off<B: Board>(
    board: &B,
    light: &mut Backlight<'_, B>,
    driver: Option<&mut Driver>,
) -> Result<(), Fault> {
    light.backoff.hurry();
    light.update(None, board.now());
    // There is no later chance to mend a failed transfer, but a stuck bus must not hold up the stop.
    let give_up = board.now() + SLEEP_RETRY_TIMEOUT;
    let slept = driver.map_or(Ok(()), |driver| {
        (0..4).fold(driver.sleep(), |slept, _| match slept {
            Err(_) if board.now() < give_up => driver.sleep(),
            slept => slept,
        })
    });
    slept.and(light.fault.clone().map_or(Ok(()), Err))
}
