//! `panelctl wake` wakes an idle panel.

use paneld_client::Need;

use crate::shared::cog_handle;
use crate::shared::failure::Outcome;
use crate::shared::target::Target;

/// Wakes the panel if it is idle (dimmed or dark for lack of activity, or at night). Prints a
/// warning first if it is off, has a fault or has brightness 0.
pub async fn run(target: &Target) -> Outcome {
    let panel = target.panel(Need::Keys).await?;
    cog_handle::warn_if_dark(&panel.status().await?, target.panel.as_deref());
    Ok(panel.wake().await?)
}
