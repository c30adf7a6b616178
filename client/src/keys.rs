use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt, future};
use serde::de::DeserializeOwned;
use zbus::{Message, Type};

use crate::connection::{BUS_NAME, replace_nul};
use crate::status::{COG, PANEL};
use crate::{Layer, Panel, Result};

/// What a key has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyAction {
    /// It has gone down.
    Press,
    /// It has been held for 0.8 s.
    Long,
    /// It is still held; this comes every 0.15 s after `Long`.
    Repeat,
    /// It has been let go.
    Release,
}

impl KeyAction {
    /// As `panelctl keys` prints it.
    pub fn name(self) -> &'static str {
        ["press", "long", "repeat", "release"][self as usize]
    }
}

/// An event of one of a panel's keys.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Key {
    /// Its name in the configuration.
    pub name: String,
    /// What it has done.
    pub action: KeyAction,
    layers: Vec<u64>,
}

impl Key {
    /// Whether `layer` was showing. A program that is covered should ignore keys.
    pub fn is_for(&self, layer: &Layer) -> bool {
        self.layers.contains(&layer.id())
    }

    fn from_signal((name, action, layers): (String, String, Vec<u64>)) -> Option<Self> {
        let actions = [KeyAction::Press, KeyAction::Long, KeyAction::Repeat, KeyAction::Release];
        Some(Self { name, action: actions.into_iter().find(|own| own.name() == action)?, layers })
    }
}

/// For panelctl: a key, with what the signal `KeyDetails` adds.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub struct DetailedKey {
    pub key: Key,
    /// Who called `Press`; `None` for a real key.
    pub user: Option<u32>,
    pub is_a_menu_open: bool,
    pub is_for_any_layer: bool,
}

/// A stream of key events. It follows the daemon through restarts, and ends when the bus or the
/// simulator does.
pub struct Keys(BoxStream<'static, Key>);

impl Keys {
    /// Waits for the next, for callers without a stream library.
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
    /// Its keys from now on, with the presses that other programs make.
    pub async fn keys(&self) -> Result<Keys> {
        self.signals("Key", Key::from_signal).await.map(Keys)
    }

    /// Likewise, without what [`Panel::press`] makes. Anyone in the group video may call that.
    pub async fn real_keys(&self) -> Result<Keys> {
        self.signals("RealKey", Key::from_signal).await.map(Keys)
    }

    #[cfg(feature = "cli")]
    #[doc(hidden)]
    pub async fn detailed_keys(&self) -> Result<BoxStream<'static, DetailedKey>> {
        let read =
            |(name, action, layers, is_real, user, is_a_menu_open): (_, _, Vec<_>, bool, _, _)| {
                let (user, is_for_any_layer) = ((!is_real).then_some(user), !layers.is_empty());
                Some(DetailedKey {
                    key: Key::from_signal((name, action, layers))?,
                    user,
                    is_a_menu_open,
                    is_for_any_layer,
                })
            };
        self.signals("KeyDetails", read).await
    }

    async fn signals<Arguments: DeserializeOwned + Type + 'static, T: Send + 'static>(
        &self,
        member: &'static str,
        read: fn(Arguments) -> Option<T>,
    ) -> Result<BoxStream<'static, T>> {
        // The bus would drop the signals in silence, but it does refuse these calls. The first is
        // one that older daemons have.
        match self.interface {
            COG => _ = self.notices().await?,
            _ => _ = self.key_names().await?,
        }
        let path = self.path.clone();
        let rule = format!("sender='{BUS_NAME}',path='{path}',member='{member}'");
        let signals = self.client.daemon.signals(&[rule]).await?;
        let read = move |signal: Message| {
            let header = signal.header();
            (header.member()? == member && header.path()?.as_str() == path).then_some(())?;
            read(signal.body().deserialize().ok()?)
        };
        Ok(signals.filter_map(move |signal| future::ready(read(signal))).fuse().boxed())
    }

    /// The names of its keys: the configured ones, its knob's, and those that its input devices can
    /// send just now.
    pub async fn key_names(&self) -> Result<Vec<String>> {
        self.call(PANEL, "ListKeys", &()).await
    }

    /// Presses a key of any name and lets it go, as if the panel had it.
    pub async fn press(&self, key: &str, long: bool) -> Result<()> {
        self.call(self.interface, "Press", &(replace_nul(key), long)).await
    }

    /// Wakes an idle panel, and starts the idle time anew.
    pub async fn wake(&self) -> Result<()> {
        self.call(self.interface, "Wake", &()).await
    }
}
