//! What each key does in a menu, which depends on the keys that the panel has.

use paneld_core::keys::Meaning::{self, *};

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
}

impl Controls {
    pub fn of(names: &[impl AsRef<str>]) -> Self {
        Self { keys: names.iter().filter_map(|name| Meaning::of(name.as_ref())).collect() }
    }

    fn has(&self, key: Meaning) -> bool {
        self.keys.contains(&key)
    }

    pub fn has_select(&self) -> bool {
        self.has(Select)
    }

    /// Whether `left` and `right` are not needed for moving.
    fn moves_without_the_sides(&self) -> bool {
        self.keys.is_empty() || [Up, Down, Next, Clockwise].into_iter().any(|key| self.has(key))
    }

    pub(super) fn role(&self, key: Meaning, is_for_a_number: bool) -> Role {
        let sides_move = !self.moves_without_the_sides()
            || is_for_a_number && self.has(Back) && self.has(Select);
        match key {
            Next | Clockwise => Role::Forward,
            Counterclockwise => Role::Backward,
            Up | Down if (key == Up) == is_for_a_number => Role::Forward,
            Up | Down => Role::Backward,
            Right if sides_move => Role::Forward,
            Left if sides_move => Role::Backward,
            Right if self.has(Select) || self.keys.is_empty() => Role::Enter,
            Right | Select => Role::Choose,
            Left | Back => Role::Leave,
        }
    }

    pub(super) fn has_role(&self, role: Role, is_for_a_number: bool) -> bool {
        self.keys.iter().any(|key| self.role(*key, is_for_a_number) == role)
    }

    /// Where there is no `select`, a long press of this key stands in for it. It then moves only
    /// when it is let go.
    pub fn long_chooser(&self) -> Option<Meaning> {
        let moves =
            |key: &Meaning| matches!(self.role(*key, false), Role::Forward | Role::Backward);
        let mut own =
            [Next, Down, Right, Up, Left].into_iter().filter(|key| self.has(*key)).filter(moves);
        own.next().or(self.keys.is_empty().then_some(Next)).filter(|_| !self.has(Select))
    }

    pub fn can_choose(&self) -> bool {
        self.has_role(Role::Choose, false) || self.long_chooser().is_some()
    }

    /// Whether nothing would take a number back that `key` has moved.
    pub(super) fn is_the_only_way(&self, key: Meaning) -> bool {
        match self.keys.is_empty() {
            true => key == Next,
            false => !self.has_role(Role::Forward, true) || !self.has_role(Role::Backward, true),
        }
    }
}
