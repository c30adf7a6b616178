//! Whether a key runs a command, opens the menu or is left to the pages.

use paneld_core::input::keys::{Action, Meaning};

use crate::file::{KeyCommand, Pages};
use crate::menu::Controls;

#[derive(Clone, Copy, Debug)]
pub enum Route<'a> {
    /// With the action that they are to take it for.
    Pages(Action),
    Run(&'a KeyCommand),
    OpenMenu,
    /// It is spent, or it has yet to turn out short or long.
    Nowhere,
}

#[derive(Default)]
pub struct KeyRouter {
    pub controls: Controls,
    /// The keys that are down, and have a long press of their own that has not come yet.
    undecided: Vec<String>,
}

impl KeyRouter {
    /// What a short or a long press does, if not the usual.
    fn binding<'a>(&self, pages: &'a Pages, key: &str, is_long: bool) -> Option<Route<'a>> {
        let command = pages.keys.iter().find(|other| other.key == key && other.is_long == is_long);
        let opener = if is_long { self.controls.long_opener() } else { Some(Meaning::Select) };
        let opens = !pages.menu.is_empty() && opener.is_some() && opener == Meaning::of(key);
        command.map(Route::Run).or(opens.then_some(Route::OpenMenu))
    }

    pub fn is_bound(&self, pages: &Pages, key: &str, is_long: bool) -> bool {
        self.binding(pages, key, is_long).is_some()
    }

    pub fn can_open_menu(&self, pages: &Pages) -> bool {
        let press = self.controls.long_opener().map(|key| (key, true));
        let press = press.or(self.controls.has_select().then_some((Meaning::Select, false)));
        self.controls.can_choose()
            && matches!(
                press.and_then(|(key, is_long)| self.binding(pages, key.name(), is_long)),
                Some(Route::OpenMenu)
            )
    }

    /// For when keys have gone to something else, which may also get their releases.
    pub fn forget_held_keys(&mut self) {
        self.undecided.clear();
    }

    pub fn route<'a>(&mut self, pages: &'a Pages, key: &str, action: Action) -> Route<'a> {
        let (short, long) = (self.binding(pages, key, false), self.binding(pages, key, true));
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
