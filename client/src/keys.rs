//! Key events, and the methods of [`Panel`] that receive keys, simulate them and wake the panel.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt, future};
use serde::de::DeserializeOwned;
use zbus::{Message, Type};

use crate::connection::{BUS_NAME, replace_nul};
use crate::status::{COG, PANEL};
use crate::{Layer, Panel, Result};

/// The kind of a key event. A short press gives `Press` and `Release`. Holding the key adds `Long`
/// and then `Repeat` between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyAction {
    /// The key was pressed down.
    Press,
    /// The key has been held for 0.8 s.
    Long,
    /// The key is still held. This event comes every 0.15 s after `Long`, until the key is released
    /// or has been held for 20 s.
    Repeat,
    /// The key was released.
    Release,
}

impl KeyAction {
    /// Returns `press`, `long`, `repeat` or `release`: the word that D-Bus signals carry and
    /// `panelctl keys` prints.
    pub fn name(self) -> &'static str {
        match self {
            Self::Press => "press",
            Self::Long => "long",
            Self::Repeat => "repeat",
            Self::Release => "release",
        }
    }
}

/// An event from one of a panel's keys, its knob or its input devices, or from
/// [`Panel::press`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Key {
    /// The key's name, such as `up` or `select`. A switch has the name that `paneld.toml` gives it,
    /// and each detent (click) of a knob is a press of `clockwise` or `counterclockwise`.
    pub name: String,
    /// Whether the key was pressed, held or released.
    pub action: KeyAction,
    /// The IDs of the layers that should handle this event.
    layers: Vec<u64>,
}

impl Key {
    /// Returns true if `layer` should handle this event. A program that draws on a layer should
    /// ignore other events, since the user could not see that layer.
    ///
    /// If a menu was showing, the event is only for the top menu. Otherwise it is for each visible
    /// layer that has a picture and is not completely covered by another layer or a notice. An
    /// event is for no layer if the panel was off, or if it woke a dimmed panel that showed a menu.
    pub fn is_for(&self, layer: &Layer) -> bool {
        self.layers.contains(&layer.id())
    }

    /// Builds an event from the arguments of a `Key` or `RealKey` signal. Returns `None` if this
    /// crate does not know the action.
    fn from_signal((name, action, layers): (String, String, Vec<u64>)) -> Option<Self> {
        let actions = [KeyAction::Press, KeyAction::Long, KeyAction::Repeat, KeyAction::Release];
        let action = actions.into_iter().find(|known| known.name() == action)?;
        Some(Self { name, action, layers })
    }
}

/// A key event together with the extra fields of the `KeyDetails` signal. Only panelctl uses it.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub struct DetailedKey {
    pub key: Key,
    /// The UID of the client that simulated the key with `Press`, or `None` for a real key. The UID
    /// is `u32::MAX` if the daemon could not determine it.
    pub user: Option<u32>,
    /// True if any program's menu was showing when the event happened.
    pub is_a_menu_open: bool,
    /// True if the event is meant for at least one layer, of any program.
    pub is_for_any_layer: bool,
}

#[cfg(feature = "cli")]
impl DetailedKey {
    /// Builds an event from the arguments of a `KeyDetails` signal. Returns `None` if this crate
    /// does not know the action.
    fn from_signal(arguments: (String, String, Vec<u64>, bool, u32, bool)) -> Option<Self> {
        let (name, action, layers, is_real, uid, is_a_menu_open) = arguments;
        let key = Key::from_signal((name, action, layers))?;
        let user = if is_real { None } else { Some(uid) };
        let is_for_any_layer = !key.layers.is_empty();
        Some(Self { key, user, is_a_menu_open, is_for_any_layer })
    }
}

