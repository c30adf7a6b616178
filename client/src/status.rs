use std::collections::{BTreeMap, HashMap};
use std::fmt;

use serde::Serialize;
use zbus::OwnedVariant;

/// An object's properties, by interface.
pub(crate) type Interfaces = HashMap<String, HashMap<String, OwnedVariant>>;

pub(crate) const PANEL: &str = "org.paneld.Panel1";
pub(crate) const COG: &str = "org.paneld.Cog1";
pub(crate) const TFT: &str = "org.paneld.Tft1";

/// Where a panel is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum State {
    /// Powered down.
    Off,
    /// On its way up.
    Starting,
    /// Running.
    On,
    /// On its way down.
    Stopping,
    /// It cannot run; [`Status::fault`] says why. The daemon keeps trying.
    Fault,
    /// A state of a later daemon.
    Unknown,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A panel's properties. It serialises to what `panelctl status --json` prints.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// Its name in the configuration.
    pub name: String,
    /// The module's model, or `custom`.
    pub model: String,
    /// In dots, as programs draw it.
    pub width: u32,
    /// In dots, as programs draw it.
    pub height: u32,
    /// Where it is in its life.
    pub state: State,
    /// What is wrong and how to mend it. A running panel has one while, say, its source is missing.
    pub fault: Option<String>,
    /// From 0 to 100, if it has a backlight.
    pub brightness: Option<u32>,
    /// What only its kind has.
    #[serde(flatten)]
    pub kind: Kind,
}

/// The kinds of panel.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// A small LCD or OLED.
    Cog(CogStatus),
    /// An LVDS TFT.
    Tft(TftStatus),
    /// A kind of a later daemon.
    Unknown,
}

/// The ground of what paneld draws itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Theme {
    /// Black on white.
    Light,
    /// White on black.
    Dark,
}

/// What only a COG has.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CogStatus {
    /// From 0 to 100; 50 is the datasheet's voltage.
    pub contrast: u32,
    /// Whether dark and light are swapped.
    pub inverted: bool,
    /// The most frames a second.
    pub refresh_rate: u32,
    /// The path of the built-in framebuffer, if that is the source.
    pub framebuffer: Option<String>,
    /// The theme to draw in now, to match what paneld draws.
    pub theme: Theme,
    /// It has dimmed itself, as nothing has happened.
    pub idle: bool,
    /// How many shades it shows, evenly spaced from black to white: 2, or 16 on a grey OLED.
    pub grey_levels: u32,
}

/// What only a TFT has.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TftStatus {
    /// The last measured length of each interval of the power sequence, by names like `T2`.
    pub intervals_ms: BTreeMap<String, f64>,
    /// How often an interval's upper limit was missed.
    pub misses: u32,
    /// The last of those misses, in words.
    pub last_miss: Option<String>,
    /// Whether the sequence runs at real-time priority.
    pub real_time: bool,
    /// It has dimmed its backlight, as nothing has happened.
    pub idle: bool,
}

/// A COG's counters since it was started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// Frames that took the bus, repairs included.
    pub frames: u64,
    /// Polls that were skipped because the daemon was late.
    pub dropped_frames: u64,
    /// Bytes sent.
    pub bytes: u64,
    /// SPI transfers, or I2C messages.
    pub transfers: u64,
    /// Bus time by the planner's model.
    pub bus_microseconds: u64,
    /// Periodic repairs.
    pub repairs: u64,
    /// Failed updates.
    pub errors: u64,
    /// Layers that exist now.
    pub layers: u64,
    /// Notices that exist now.
    pub notices: u64,
}

impl Statistics {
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

struct Properties(HashMap<String, OwnedVariant>);

impl Properties {
    fn take<T: TryFrom<OwnedVariant> + Default>(&mut self, name: &str) -> T {
        self.0.remove(name).and_then(|value| value.try_into().ok()).unwrap_or_default()
    }

    fn take_non_empty(&mut self, name: &str) -> Option<String> {
        Some(self.take::<String>(name)).filter(|text| !text.is_empty())
    }
}

impl Status {
    /// Its COG's part, if it is one.
    pub fn cog(&self) -> Option<&CogStatus> {
        if let Kind::Cog(cog) = &self.kind { Some(cog) } else { None }
    }

    /// Its TFT's part, if it is one.
    pub fn tft(&self) -> Option<&TftStatus> {
        if let Kind::Tft(tft) = &self.kind { Some(tft) } else { None }
    }

    /// Whether it has dimmed itself, as nothing has happened.
    pub fn is_idle(&self) -> bool {
        self.cog().is_some_and(|cog| cog.idle) || self.tft().is_some_and(|tft| tft.idle)
    }

    /// `None` if the object is not a panel.
    pub(crate) fn from_interfaces(mut interfaces: Interfaces) -> Option<Self> {
        let mut interface = |name| interfaces.remove(name).map(Properties);
        let mut panel = interface(PANEL)?;
        let kind = match (interface(COG), interface(TFT)) {
            (Some(mut cog), _) => Kind::Cog(CogStatus {
                contrast: cog.take("Contrast"),
                inverted: cog.take("Inverted"),
                refresh_rate: cog.take("RefreshRate"),
                framebuffer: cog.take_non_empty("Framebuffer"),
                theme: if cog.take::<String>("Theme") == "dark" {
                    Theme::Dark
                } else {
                    Theme::Light
                },
                idle: cog.take("Idle"),
                // An older daemon does not say.
                grey_levels: cog.take::<u32>("GreyLevels").max(2),
            }),
            (_, Some(mut tft)) => Kind::Tft(TftStatus {
                intervals_ms: tft.take::<HashMap<String, f64>>("Intervals").into_iter().collect(),
                misses: tft.take("Misses"),
                last_miss: tft.take_non_empty("LastMiss"),
                real_time: tft.take("RealTime"),
                idle: tft.take("Idle"),
            }),
            (None, None) => Kind::Unknown,
        };
        let state: String = panel.take("State");
        let states = [State::Off, State::Starting, State::On, State::Stopping, State::Fault];
        Some(Self {
            name: panel.take("Name"),
            model: panel.take("Model"),
            width: panel.take("Width"),
            height: panel.take("Height"),
            state: states
                .into_iter()
                .find(|known| known.to_string() == state)
                .unwrap_or(State::Unknown),
            fault: panel.take_non_empty("Fault"),
            brightness: panel.take::<bool>("HasBacklight").then(|| panel.take("Brightness")),
            kind,
        })
    }
}
