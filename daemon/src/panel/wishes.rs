//! What is asked of a panel's thread, and what it answers.

use paneld_config::PanelConfig;
use paneld_core::Fault;
use paneld_core::brightness::Fade;
use paneld_core::tft_sequence::Measurements;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wishes {
    pub power: bool,
    pub light: Fade,
    pub contrast: u8,
    pub inverted: bool,
    pub fps: u32,
    /// Counts the requests that wait for an answer.
    pub requests: u64,
    /// Counts the requests to start the controller afresh.
    pub restarts: u64,
    /// Counts the changes of the configuration.
    pub reloads: u64,
    /// Counts the keys and alerts that wake an idle panel.
    pub wakes: u64,
    /// The key `presence` is held.
    pub is_presence_held: bool,
    pub stop: bool,
}

impl Wishes {
    pub fn configured(config: &PanelConfig) -> Self {
        Self {
            power: config.power_on,
            light: Fade::steady(if config.has_backlight() { config.light.brightness } else { 0 }),
            contrast: config.cog().map_or(0, |cog| cog.contrast),
            inverted: false,
            fps: config.cog().map_or(1, |cog| cog.fps),
            requests: 0,
            restarts: 0,
            reloads: 0,
            wakes: 0,
            is_presence_held: false,
            stop: false,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    Off,
    Starting,
    On,
    Stopping,
    Fault,
}

impl State {
    pub fn name(self) -> &'static str {
        ["off", "starting", "on", "stopping", "fault"][self as usize]
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    pub state: State,
    /// Also what is wrong while the panel runs, such as a missing source.
    pub fault: Option<Fault>,
    /// The last of `Wishes::requests` that has been carried out or has failed.
    pub answered: u64,
    pub measurements: Measurements,
    /// It has dimmed itself, as nothing has happened.
    pub is_idle: bool,
    pub ended: bool,
}
