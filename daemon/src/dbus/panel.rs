//! The D-Bus interface `org.paneld.Panel1`, which every panel has, and the code that the panels'
//! interfaces share.

use std::sync::Arc;
use std::time::Duration;

use paneld_core::brightness;
use paneld_core::input::keys;
use paneld_core::user_text::quoted;
use paneld_linux::clock;
use tokio::sync::Semaphore;
use zbus::{Connection, fdo, interface};

use super::endpoint::Endpoint;
use super::error::{Error, Result};
use crate::clients::limits::{MAX_FADE_MS, MAX_WAITING_CALLS, check_percent, check_range};
use crate::panel::{Origin, Panel, State, Wishes};

/// The limit on the calls that may be waiting for a panel's thread, over all panels and clients. A
/// call beyond the limit fails at once.
static WAITING_CALL_PERMITS: Semaphore = Semaphore::const_new(MAX_WAITING_CALLS);

/// A panel together with the D-Bus connection on which it is exported.
#[derive(Clone)]
pub struct PanelHandle {
    /// The connection on which the panel is exported.
    pub endpoint: Arc<Endpoint>,
    pub panel: Arc<Panel>,
}

impl PanelHandle {
    /// Applies `change` to the panel's requested state, waits until the panel's thread has acted
    /// on it, and signals the changed properties. This also wakes an idle panel.
    ///
    /// Fails with `Superseded` if a later request asks for the opposite power state or the panel is
    /// stopped before it is on, with `Fault` if a fault prevents the requested state, and with
    /// `LimitsExceeded` if too many calls wait.
    pub async fn request_and_wait(
        &self,
        connection: &Connection,
        change: impl FnOnce(&mut Wishes),
    ) -> Result<()> {
        let panel = &self.panel;
        let name = panel.name();
        let _permit = WAITING_CALL_PERMITS.try_acquire().map_err(|_| {
            fdo::Error::LimitsExceeded(format!(
                "{MAX_WAITING_CALLS} calls are waiting already; try again"
            ))
        })?;
        let mut changes = panel.changes();
        let requested = panel.update_wishes(|wishes| {
            change(wishes);
            wishes.requests += 1;
            *wishes
        });
        let superseded = || Error::Superseded(format!("a later request for {name} took over"));
        let status = loop {
            let status = panel.status();
            let wishes = panel.wishes();
            if status.answered >= requested.requests || status.has_ended {
                break status;
            }
            if wishes.power != requested.power {
                return Err(superseded());
            }
            changes.changed().await.map_err(|_| superseded())?;
        };
        self.endpoint.signal_changes(connection, panel).await?;
        match (status.state, requested.power) {
            (State::On, true) | (State::Off, false) => Ok(()),
            // A TFT that is waiting for its video signal is off, with a fault that explains why.
            (State::Fault | State::Off, _) => {
                Err(status.fault.map_or_else(superseded, |fault| Error::Fault(fault.0)))
            }
            _ => Err(superseded()),
        }
    }

    /// Simulates a press and release of `key` for a client. `is_long` makes it a long press, and
    /// `user` is the client's Unix user id, if known. Fails if `key` is not a valid key name.
    pub fn press(&self, key: &str, is_long: bool, user: Option<u32>) -> fdo::Result<()> {
        keys::check_name(key)
            .map_err(|reason| fdo::Error::InvalidArgs(format!("{} {reason}", quoted(key))))?;
        self.panel.press_and_release(key, is_long, Origin::Client(user));
        Ok(())
    }

    /// Starts a fade of `fade_ms` milliseconds to a new brightness, and returns that brightness (0
    /// to 100). `choose` computes it from the current target brightness.
    ///
    /// Fails if the panel has no backlight, or if the fade is longer than `MAX_FADE_MS`.
    fn change_brightness(&self, fade_ms: u32, choose: impl FnOnce(u8) -> u8) -> fdo::Result<u32> {
        let fade_ms = check_range("a fade", fade_ms, 0..=MAX_FADE_MS, "ms")?;
        let fade = Duration::from_millis(fade_ms.into());
        if !self.panel.config().has_backlight() {
            return Err(fdo::Error::NotSupported(format!(
                "{} has no backlight; give it `pwm`, `backlight` or `led_enable` in paneld.toml",
                self.panel.name()
            )));
        }
        let brightness = self.panel.update_wishes(|wishes| {
            let target = choose(wishes.light.target());
            wishes.light = wishes.light.towards(target, clock::now(), fade);
            wishes.light.target()
        });
        Ok(brightness.into())
    }
}

