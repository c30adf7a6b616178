//! `panelctl wake`

use paneld_client::Need;

use crate::shared::cog_handle;
use crate::shared::failure::Outcome;
use crate::shared::target::Target;

pub async fn run(target: &Target) -> Outcome {
    let panel = target.panel(Need::Keys).await?;
    cog_handle::warn_if_dark(&panel.status().await?, target.panel.as_deref());
    Ok(panel.wake().await?)
}
