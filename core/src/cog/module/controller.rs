//! A controller's row in its family's table: the facts from its datasheet, and its defaults.

use std::fmt;

use super::Directions;
use crate::cog::family::{FAMILIES, Family};
use crate::picture::{Levels, Size};
use crate::user_text::{quoted, suggest};

/// A kind of controller chip, such as the SSD1306. Controllers are compared by their names.
#[derive(Clone)]
pub struct Controller {
    /// The name that paneld shows for this controller.
    pub name: &'static str,
    /// Further names that the configuration accepts for this controller.
    pub other_names: &'static [&'static str],
    /// The size of the display memory in dots, without the extra row that some LCDs have.
    pub memory: Size,
    /// The shades that a dot can have.
    pub levels: Levels,
    /// Whether the glass makes its own light, as an OLED does, so that it needs no backlight.
    pub emits_light: bool,
    /// Whether the glass's rows can be wired in several ways, which the keys `commons` and either
    /// `extra_row` or `com_pins` describe. Otherwise the controller scans only the commons (row
    /// outputs) that are connected to the glass, and those keys are refused.
    pub has_row_wiring_keys: bool,
    /// The highest SPI clock that the datasheet allows, in Hz.
    pub max_spi_hz: u32,
    /// The default SPI clock, which is known to work in other drivers.
    pub default_spi_hz: u32,
    /// The SPI clock that the planner assumes when it compares the costs of updates, whatever the
    /// real clock is, or `None` if it uses the real clock.
    pub planner_spi_hz: Option<u32>,
    /// The possible I2C addresses, with the default first. Empty if the controller has no I2C.
    pub i2c_addresses: &'static [u8],
    /// The values of the configuration keys that neither the user nor the model's built-in profile
    /// sets.
    pub defaults: Defaults,
    /// The groups of keys that this controller takes, beyond the keys that all controllers have.
    pub key_groups: &'static [KeyGroup],
    /// The facts that only this controller's family (its group of similar chips) understands. The
    /// object also reads the family's configuration keys.
    pub family: &'static dyn Family,
}

/// A controller's default values for keys that all controllers have.
#[derive(Clone, Copy, Debug)]
pub struct Defaults {
    /// Whether a driven dot looks light, as on an OLED, rather than dark.
    pub negative: bool,
    /// The scan directions that show most glass upright.
    pub upright: Directions,
    /// Whether the start line (the line of memory shown at the top) may be moved to scroll the
    /// picture. That needs the height of the memory to be known.
    pub scroll: bool,
    /// How long the reset line is held low, and how long to wait after it is released.
    pub reset_ms: u64,
    /// How long the start-up waits for a power supply to settle.
    pub power_wait_ms: u64,
}

/// A set of configuration keys that only one kind of controller takes.
#[derive(Debug, PartialEq)]
pub struct KeyGroup {
    /// The keys, as they are written in the configuration.
    pub names: &'static [&'static str],
    /// The reason to give if one of the keys is set for a controller of another kind.
    pub refusal: &'static str,
    /// Whether a key of the group changes which sizes of glass fit. Such a group is checked before
    /// the glass's size is read, and any other group afterwards.
    pub affects_size: bool,
}

impl KeyGroup {
    /// Returns the key groups of all controllers, each once.
    ///
    /// Those of LCDs come first. The order decides which key is suggested when a misspelt key is
    /// equally near to two.
    pub fn all() -> Vec<&'static Self> {
        let lcds = Controller::all().filter(|controller| !controller.emits_light);
        let oleds = Controller::all().filter(|controller| controller.emits_light);
        let mut groups = Vec::new();
        for group in lcds.chain(oleds).flat_map(|controller| controller.key_groups) {
            if !groups.contains(&group) {
                groups.push(group);
            }
        }
        groups
    }
}

impl Controller {
    /// Returns every controller that paneld drives, family by family.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        FAMILIES.iter().copied().flatten()
    }

    /// Returns this controller's name, followed by its other names.
    fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        [self.name].into_iter().chain(self.other_names.iter().copied())
    }

    /// Returns every name that the configuration accepts for a controller.
    pub fn all_names() -> Vec<&'static str> {
        Self::all().flat_map(Self::names).collect()
    }

    /// Looks a controller up by any of its names, in any letter case. The error is a message that
    /// suggests the nearest name, or lists them all.
    pub fn named(word: &str) -> Result<&'static Self, String> {
        let has_name = |controller: &&Self| {
            controller.names().any(|name| name.eq_ignore_ascii_case(word.trim()))
        };
        Self::all().find(has_name).ok_or_else(|| {
            format!("{} is not known; {}", quoted(word), suggest(word, &Self::all_names()))
        })
    }

    /// Returns whether `key` is in one of this controller's `key_groups`.
    pub fn has_key(&self, key: &str) -> bool {
        self.key_groups.iter().any(|group| group.names.contains(&key))
    }
}

impl PartialEq for Controller {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}
