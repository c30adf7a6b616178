//! `panelctl brightness` prints or sets the brightness of a backlight or an OLED.

use std::time::Duration;

use paneld_client::{Adjustment, Need};

use crate::shared::failure::Outcome;
use crate::shared::output::print_line;
use crate::shared::target::Target;

/// Prints the brightness if `value` is `None`. Otherwise sets it (`50`), or steps it (`+10%`) and
/// prints the result. The change is spread over the time `fade`.
pub async fn run(target: &Target, value: Option<String>, fade: Duration) -> Outcome {
    let adjustment = value.map(|value| value.parse()).transpose()?;
    let panel = target.panel(Need::Backlight).await?;
    match adjustment {
        None => print_line(panel.status().await?.brightness.unwrap_or(0)),
        Some(Adjustment::To(value)) => Ok(panel.fade_brightness(value, fade).await?),
        Some(Adjustment::By(step)) => print_line(panel.step_brightness(step, fade).await?),
    }
}
