//! `panelctl keys`, and what keys mean.

use paneld_client::{Error, Key, KeyAction};

use crate::failure::Outcome;
use crate::say;
use crate::target::Target;

pub async fn print(target: &Target, json: bool) -> Outcome {
    let panel = target.cog().await?;
    let mut keys = panel.keys().await?;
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

/// The keys that have a meaning.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Up,
    Down,
    Left,
    Right,
    Select,
    Back,
    Next,
}

impl Meaning {
    /// A key that is held repeats, unless it chooses or goes back.
    pub fn of(key: &Key) -> Option<Self> {
        let meaning = match &*key.name.to_lowercase() {
            "up" => Self::Up,
            "down" => Self::Down,
            "left" => Self::Left,
            "right" => Self::Right,
            "select" => Self::Select,
            "back" => Self::Back,
            "next" => Self::Next,
            _ => return None,
        };
        let repeats = !matches!(meaning, Self::Select | Self::Back);
        (key.action == KeyAction::Press || repeats && key.action == KeyAction::Repeat)
            .then_some(meaning)
    }
}
