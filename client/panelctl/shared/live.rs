//! A layer that shows a program's latest picture, and is restored after the daemon restarts.

use std::convert::Infallible;
use std::ffi::OsString;
use std::time::Duration;

use embedded_graphics_core::primitives::Rectangle;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt};
use paneld_client::{Change, Changes, Client, DetailedKey, Key, Layer, Notice, Result, StackKind};
use paneld_core::input::keys::Meaning;
use paneld_core::picture::still::Diffusion;
use paneld_core::picture::{Conversion, Picture, still};
use paneld_core::theme::Theme;
use tokio::sync::Notify;
use tokio::time::sleep;

use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::Outcome;
use crate::shared::geometry::to_client_size;
use crate::shared::keys::{action_of, actionable_meaning};
use crate::shared::target::Target;

/// The delay between attempts to reconnect to the daemon.
const RECONNECT_INTERVAL: Duration = Duration::from_millis(250);
/// The program name on the notice that `LiveLayer::keep` posts. `LiveLayer::open` recognises the
/// picture that an earlier program left with `--keep` by this name.
const KEPT_PROGRAM: &str = "the last picture of a program";

/// A full-panel layer that shows a running program's latest picture. It remembers the picture, so
/// that it can show it again after the daemon has restarted or the panel has been resized.
pub struct LiveLayer {
    /// The panel that the layer is on. `apply_change` keeps its cached status up to date.
    pub cog: CogHandle,
    /// The name under which the layer is listed, such as `panelctl run top`.
    program: String,
    /// The layer's priority. Among overlapping layers, the highest is shown.
    priority: i32,
    /// The layer in the daemon, which covers the whole panel.
    layer: Layer,
    /// The stream of status changes of all the daemon's panels.
    changes: Changes,
    /// The stream of the panel's key events, or `None` unless `with_keys` has been called.
    keys: Option<BoxStream<'static, DetailedKey>>,
    /// The picture that the layer should show, or `None` before the first call of `show`.
    picture: Option<Picture>,
}

/// An event from the daemon, as returned by `LiveLayer::next_event`.
pub enum Event {
    /// A panel's status has changed, or the connection has ended (`None`). The receiver must pass
    /// this to `LiveLayer::apply_change`.
    Change(Option<Change>),
    /// A key event has occurred on the panel. It may be meant for another layer; see
    /// `LiveLayer::is_key_target`.
    Key(DetailedKey),
}

/// The picture with which `LiveLayer::open` starts a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FirstPicture {
    /// The layer has no picture until the first call of `show`.
    Empty,
    /// The layer starts with the picture that an earlier program left with `--keep`, if there is
    /// one.
    Kept,
}

/// Returns the name under which a layer is listed, such as `panelctl run top`. `command` is the
/// subcommand, and `words` are the user's program and its arguments.
pub fn program_name(command: &str, words: &[OsString]) -> String {
    let words = words.iter().map(|word| format!(" {}", word.display()));
    format!("panelctl {command}{}", words.collect::<String>())
}

impl LiveLayer {
    /// Connects to the COG that `target` selects and creates a layer, listed under the name
    /// `program`. Prints a warning if the layer will not be visible. If an earlier program left its
    /// picture on the panel with `--keep`, that picture is cleared; with `FirstPicture::Kept`, it
    /// first becomes the new layer's picture.
    pub async fn open(
        target: &Target,
        program: String,
        priority: i32,
        first_picture: FirstPicture,
    ) -> Outcome<Self> {
        let mut live = Self::create(target.cog_handle().await?, program, priority).await?;
        let stack = live.cog.panel.stack().await?;
        if stack
            .iter()
            .any(|entry| entry.kind == StackKind::Notice && entry.program == KEPT_PROGRAM)
        {
            if first_picture == FirstPicture::Kept
                && let Ok(kept) = live.cog.panel.notice_picture("").await
                && let Some(picture) = Picture::from_pixels(live.cog.size(), kept.pixels)
            {
                live.show(picture).await;
            }
            live.cog.panel.clear().await?;
        }
        live.warn_if_covered().await?;
        Ok(live)
    }

    /// Creates a layer that covers all of `cog` and is listed under the name `program`, and
    /// subscribes to status changes. Unlike `open`, this prints no warnings and does not clear a
    /// picture that an earlier program left with `--keep`.
    pub async fn create(cog: CogHandle, program: String, priority: i32) -> Result<Self> {
        let changes = cog.client.changes().await?;
        let area = Rectangle { size: cog.panel.size(), ..Rectangle::zero() };
        let mut layer = cog.panel.create_layer(area, priority).await?;
        layer.set_program(&program).await?;
        Ok(Self { cog, program, priority, layer, changes, keys: None, picture: None })
    }

    /// Subscribes to the panel's keys, so that `next_event` also returns key events.
    pub async fn with_keys(self) -> Result<Self> {
        Ok(Self { keys: Some(self.cog.panel.detailed_keys().await?), ..self })
    }

    /// Waits for the next status change or key event. The caller must pass a change to
    /// `apply_change`.
    pub async fn next_event(&mut self) -> Event {
        let key = async { self.keys.as_mut()?.next().await };
        tokio::select! {
            change = self.changes.next_change() => Event::Change(change),
            Some(key) = key => Event::Key(key),
        }
    }

    /// Returns a key event that is already queued, without waiting, or `None` if there is none or
    /// `with_keys` has not been called. Handling all queued keys before drawing lets the picture
    /// keep up with a fast knob.
    pub fn try_next_key(&mut self) -> Option<DetailedKey> {
        self.keys.as_mut()?.next().now_or_never().flatten()
    }

