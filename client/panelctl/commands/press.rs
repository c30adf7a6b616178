//! `panelctl press` simulates a key press.

use paneld_client::Need;

use crate::shared::failure::Outcome;
use crate::shared::target::Target;

/// Asks the daemon to press and release the key named `key`, as a long press if `is_long` is true.
pub async fn run(target: &Target, key: &str, is_long: bool) -> Outcome {
    let panel = target.panel(Need::Keys).await?;
    Ok(panel.press(key, is_long).await?)
}
