//! `panelctl keys` prints the panel's key events as they happen.

use paneld_client::{Error, Key, Need};
use serde_json::json;

use crate::shared::failure::Outcome;
use crate::shared::output::print_line;
use crate::shared::target::Target;

/// Prints a line for each key event, as JSON if `json` is true. `only_real` leaves out the presses
/// that `panelctl press` simulates. Fails with `NotRunning` when the stream of events ends.
pub async fn run(target: &Target, json: bool, only_real: bool) -> Outcome {
    let panel = target.panel(Need::Keys).await?;
    let mut keys = if only_real { panel.real_keys().await? } else { panel.keys().await? };
    while let Some(Key { name, action, .. }) = keys.next_key().await {
        if json {
            print_line(json!({ "panel": panel.name(), "key": name, "action": action.name() }))?;
        } else {
            print_line(format!("{name} {}", action.name()))?;
        }
    }
    Err(Error::NotRunning.into())
}
