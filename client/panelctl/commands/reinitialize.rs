//! `panelctl reinitialize` restarts a COG's controller.

use crate::shared::failure::Outcome;
use crate::shared::target::Target;

/// Asks the daemon to reset the panel's controller and initialise it again.
pub async fn run(target: &Target) -> Outcome {
    let panel = target.cog().await?;
    Ok(panel.reinitialize().await?)
}
