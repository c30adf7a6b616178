//! The state that is requested of a panel's thread (`Wishes`), and the state that the thread
//! reports back (`Status`).

use paneld_config::PanelConfig;
use paneld_core::Fault;
use paneld_core::brightness::Fade;
use paneld_core::tft_sequence::Measurements;

/// The state that is requested of a panel. Other threads overwrite it, and the panel's thread makes
/// the hardware match it.
///
/// One-off events are counters. The panel's thread detects an event by comparing its counter with
/// the value that it saw last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wishes {
    /// True if the panel should be on.
    pub power: bool,
    /// The user's brightness, with any fade towards it. Being idle does not change this value.
    pub light: Fade,
    /// The contrast of a COG panel, from 0 to 100. It is 0 for a TFT.
    pub contrast: u8,
    /// True if a COG panel should swap light and dark.
    pub inverted: bool,
    /// The highest frame rate of a COG panel, in frames per second. It is 1 for a TFT.
    pub fps: u32,
    /// The number of requests so far whose sender waits for the result, including reloads. The
    /// panel's thread acknowledges them in `Status::answered`.
    pub requests: u64,
    /// The number of requests so far to reset and restart a COG panel's controller.
    pub restarts: u64,
    /// The number of times that the panel's configuration has been replaced by a reload.
    pub reloads: u64,
    /// The number of keys and alerts (notices with a priority above 0) so far that wake the panel
    /// and restart its idle timeout.
    pub wakes: u64,
    /// True while the key named `presence` (a sensor that shows that somebody is there) is held,
    /// which keeps the panel from becoming idle.
    pub is_presence_held: bool,
    /// True if the panel's thread should shut the panel down and exit.
    pub stop: bool,
}

impl Wishes {
    /// Returns the initial state that `config` specifies, with all counters at 0.
    pub fn from_config(config: &PanelConfig) -> Self {
        let brightness = if config.has_backlight() { config.light.brightness } else { 0 };
        Self {
            power: config.power_on,
            light: Fade::steady(brightness),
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

/// The power state of a panel, as it is reported to clients.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum State {
    /// The panel is powered down, or its controller is in power-save mode.
    #[default]
    Off,
    /// The panel is being powered up.
    Starting,
    /// The panel is running. It may still be dark, if it is idle or its brightness is 0.
    On,
    /// The panel is a TFT that is being powered down.
    Stopping,
    /// The panel cannot be driven because of the error in `Status::fault`.
    Fault,
}

impl State {
    /// Returns the lower-case name by which clients know this state, such as `"starting"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::Starting => "starting",
            Self::On => "on",
            Self::Stopping => "stopping",
            Self::Fault => "fault",
        }
    }
}

/// The actual state of a panel, as its thread last published it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    /// The panel's power state.
    pub state: State,
    /// The panel's most important current problem, or `None` if it has none. It can be set in
    /// states other than `State::Fault` too, for example if the source of a running panel is
    /// missing.
    pub fault: Option<Fault>,
    /// The value of `Wishes::requests` up to which all requests have been carried out or have
    /// failed.
    pub answered: u64,
    /// The measured intervals of a TFT's power sequence. They stay empty for a COG panel.
    pub measurements: Measurements,
    /// True if the panel is on but idle, because its timeout has expired or it is night.
    pub is_idle: bool,
    /// True once the panel's thread has finished, or has failed to start.
    pub has_ended: bool,
}
