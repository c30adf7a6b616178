//! Decides whether a key event runs a command, opens the menu or goes to the pages.

use paneld_core::input::keys::{Action, Meaning};

use crate::file::{KeyCommand, Pages};
use crate::menu::Controls;

/// The destination of a key event.
#[derive(Clone, Copy, Debug)]
pub enum Route<'a> {
    /// The pages handle the event as this action, which is the original one, or `Press` for the
    /// release of a short press on a key that also has a long-press binding.
    Pages(Action),
    /// The event runs this command from `[keys]`.
    Run(&'a KeyCommand),
    OpenMenu,
    /// The event is ignored: its press was already handled, or may still become short or long.
    Nowhere,
}

/// Routes key events, and tells short presses from long ones for keys that have a long binding.
#[derive(Default)]
pub struct KeyRouter {
    /// The navigation keys that the panel has.
    pub controls: Controls,
    /// The held keys that have a long-press binding which has not fired yet.
    undecided: Vec<String>,
}

impl KeyRouter {
    /// Returns the command or menu opening that a short or long press of `key` is bound to, or
    /// `None` if the press is left to the pages.
    fn binding<'a>(&self, pages: &'a Pages, key: &str, is_long: bool) -> Option<Route<'a>> {
        let command = pages.keys.iter().find(|other| other.key == key && other.is_long == is_long);
        let opener = if is_long { self.controls.long_opener() } else { Some(Meaning::Select) };
        let opens =
            !pages.menu.is_empty() && opener.is_some() && opener == Meaning::from_key_name(key);
        command.map(Route::Run).or(opens.then_some(Route::OpenMenu))
    }

    /// Returns true if a short or long press of `key` runs a command or opens the menu.
    pub fn is_bound(&self, pages: &Pages, key: &str, is_long: bool) -> bool {
        self.binding(pages, key, is_long).is_some()
    }

    /// Returns true if the panel's keys can open the menu and choose an item in it.
    pub fn can_open_menu(&self, pages: &Pages) -> bool {
        let press = self.controls.long_opener().map(|key| (key, true));
        let press = press.or(self.controls.has_select().then_some((Meaning::Select, false)));
        self.controls.can_choose()
            && matches!(
                press.and_then(|(key, is_long)| self.binding(pages, key.name(), is_long)),
                Some(Route::OpenMenu)
            )
    }

    /// Forgets which keys are held. Call this when keys go to another receiver, which may also get
    /// their releases.
    pub fn forget_held_keys(&mut self) {
        self.undecided.clear();
    }

    /// Returns the destination of a key event. For a key with a long-press binding, the short press
    /// takes effect on release.
    pub fn route<'a>(&mut self, pages: &'a Pages, key: &str, action: Action) -> Route<'a> {
        let short = self.binding(pages, key, false);
        let long = self.binding(pages, key, true);
        if short.is_none() && long.is_none() {
            return Route::Pages(action);
        }
        let was_undecided = self.undecided.extract_if(.., |other| other == key).count() > 0;
        let route = match action {
            Action::Press if long.is_some() => {
                self.undecided.push(key.into());
                None
            }
            Action::Press => short,
            Action::Long if was_undecided => long,
            Action::Release if was_undecided => short.or(Some(Route::Pages(Action::Press))),
            _ => None,
        };
        route.unwrap_or(Route::Nowhere)
    }
}
