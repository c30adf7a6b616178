//! What each key does in a menu, which depends on the keys that the panel has.

use paneld_core::input::keys::Meaning::{self, *};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Down a list, or up a number.
    Forward,
    Backward,
    Choose,
    /// Chooses only what leads to another screen.
    Enter,
    Leave,
}

#[derive(Clone, Debug, Default)]
pub struct Controls {
    /// None are known where programs press them, as in the simulator.
    keys: Vec<Meaning>,
    /// It has keys, but none with a meaning.
    has_only_other_keys: bool,
}

impl Controls {
    pub fn of(names: &[impl AsRef<str>]) -> Self {
        let keys: Vec<_> = names.iter().filter_map(|name| Meaning::of(name.as_ref())).collect();
        Self { has_only_other_keys: keys.is_empty() && !names.is_empty(), keys }
    }

    fn has(&self, key: Meaning) -> bool {
        self.keys.contains(&key)
    }

    pub fn has_select(&self) -> bool {
        self.has(Select)
    }

    /// Whether `left` and `right` are not needed for moving.
    fn moves_without_left_right(&self) -> bool {
        self.keys.is_empty() || [Up, Down, Next, Clockwise].into_iter().any(|key| self.has(key))
    }

    pub(super) fn role(&self, key: Meaning, in_number_editor: bool) -> Role {
        let sides_move = !self.moves_without_left_right()
            || in_number_editor && self.has(Back) && self.has(Select);
        match key {
            Next | Clockwise => Role::Forward,
            Counterclockwise => Role::Backward,
            Up | Down if (key == Up) == in_number_editor => Role::Forward,
            Up | Down => Role::Backward,
            Right if sides_move => Role::Forward,
            Left if sides_move => Role::Backward,
            Right if self.has(Select) || self.keys.is_empty() => Role::Enter,
            Right | Select => Role::Choose,
            Left | Back => Role::Leave,
        }
    }

    pub(super) fn has_role(&self, role: Role, in_number_editor: bool) -> bool {
        self.keys.iter().any(|key| self.role(*key, in_number_editor) == role)
    }

    /// Where no key chooses, a long press of this one does, and so does a long `next` wherever there
    /// is no `select`. It then moves only when it is let go.
    pub(super) fn long_chooser(&self) -> Option<Meaning> {
        match self.has(Next) || self.keys.is_empty() {
            true => Some(Next).filter(|_| !self.has(Select)),
            false if self.has_role(Role::Choose, false) => None,
            false => [Down, Right, Up, Left]
                .into_iter()
                .find(|key| self.has(*key) && self.role(*key, false) != Role::Leave),
        }
    }

    /// Where there is no `select`, a long press of this key opens the pages' menu.
    pub fn long_opener(&self) -> Option<Meaning> {
        self.long_chooser().or(Some(Right).filter(|_| self.has(Right) && !self.has(Select)))
    }

    pub fn can_choose(&self) -> bool {
        !self.has_only_other_keys && (self.has(Select) || self.long_opener().is_some())
    }

    /// Whether nothing would take a number back that `key` has moved.
    pub(super) fn is_only_direction(&self, key: Meaning) -> bool {
        if self.keys.is_empty() {
            key == Next
        } else {
            !self.has_role(Role::Forward, true) || !self.has_role(Role::Backward, true)
        }
    }
}
