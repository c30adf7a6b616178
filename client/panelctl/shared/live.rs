//! A layer that shows a program's latest picture, and comes back after a restart of the daemon.

use std::convert::Infallible;
use std::ffi::OsString;
use std::time::Duration;

use embedded_graphics_core::primitives::Rectangle;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt};
use paneld_client::{Change, Changes, Client, DetailedKey, Key, Layer, Notice, Result, StackKind};
use paneld_core::input::keys::Meaning;
use paneld_core::picture::{Conversion, Picture, still};
use paneld_core::theme::Theme;
use tokio::sync::Notify;
use tokio::time::sleep;

use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::Outcome;
use crate::shared::keys::{action_of, meaning};
use crate::shared::target::Target;

const LOOK_AGAIN: Duration = Duration::from_millis(250);
/// The program of the notice that `keep` leaves.
const KEPT: &str = "the last picture of a program";

pub struct Live {
    pub cog: CogHandle,
    program: String,
    priority: i32,
    layer: Layer,
    changes: Changes,
    keys: Option<BoxStream<'static, DetailedKey>>,
    /// What the layer should show.
    picture: Option<Picture>,
}

pub enum Event {
    Change(Option<Change>),
    Key(DetailedKey),
}

/// Such as `panelctl run top`.
pub fn program_name(command: &str, words: &[OsString]) -> String {
    let words = words.iter().map(|word| format!(" {}", word.display()));
    format!("panelctl {command}{}", words.collect::<String>())
}

impl Live {
    /// It takes the place of what an earlier program has kept on the panel, and if it
    /// `starts_from_that`, shows the same picture.
    pub async fn open(
        target: &Target,
        program: String,
        priority: i32,
        starts_from_that: bool,
    ) -> Outcome<Self> {
        let mut live = Self::on(target.cog_handle().await?, program, priority).await?;
        let stack = live.cog.panel.stack().await?;
        if stack.iter().any(|entry| entry.kind == StackKind::Notice && entry.program == KEPT) {
            if starts_from_that
                && let Ok(kept) = live.cog.panel.notice_picture("").await
                && let Some(picture) = Picture::from_pixels(live.cog.size(), kept.pixels)
            {
                live.show(picture).await;
            }
            live.cog.panel.clear().await?;
        }
        live.mention_if_covered().await?;
        Ok(live)
    }

    pub async fn on(cog: CogHandle, program: String, priority: i32) -> Result<Self> {
        let changes = cog.client.changes().await?;
        let all = Rectangle { size: cog.panel.size(), ..Rectangle::zero() };
        let mut layer = cog.panel.create_layer(all, priority).await?;
        layer.set_program(&program).await?;
        Ok(Self { cog, program, priority, layer, changes, keys: None, picture: None })
    }

    /// From now on, keys are events too.
    pub async fn with_keys(self) -> Result<Self> {
        Ok(Self { keys: Some(self.cog.panel.detailed_keys().await?), ..self })
    }

    /// A change has to be given to `apply`.
    pub async fn next_event(&mut self) -> Event {
        let key = async { self.keys.as_mut()?.next().await };
        tokio::select! {
            change = self.changes.next_change() => Event::Change(change),
            Some(key) = key => Event::Key(key),
        }
    }

    /// One that has come already. Taking them all before drawing keeps the picture up with a fast knob.
    pub fn waiting_key(&mut self) -> Option<DetailedKey> {
        self.keys.as_mut()?.next().now_or_never().flatten()
    }

    /// Whether it was showing when this key was pressed.
    pub fn gets(&self, key: &Key) -> bool {
        key.is_for(&self.layer)
    }

    pub fn layer_id(&self) -> u64 {
        self.layer.id()
    }

    pub async fn mention_if_covered(&self) -> Result<()> {
        self.cog.mention_if_covered(self.layer.id()).await
    }

    pub fn picture(&self) -> Option<&Picture> {
        self.picture.as_ref()
    }