/// A stream of one panel's key events. [`Panel::keys`] and [`Panel::real_keys`] return it.
///
/// The stream continues through restarts of the daemon, and ends when the bus or the simulator
/// exits.
pub struct Keys(BoxStream<'static, Key>);

impl Keys {
    /// Waits for the next key event. Returns `None` once the bus or the simulator has exited.
    ///
    /// This is `StreamExt::next` for callers that do not use a stream library.
    pub async fn next_key(&mut self) -> Option<Key> {
        self.0.next().await
    }
}

impl Stream for Keys {
    type Item = Key;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Key>> {
        self.0.poll_next_unpin(context)
    }
}

impl Panel {
    /// Returns a stream of the panel's future key events, including those that any program
    /// simulates with [`Panel::press`]. Requires root or the group `video`.
    ///
    /// A press that wakes a dark panel is not reported. The stream does report keys while this
    /// program's layers are covered, so filter them with [`Key::is_for`].
    pub async fn keys(&self) -> Result<Keys> {
        self.subscribe_to_keys("Key", Key::from_signal).await.map(Keys)
    }

    /// Returns a stream of future events from the panel's physical keys, knob and input devices.
    /// Requires root or the group `video`.
    ///
    /// Unlike [`Panel::keys`], this stream omits presses simulated with
    /// [`Panel::press`], which anyone in the group `video` may call. Use it to trigger
    /// privileged actions, such as a shutdown.
    pub async fn real_keys(&self) -> Result<Keys> {
        self.subscribe_to_keys("RealKey", Key::from_signal).await.map(Keys)
    }

    /// Returns a stream of a COG's future key events, each with the user who simulated it, if any,
    /// and whether a menu was showing. Only panelctl uses it.
    #[cfg(feature = "cli")]
    #[doc(hidden)]
    pub async fn detailed_keys(&self) -> Result<BoxStream<'static, DetailedKey>> {
        self.subscribe_to_keys("KeyDetails", DetailedKey::from_signal).await
    }

    /// Subscribes to this panel's key signal called `member`, and converts the arguments of each
    /// signal with `parse`. The stream skips a signal if `parse` returns `None`.
    ///
    /// Fails with `NotAllowed` if the bus would not deliver key signals to this user.
    async fn subscribe_to_keys<Arguments: DeserializeOwned + Type + 'static, T: Send + 'static>(
        &self,
        member: &'static str,
        parse: fn(Arguments) -> Option<T>,
    ) -> Result<BoxStream<'static, T>> {
        // The bus silently drops the signals for a user without permission, so first make a call
        // that it refuses with an error. A COG uses `ListNotices`, which older daemons have too.
        if self.interface == COG {
            self.notices().await?;
        } else {
            self.key_names().await?;
        }
        let path = self.path.clone();
        let rule = format!("sender='{BUS_NAME}',path='{path}',member='{member}'");
        let signals = self.client.daemon.signals(&[rule]).await?;
        let decode = move |signal: Message| {
            let header = signal.header();
            // A direct connection to a simulator delivers all signals, regardless of the rule.
            if header.member()? != member || header.path()?.as_str() != path {
                return None;
            }
            parse(signal.body().deserialize().ok()?)
        };
        Ok(signals.filter_map(move |signal| future::ready(decode(signal))).fuse().boxed())
    }

    /// Returns the sorted names of the panel's keys: the configured keys, the two directions of its
    /// knob, and the keys that its currently connected input devices can send. Requires root or the
    /// group `video`.
    pub async fn key_names(&self) -> Result<Vec<String>> {
        self.call(PANEL, "ListKeys", &()).await
    }

    /// Simulates a press and release of the key called `key`, which the panel need not have.
    /// Requires root or the group `video`.
    ///
    /// If `long` is true, a [`KeyAction::Long`] event comes between the two, without any delay.
    /// The events appear in [`Panel::keys`], but not in [`Panel::real_keys`].
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`](crate::Error::InvalidArgument) unless `key` is 1 to 32 bytes long and
    /// free of whitespace and control characters.
    pub async fn press(&self, key: &str, long: bool) -> Result<()> {
        self.call(self.interface, "Press", &(replace_nul(key), long)).await
    }

    /// Wakes the panel if it is idle (dimmed or dark for lack of activity, or at night), and
    /// restarts its idle timer. This does not switch on a panel that is off. Requires root or the
    /// group `video`.
    ///
    /// # Errors
    ///
    /// - [`Fault`](crate::Error::Fault) if the panel has failed, or is a TFT without video.
    /// - [`Superseded`](crate::Error::Superseded) if someone switches the power meanwhile.
    /// - [`LimitExceeded`](crate::Error::LimitExceeded) if 64 calls are already waiting for panels.
    pub async fn wake(&self) -> Result<()> {
        self.call(self.interface, "Wake", &()).await
    }
}
