use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::stream::{self, BoxStream, Fuse};
use futures_util::{FutureExt, Stream, StreamExt};
use zbus::{Message, OwnedObjectPath};

use crate::connection::{BUS_DRIVER, BUS_NAME};
use crate::status::Interfaces;
use crate::{Client, Result, Status};

/// What happened to a panel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Change {
    /// It is new, has been made anew by a reload or a restart, or a property has changed.
    Updated(Status),
    /// The panel of this name has gone, with a reload or with the daemon.
    Removed(String),
}

/// A stream of changes. A reader that falls behind gets the latest state rather than a backlog.
/// It follows the daemon through restarts, and ends when the bus or the simulator does.
pub struct Changes(BoxStream<'static, Change>);

struct ChangeTracker {
    client: Client,
    signals: Fuse<BoxStream<'static, Message>>,
    known: Vec<Status>,
    /// The panels that have lost their layers, though they may look the same.
    recreated: Vec<String>,
    pending: VecDeque<Change>,
}

impl Changes {
    pub(crate) async fn new(client: Client) -> Result<Self> {
        let rules = [
            format!("sender='{BUS_NAME}',interface='org.freedesktop.DBus.Properties'"),
            format!("sender='{BUS_NAME}',interface='org.freedesktop.DBus.ObjectManager'"),
            format!("sender='{BUS_DRIVER}',member='NameOwnerChanged',arg0='{BUS_NAME}'"),
        ];
        let signals = client.daemon.signals(&rules).await?.fuse();
        let mut tracker = ChangeTracker {
            client,
            signals,
            known: Vec::new(),
            recreated: Vec::new(),
            pending: VecDeque::new(),
        };
        tracker.refresh().await;
        Ok(Self(stream::unfold(tracker, ChangeTracker::next).fuse().boxed()))
    }

    /// Waits for the next change, for callers without a stream library.
    pub async fn next_change(&mut self) -> Option<Change> {
        self.0.next().await
    }
}

impl Stream for Changes {
    type Item = Change;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Change>> {
        self.0.poll_next_unpin(context)
    }
}

impl ChangeTracker {
    async fn next(mut self) -> Option<(Change, Self)> {
        while self.pending.is_empty() {
            let first = self.signals.next().await?;
            let mut matters = self.on_signal(&first);
            while let Some(Some(signal)) = self.signals.next().now_or_never() {
                matters |= self.on_signal(&signal);
            }
            if matters {
                self.refresh().await;
            }
        }
        Some((self.pending.pop_front()?, self))
    }

    /// Tells whether a status may have changed.
    fn on_signal(&mut self, signal: &Message) -> bool {
        match signal.header().member().map(|member| member.as_str()) {
            Some("NameOwnerChanged") => {
                self.recreated.extend(self.known.iter().map(|panel| panel.name.clone()));
            }
            Some("InterfacesAdded") => {
                let added = signal.body().deserialize::<(OwnedObjectPath, Interfaces)>().ok();
                let panel = added.as_ref().and_then(|(path, _)| path.split_once("/panel/"));
                self.recreated.extend(panel.map(|(_, name)| name.to_owned()));
            }
            Some("InterfacesRemoved" | "PropertiesChanged") => {}
            _ => return false,
        }
        true
    }

    async fn refresh(&mut self) {
        let now = self.client.status().await.unwrap_or_default();
        let gone = self.known.iter().filter(|old| now.iter().all(|new| new.name != old.name));
        self.pending.extend(gone.map(|old| Change::Removed(old.name.clone())));
        let recreated = std::mem::take(&mut self.recreated);
        let is_news = |new: &&Status| !self.known.contains(new) || recreated.contains(&new.name);
        self.pending.extend(now.iter().filter(is_news).cloned().map(Change::Updated));
        self.known = now;
    }
}
