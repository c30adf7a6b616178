//! Maps each key to its role in a menu, which depends on the keys that the panel has.

use paneld_core::input::keys::Meaning::{
    self, Back, Clockwise, Counterclockwise, Down, Left, Next, Right, Select, Up,
};

/// What a key does in a menu.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Moves down a list, or increases a number.
    Forward,
    /// Moves up a list, or decreases a number.
    Backward,
    /// Activates the item under the cursor, or accepts a number or an answer.
    Choose,
    /// Activates the item only if it leads to another screen, so it never runs a command.
    Enter,
    /// Goes back to the previous screen, or closes the menu.
    Leave,
}

/// The navigation keys that a panel has, which determine each key's role in a menu.
#[derive(Clone, Debug, Default)]
pub struct Controls {
    /// The meanings of the panel's keys. The list is empty if only programs press keys, as in the
    /// simulator.
    keys: Vec<Meaning>,
    /// True if the panel has keys, but none of them is a navigation key.
    has_only_other_keys: bool,
}

impl Controls {
    /// Returns the controls of a panel whose keys have these names.
    pub fn from_key_names(names: &[impl AsRef<str>]) -> Self {
        let keys: Vec<_> =
            names.iter().filter_map(|name| Meaning::from_key_name(name.as_ref())).collect();
        Self { has_only_other_keys: keys.is_empty() && !names.is_empty(), keys }
    }

    fn has(&self, key: Meaning) -> bool {
        self.keys.contains(&key)
    }

    /// Returns true if the panel has a key called `select`.
    pub fn has_select(&self) -> bool {
        self.has(Select)
    }

    /// Returns true if the cursor can be moved without `left` and `right`.
    fn moves_without_left_right(&self) -> bool {
        self.keys.is_empty() || [Up, Down, Next, Clockwise].into_iter().any(|key| self.has(key))
    }

    /// Returns the role of `key`: in the number editor if `in_number_editor`, or else in a list.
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

    /// Returns true if any of the panel's keys has `role`: in the number editor if
    /// `in_number_editor`, or else in a list.
    pub(super) fn has_role(&self, role: Role, in_number_editor: bool) -> bool {
        self.keys.iter().any(|key| self.role(*key, in_number_editor) == role)
    }

    /// Returns the key whose long press chooses an item: `next` if there is no `select`, or else an
    /// arrow key if no key chooses. Returns `None` if a short press can choose, or no key suits. A
    /// short press of that key moves the cursor only on release.
    pub(super) fn long_chooser(&self) -> Option<Meaning> {
        if self.has(Next) || self.keys.is_empty() {
            Some(Next).filter(|_| !self.has(Select))
        } else if self.has_role(Role::Choose, false) {
            None
        } else {
            [Down, Right, Up, Left]
                .into_iter()
                .find(|key| self.has(*key) && self.role(*key, false) != Role::Leave)
        }
    }

    /// Returns the key whose long press opens the pages' menu on a panel without `select`. Returns
    /// `None` if the panel has `select`, or no key suits.
    pub fn long_opener(&self) -> Option<Meaning> {
        self.long_chooser().or(Some(Right).filter(|_| self.has(Right) && !self.has(Select)))
    }

    /// Returns true if the panel's keys offer some way to choose an item.
    pub fn can_choose(&self) -> bool {
        !self.has_only_other_keys && (self.has(Select) || self.long_opener().is_some())
    }

    /// Returns true if no key could move a number back after `key` has moved it, so the number must
    /// wrap round at its bound.
    pub(super) fn is_only_direction(&self, key: Meaning) -> bool {
        if self.keys.is_empty() {
            key == Next
        } else {
            !self.has_role(Role::Forward, true) || !self.has_role(Role::Backward, true)
        }
    }
}
