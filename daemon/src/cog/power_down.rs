//! Puts a COG module into the state in which it should stay while no daemon is running.

use std::time::Duration;

use paneld_config::{CogConfig, LightConfig};
use paneld_core::Fault;
use paneld_core::cog::Driver;

use super::backlight::Backlight;
use crate::board::{self, Board};

/// The most times that a failed power-save command is retried when the panel stops.
const MAX_SLEEP_RETRIES: u32 = 4;
/// The time, from the first attempt, after which a failed power-save command is no longer retried,
/// so that a stuck bus does not delay the stop.
const SLEEP_RETRY_TIMEOUT: Duration = Duration::from_millis(100);

/// Switches off a module that no thread is driving, as `Mirror::run` does when it stops.
///
/// Does nothing if `keep_picture` is set. If the bus cannot be opened, the backlight is still
/// switched off, and an error is returned.
pub fn power_down<B: Board>(board: &B, cog: &CogConfig, light: &LightConfig) -> Result<(), Fault> {
    if cog.keep_picture {
        return Ok(());
    }
    let mut driver = board::connect(board, cog);
    let mut backlight = Backlight::new(board, light);
    let switch_off_result = switch_off(board, &mut backlight, driver.as_mut().ok());
    let connect_result = driver.map(drop);
    switch_off_result.and(connect_result)
}

/// Switches the backlight off, and then puts the controller into power-save mode.
///
/// `driver` is `None` if the bus is not open, and then only the backlight is switched off. If both
/// fail, the controller's error is returned.
pub fn switch_off<B: Board>(
    board: &B,
    light: &mut Backlight<'_, B>,
    driver: Option<&mut Driver>,
) -> Result<(), Fault> {
    light.backoff.cancel_delay();
    light.update(None, board.now());
    if let Some(driver) = driver {
        sleep_with_retries(board, driver)?;
    }
    light.fault.clone().map_or(Ok(()), Err)
}

/// Puts the controller into power-save mode. A failed transfer is retried at once, up to
/// `MAX_SLEEP_RETRIES` times within `SLEEP_RETRY_TIMEOUT`, because there will be no later chance.
/// Returns the result of the last attempt.
fn sleep_with_retries(board: &impl Board, driver: &mut Driver) -> Result<(), Fault> {
    let deadline = board.now() + SLEEP_RETRY_TIMEOUT;
    let mut result = driver.sleep();
    for _ in 0..MAX_SLEEP_RETRIES {
        if result.is_ok() || board.now() >= deadline {
            break;
        }
        result = driver.sleep();
    }
    result
}
