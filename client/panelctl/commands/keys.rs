//! `panelctl keys`

use paneld_client::{Error, Key, Need};

use crate::shared::failure::Outcome;
use crate::shared::output::say;
use crate::shared::target::Target;

pub async fn run(target: &Target, json: bool, only_real: bool) -> Outcome {
    let panel = target.panel(Need::Keys).await?;
    let mut keys = if only_real { panel.real_keys().await? } else { panel.keys().await? };
    while let Some(Key { name, action, .. }) = keys.next_key().await {
        match json {
            true => say(
                serde_json::json!({ "panel": panel.name(), "key": name, "action": action.name() }),
            )?,
            false => say(format!("{name} {}", action.name()))?,
        }
    }
    Err(Error::NotRunning.into())
}