/// The implementation of `org.paneld.Panel1` for one panel on one connection.
pub struct PanelInterface {
    /// The panel, and the connection on which it is exported.
    pub handle: PanelHandle,
}

#[interface(name = "org.paneld.Panel1", introspection_docs = false)]
impl PanelInterface {
    /// Returns the panel's name in the configuration.
    #[zbus(property(emits_changed_signal = "const"), name = "Name")]
    fn panel_name(&self) -> &str {
        self.handle.panel.name()
    }

    /// Returns the name of the module's model, or `custom`.
    #[zbus(property(emits_changed_signal = "const"))]
    fn model(&self) -> &'static str {
        self.handle.panel.config().model
    }

    /// Returns `cog` for a small LCD or OLED, and `tft` for a TFT.
    #[zbus(property(emits_changed_signal = "const"))]
    fn kind(&self) -> &str {
        if self.handle.panel.config().cog().is_some() { "cog" } else { "tft" }
    }

    /// Returns the panel's width in dots, after rotation.
    #[zbus(property(emits_changed_signal = "const"))]
    fn width(&self) -> u32 {
        self.handle.panel.config().size().width as u32
    }

    /// Returns the panel's height in dots, after rotation.
    #[zbus(property(emits_changed_signal = "const"))]
    fn height(&self) -> u32 {
        self.handle.panel.config().size().height as u32
    }

    /// Returns true if the panel's brightness can be set. An OLED counts as having a backlight.
    #[zbus(property(emits_changed_signal = "const"))]
    fn has_backlight(&self) -> bool {
        self.handle.panel.config().has_backlight()
    }

    /// Returns the panel's power state: `off`, `starting`, `on`, `stopping` or `fault`.
    #[zbus(property)]
    fn state(&self) -> &str {
        self.handle.panel.status().state.name()
    }

    /// Returns the message of the panel's current fault, or an empty string if it has none.
    #[zbus(property)]
    fn fault(&self) -> String {
        self.handle.panel.status().fault.map(|fault| fault.0).unwrap_or_default()
    }

    /// Returns the brightness, from 0 (off) to 100. During a fade, this is the fade's target.
    #[zbus(property)]
    fn brightness(&self) -> u32 {
        self.handle.panel.wishes().light.target().into()
    }

    /// Sets the brightness, from 0 (off) to 100, without a fade. Fails if the value is out of range
    /// or the panel has no backlight.
    #[zbus(property)]
    fn set_brightness(&self, brightness: u32) -> fdo::Result<()> {
        let percent = check_percent("a brightness", brightness)?;
        self.handle.change_brightness(0, |_| percent)?;
        self.handle.endpoint.record_signalled(&self.handle.panel, "Brightness", brightness.into());
        Ok(())
    }

    /// Switches the panel on or off, and returns once it is in that state. Fails with `Superseded`
    /// if a later request asks for the opposite, and with `Fault` if the panel fails.
    async fn set_power(&self, on: bool, #[zbus(connection)] connection: &Connection) -> Result<()> {
        self.handle.request_and_wait(connection, |wishes| wishes.power = on).await
    }

    /// Adds `step` (-100 to 100) to the brightness atomically, with a fade of `fade_ms`
    /// milliseconds, and returns the new brightness. The result stops at 100, and on the way down
    /// at 1, but a step down from 0 stays at 0. Fails if an argument is out of range or the panel
    /// has no backlight.
    #[zbus(out_args("brightness"))]
    fn step_brightness(&self, step: i32, fade_ms: u32) -> fdo::Result<(u32,)> {
        let step = check_range("a step", step, -100..=100, "percent")?;
        let brightness =
            self.handle.change_brightness(fade_ms, |current| brightness::stepped(current, step))?;
        Ok((brightness,))
    }

    /// Starts a fade to `brightness` (0 to 100) that takes `fade_ms` milliseconds, and returns at
    /// once. Fails if an argument is out of range or the panel has no backlight.
    fn fade_brightness(&self, brightness: u32, fade_ms: u32) -> fdo::Result<()> {
        let percent = check_percent("a brightness", brightness)?;
        self.handle.change_brightness(fade_ms, |_| percent)?;
        Ok(())
    }

    /// Returns the names of the panel's keys: the configured ones, its knob's, and those that its
    /// input devices can currently send.
    #[zbus(out_args("keys"))]
    fn list_keys(&self) -> (Vec<String>,) {
        (self.handle.panel.key_names(),)
    }
}
