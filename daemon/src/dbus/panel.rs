//! `org.paneld.Panel1`, which every panel has.

use std::sync::Arc;
use std::time::Duration;

use paneld_core::brightness;
use paneld_core::input::keys;
use paneld_core::words::quoted;
use paneld_linux::clock;
use tokio::sync::Semaphore;
use zbus::{Connection, fdo, interface};

use super::endpoint::Endpoint;
use super::error::{Error, Result};
use crate::clients::limits::{MAX_FADE_MS, MAX_WAITING_CALLS, percent, within};
use crate::panel::{Origin, Panel, State, Wishes};

static WAITING_CALLS: Semaphore = Semaphore::const_new(MAX_WAITING_CALLS);

/// A panel on one connection.
#[derive(Clone)]
pub struct PanelHandle {
    pub endpoint: Arc<Endpoint>,
    pub panel: Arc<Panel>,
}

impl PanelHandle {
    /// Changes the wishes and waits until the panel's thread has acted on them. A later request for
    /// the other power state ends the wait.
    pub async fn request(
        &self,
        connection: &Connection,
        change: impl FnOnce(&mut Wishes),
    ) -> Result<()> {
        let (panel, name) = (&self.panel, self.panel.name());
        let _turn = WAITING_CALLS.try_acquire().map_err(|_| {
            fdo::Error::LimitsExceeded(format!(
                "{MAX_WAITING_CALLS} calls are waiting already; try again"
            ))
        })?;
        let mut changes = panel.changes();
        let asked = panel.wish(|wishes| {
            change(wishes);
            wishes.requests += 1;
            *wishes
        });
        let superseded = || Error::Superseded(format!("a later request for {name} took over"));
        let status = loop {
            let (status, wishes) = (panel.status(), panel.wishes());
            if status.answered >= asked.requests || status.ended {
                break status;
            } else if wishes.power != asked.power {
                return Err(superseded());
            }
            changes.changed().await.map_err(|_| superseded())?;
        };
        self.endpoint.signal_changes(connection, panel).await?;
        match (status.state, asked.power) {
            (State::On, true) | (State::Off, false) => Ok(()),
            // A TFT that waits for its video is off, and says why.
            (State::Fault | State::Off, _) => {
                Err(status.fault.map_or_else(superseded, |fault| Error::Fault(fault.0)))
            }
            _ => Err(superseded()),
        }
    }

    pub fn press(&self, key: &str, is_long: bool, user: Option<u32>) -> fdo::Result<()> {
        keys::check_name(key)
            .map_err(|why| fdo::Error::InvalidArgs(format!("{} {why}", quoted(key))))?;
        self.panel.press(key, is_long, Origin::Client(user));
        Ok(())
    }

    /// Sets the brightness to what `choose` makes of the present one.
    fn dim(&self, fade_ms: u32, choose: impl FnOnce(u8) -> u8) -> fdo::Result<u32> {
        let fade = Duration::from_millis(within("a fade", fade_ms, 0..=MAX_FADE_MS)?.into());
        if !self.panel.config().has_backlight() {
            return Err(fdo::Error::NotSupported(format!(
                "{} has no backlight; give it `pwm`, `backlight` or `led_enable` in paneld.toml",
                self.panel.name()
            )));
        }
        Ok(self.panel.wish(|wishes| {
            wishes.light = wishes.light.towards(choose(wishes.light.target()), clock::now(), fade);
            wishes.light.target().into()
        }))
    }
}

pub struct AnyPanel(pub PanelHandle);

#[interface(name = "org.paneld.Panel1", introspection_docs = false)]
impl AnyPanel {
    #[zbus(property(emits_changed_signal = "const"), name = "Name")]
    fn panel_name(&self) -> &str {
        self.0.panel.name()
    }

    #[zbus(property(emits_changed_signal = "const"))]
    fn model(&self) -> &'static str {
        self.0.panel.config().model
    }

    #[zbus(property(emits_changed_signal = "const"))]
    fn kind(&self) -> &str {
        self.0.panel.config().cog().map_or("tft", |_| "cog")
    }

    #[zbus(property(emits_changed_signal = "const"))]
    fn width(&self) -> u32 {
        self.0.panel.config().size().width as u32
    }

    #[zbus(property(emits_changed_signal = "const"))]
    fn height(&self) -> u32 {
        self.0.panel.config().size().height as u32
    }

    #[zbus(property(emits_changed_signal = "const"))]
    fn has_backlight(&self) -> bool {
        self.0.panel.config().has_backlight()
    }

    #[zbus(property)]
    fn state(&self) -> &str {
        self.0.panel.status().state.name()
    }

    #[zbus(property)]
    fn fault(&self) -> String {
        self.0.panel.status().fault.map(|fault| fault.0).unwrap_or_default()
    }

    #[zbus(property)]
    fn brightness(&self) -> u32 {
        self.0.panel.wishes().light.target().into()
    }

    #[zbus(property)]
    fn set_brightness(&self, brightness: u32) -> fdo::Result<()> {
        let wanted = percent("a brightness", brightness)?;
        self.0.dim(0, |_| wanted)?;
        self.0.endpoint.record_signalled(&self.0.panel, "Brightness", brightness.into());
        Ok(())
    }

    async fn set_power(&self, on: bool, #[zbus(connection)] connection: &Connection) -> Result<()> {
        self.0.request(connection, |wishes| wishes.power = on).await
    }

    #[zbus(out_args("brightness"))]
    fn step_brightness(&self, step: i32, fade_ms: u32) -> fdo::Result<(u32,)> {
        let step = within("a step", step, -100..=100)?;
        Ok((self.0.dim(fade_ms, |now| brightness::stepped(now, step))?,))
    }

    fn fade_brightness(&self, brightness: u32, fade_ms: u32) -> fdo::Result<()> {
        let wanted = percent("a brightness", brightness)?;
        self.0.dim(fade_ms, |_| wanted).map(drop)
    }

    #[zbus(out_args("keys"))]
    fn list_keys(&self) -> (Vec<String>,) {
        (self.0.panel.key_names(),)
    }
}
