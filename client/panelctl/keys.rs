//! `panelctl keys`, and what keys mean.

use paneld_client::{DetailedKey, Error, Key, KeyAction, Need};
use paneld_core::input::keys::{Action, Meaning};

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

pub fn action_of(key: &Key) -> Action {
    match key.action {
        KeyAction::Press => Action::Press,
        KeyAction::Long => Action::Long,
        KeyAction::Repeat => Action::Repeat,
        _ => Action::Release,
    }
}

/// What a program should do now, if anything.
pub fn meaning(name: &str, action: Action) -> Option<Meaning> {
    let acts = |meaning: &Meaning| {
        action == Action::Press || action == Action::Repeat && meaning.repeats()
    };
    Meaning::of(name).filter(acts)
}

/// `Ok` for a real key, and for a press by root or by this process's user. Anyone in the group video
/// can make any other, so those work no menu and run no command.
pub fn check_the_presser(key: &DetailedKey) -> Result<(), String> {
    match key.user.filter(|user| ![0, rustix::process::geteuid().as_raw()].contains(user)) {
        None => Ok(()),
        Some(user) => {
            let who = if user == u32::MAX {
                "a caller who did not wait".into()
            } else {
                format!("the user {user}")
            };
            Err(format!(
                "a press by {who} is ignored: menus and commands answer only to real keys, to root and to \
                 their own user"
            ))
        }
    }
}
