//! A panel's status and statistics, and their decoding from D-Bus properties.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use serde::Serialize;
use zbus::OwnedVariant;

/// The properties of one D-Bus object, keyed by interface name and then by property name.
pub(crate) type Interfaces = HashMap<String, HashMap<String, OwnedVariant>>;

/// The D-Bus interface that every panel has.
pub(crate) const PANEL: &str = "org.paneld.Panel1";
/// The additional D-Bus interface of a small LCD or OLED.
pub(crate) const COG: &str = "org.paneld.Cog1";
/// The additional D-Bus interface of a TFT.
pub(crate) const TFT: &str = "org.paneld.Tft1";

/// The power state of a panel. It displays and serialises as the variant's name in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum State {
    /// The panel is powered down. A TFT is also off while it waits for its video.
    Off,
    /// The panel is powering up.
    Starting,
    /// The panel is running. It stays in this state while it is idle, even if it is dark.
    On,
    /// The panel is powering down.
    Stopping,
    /// The panel cannot run, and [`Status::fault`] gives the reason. The daemon keeps retrying.
    Fault,
    /// A newer daemon reported a state that this crate does not know.
    Unknown,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A panel's properties at one moment. They serialise to the JSON that `panelctl status --json`
/// prints for them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// The panel's name in `paneld.toml`.
    pub name: String,
    /// The model of the display module, such as `SSD1306-128x64`, or `custom`.
    pub model: String,
    /// The panel's width in dots, as programs draw on it: after any rotation.
    pub width: u32,
    /// The panel's height in dots, as programs draw on it: after any rotation.
    pub height: u32,
    /// The panel's power state.
    pub state: State,
    /// A message that says what is wrong and how to fix it, or `None` if nothing is wrong. A panel
    /// that is on can have a fault too, for example while the framebuffer that it mirrors is
    /// missing.
    pub fault: Option<String>,
    /// The requested brightness, from 0 (light off) to 100. During a fade this is the target, and
    /// going idle does not change it. It is `None` if the panel has no backlight and is not an
    /// OLED.
    pub brightness: Option<u32>,
    /// The kind of the panel, with the properties that only this kind has.
    #[serde(flatten)]
    pub kind: Kind,
}

/// The kind of a panel, with the properties that only this kind has.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// A small LCD or OLED, which can show notices and layers.
    Cog(CogStatus),
    /// An LVDS TFT, for which paneld controls the power and backlight but not the picture.
    Tft(TftStatus),
    /// A newer daemon reported a kind of panel that this crate does not know.
    Unknown,
}

/// The colour scheme of whatever paneld draws itself, such as text notices. The theme does not
/// alter the pictures that programs send.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Theme {
    /// Text is black on a white background.
    Light,
    /// Text is white on a black background.
    Dark,
}

/// The properties that only a COG (a small LCD or OLED) has.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CogStatus {
    /// The contrast, from 0 to 100. 50 is an LCD's datasheet voltage, or an OLED's usual current.
    pub contrast: u32,
    /// True if dark and light are swapped in everything that the panel shows.
    pub inverted: bool,
    /// The maximum frame rate, from 1 to 120 frames per second.
    pub refresh_rate: u32,
    /// The path of the daemon's built-in framebuffer file, which the panel mirrors. It is `None` if
    /// the panel mirrors another file or device.
    pub framebuffer: Option<String>,
    /// The theme that a program should draw in now, to match what paneld draws. On an OLED with no
    /// configured theme it changes with `inverted`, so that the display always shows light on dark.
    pub theme: Theme,
    /// True if the daemon has dimmed or darkened the panel for lack of activity, or because it is
    /// the configured night. The state stays [`State::On`].
    pub idle: bool,
    /// The number of shades that the panel shows, evenly spaced from black to white: 2, or 16 on a
    /// grey OLED.
    pub grey_levels: u32,
}

/// The properties that only a TFT has. Most describe the timing of its power sequence.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TftStatus {
    /// The last measured length of each interval of the power sequence, in milliseconds. The keys
    /// are the datasheet's names: `T2` to `T9`, and `T11`. An interval is absent if it has not
    /// happened yet, or if one of its signals is not wired.
    pub intervals_ms: BTreeMap<String, f64>,
    /// The number of times that T2 (from VDD on to LVDS on) or T9 (from LVDS off to VDD off)
    /// exceeded its upper limit.
    pub misses: u32,
    /// A description of the last time that an interval exceeded its upper limit, such as
    /// `T2 was missed at 61.5 ms`. It is `None` if that has not happened.
    pub last_miss: Option<String>,
    /// True if the thread that runs the power sequence has real-time scheduling priority. If false,
    /// it has ordinary priority, and a busy machine can make it miss a time limit.
    pub real_time: bool,
    /// True if the daemon has dimmed or darkened the backlight for lack of activity, or because it
    /// is the configured night. The state stays [`State::On`].
    pub idle: bool,
}

