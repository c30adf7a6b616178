//! A layer that shows a program's latest picture, and comes back after a restart of the daemon.

use std::convert::Infallible;
use std::time::Duration;

use embedded_graphics_core::primitives::Rectangle;
use paneld_client::{Change, Changes, Client, Layer, Panel, Result};
use paneld_core::picture::{Conversion, Picture, Size, still};
use tokio::sync::Notify;
use tokio::time::sleep;

use crate::failure::Outcome;
use crate::in_dots;
use crate::target::{Target, mention_if_covered};

const LOOK_AGAIN: Duration = Duration::from_millis(250);

pub struct Live {
    client: Client,
    pub panel: Panel,
    priority: i32,
    layer: Layer,
    changes: Changes,
    /// The time between the panel's frames.
    pub period: Duration,
}

impl Live {
    pub async fn open(target: &Target, priority: i32) -> Outcome<Self> {
        let client = target.client().await?;
        let (panel, status) = target.glass_of(&client).await?;
        // No notice has this name, so any is mentioned.
        mention_if_covered(&panel, "\0").await?;
        let period = Duration::from_secs(1) / status.cog().map_or(1, |cog| cog.refresh_rate.max(1));
        Ok(Self::on(client, panel, priority, period).await?)
    }

    async fn on(client: Client, panel: Panel, priority: i32, period: Duration) -> Result<Self> {
        let changes = client.changes().await?;
        let layer = panel
            .create_layer(Rectangle { size: panel.size(), ..Rectangle::zero() }, priority)
            .await?;
        Ok(Self { client, panel, priority, layer, changes, period })
    }

    pub fn size(&self) -> Size {
        in_dots(self.panel.size())
    }

    /// Shows what `draw` gives each time that it is `stale`, and then waits for `pause`.
    pub async fn follow(
        &mut self,
        stale: &Notify,
        pause: Duration,
        mut draw: impl FnMut() -> Option<Picture>,
    ) -> Infallible {
        let mut picture = None;
        loop {
            tokio::select! {
                () = stale.notified() => match draw() {
                    new if new == picture => continue,
                    new => picture = new,
                },
                change = self.changes.next_change() => match change {
                    None => self.connect_again().await,
                    Some(Change::Updated(status)) if status.name == self.panel.name() => {
                        if self.client.panel_of(&status).size() != self.panel.size() {
                            self.connect_again().await;
                        }
                    }
                    Some(_) => continue,
                },
            }
            // It fails while the daemon is away, whose return is a change.
            let _ = self.present(picture.as_ref()).await;
            if !pause.is_zero() {
                sleep(pause).await;
            }
        }
    }

    async fn present(&mut self, picture: Option<&Picture>) -> Option<()> {
        let (picture, size) = (picture?, self.size());
        let resized = (picture.size() != size)
            .then(|| still::convert(picture, Conversion::default(), false, size));
        let resized = resized.transpose().ok()?;
        self.layer.pixels_mut().copy_from_slice(resized.as_ref().unwrap_or(picture).pixels());
        self.layer.present().await.ok()
    }

    /// This never starts the service, which would undo `systemctl stop`.
    async fn connect_again(&mut self) {
        loop {
            let again = async {
                let client = Client::connect_if_running(self.client.bus().clone()).await?;
                let panel = client.panel(self.panel.name()).await?;
                Self::on(client, panel, self.priority, self.period).await
            };
            match again.await {
                Ok(again) => return *self = again,
                Err(_) => sleep(LOOK_AGAIN).await,
            }
        }
    }
}
