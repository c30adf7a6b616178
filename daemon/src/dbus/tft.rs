//! The D-Bus interface `org.paneld.Tft1`, which a TFT has in addition to `Panel1`.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use zbus::object_server::SignalEmitter;
use zbus::{Connection, fdo, interface};

use super::error::Result;
use super::panel::PanelHandle;

/// The implementation of `org.paneld.Tft1` for one TFT on one connection.
pub struct Tft {
    /// The panel, and the connection on which it is exported.
    pub handle: PanelHandle,
}

#[interface(name = "org.paneld.Tft1", introspection_docs = false)]
impl Tft {
    /// Returns the last measured length of each interval of the power sequence, in milliseconds, by
    /// names such as `T2`. An interval that has not been measured is absent.
    #[zbus(property)]
    fn intervals(&self) -> BTreeMap<&'static str, f64> {
        self.handle.panel.status().measurements.millis_by_name().collect()
    }

    /// Returns how many times the power sequence has exceeded the maximum time with the logic
    /// supply on but the video off (T2 at power-up, T9 at power-down).
    #[zbus(property)]
    fn misses(&self) -> u32 {
        self.handle.panel.status().measurements.misses
    }

    /// Returns a description of the last time that the logic supply was on without video for too
    /// long (the intervals T2 and T9), or an empty string if that has not happened.
    #[zbus(property)]
    fn last_miss(&self) -> String {
        self.handle.panel.status().measurements.describe_last_miss()
    }

    /// Returns true if the thread that runs the power sequence has real-time priority.
    #[zbus(property)]
    fn real_time(&self) -> bool {
        self.handle.panel.is_real_time.load(Relaxed)
    }

    /// Returns true if the panel is idle. That usually dims its backlight, but not if, for example,
    /// the backlight is already no brighter than the idle brightness.
    #[zbus(property)]
    fn idle(&self) -> bool {
        self.handle.panel.status().is_idle
    }

    /// Wakes the panel if it is idle, restarts its idle timer, and waits until its thread has done
    /// so.
    async fn wake(&self, #[zbus(connection)] connection: &Connection) -> Result<()> {
        self.handle.request_and_wait(connection, |_| {}).await
    }

    /// Simulates a press and release of `key`, which is a long press if `long` is true. This emits
    /// `Key` but not `RealKey`. A press that wakes a dark panel emits neither.
    fn press(&self, key: &str, long: bool) -> fdo::Result<()> {
        self.handle.press(key, long, None)
    }

    /// Emits the `Key` signal, which reports any key event, except those of a keystroke that wakes
    /// a dark panel. `action` is `press`, `long`, `repeat` or `release`. `layers` is empty, because
    /// a TFT has no layers.
    #[zbus(signal)]
    pub async fn key(
        emitter: &SignalEmitter<'_>,
        key: &str,
        action: &str,
        layers: &[u64],
    ) -> zbus::Result<()>;

    /// Emits the `RealKey` signal, which follows `Key` with the same arguments if the event came
    /// from a physical input rather than from `Press`.
    #[zbus(signal)]
    pub async fn real_key(
        emitter: &SignalEmitter<'_>,
        key: &str,
        action: &str,
        layers: &[u64],
    ) -> zbus::Result<()>;
}
