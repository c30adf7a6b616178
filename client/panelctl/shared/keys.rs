//! Interprets the key events that the daemon sends.

use paneld_client::{DetailedKey, Key, KeyAction};
use paneld_core::input::keys::{Action, Meaning};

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
pub fn authorize_key(key: &DetailedKey) -> Result<(), String> {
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
