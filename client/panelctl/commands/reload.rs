//! `panelctl reload` applies changes to `paneld.toml`.

use crate::shared::failure::Outcome;
use crate::shared::target::Target;

/// Asks the daemon to read its configuration file again.
pub async fn run(target: &Target) -> Outcome {
    let client = target.client().await?;
    Ok(client.reload().await?)
}
