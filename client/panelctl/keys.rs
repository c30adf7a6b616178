//! `panelctl keys`, and what keys mean.

use paneld_client::{Error, Key, KeyAction, Need};
use paneld_core::keys::Meaning;
use paneld_core::words::Named;

use crate::failure::Outcome;
use crate::say;
use crate::target::Target;

pub async fn print(target: &Target, json: bool, only_real: bool) -> Outcome {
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

/// What a program should do now, if anything.
pub fn meaning(key: &Key) -> Option<Meaning> {
    Meaning::named(&key.name).ok().filter(|meaning| {
        key.action == KeyAction::Press || key.action == KeyAction::Repeat && meaning.repeats()
    })
}