    /// The time between the panel's frames.
    pub fn period(&self) -> Duration {
        Duration::from_secs(1) / self.cog.status.cog().map_or(1, |cog| cog.refresh_rate.max(1))
    }

    /// The least time between two steps of scrolling.
    /// A timer is a little late, so a whole period would skip steps.
    pub fn shortest_step(&self) -> Duration {
        self.period() * 9 / 10
    }

    /// Shows what `draw` gives each time that it is `stale`, and then waits for `pause`.
    pub async fn follow(
        &mut self,
        stale: &Notify,
        pause: Duration,
        draw: impl FnMut(Theme) -> Option<Picture>,
    ) -> Infallible {
        self.redraw_loop_with_keys(stale, pause, draw, |_| {}).await
    }

    pub async fn redraw_loop_with_keys(
        &mut self,
        stale: &Notify,
        pause: Duration,
        mut draw: impl FnMut(Theme) -> Option<Picture>,
        mut pressed: impl FnMut(Meaning),
    ) -> Infallible {
        loop {
            tokio::select! {
                () = stale.notified() => {
                    let Some(picture) = draw(self.cog.theme()) else { continue };
                    if self.show(picture).await && !pause.is_zero() {
                        sleep(pause).await;
                    }
                }
                event = self.next_event() => match event {
                    Event::Change(change) => self.apply(change).await,
                    Event::Key(DetailedKey { key, .. }) if self.gets(&key) => {
                        meaning(&key.name, action_of(&key)).into_iter().for_each(&mut pressed)
                    }
                    Event::Key(_) => {}
                },
            }
        }
    }

    /// Tells whether it is a new picture.
    pub async fn show(&mut self, picture: Picture) -> bool {
        let is_new = self.picture.as_ref() != Some(&picture);
        if is_new {
            self.picture = Some(picture);
            self.present().await;
        }
        is_new
    }

    pub async fn apply(&mut self, change: Option<Change>) {
        match change {
            Some(Change::Updated(status)) if status.name != self.cog.panel.name() => return,
            Some(Change::Updated(status))
                if self.cog.client.panel_of(&status).size() == self.cog.panel.size() =>
            {
                self.cog.status = status;
            }
            Some(Change::Updated(_)) | None => self.reconnect().await,
            Some(_) => return,
        }
        self.present().await;
    }

    /// It fails while the daemon is away, whose return is a change.
    async fn present(&mut self) -> Option<()> {
        let (picture, size) = (self.picture.as_ref()?, self.cog.size());
        let how = Conversion { levels: self.cog.levels(), ..Conversion::default() };
        let resized = (picture.size() != size).then(|| still::convert(picture, how, false, size));
        let resized = resized.transpose().ok()?;
        self.layer.pixels_mut().copy_from_slice(resized.as_ref().unwrap_or(picture).pixels());
        self.layer.present().await.ok()
    }

    /// This never starts the service, which would undo `systemctl stop`.
    async fn reconnect(&mut self) {
        loop {
            let again = async {
                let client = Client::connect_if_running(self.cog.client.bus().clone()).await?;
                let cog = CogHandle::find(client, Some(self.cog.panel.name())).await?;
                let live = Self::on(cog, self.program.clone(), self.priority).await?;
                if self.keys.is_some() { live.with_keys().await } else { Ok(live) }
            };
            match again.await {
                Ok(again) => return *self = Self { picture: self.picture.take(), ..again },
                Err(_) => sleep(LOOK_AGAIN).await,
            }
        }
    }

    /// Leaves a picture up as the notice without a name, since the layer goes with this process.
    pub async fn keep(&self, picture: &Picture) -> Outcome {
        let mut notice = Notice::default();
        notice.program = KEPT.into();
        Ok(self
            .cog
            .panel
            .post_picture(
                &notice,
                crate::shared::geometry::to_client_size(picture.size()),
                picture.pixels(),
            )
            .await?)
    }
}
