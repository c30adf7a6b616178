//! Turns the daemon's signals into a stream of changes to the panels' status.

use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::stream::{self, BoxStream, Fuse};
use futures_util::{FutureExt, Stream, StreamExt};
use zbus::{Message, OwnedObjectPath};

use crate::connection::{BUS_DRIVER, BUS_NAME};
use crate::status::Interfaces;
use crate::{Client, Result, Status};

/// A change to one panel, as yielded by [`Changes`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Change {
    /// The current status of a panel that is new to the stream, has a changed property, or was
    /// recreated by a reload or a restart of the daemon. After a recreation, the status may equal
    /// the previous one.
    Updated(Status),
    /// The name of a panel that no longer exists, because a reload removed it or the daemon
    /// stopped.
    Removed(String),
}

/// A stream of changes to the status of all panels. [`Client::changes`] returns it.
///
/// A reader that falls behind gets the latest status rather than a backlog. The stream continues
/// through restarts of the daemon, and ends when the bus or the simulator exits.
pub struct Changes(BoxStream<'static, Change>);

/// The state behind [`Changes`]. After each batch of signals, the tracker fetches the status of all
/// panels and compares it with the previous one.
struct ChangeTracker {
    client: Client,
    /// The signals that can announce a change of status.
    signals: Fuse<BoxStream<'static, Message>>,
    /// The status of every panel when it was last fetched from the daemon.
    known: Vec<Status>,
    /// The names of the panels that a reload or a restart of the daemon has recreated since the
    /// status was last fetched. They have lost their layers, so they are reported even if their
    /// status is unchanged.
    recreated: Vec<String>,
    /// The changes that have been detected but not yet yielded, oldest first.
    pending: VecDeque<Change>,
}

impl Changes {
    /// Subscribes to the daemon's signals, and queues an update for each existing panel.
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

    /// Waits for the next change. Returns `None` once the bus or the simulator has exited.
    ///
    /// This is `StreamExt::next` for callers that do not use a stream library.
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
    /// Waits for the next change, and returns it together with the tracker, as `stream::unfold`
    /// requires. Returns `None` once the connection has closed.
    async fn next(mut self) -> Option<(Change, Self)> {
        while self.pending.is_empty() {
            let first = self.signals.next().await?;
            let mut needs_refresh = self.on_signal(&first);
            // Drain the signals that are already queued, so that a burst costs only one refresh.
            while let Some(Some(signal)) = self.signals.next().now_or_never() {
                needs_refresh |= self.on_signal(&signal);
            }
            if needs_refresh {
                self.refresh().await;
            }
        }
        Some((self.pending.pop_front()?, self))
    }

    /// Appends to `recreated` the panels that `signal` shows to have been created anew, by a reload
    /// or a restart of the daemon. Returns true if the status of any panel may have changed.
    fn on_signal(&mut self, signal: &Message) -> bool {
        match signal.header().member().map(|member| member.as_str()) {
            Some("NameOwnerChanged") => {
                self.recreated.extend(self.known.iter().map(|panel| panel.name.clone()));
            }
            Some("InterfacesAdded") => {
                if let Ok((path, _)) = signal.body().deserialize::<(OwnedObjectPath, Interfaces)>()
                    && let Some((_, name)) = path.split_once("/panel/")
                {
                    self.recreated.push(name.to_owned());
                }
            }
            Some("InterfacesRemoved" | "PropertiesChanged") => {}
            _ => return false,
        }
        true
    }

    /// Fetches the status of all panels, and appends a change to `pending` for each panel that was
    /// removed, added, changed or recreated. If the daemon cannot be reached, all panels count as
    /// removed.
    async fn refresh(&mut self) {
        let current = self.client.status().await.unwrap_or_default();
        for old in &self.known {
            if current.iter().all(|new| new.name != old.name) {
                self.pending.push_back(Change::Removed(old.name.clone()));
            }
        }
        let recreated = std::mem::take(&mut self.recreated);
        for new in &current {
            if !self.known.contains(new) || recreated.contains(&new.name) {
                self.pending.push_back(Change::Updated(new.clone()));
            }
        }
        self.known = current;
    }
}