/// The counters of a COG, as returned by [`Panel::statistics`](crate::Panel::statistics).
///
/// `layers` and `notices` are current counts. The other fields are totals, which start from 0 when
/// the daemon starts or a reload restarts the panel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of frames for which data was sent to the panel, including repairs (periodic
    /// resends of the whole picture).
    pub frames: u64,
    /// The number of polls of the source (the framebuffer that the panel mirrors) that were skipped
    /// because the daemon was running late.
    pub dropped_frames: u64,
    /// The number of bytes sent to the panel over SPI or I2C.
    pub bytes: u64,
    /// The number of SPI transfers or I2C messages sent to the panel.
    pub transfers: u64,
    /// The time spent on the SPI or I2C bus, in microseconds. The daemon estimates it from what it
    /// sends, and does not measure it.
    pub bus_microseconds: u64,
    /// The number of periodic repairs. A repair resends all of the controller's settings and
    /// memory, in case noise or static has corrupted them.
    pub repairs: u64,
    /// The number of updates of the panel that failed.
    pub errors: u64,
    /// The number of layers that the panel has now.
    pub layers: u64,
    /// The number of notices that the panel has now.
    pub notices: u64,
}

impl Statistics {
    /// Decodes the reply of the D-Bus method `Statistics`. A missing counter is taken as 0.
    pub(crate) fn from_counters(counters: &HashMap<String, u64>) -> Self {
        let get = |name| counters.get(name).copied().unwrap_or(0);
        Self {
            frames: get("frames"),
            dropped_frames: get("dropped_frames"),
            bytes: get("bytes"),
            transfers: get("transfers"),
            bus_microseconds: get("bus_microseconds"),
            repairs: get("repairs"),
            errors: get("errors"),
            layers: get("layers"),
            notices: get("notices"),
        }
    }
}

/// The property values of one D-Bus interface, keyed by property name.
struct Properties(HashMap<String, OwnedVariant>);

impl Properties {
    /// Removes the property `name` and returns its value. Returns the default of `T` if the
    /// property is missing or has another type.
    fn take<T: TryFrom<OwnedVariant> + Default>(&mut self, name: &str) -> T {
        self.0.remove(name).and_then(|value| value.try_into().ok()).unwrap_or_default()
    }

    /// Removes the string property `name` and returns its value, or `None` if the property is
    /// missing or empty.
    fn take_non_empty(&mut self, name: &str) -> Option<String> {
        let text: String = self.take(name);
        if text.is_empty() { None } else { Some(text) }
    }
}

impl CogStatus {
    /// Decodes the properties of the interface `org.paneld.Cog1`.
    fn from_properties(mut cog: Properties) -> Self {
        let theme: String = cog.take("Theme");
        Self {
            contrast: cog.take("Contrast"),
            inverted: cog.take("Inverted"),
            refresh_rate: cog.take("RefreshRate"),
            framebuffer: cog.take_non_empty("Framebuffer"),
            theme: if theme == "dark" { Theme::Dark } else { Theme::Light },
            idle: cog.take("Idle"),
            // An older daemon lacks this property, which then reads as 0.
            grey_levels: cog.take::<u32>("GreyLevels").max(2),
        }
    }
}

impl TftStatus {
    /// Decodes the properties of the interface `org.paneld.Tft1`.
    fn from_properties(mut tft: Properties) -> Self {
        Self {
            intervals_ms: tft.take::<HashMap<String, f64>>("Intervals").into_iter().collect(),
            misses: tft.take("Misses"),
            last_miss: tft.take_non_empty("LastMiss"),
            real_time: tft.take("RealTime"),
            idle: tft.take("Idle"),
        }
    }
}

impl Status {
    /// Returns the properties that only a COG has, or `None` if the panel is of another kind.
    pub fn cog(&self) -> Option<&CogStatus> {
        if let Kind::Cog(cog) = &self.kind { Some(cog) } else { None }
    }

    /// Returns the properties that only a TFT has, or `None` if the panel is of another kind.
    pub fn tft(&self) -> Option<&TftStatus> {
        if let Kind::Tft(tft) = &self.kind { Some(tft) } else { None }
    }

    /// Returns true if the daemon has dimmed or darkened the panel for lack of activity, or because
    /// it is the configured night.
    pub fn is_idle(&self) -> bool {
        self.cog().is_some_and(|cog| cog.idle) || self.tft().is_some_and(|tft| tft.idle)
    }

    /// Decodes one object from the reply to `GetManagedObjects`. Returns `None` if the object is
    /// not a panel.
    pub(crate) fn from_interfaces(mut interfaces: Interfaces) -> Option<Self> {
        let mut take_interface = |name| interfaces.remove(name).map(Properties);
        let mut panel = take_interface(PANEL)?;
        let kind = match (take_interface(COG), take_interface(TFT)) {
            (Some(cog), _) => Kind::Cog(CogStatus::from_properties(cog)),
            (_, Some(tft)) => Kind::Tft(TftStatus::from_properties(tft)),
            (None, None) => Kind::Unknown,
        };
        let state = match panel.take::<String>("State").as_str() {
            "off" => State::Off,
            "starting" => State::Starting,
            "on" => State::On,
            "stopping" => State::Stopping,
            "fault" => State::Fault,
            _ => State::Unknown,
        };
        let has_backlight: bool = panel.take("HasBacklight");
        Some(Self {
            name: panel.take("Name"),
            model: panel.take("Model"),
            width: panel.take("Width"),
            height: panel.take("Height"),
            state,
            fault: panel.take_non_empty("Fault"),
            brightness: if has_backlight { Some(panel.take("Brightness")) } else { None },
            kind,
        })
    }
}