    /// Returns true if `key` is meant for this layer, because the layer was showing when the key
    /// was pressed. Returns false if the layer was hidden or fully covered, or another layer's menu
    /// took the key.
    pub fn is_key_target(&self, key: &Key) -> bool {
        key.is_for(&self.layer)
    }

    /// Returns the daemon's ID for the layer. Reconnecting creates a new layer.
    pub fn layer_id(&self) -> u64 {
        self.layer.id()
    }

    /// Prints a warning for each notice or other layer that covers this layer.
    pub async fn warn_if_covered(&self) -> Result<()> {
        self.cog.warn_if_covered(self.layer.id()).await
    }

    /// Returns the picture that was last passed to `show`, if any.
    pub fn picture(&self) -> Option<&Picture> {
        self.picture.as_ref()
    }

    /// Returns the time between two frames at the panel's refresh rate.
    pub fn frame_period(&self) -> Duration {
        Duration::from_secs(1) / self.cog.status.cog().map_or(1, |cog| cog.refresh_rate.max(1))
    }

    /// Returns the minimum time between two steps of scrolling, which is 90% of the frame period.
    /// Timers fire slightly late, so waiting for a whole period would skip steps.
    pub fn min_scroll_interval(&self) -> Duration {
        self.frame_period() * 9 / 10
    }

    /// Keeps the layer up to date, and never returns. Each time `stale` is notified, this shows the
    /// picture that `draw` returns, if any, and sleeps for `pause` if that picture is new. It also
    /// handles status changes and restarts of the daemon.
    pub async fn redraw_loop(
        &mut self,
        stale: &Notify,
        pause: Duration,
        draw: impl FnMut(Theme) -> Option<Picture>,
    ) -> Infallible {
        self.redraw_loop_with_keys(stale, pause, draw, |_| {}).await
    }

    /// Keeps the layer up to date, and never returns. Each time `stale` is notified, this shows the
    /// picture that `draw` returns, if any, and sleeps for `pause` if that picture is new. It also
    /// handles status changes, and calls `on_key` for each navigation key that is meant for this
    /// layer. Keys arrive only if `with_keys` has been called.
    pub async fn redraw_loop_with_keys(
        &mut self,
        stale: &Notify,
        pause: Duration,
        mut draw: impl FnMut(Theme) -> Option<Picture>,
        mut on_key: impl FnMut(Meaning),
    ) -> Infallible {
        loop {
            tokio::select! {
                () = stale.notified() => {
                    let Some(picture) = draw(self.cog.theme()) else { continue };
                    let is_new = self.show(picture).await;
                    if is_new && !pause.is_zero() {
                        sleep(pause).await;
                    }
                }
                event = self.next_event() => match event {
                    Event::Change(change) => self.apply_change(change).await,
                    Event::Key(DetailedKey { key, .. }) if self.is_key_target(&key) => {
                        if let Some(meaning) = actionable_meaning(&key.name, action_of(&key)) {
                            on_key(meaning);
                        }
                    }
                    Event::Key(_) => {}
                },
            }
        }
    }

    /// Shows `picture` on the layer. Returns true if it differs from the previous picture;
    /// otherwise nothing is sent.
    pub async fn show(&mut self, picture: Picture) -> bool {
        let is_new = self.picture.as_ref() != Some(&picture);
        if is_new {
            self.picture = Some(picture);
            self.present().await;
        }
        is_new
    }

    /// Handles a change from `next_event`: updates the cached status and sends the picture again.
    /// If the panel's size has changed or the connection has ended (`None`), this first reconnects,
    /// which waits until the daemon is back. Changes to other panels, and removals, are ignored.
    pub async fn apply_change(&mut self, change: Option<Change>) {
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

    /// Sends the current picture, if there is one, to the daemon, scaled to the panel's size if
    /// that differs.
    ///
    /// Errors are ignored. Sending fails while the daemon is not running, and the daemon's return
    /// arrives as a change, on which `apply_change` sends the picture again.
    async fn present(&mut self) {
        let Some(picture) = &self.picture else { return };
        let size = self.cog.size();
        if picture.size() == size {
            self.layer.pixels_mut().copy_from_slice(picture.pixels());
        } else {
            let conversion = Conversion { levels: self.cog.levels(), ..Conversion::default() };
            let Ok(resized) = still::convert(picture, conversion, Diffusion::Off, size) else {
                return;
            };
            self.layer.pixels_mut().copy_from_slice(resized.pixels());
        }
        let _ = self.layer.present().await;
    }

    /// Replaces the connection and the layer with new ones, retrying until that succeeds. The
    /// current picture is retained.
    ///
    /// This never starts the service, because that would undo `systemctl stop`.
    async fn reconnect(&mut self) {
        loop {
            let attempt = async {
                let client = Client::connect_if_running(self.cog.client.bus().clone()).await?;
                let cog = CogHandle::find(client, Some(self.cog.panel.name())).await?;
                let live = Self::create(cog, self.program.clone(), self.priority).await?;
                if self.keys.is_some() { live.with_keys().await } else { Ok(live) }
            };
            match attempt.await {
                Ok(reconnected) => {
                    *self = Self { picture: self.picture.take(), ..reconnected };
                    return;
                }
                Err(_) => sleep(RECONNECT_INTERVAL).await,
            }
        }
    }

    /// Posts `picture` as the unnamed notice, replacing any earlier one, so that it stays on the
    /// panel after this process has exited and its layer has disappeared.
    pub async fn keep(&self, picture: &Picture) -> Outcome {
        let mut notice = Notice::default();
        notice.program = KEPT_PROGRAM.into();
        let size = to_client_size(picture.size());
        Ok(self.cog.panel.post_picture(&notice, size, picture.pixels()).await?)
    }
}
