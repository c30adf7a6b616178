//! `panelctl brightness` and `panelctl contrast`

use std::time::Duration;

use paneld_client::{Adjustment, Need};

use crate::shared::failure::Outcome;
use crate::shared::output::say;
use crate::shared::target::Target;

pub async fn brightness(target: &Target, value: Option<String>, fade: Duration) -> Outcome {
    let adjustment = value.map(|value| value.parse()).transpose()?;
    let panel = target.panel(Need::Backlight).await?;
    match adjustment {
        None => say(panel.status().await?.brightness.unwrap_or(0)),
        Some(Adjustment::To(value)) => Ok(panel.fade_brightness(value, fade).await?),
        Some(Adjustment::By(step)) => say(panel.step_brightness(step, fade).await?),
    }
}

pub async fn contrast(target: &Target, value: Option<String>) -> Outcome {
    let adjustment = value.map(|value| value.parse()).transpose()?;
    let panel = target.cog().await?;
    match adjustment {
        None => say(panel.status().await?.cog().map_or(0, |cog| cog.contrast)),
        Some(Adjustment::To(value)) => Ok(panel.set_contrast(value).await?),
        Some(Adjustment::By(step)) => say(panel.step_contrast(step).await?),
    }
}
