//! Interprets the key events that the daemon sends.

use paneld_client::{DetailedKey, Key, KeyAction};
use paneld_core::input::keys::{Action, Meaning};

/// Returns the action of a key event as `paneld_core`'s type. An unknown action counts as a
/// release.
pub fn action_of(key: &Key) -> Action {
    match key.action {
        KeyAction::Press => Action::Press,
        KeyAction::Long => Action::Long,
        KeyAction::Repeat => Action::Repeat,
        _ => Action::Release,
    }
}

/// The UID that the daemon reports for a press whose sender it could not identify, because the
/// sender did not wait for the reply.
const UNKNOWN_UID: u32 = u32::MAX;

/// Returns the navigation meaning (up, select and so on) that a program should act on when the key
/// called `name` does `action`.
///
/// Returns `None` if the key has no meaning, or if the action is neither a press nor a repeat of a
/// key that auto-repeats.
pub fn actionable_meaning(name: &str, action: Action) -> Option<Meaning> {
    let meaning = Meaning::from_key_name(name)?;
    let should_act = action == Action::Press || (action == Action::Repeat && meaning.repeats());
    if should_act { Some(meaning) } else { None }
}

/// Checks that a key event may operate a menu or run a command. The error is a warning to print.
///
/// Real keys are accepted, and so are presses simulated by root or by this process's user. Other
/// presses are rejected, because anyone in the group `video` can simulate one.
pub fn authorize_key(key: &DetailedKey) -> Result<(), String> {
    let Some(uid) = key.user else { return Ok(()) };
    if uid == 0 || uid == rustix::process::geteuid().as_raw() {
        return Ok(());
    }
    let who = if uid == UNKNOWN_UID {
        "a caller who did not wait".into()
    } else {
        format!("the user {uid}")
    };
    Err(format!(
        "a press by {who} is ignored: menus and commands answer only to real keys, to root and to \
         their own user"
    ))
}
